"""One vibrig to a data directory, and one to a rig. A lock ends with its process."""

import hashlib
import tempfile
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from vibrig_base.errors import Conflict


def lock_data(folder: Path) -> BaseFileLock:
    return _lock(
        folder / ".lock",
        f"Another vibrig is using the data directory {folder}. Stop it, or choose another.",
    )


def lock_rig(device: str, address: str | None) -> BaseFileLock:
    """The driver's own reservation is not enough: it lapses while a card is being reopened."""
    key = hashlib.sha256(f"{address}/{device.lower()}".encode()).hexdigest()[:16]
    return _lock(
        Path(tempfile.gettempdir()) / f"vibrig-{key}.lock",
        f"Another vibrig is using the rig on {device}. Stop it first.",
    )


def _lock(path: Path, refusal: str) -> BaseFileLock:
    lock = FileLock(path, thread_local=False, mode=0o666)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise Conflict(refusal) from None
    except OSError as error:
        raise Conflict(f"Cannot write in {path.parent}: {error.strerror}.") from None
    return lock
