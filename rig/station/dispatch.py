"""What is going on at the rig now, kept up to date from the workers' messages."""

import logging
from collections.abc import Callable
from pathlib import Path

from rig.control.controller import Controller
from rig.control.program import Program
from rig.control.remote import RemoteControl
from rig.runtime.clock import Clock
from rig.runtime.messages import (
    EmgBlock,
    Message,
    Outcome,
    ProgramEnded,
    RigBlock,
    StateChanged,
    WorkerLost,
)
from rig.runtime.workers import Link
from rig.station.claims import Claim
from rig.station.current_run import CurrentRun, recording_failed
from rig.station.feed import Feed
from rig.station.lease import Lease
from rig.store.events import Faulted, NoticeGiven
from rig.store.lockout import Lockout
from safety.limits import Load
from safety.reactions import reaction_to
from safety.state import Fault, State
from vibrig_base.notice import Notice

log = logging.getLogger(__name__)

LEASE_EXPIRED = Notice(
    "lease_expired", "The page or script in charge went silent, so the rig stopped."
)
EMG_WORKER_LOST = Notice("emg_lost", "EMG was lost: its process died, and is being restarted.")
EMG_WORKER_BACK = Notice("emg_back", "EMG is arriving again, after its process was restarted.")


class Dispatcher:
    """Routes the workers' messages. It takes no station's lock, so a stop never waits."""

    def __init__(
        self,
        clock: Clock,
        control: Link[Controller],
        lockout: Lockout,
        on_stored: Callable[[Path], None],
    ):
        self._lockout = lockout
        self.control = RemoteControl(control, clock, self.receive)
        self.run = CurrentRun(clock, self._give_up, self._stored)
        self.feed, self.lease = Feed(), Lease(clock)
        self.claim: Claim | None = None
        self.load: Load | None = None
        self.last_ending: ProgramEnded | None = None
        self.leaving = False
        self._playing = False  # until the listeners have had the program's last block
        self._emg_worker_lost = False
        self._on_stored = on_stored

    @property
    def busy(self) -> bool:
        """A program is playing, or a run is being recorded."""
        return self._playing or self.run.record is not None

    @property
    def state(self) -> State:
        state = self.control.reported.state
        if state is State.IDLE and self.busy:
            over = self.run.ending or (self._playing and not self.control.driving)
            return State.STOPPING if over else State.RUNNING
        return state

    def play(
        self, program: Program, stops: int, load: Load | None, *, handheld: bool | None
    ) -> None:
        self.feed.forget(LEASE_EXPIRED.code)
        self._playing, self.load = True, load
        try:
            self.control.start(program, stops, handheld=handheld)
        except BaseException:
            self._playing, self.load = False, None
            raise

    def stop(self, *, claim: Claim | None = None) -> None:
        """Ramp down, without waiting. Whoever holds the rig is told, unless they asked."""
        holder = self.claim
        if holder and claim is not holder:
            holder.stop_requested.set()
        self.end_recording("stopped")
        self.control.stop()

    def end_recording(self, outcome: Outcome = "completed", fault: Fault | None = None) -> None:
        record = self.run.record
        if record and not record.load:
            self.run.end(outcome, fault)

    def receive(self, message: Message) -> None:
        """Do, on a link's thread, all that a slow disk must not delay."""
        if isinstance(message, WorkerLost):
            if self.leaving:
                return
            message, self._emg_worker_lost = EMG_WORKER_LOST, True
        elif isinstance(message, EmgBlock) and self._emg_worker_lost:
            self._emg_worker_lost = False
            self.feed.put(EMG_WORKER_BACK)
        elif isinstance(message, ProgramEnded):
            self.run.end(message.outcome, message.fault)
        elif isinstance(message, StateChanged) and message.fault:
            for fault in (message.fault, message.alarm):
                if fault and reaction_to(fault).locks:
                    self._lockout.lock(fault)
            self.end_recording("faulted", message.fault)
            if claim := self.claim:  # or a reset would let it go on to its next load
                claim.fault = claim.fault or message.fault
                claim.stop_requested.set()
        self.feed.put(message)
        if self.lease.overdue:
            self.lease.drop()
            self.feed.put(LEASE_EXPIRED)
            self.stop()
        if self.feed.jammed and self.run.record and self.control.reported.state is State.RUNNING:
            self._give_up(recording_failed("the disk does not keep up"))

    def pump(self, wait_s: float = 0.0) -> None:
        """Record the workers' messages and pass them on. One thread calls this over and over."""
        self.feed.deliver(self._record, wait_s)
        self.run.store_if_complete()

    def _record(self, message: Message) -> None:
        if isinstance(message, RigBlock | EmgBlock):
            self.run.append(message)
        elif isinstance(message, Notice):
            log.info("Notice %s: %s", message.code, message.text)
            self.run.mark(NoticeGiven(event=message.code, text=message.text))
        elif isinstance(message, StateChanged) and (fault := message.fault):
            if not self.leaving or self._playing:  # a signal to all ends the control process too
                log.error("Fault %s: %s %s", fault.code, fault.cause, fault.remedy)
            self._lockout.store()
            self.run.mark(Faulted(code=fault.code, cause=fault.cause))
        elif isinstance(message, ProgramEnded):
            self.last_ending, self._playing = message, False

    def _give_up(self, fault: Fault) -> None:
        self.end_recording("faulted", fault)
        if not self.control.driving:  # so there is nothing to latch the fault
            self.feed.put(Notice(fault.code, f"{fault.cause} {fault.remedy}"))
        self.control.stop(fault)

    def _stored(self, folder: Path) -> None:
        self.load = None
        if not self.claim:
            self.lease.drop()
        if not self.leaving:
            self._on_stored(folder)
