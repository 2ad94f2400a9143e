"""The station: one rig as the service sees it. It decides who may do what, and when."""

import logging
import math
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from rig.analysis.results.dose import dose_notice
from rig.config import RigConfig
from rig.control.controller import Controller
from rig.control.load_program import GLIDE_S
from rig.control.program import Program
from rig.runtime.clock import Clock
from rig.runtime.locks import lock_data
from rig.runtime.messages import ProgramEnded, Update
from rig.runtime.workers import Link
from rig.station.analyst import Analyst
from rig.station.claims import Claim
from rig.station.dispatch import LEASE_EXPIRED, Dispatcher
from rig.station.emg_worker import EmgWorker
from rig.station.force_estimator import ForceEstimator
from rig.station.setup import Setup
from rig.station.simulator_controls import SimulatorControls
from rig.station.status import Status
from rig.store.calibrations import Calibration, CalibrationRecord
from rig.store.directory import DataDirectory
from rig.store.events import LoadChanged
from rig.store.lockout import Lockout
from rig.store.run_record import RunContext
from rig.store.settings import SETTINGS_RESTORED, Settings
from rig.store.transaction import editing, recover, watching
from safety.limits import Direction, Limits, Load, check_limits
from safety.reactions import require_unlocked
from vibrig_base.errors import Conflict, VibrigError
from vibrig_base.notice import Notice

log = logging.getLogger(__name__)

POLL_S = 0.02
STALE_S = 0.5  # an older reading is shown as unknown
SUBJECT_CHANGED = "subject_changed"
WIND_DOWN_S = 5.0  # ample for a ramp down and for storing its run


