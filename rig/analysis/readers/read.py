"""Reads a recording of any supported format."""

import logging
import os
import warnings
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from rig.analysis.readers import overrides
from rig.analysis.readers.archives import unpacked
from rig.analysis.readers.cells import table_options
from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats import ARCHIVE, header_of, identify
from rig.analysis.readers.recording import Recording
from rig.analysis.readers.request import MAX_CHANNELS, ReadRequest
from rig.emg.options import ReadingOptions
from rig.store.run_record import RECORD_FILE, SIGNALS_FILE
from vibrig_base.errors import Refused, VibrigError
from vibrig_base.notice import Text

if TYPE_CHECKING:
    from rig.store.runs import StoredRun

log = logging.getLogger(__name__)


def read(path: str | os.PathLike[str], **options: Unpack[ReadingOptions]) -> Recording:
    """Read a recording, or one of vibrig's run folders. docs/formats.md lists the formats.

    `rate_hz` and `unit` are the EMG's; as mappings, they are those of the channels that the keys
    name. Whatever was assumed or is uncertain is in `.warnings`.
    """
    path = Path(path)
    run = _find_run(path)
    request = ReadRequest(run.folder / SIGNALS_FILE if run else path, *table_options(options))
    with request.open_files:
        channels = overrides.label(_channels(request, "run" if run else None))
        channels = overrides.settle(channels, options, request.warn)
        return Recording(
            path=run.folder if run else path,
            format=request.format,
            channels=channels,
            warnings=list(request.warnings),
            warning_codes=request.warnings,
            run=run,
            close=request.open_files.pop_all().close,
        )


def _find_run(path: Path) -> "StoredRun | None":
    folder = path.parent if path.name in (RECORD_FILE, SIGNALS_FILE) else path
    if (folder / RECORD_FILE).is_file():
        from rig.store.runs import StoredRun

        return StoredRun(folder)
    if path.is_dir():
        raise Refused(f"{path} is a folder with no {RECORD_FILE}. Name a file in it.")
    return None


def _channels(request: ReadRequest, reader: str | None) -> list[Channel]:
    request.path = header_of(request.path, Path.is_file)
    module, request.format = identify(request.path)
    if module == ARCHIVE:
        return _unpacked_channels(request)
    read_format = import_module(f"rig.analysis.readers.formats.{reader or module}").read
    try:
        with warnings.catch_warnings(action="ignore"):  # the readers check, in their own words
            found = read_format(request)
    except (VibrigError, PermissionError):
        raise
    except Exception as error:  # libraries raise whatever a corrupt file leads them to
        log.debug("Reading %s failed", request.path, exc_info=True)
        raise request.damaged(str(error)[:200] or type(error).__name__) from error
    if request.part:
        raise Refused(f"{request.path} has no sheets, " + Text("so leave out {sheet}."), "sheet")
    channels = [channel for channel in found if channel.samples]
    if not channels:
        raise Refused(f"{request.path} holds no signals.")
    if len(channels) > MAX_CHANNELS:
        raise Refused(f"{request.path} has more than the limit of {MAX_CHANNELS:,} channels.")
    return channels


def _unpacked_channels(request: ReadRequest) -> list[Channel]:
    """Read an archive's channels whole, so that no temporary file outlives the call."""
    with (
        unpacked(request.path, request.take_part, request.warn) as request.path,
        request.open_files,
    ):
        channels = _channels(request, None)
        request.check_values(sum(channel.samples for channel in channels))
        return [_loaded(channel) for channel in channels]


def _loaded(channel: Channel) -> Channel:
    values = channel.fetch(0, channel.samples)
    return replace(channel, fetch=lambda start, stop: values[start:stop])
