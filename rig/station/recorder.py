"""Writes one run as it happens."""

import errno
import json
import os
from contextlib import suppress
from datetime import timedelta
from pathlib import Path

from rig.runtime.clock import Clock
from rig.runtime.messages import EmgBlock, Outcome, RigBlock
from rig.store.events import EVENTS_FILE, Ended, Event, Gap
from rig.store.integrity import CHECKSUMS_FILE, Checksums, sha256
from rig.store.run_record import RECORD_FILE, SIGNALS_FILE, RecordedRun, write_run
from rig.store.signals import SignalWriter
from safety.state import Fault
from vibrig_base.json_files import write_json

SEGMENT_S = 0.5


class Recorder:
    def __init__(self, folder: Path, record: RecordedRun, clock: Clock):
        self.folder = folder
        self.record = record
        self._clock = clock
        self._origin_s = self._flushed_s = clock.monotonic()
        write_run(folder, record)
        # Held open, so that it takes the ending even if the folder turns read-only.
        self._events = (folder / EVENTS_FILE).open("ab", buffering=0)
        try:
            self.add_event(Event(event="start"))
            self._signals = SignalWriter(folder / SIGNALS_FILE, self._origin_s)
        except OSError:
            self._events.close()
            raise

    def append(self, block: RigBlock | EmgBlock) -> None:
        if gap_s := self._signals.append(block):
            of_rig = isinstance(block, RigBlock)
            self.add_event(Gap(signals="rig" if of_rig else "emg", duration_s=gap_s))
        if block.start_s - self._flushed_s >= SEGMENT_S:
            self._flushed_s = block.start_s
            self._signals.flush()
            self._require_writable()

    def add_event(self, event: Event) -> None:
        event.time_s = self._elapsed_s()
        line = json.dumps(event.model_dump(exclude_none=True))
        self._events.write(f"{line}\n".encode())

    def close_signals(self) -> None:
        self._signals.close()

    def conclude(self, outcome: Outcome, fault: Fault | None) -> None:
        # Not the wall clock's time, which may have been set back meanwhile.
        ended_at = self.record.started_at + timedelta(seconds=self._elapsed_s())
        ending = {"outcome": outcome, "fault": fault, "ended_at": ended_at}
        self.record = self.record.model_copy(update=ending)
        with suppress(OSError), self._events:  # run.json may still take it
            self.add_event(Ended(outcome=outcome, fault=fault))
        write_run(self.folder, self.record)
        sums = {name: sha256(self.folder / name) for name in (RECORD_FILE, EVENTS_FILE)}
        sums[SIGNALS_FILE] = self._signals.sha256.hexdigest()
        checksums = Checksums(sha256=sums, segments=self._signals.segments)
        write_json(self.folder / CHECKSUMS_FILE, checksums)

    def close(self, outcome: Outcome, fault: Fault | None) -> None:
        self.close_signals()
        self.conclude(outcome, fault)

    def abandon(self) -> None:
        with self._events:
            self.close_signals()

    def _elapsed_s(self) -> float:
        return round(self._clock.monotonic() - self._origin_s, 4)

    def _require_writable(self) -> None:
        """Check the folder: open files go on taking samples in one that is read-only, or gone."""
        if not os.access(self.folder, os.W_OK):
            raise PermissionError(errno.EACCES, "its folder is read-only, or has been moved")