class Station:
    """The one rig, for any thread. It waits through the clock, so callers run in virtual time."""

    def __init__(
        self,
        config: RigConfig,
        data_dir: Path,
        clock: Clock,
        control: Link[Controller],
        emg: Link[EmgWorker],
        analyst: Analyst,
        simulator: SimulatorControls | None,
    ):
        self.config, self.data_dir, self.clock = config, data_dir, clock
        self.analyst, self.simulator, self.simulated = analyst, simulator, simulator is not None
        self.data = DataDirectory(data_dir)
        self._setup = Setup(config, self.data, simulated=self.simulated)
        self.runs, self.calibrations = self.data.runs, self._setup.calibrations
        self.admission = self._setup.admission
        self.lockout = Lockout(data_dir, simulated=self.simulated)
        dispatch = self._dispatch = Dispatcher(clock, control, self.lockout, self._analyse)
        self._control, self._run, self._emg = dispatch.control, dispatch.run, emg
        self.stop, self.end_recording, self.pump = (
            dispatch.stop,
            dispatch.end_recording,
            dispatch.pump,
        )
        self.listening, self.mark = dispatch.feed.listening, dispatch.run.mark
        self.forget_notices = dispatch.feed.forget
        self.take_lease, self.renew_lease = dispatch.lease.take, dispatch.lease.renew
        # Never taken by stop or estop, nor by a thread that holds `editing`.
        self._commanding = threading.RLock()
        self._opened = ExitStack()

    def open(self) -> None:
        with ExitStack() as stack:
            stack.callback(lock_data(self.data_dir).release)
            recover(self.data_dir)
            self.runs.mark_interrupted()
            stack.enter_context(watching(self.data_dir, self._review))
            stack.callback(self.lockout.store)
            self._setup.open(self.publish)
            stack.callback(self.analyst.close)
            stack.callback(self._run.store)
            stack.callback(self.pump)
            stack.enter_context(self.listening(ForceEstimator(self.data, self._dispatch)))
            stack.callback(self._emg.close)
            stack.callback(self._control.close)
            with ThreadPoolExecutor(1) as beside:  # each process takes a second to load
                emg = beside.submit(self._open_emg)
                self._control.open(self.limits, self.calibration.load_cell)
            emg.result()
            self._opened = stack.pop_all()

    def shut_down(self) -> None:
        """Begin to ramp down, and start nothing more. Safe in a signal handler."""
        if not self._dispatch.leaving:
            self._dispatch.leaving = True
            self.stop()
            self.analyst.call_off()

    def wind_down(self) -> None:
        """Shut down, and give whoever holds the rig time to store what they have."""
        self.shut_down()
        if claim := self._dispatch.claim:
            claim.released.wait(WIND_DOWN_S)

    def close(self) -> None:
        """Ramp down, store the run, and free the hardware."""
        self.shut_down()
        self._opened.close()

    @property
    def settings(self) -> Settings:
        return self._setup.settings

    @property
    def calibration(self) -> Calibration:
        return self._setup.calibration

    @property
    def last_ending(self) -> ProgramEnded | None:
        return self._dispatch.last_ending

    @property
    def limits(self) -> Limits:
        return self.settings.limits

    @property
    def busy(self) -> bool:
        """A program is playing, or a run is being recorded."""
        return self._dispatch.busy

    @property
    def in_use(self) -> bool:
        """Whether it is busy, or held by a session or a calibration."""
        return self.busy or self._dispatch.claim is not None

    @property
    def run_id(self) -> str | None:
        record = self._run.record
        return record.id if record else None

    def status(self) -> Status:
        latest, claim = self._control.latest, self._dispatch.claim
        if latest and self.clock.monotonic() - latest.start_s > STALE_S:
            latest = None
        force_n = float(latest.force_n.mean()) if latest else math.nan
        return Status(
            state=self._dispatch.state,
            fault=self._control.reported.fault,
            alarm=self._control.reported.alarm,
            locked_by=self.lockout.fault,
            force_n=None if math.isnan(force_n) else force_n,
            angle_deg=float(latest.angle_deg[-1]) if latest else None,
            run_id=self.run_id,
            load=self._dispatch.load,
            leased=self._dispatch.lease.held,
            activity=claim.activity if claim else None,
            control_pid=self._control.pid,
            calibrated=self.calibration.complete,
            simulated=self.simulated,
            canceller=self.settings.canceller,
            trim=self.settings.trim,
            notices=list(self._dispatch.feed.notices),
            warnings=self.config.daq.missing_guards,
        )

    # Motion

    def start(
        self,
        load: Load,
        subject: str | None = None,
        *,
        claim: Claim | None = None,
        context: RunContext | None = None,
    ) -> str:
        """Start a recorded load, and return the id of its run.

        A load that was given no direction takes that of the subject's arm.
        """
        stops = self._control.stops
        with self._commanding:
            with editing:  # so that the subject cannot be renamed before the run bears their code
                admission = self.admission(subject)
                program = admission.admit(load, trim=self.settings.trim)
                self._require_ready("start", claim)
                require_unlocked(self.lockout.fault)
                if not claim:
                    self._dispatch.lease.drop()  # one taken for a load that had already ended
                self._prepare(program.limits, program.direction)
                run_id = self._begin_run(program.load, subject, context, program.limits)
                if subject and not claim and (unknown := self.data.unknown_subject(subject)):
                    self.publish(unknown)
            try:
                self._dispatch.play(program, stops, program.load, handheld=bool(subject) or None)
            except BaseException:
                self._run.discard()
                raise
            return run_id

    def play(self, program: Program, claim: Claim) -> None:
        """Start a program that is not recorded as a run."""
        stops = self._control.stops
        with self._commanding:
            self._require_ready("start", claim)
            self._prepare(self.limits, program.direction)
            self._dispatch.play(program, stops, None, handheld=False)

    def record(
        self, subject: str | None, *, claim: Claim | None = None, context: RunContext | None = None
    ) -> str:
        """Record a run with the drive off, until `end_recording` or `stop`."""
        with self._commanding:
            self._require_ready("record", claim)
            limits = self.admission(subject).bounds().run_limits
            self.forget_notices(LEASE_EXPIRED.code)
            return self._begin_run(None, subject, context, limits)

    def change(
        self, changes: dict[str, Any], *, glide_s: float = GLIDE_S, claim: Claim | None = None
    ) -> Load:
        with self._commanding:
            self._require_claim("change the load", claim)
            if self._dispatch.load is None:
                raise Conflict("No load is running. Start one first.")
            load = Load.model_validate(self._dispatch.load.model_dump() | changes)
            record = self._run.record
            self.admission(record.subject if record else None).admit(load)
            self._control.change(load, glide_s)
            self._dispatch.load = load if self._control.driving else self._dispatch.load
            log.info("The load changes to %s", load)
            self.mark(LoadChanged(load=load, glide_s=glide_s))
            return load

    def estop(self) -> None:
        """Cut the drive and latch. Returns at once."""
        self._control.estop()
        log.info("An emergency stop was asked for")

    def reset(self) -> None:
        estops = self._control.estops
        with self._commanding:
            if self._control.reported.fault and not self._dispatch.claim:
                self.wait(WIND_DOWN_S)  # for the faulted run to be stored
            self._control.reset(estops)
            self._dispatch.feed.forget_all_but("emg_lost", SETTINGS_RESTORED)  # it mends neither

    # Settings

    def set_limits(self, limits: Limits) -> None:
        """Change the limits that were given a value, and keep the others."""
        with self._commanding:
            limits = self.limits.model_copy(update=limits.model_dump(exclude_unset=True))
            check_limits(limits, self.config.ceiling)
            self._require_at_rest("change the limits")
            self._setup.change(limits=limits)
            self.forget_notices(SETTINGS_RESTORED)
            self._control.configure(limits, self.calibration.load_cell)

    def set_canceller(self, method: str) -> None:
        with self._at_rest("change the canceller"):
            self._emg.call(EmgWorker.use_canceller, method)
            self._setup.change(canceller=method)

    def set_trim(self, enabled: bool) -> None:
        with self._at_rest("switch the trim"):
            self._setup.change(trim=enabled)

    def accept_calibration(self, record: CalibrationRecord, *, claim: Claim | None = None) -> None:
        with self._at_rest("change the calibration", claim):
            self._setup.accept(record)
            self._control.configure(self.limits, self.calibration.load_cell)

    # For calibrations, sessions and live views

    @contextmanager
    def claim(self, activity: str) -> Iterator[Claim]:
        """Hold the rig. Whatever still moves on leaving is ramped down."""
        with self._commanding:
            self._require_ready(f"begin a {activity}", None)
            claim = self._dispatch.claim = Claim(activity)
            self.forget_notices(LEASE_EXPIRED.code)
        try:
            yield claim
        finally:
            try:
                self.stop(claim=claim)
                self.wait(WIND_DOWN_S)
            finally:
                self._dispatch.lease.drop()
                self._dispatch.claim = None
                claim.released.set()

    def publish(self, message: Notice | Update) -> None:
        """Tell the listeners. A notice also shows in the status and in the run's events."""
        self._dispatch.feed.put(message)

    def watch_dose(self, subject: str) -> None:
        """Publish a notice soon, if the subject's vibration dose nears the action value."""
        day, simulated = self.clock.now().astimezone().date(), self.simulated
        measure = partial(dose_notice, self.runs, subject, day, simulated=simulated)
        self.analyst.later(lambda notice: self.publish(notice) if notice else None, measure)

    def wait(self, timeout_s: float | None = None) -> None:
        """Wait until nothing plays and the run is on disk, at most as long as a load may last."""
        timeout_s = timeout_s or self.limits.max_duration_s + WIND_DOWN_S
        deadline_s = self.clock.monotonic() + timeout_s
        while self.busy:
            if self.clock.monotonic() > deadline_s:
                self.stop()
                raise Conflict(f"The rig is still busy after {timeout_s:g} s. Check the disk.")
            self.clock.sleep(POLL_S)

    def revive_workers(self) -> None:
        """One thread calls this over and over."""
        if self._control.pin_unattended and not self._dispatch.leaving:
            with self._commanding:
                self._control.revive()
        if self._emg.pid is None and not self._dispatch.leaving:
            self._emg.close()
            self._open_emg()

    def _review(self) -> None:
        """Admit what is going on anew, or ramp it down, after a change to the records."""
        with self._commanding:
            record, load, claim = self._run.record, self._dispatch.load, self._dispatch.claim
            try:
                if claim:
                    claim.review()
                if record and record.subject and load and self._control.driving:
                    limits = self.admission(record.subject).admit(load).limits
                    if limits.max_force_n < record.limits.max_force_n:
                        raise Conflict(f"Their force limit is now {limits.max_force_n:.0f} N.")
            except (VibrigError, OSError) as error:
                reason = f"The rig stopped, because the subject's record changed. {error}"
                if claim:
                    claim.stop_reason = reason
                self.stop()
                code = record.subject if record else None
                self.publish(Notice(SUBJECT_CHANGED, reason, (code or "",)))

    def _prepare(self, limits: Limits, direction: Direction) -> None:
        """The limits may be a subject's own, so every program sets them anew."""
        self._control.configure(limits, self.calibration.load_cell)
        if self.simulator:
            self.simulator.rig_for(direction)

    def _begin_run(
        self, load: Load | None, subject: str | None, context: RunContext | None, limits: Limits
    ) -> str:
        self.forget_notices("unknown_subject", SUBJECT_CHANGED)
        record = self._setup.run_record(self.clock.now(), load, subject, context, limits)
        self._run.begin(self.runs.files.folder / record.id, record)
        log.info("Run %s begins, with load %s", record.id, load)
        return record.id

    def _analyse(self, folder: Path) -> None:
        with suppress(RuntimeError):  # the analyst has gone; results are computed when asked for
            if (record := self._run.record) and record.load and record.subject:
                self.watch_dose(record.subject)
            self.analyst.prepare(folder)

    @contextmanager
    def _at_rest(self, action: str, claim: Claim | None = None) -> Iterator[None]:
        with self._commanding:
            self._require_at_rest(action, claim)
            yield

    def _require_at_rest(self, action: str, claim: Claim | None = None) -> None:
        self._require_claim(action, claim)
        if self.busy:
            raise Conflict(f"Cannot {action} while {self.status().state}: the rig must be idle.")

    def _require_claim(self, action: str, claim: Claim | None) -> None:
        holder = self._dispatch.claim
        if holder and claim is not holder:
            raise Conflict(f"Cannot {action}: a {holder.activity} is using the rig.")

    def _require_ready(self, action: str, claim: Claim | None) -> None:
        if fault := self._control.reported.fault:
            raise Conflict(f"Cannot {action} while faulted. {fault.cause} {fault.remedy}")
        if self._dispatch.leaving:
            raise Conflict(f"Cannot {action}: vibrig is shutting down.")
        self._require_at_rest(action, claim)
        if claim and claim.stop_requested.is_set():
            raise Conflict(f"Cannot {action}: the {claim.activity} was stopped.")

    def _open_emg(self) -> None:
        self._emg.open(self._dispatch.receive)
        self._emg.call(EmgWorker.use_canceller, self.settings.canceller)
