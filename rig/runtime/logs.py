"""Log files that explain a fault afterwards: one for each process, in the data directory."""

import faulthandler
import logging
import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener, RotatingFileHandler
from pathlib import Path

FOLDER_VARIABLE = "VIBRIG_LOG_DIR"  # how a spawned process learns where to write
MAX_BYTES = 2_000_000
OLD_FILES = 4
FORMAT = "%(asctime)s %(levelname)s [%(process)d] %(name)s: %(message)s"
PACKAGES = ("vibrig", "api", "rig", "calibration", "vibrig_base")

log = logging.getLogger(__name__)


@contextmanager
def service_log(data_dir: Path, secret: str | None = None) -> Iterator[None]:
    """Log this process, and let the workers that it starts log beside it."""
    os.environ[FOLDER_VARIABLE] = str(data_dir.resolve() / "logs")
    try:
        with process_log("service", secret):
            yield
    finally:
        del os.environ[FOLDER_VARIABLE]


@contextmanager
def process_log(name: str, secret: str | None = None) -> Iterator[None]:
    """Write to logs/NAME.log, and warnings to stderr too. Outside a service, do nothing.

    Windows cannot rotate a file that two processes hold, so each has its own. A thread does the
    writing, so that a slow disk or a paused terminal never stalls the control loop.
    """
    if FOLDER_VARIABLE not in os.environ:
        yield
        return
    folder = Path(os.environ[FOLDER_VARIABLE])
    folder.mkdir(parents=True, exist_ok=True)
    file = RotatingFileHandler(
        folder / f"{name}.log", "a", MAX_BYTES, OLD_FILES, "utf-8", True, "backslashreplace"
    )
    file.setFormatter(_Redacting(secret))
    terminal = logging.StreamHandler()
    terminal.setFormatter(_Redacting(secret))
    terminal.setLevel(logging.WARNING)
    records: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    handler = QueueHandler(records)
    writer = QueueListener(records, file, terminal, respect_handler_level=True)
    for package in PACKAGES:
        logging.getLogger(package).setLevel(logging.INFO)
    logging.root.addHandler(handler)
    usual_hook, threading.excepthook = threading.excepthook, _log_thread_failure
    writer.start()
    try:
        with _crash_log(folder / "crashes.log"):
            log.info("The %s process started", name)
            yield
    except Exception as error:
        # Into the file alone: whoever catches it tells the user.
        log.info("The %s process failed: %s", name, error, exc_info=True)
        raise
    finally:
        log.info("The %s process ended", name)
        threading.excepthook = usual_hook
        logging.root.removeHandler(handler)
        writer.stop()
        file.close()


@contextmanager
def _crash_log(path: Path) -> Iterator[None]:
    """A crash inside a driver leaves no exception, only this dump of every thread's stack."""
    if faulthandler.is_enabled() or sys.platform == "win32":
        yield  # on Windows it would also dump the exceptions that drivers handle themselves
        return
    with path.open("ab") as file:
        faulthandler.enable(file)
        try:
            yield
        finally:
            faulthandler.disable()


def _log_thread_failure(failure: threading.ExceptHookArgs) -> None:
    log.error("A thread failed", exc_info=failure.exc_value)


class _Redacting(logging.Formatter):
    """Hides the token, which a client may have put where a refusal quotes it."""

    def __init__(self, secret: str | None):
        super().__init__(FORMAT)
        self._secret = secret

    def format(self, record: logging.LogRecord) -> str:
        line = super().format(record)
        return line.replace(self._secret, "[token]") if self._secret else line
