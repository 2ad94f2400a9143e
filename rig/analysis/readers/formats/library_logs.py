"""Some libraries skip what they cannot parse, and say so only in their log."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from rig.analysis.readers.request import ReadRequest


@contextmanager
def reporting_damage(logger: str, request: ReadRequest) -> Iterator[None]:
    """Turn a library's logged errors into one warning, and print nothing."""

    def report(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            request.warn("Part of the file is damaged, and was skipped.", "damaged")
        return False

    log = logging.getLogger(logger)
    log.addFilter(report)
    try:
        yield
    finally:
        log.removeFilter(report)
