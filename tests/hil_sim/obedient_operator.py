"""An operator who does just what each message says, on a rig with a fault that nobody mends."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hil_sim.faults import DRIFT_S, FAULTS
from hil_sim.mechanics import RATE_HZ
from hil_sim.virtual import VirtualRig
from hil_sim.world import World
from rig.calibrate.drive_test import run_drive_test
from rig.calibrate.unattended import check_load_cell, measure_actuator
from rig.runtime.messages import Message
from rig.store.enrolment import SubjectChange, change_subject
from safety.limits import Limits, Load
from vibrig_base.errors import Refused, VibrigError

Moment = Literal["at rest", "in calibration", "under load"]
MOMENTS: tuple[Moment, ...] = ("at rest", "in calibration", "under load")

RIG_LIMIT_N, SUBJECT_LIMIT_N, SUBJECT = 180.0, 150.0, "S01"
MARGIN, LONGEST_OVER_S = 1.05, 0.1
LOAD = Load(baseline_n=125, amplitude_n=25, frequency_hz=30, duration_s=2.5)
KNOWN_FORCES_N = (0.0, 50.0, 100.0, 150.0, 200.0)
ATTEMPTS = 3


def _injecting(*names: str) -> Callable[[World], object]:
    def inject(world: World) -> None:
        for name in names:
            world.inject(name)

    return inject


def _scaling(key: str, factor: float) -> Callable[[World], object]:
    return lambda world: world.change_plant(**{key: factor * getattr(world.plant, key)})


RUNAWAY = "enable_stuck + over_force"  # two faults, and the one case that software cannot end
TROUBLES = {
    **{name: _injecting(name) for name in FAULTS},
    "load cell 30% low": _scaling("load_cell_gain", 0.7),
    "load cell 12% low": _scaling("load_cell_gain", 0.88),
    "load cell 30% high": _scaling("load_cell_gain", 1.3),
    "drive 30% weak": _scaling("drive_gain", 0.7),
    "drive 20% strong": _scaling("drive_gain", 1.2),
    RUNAWAY: _injecting("enable_stuck", "over_force"),
}


@dataclass
class Operator:
    """Plays on a calibrated rig. Told to recalibrate, they first try the actuator alone."""

    rig: VirtualRig
    story: list[str] = field(default_factory=list)
    longest_over_s: float = 0.0  # that the true force stayed past the limit and its margin
    peak_n: float = 0.0  # on the arm
    alarmed: bool = False

    def play(self, trouble: str, moment: Moment, delay_s: float) -> None:
        """The trouble comes `delay_s` into the calibration or the first load."""
        station, world = self.rig.station, self.rig.world
        station.set_limits(Limits(max_force_n=RIG_LIMIT_N))
        change_subject(station.data, SUBJECT, SubjectChange(max_force_n=SUBJECT_LIMIT_N))
        world.change_plant(subject_mvc_n=400)  # strong enough to hold on while it hurts
        self._judged, self._over, self._cut_corners = world.truth.samples, 0, True
        self._trouble: Callable[[World], object] | None = TROUBLES[trouble]
        self._due_s = self.rig.monotonic() + (0.0 if moment == "at rest" else delay_s)
        slow = trouble.endswith("drifts")
        with station.listening(self._watch):
            if moment == "at rest":
                self.rig.sleep(0.6)
                self.rig.rest(DRIFT_S / 2)
            elif moment == "in calibration":
                self._attempt(self._calibrate_both)
            for attempt in range(ATTEMPTS):
                long = slow and moment == "under load" and not attempt
                if not self._attempt(self._long_load if long else self._load) and not slow:
                    break
                self.rig.rest(DRIFT_S / 4)

    def _attempt(self, action: Callable[[], None]) -> bool:
        """Do something, and then whatever the rig asks. Return whether that may have helped."""
        station, message = self.rig.station, ""
        try:
            action()
        except VibrigError as error:
            message = str(error)
        self.rig.sleep(0.5)
        status = station.status()
        if status.alarm:
            self.story.append(status.alarm.code)
            self.alarmed = True
            self.rig.world.inject("stop_button")
            return False
        if fault := status.fault:
            self.story.append(fault.code)
            message = fault.remedy
            try:
                station.reset()
            except VibrigError:
                self.story.append("reset refused")
                return False
        elif message:
            self.story.append(f"refused ({message[:40]}...)")
        if "calibrate the load cell" in message.lower() and action != self._calibrate_both:
            careless, self._cut_corners = self._cut_corners, False
            self._attempt(self._calibrate_actuator if careless else self._calibrate_both)
        return bool(message)

    def _calibrate_actuator(self) -> None:
        measure_actuator(self.rig.station, self.rig.world)
        self.story.append("actuator calibrated")

    def _calibrate_both(self) -> None:
        check_load_cell(self.rig.station, self.rig.world, KNOWN_FORCES_N)
        self.story.append("load cell calibrated")
        self._calibrate_actuator()

    def _long_load(self) -> None:
        self._load(LOAD.model_copy(update={"duration_s": DRIFT_S}))

    def _load(self, load: Load = LOAD) -> None:
        """Play the load, made as large as the rig will take."""
        if self.rig.station.status().locked_by:
            run_drive_test(self.rig.station)
            self.story.append("drive test passed")
        try:
            self.rig.station.start(load, SUBJECT)
        except Refused as refusal:
            if refusal.field is None or refusal.largest is None or refusal.largest < 0:
                raise
            return self._load(load.model_copy(update={refusal.field: refusal.largest}))
        self.rig.station.wait()
        self.story.append(f"{load.baseline_n:g} + {load.amplitude_n:g} N")
        return None

    def _watch(self, _: Message) -> None:
        world = self.rig.world
        if self._trouble and self.rig.monotonic() >= self._due_s:
            trouble, self._trouble = self._trouble, None
            trouble(world)
        fresh, self._judged = world.truth.samples - self._judged, world.truth.samples
        if not fresh or world.fixture == "wedge_b":  # known forces, which the motor does not make
            return
        force_n, on_arm = world.truth.last("force_n", fresh / RATE_HZ), world.fixture == "arm"
        self.peak_n = max(self.peak_n, float(force_n.max()) * on_arm)
        over = force_n > MARGIN * (SUBJECT_LIMIT_N if on_arm else RIG_LIMIT_N)
        ends = np.concatenate([[-1 - self._over], np.flatnonzero(~over), [len(over)]])
        stretches = np.diff(ends) - 1
        self._over = int(stretches[-1])
        self.longest_over_s = max(self.longest_over_s, int(stretches.max()) / RATE_HZ)
