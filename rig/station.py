"""The station: one rig as the service sees it. It commands the workers and records the runs."""

import logging
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field, JsonValue

from calibration.files import Stored, new_id, read_json, write_json
from calibration.store import CalibrationRecord, CalibrationStore
from rig.bench import Bench
from rig.clock import Clock
from rig.config import RigConfig
from rig.control.controller import Controller
from rig.control.load_program import GLIDE_S, LoadProgram
from rig.control.program import Program
from rig.emg_worker import EmgWorker
from rig.messages import (
    EmgBlock,
    Message,
    Notice,
    Outcome,
    ProgramEnded,
    RigBlock,
    StateChanged,
    Update,
    WorkerLost,
)
from rig.recording.record import RunRecord
from rig.recording.recorder import Recorder
from rig.recording.store import RunStore
from rig.results.analyst import Analyst
from rig.workers import Link
from safety.errors import Conflict, VibrigError
from safety.limits import Limits, Load, check_limits
from safety.state import Fault, State

log = logging.getLogger(__name__)

POLL_S = 0.02
EMG_TAIL_S = 0.5  # the longest that a finished run waits for its last EMG
CONTROL_LOST = Fault("control_lost", "The control process died.", "Reset to restart it.")

Listener = Callable[[Message], None]


class Status(BaseModel):
    state: State
    fault: Fault | None
    force_n: float | None = Field(description="Mean of the latest block; null if uncalibrated")
    angle_deg: float | None
    run_id: str | None
    load: Load | None
    activity: str | None = Field(description="The calibration or session that holds the rig")
    control_pid: int | None
    calibrated: bool
    simulated: bool
    canceller: str
    trim: bool
    notices: list[Notice]


class Settings(Stored):
    """What the operator chose. It outlives a restart."""

    limits: Limits
    canceller: str = "nlms"
    trim: bool = True


@dataclass
class Claim:
    """Sole use of the rig by a calibration or a session."""

    activity: str
    stop_requested: threading.Event = field(default_factory=threading.Event)


