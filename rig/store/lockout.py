"""The lock that a misbehaving drive puts on a rig. It outlasts resets and restarts."""

import logging
from pathlib import Path

from safety.state import Fault
from vibrig_base.errors import VibrigError
from vibrig_base.files import remove
from vibrig_base.json_files import Stored, read_json, write_json

log = logging.getLogger(__name__)

_UNREADABLE = Fault("locked", "The record of the fault cannot be read.", "Run the drive test.")


class _LockFile(Stored):
    fault: Fault


class Lockout:
    """A rig's lock. `fault` is the one that locked it, or None."""

    def __init__(self, data_dir: Path, *, simulated: bool):
        self._path = data_dir / ("lockout.simulated.json" if simulated else "lockout.json")
        self.fault: Fault | None = None
        if self._path.exists():
            try:
                self.fault = read_json(self._path, _LockFile).fault
            except VibrigError:
                self.fault = _UNREADABLE

    def lock(self, fault: Fault) -> None:
        """Lock the rig at once, without waiting for the disk. The first cause is kept."""
        self.fault = self.fault or fault

    def store(self) -> None:
        if self.fault and not self._path.exists():
            try:
                self._path.touch()  # even on a full disk, and an empty file locks too
                write_json(self._path, _LockFile(fault=self.fault))
            except OSError as error:
                log.error("The rig's lock could not be stored in full: %s", error)

    def unlock(self) -> None:
        self.fault = None
        remove(self._path)
