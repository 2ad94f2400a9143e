"""The run being recorded, if there is one. A disk that fails is reported, never raised."""

import logging
import math
import shutil
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rig.runtime.clock import Clock
from rig.runtime.messages import EmgBlock, Outcome, ProgramEnded, RigBlock
from rig.station.recorder import Recorder
from rig.store.events import Event
from rig.store.run_record import RecordedRun
from safety.state import Fault
from vibrig_base.errors import Conflict

log = logging.getLogger(__name__)

EMG_TAIL_S = 0.5  # the longest that a finished run waits for its last EMG


def recording_failed(why: str | None) -> Fault:
    return Fault(
        "recording_failed",
        f"The run could no longer be recorded: {why}.",
        "Free some space, or make the data directory writable, then reset.",
    )


class CurrentRun:
    """The run that is being recorded. It is thread-safe, and `record` and `end` never wait."""

    def __init__(
        self, clock: Clock, on_failure: Callable[[Fault], None], on_stored: Callable[[Path], None]
    ):
        self._clock = clock
        self._on_failure, self._on_stored = on_failure, on_stored
        self._writing = threading.RLock()
        self._recorder: Recorder | None = None
        self._failure: Fault | None = None
        self._emg_until_s = -math.inf
        self.ending: ProgramEnded | None = None

    @property
    def record(self) -> RecordedRun | None:
        recorder = self._recorder
        return recorder.record if recorder else None

    def begin(self, folder: Path, record: RecordedRun) -> None:
        with self._writing:
            self.ending = self._failure = None
            try:
                self._recorder = Recorder(folder, record, self._clock)
            except OSError as error:
                shutil.rmtree(folder, ignore_errors=True)
                raise Conflict(
                    f"Cannot record in {folder.parent}: {error.strerror}. "
                    "Free some space, or make the data directory writable."
                ) from None

    def append(self, block: RigBlock | EmgBlock) -> None:
        if isinstance(block, EmgBlock):
            self._emg_until_s = block.start_s + block.raw_v.shape[1] / block.rate_hz
        with self._on_disk():
            if self._recorder and not self._failure:
                self._recorder.append(block)

    def mark(self, event: Event) -> None:
        """Add an event to the run being recorded, if there is one."""
        with self._on_disk():
            if self._recorder:
                self._recorder.add_event(event)

    def end(self, outcome: Outcome, fault: Fault | None) -> None:
        """Say why the run ends. The first reason stands."""
        if self._recorder and not self.ending:
            self.ending = ProgramEnded(outcome, fault, self._clock.monotonic())

    def store_if_complete(self) -> None:
        if ending := self.ending:
            waited = self._clock.monotonic() > ending.end_s + EMG_TAIL_S
            if waited or self._emg_until_s >= ending.end_s:
                self.store()

    def store(self) -> None:
        with self._writing:
            if recorder := self._recorder:
                ending = self.ending or ProgramEnded("interrupted", None, 0.0)
                with self._on_disk():
                    recorder.close_signals()
                fault = ending.fault or self._failure
                with self._on_disk():
                    recorder.conclude("faulted" if fault else ending.outcome, fault)
                log.info("Run %s ended: %s", recorder.record.id, recorder.record.outcome)
                try:
                    self._on_stored(recorder.folder)
                finally:
                    self.ending = self._recorder = None

    def discard(self) -> None:
        """Remove a run whose load never started."""
        with self._writing:
            if recorder := self._recorder:
                with self._on_disk():
                    recorder.abandon()
                self.ending = self._recorder = None
                shutil.rmtree(recorder.folder, ignore_errors=True)

    @contextmanager
    def _on_disk(self) -> Iterator[None]:
        with self._writing:
            try:
                yield
            except OSError as error:
                if not self._failure:
                    log.error("Recording failed: %s", error)
                    self._failure = recording_failed(error.strerror)
                    self._on_failure(self._failure)