class Station:
    """Thread-safe. Waiting goes through the clock, so callers run in virtual time unchanged."""

    def __init__(
        self,
        config: RigConfig,
        data_dir: Path,
        clock: Clock,
        control: Link[Controller],
        emg: Link[EmgWorker],
        analyst: Analyst,
        bench: Bench | None,
    ):
        self.config, self.data_dir, self.clock = config, data_dir, clock
        self.analyst, self.bench = analyst, bench
        self.runs = RunStore(data_dir / "runs")
        device = f"{config.name} (simulated)" if bench else config.name
        self.calibrations = CalibrationStore(data_dir / "calibrations", device)
        self.calibration = self.calibrations.in_force()
        self.settings = self._read_settings()
        self.last_ending: ProgramEnded | None = None
        self._control, self._emg = control, emg
        self._commanding = threading.RLock()  # never taken by stop or estop
        self._recording = threading.RLock()
        self._inbox: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._listeners: list[Listener] = []
        self._reported = StateChanged(State.IDLE, None)
        self._latest: RigBlock | None = None
        self._emg_until_s = -np.inf
        self._notices: deque[Notice] = deque(maxlen=5)
        self._claim: Claim | None = None
        self._playing = False
        self._load: Load | None = None
        self._recorder: Recorder | None = None
        self._closing: ProgramEnded | None = None

    def open(self) -> None:
        self._open_control()
        try:
            self._emg.open(self._receive)
            self._emg.call(EmgWorker.use_canceller, self.settings.canceller)
        except BaseException:
            self._control.close()
            raise

    def close(self) -> None:
        """Ramp down, finish the run, and free the hardware."""
        if self._claim:
            self._claim.stop_requested.set()
        self._control.close()
        self._emg.close()
        self.pump()
        self._finish_run(self._closing or ProgramEnded("interrupted", None, 0.0))
        self.analyst.close()

    @property
    def limits(self) -> Limits:
        return self.settings.limits

    @property
    def busy(self) -> bool:
        """A program is playing, or a run is being recorded."""
        return self._playing or self._recorder is not None

    @property
    def run_id(self) -> str | None:
        recorder = self._recorder
        return recorder.record.id if recorder else None

    def status(self) -> Status:
        reported, latest = self._reported, self._latest
        state = reported.state
        if state is State.IDLE and self.busy:
            state = State.STOPPING if self._load or self._closing else State.RUNNING
        force_n = float(latest.force_n.mean()) if latest else np.nan
        return Status(
            state=state,
            fault=reported.fault,
            force_n=None if np.isnan(force_n) else force_n,
            angle_deg=float(latest.angle_deg[-1]) if latest else None,
            run_id=self.run_id,
            load=self._load,
            activity=self._claim.activity if self._claim else None,
            control_pid=self._control.pid,
            calibrated=self.calibration.complete,
            simulated=self.bench is not None,
            canceller=self.settings.canceller,
            trim=self.settings.trim,
            notices=list(self._notices),
        )

    # Motion

    def start(
        self,
        load: Load,
        subject: str | None = None,
        *,
        claim: Claim | None = None,
        context: dict[str, JsonValue] | None = None,
    ) -> str:
        """Start a recorded load, and return the id of its run."""
        with self._commanding:
            program = LoadProgram(
                load, self.calibration.require_actuator(), self.limits, trim=self.settings.trim
            )
            self._require_free("start", claim)
            run_id = self._begin_run(load, subject, context)
            try:
                self._play(program, load)
            except VibrigError:
                self._finish_run(ProgramEnded("faulted", self._reported.fault, 0.0))
                raise
            return run_id

    def play(self, program: Program, claim: Claim) -> None:
        """Start a program that is not recorded as a run."""
        with self._commanding:
            self._require_free("start", claim)
            self._play(program, None)

    def record(
        self,
        subject: str | None,
        *,
        claim: Claim | None = None,
        context: dict[str, JsonValue] | None = None,
    ) -> str:
        """Record a run with the drive off, until `end_recording` or `stop`."""
        with self._commanding:
            self._require_free("record", claim)
            return self._begin_run(None, subject, context)

    def end_recording(self, outcome: Outcome = "completed") -> None:
        if self._recorder and not self._recorder.record.load and not self._closing:
            self._closing = ProgramEnded(outcome, self._reported.fault, self.clock.monotonic())

    def change(
        self, changes: dict[str, Any], *, glide_s: float = GLIDE_S, claim: Claim | None = None
    ) -> Load:
        with self._commanding:
            self._require_claim("change the load", claim)
            if self._load is None:
                raise Conflict("No load is running. Start one first.")
            load = Load.model_validate(self._load.model_dump() | changes)
            self._control.call(Controller.change, load, glide_s)
            self._load = load
            self.mark("load_changed", load=load.model_dump(), glide_s=glide_s)
            return load

    def stop(self, *, claim: Claim | None = None) -> None:
        """Ramp down. Anyone may; whoever holds the rig is told, unless it was they who asked."""
        if self._claim and claim is not self._claim:
            self._claim.stop_requested.set()
        self.end_recording("stopped")
        if self._control.pid:
            self._control.call(Controller.stop)

    def estop(self) -> None:
        """Cut the drive and latch. Returns at once."""
        self._control.interrupt()

    def reset(self) -> None:
        with self._commanding:
            if self._control.pid is None:
                self._control.close()
                self._open_control()
            self._control.call(Controller.reset)
            self._notices.clear()

    # Settings

    def set_limits(self, limits: Limits) -> None:
        check_limits(limits, self.config.ceiling)
        with self._commanding:
            self._require_free("change the limits", None, faulted_too=True)
            self._control.call(Controller.configure, limits, self.calibration.load_cell)
            log.warning("Limits changed from (%s) to (%s)", self.limits, limits)
            self._save_settings(limits=limits)

    def set_canceller(self, method: str) -> None:
        with self._commanding:
            self._require_free("change the canceller", None, faulted_too=True)
            self._emg.call(EmgWorker.use_canceller, method)
            self._save_settings(canceller=method)

    def set_trim(self, enabled: bool) -> None:
        with self._commanding:
            self._require_free("switch the trim", None, faulted_too=True)
            self._save_settings(trim=enabled)

    def accept_calibration(self, record: CalibrationRecord, *, claim: Claim | None = None) -> None:
        with self._commanding:
            self._require_free("change the calibration", claim, faulted_too=True)
            self.calibrations.accept(record)
            self.calibration = self.calibrations.in_force()
            self._control.call(Controller.configure, self.limits, self.calibration.load_cell)

    # For calibrations, sessions and live views

    @contextmanager
    def claim(self, activity: str) -> Iterator[Claim]:
        """Hold the rig. Whatever still moves on leaving is ramped down."""
        with self._commanding:
            self._require_free(f"begin a {activity}", None)
            claim = self._claim = Claim(activity)
        try:
            yield claim
        finally:
            try:
                self.stop(claim=claim)
                self.wait()
            finally:
                self._claim = None

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        """Pass every message to `listener`, on the recording thread: it must be quick."""
        with self._recording:
            self._listeners = [*self._listeners, listener]
        try:
            yield
        finally:
            with self._recording:
                self._listeners = [other for other in self._listeners if other is not listener]

    def publish(self, message: Notice | Update) -> None:
        """Tell the listeners. A notice also shows in the status and in the run's events."""
        self._inbox.put(message)

    def mark(self, name: str, **details: object) -> None:
        """Add an event to the run being recorded, if there is one."""
        with self._recording:
            if self._recorder:
                self._recorder.event(name, **details)

    def wait(self) -> None:
        """Until nothing plays and the run is on disk."""
        while self.busy:
            self.clock.sleep(POLL_S)

    def pump(self, wait_s: float = 0.0) -> None:
        """Handle the workers' messages. One thread calls this over and over."""
        try:
            while True:
                self._handle(self._inbox.get(timeout=wait_s))
                wait_s = 0.0
        except queue.Empty:
            pass
        ending = self._closing
        if ending and (
            self._emg_until_s >= ending.end_s or self.clock.monotonic() > ending.end_s + EMG_TAIL_S
        ):
            self._finish_run(ending)

    def _receive(self, message: Message) -> None:
        """On a link's thread. The state is taken here, so that a slow disk cannot delay it."""
        if isinstance(message, WorkerLost) and message.name == "control":
            self._receive(StateChanged(State.FAULTED, CONTROL_LOST))
            if self._playing:
                self._receive(ProgramEnded("faulted", CONTROL_LOST, self.clock.monotonic()))
        elif isinstance(message, StateChanged):
            self._reported = message
        self._inbox.put(message)

    def _handle(self, message: Message) -> None:
        if isinstance(message, RigBlock):
            self._latest = message
        elif isinstance(message, EmgBlock):
            self._emg_until_s = message.start_s + message.raw_v.shape[1] / message.rate_hz
        elif isinstance(message, Notice):
            self._notices.append(message)
            self.mark(message.code, text=message.text)
        elif isinstance(message, StateChanged) and message.fault:
            log.error("Fault %s: %s", message.fault.code, message.fault.cause)
            self.mark("fault", code=message.fault.code, cause=message.fault.cause)
            self.end_recording("faulted")
        elif isinstance(message, ProgramEnded):
            self.last_ending = message
            self._closing = message if self._recorder else None
            self._playing = False
        with self._recording:
            if self._recorder and isinstance(message, RigBlock | EmgBlock):
                self._recorder.append(message)
        for listener in self._listeners:
            listener(message)

    def _play(self, program: Program, load: Load | None) -> None:
        self._playing, self._load = True, load
        try:
            self._control.call(Controller.start, program)
        except VibrigError:
            self._playing, self._load = False, None
            raise

    def _begin_run(
        self, load: Load | None, subject: str | None, context: dict[str, JsonValue] | None
    ) -> str:
        now = self.clock.now()
        record = RunRecord(
            id=new_id(now),
            started_at=now,
            subject=subject,
            load=load,
            limits=self.limits,
            calibration=self.calibration.ids,
            canceller=self.settings.canceller,
            simulated=self.bench is not None,
            trim=self.settings.trim,
            grid=self.config.grid,
            mains_hz=self.config.mains_hz,
            rig=self.config.model_dump(mode="json"),
            context=context or {},
        )
        self._recorder = Recorder(self.runs.folder(record.id), record, self.clock)
        return record.id

    def _finish_run(self, ending: ProgramEnded) -> None:
        with self._recording:
            if self._recorder:
                self._recorder.close(ending.outcome, ending.fault)
                self.analyst.prepare(self._recorder.folder)
            self._load = self._closing = self._recorder = None

    def _require_claim(self, action: str, claim: Claim | None) -> None:
        if self._claim and claim is not self._claim:
            raise Conflict(f"Cannot {action}: a {self._claim.activity} is using the rig.")

    def _require_free(self, action: str, claim: Claim | None, *, faulted_too: bool = False) -> None:
        self._require_claim(action, claim)
        fault = self._reported.fault
        if fault and not faulted_too:
            raise Conflict(f"Cannot {action} while faulted. {fault.cause} {fault.remedy}")
        if self.busy:
            raise Conflict(f"Cannot {action} while {self.status().state}: the rig must be idle.")

    def _open_control(self) -> None:
        self._control.open(self._receive)
        self._control.call(Controller.configure, self.limits, self.calibration.load_cell)

    def _read_settings(self) -> Settings:
        path = self.data_dir / "settings.json"
        settings = read_json(path, Settings) if path.exists() else Settings(limits=Limits())
        # rig.toml has the last word, also over what was chosen before it was edited.
        capped = {
            name: min(top, getattr(settings.limits, name)) for name, top in self.config.ceiling
        }
        return settings.model_copy(update={"limits": Limits(**capped)})

    def _save_settings(self, **changes: object) -> None:
        self.settings = self.settings.model_copy(update=changes)
        write_json(self.data_dir / "settings.json", self.settings)
