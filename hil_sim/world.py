"""The simulated rig's physics, brought up to date whenever anything looks at it."""

import math
import threading
from dataclasses import dataclass, field
from zlib import crc32

import numpy as np
from scipy.constants import g

from hil_sim.electrodes import Electrodes
from hil_sim.faults import (
    BARE_HANDLE,
    DRIFT_S,
    DRIVE_DRIFT,
    FAULTS,
    LOAD_CELL_DRIFT,
    RUNAWAY_S,
    RUNAWAY_V,
    YIELD_M_PER_S,
)
from hil_sim.load_cell import SimulatedLoadCell
from hil_sim.mechanics import BAR_M, CHUNK, RATE_HZ, Limb, Mechanics
from hil_sim.pins import Pins
from hil_sim.plant import Plant
from hil_sim.subject import RETURN_S, SimulatedSubject
from hil_sim.truth import Truth
from rig.config import RigConfig
from rig.config.daq import DaqConfig, EncoderConfig
from rig.config.fixtures import Fixture
from rig.runtime.clock import Clock
from safety.limits import Direction, Limits
from vibrig_base.arrays import Array
from vibrig_base.errors import NotFound

EMG_RATE_HZ = 2048.0
AMPLIFIER_GAIN = 500.0
ACCEL_V_PER_G = 0.3
ENCODER_STEP_DEG = 0.28
M_PER_DEG = math.radians(BAR_M)


def simulated_config(seed: int, plant: Plant | None = None) -> RigConfig:
    """The rig.toml that fits the simulator's wiring. Another plant is another rig, by name too."""
    plant, name = plant or Plant(), f"simulator-{seed}"
    if plant != Plant():
        name += f"-{crc32(plant.model_dump_json(exclude_defaults=True).encode()):08x}"
    return RigConfig(
        name=name,
        ceiling=Limits(max_force_n=350),
        daq=DaqConfig(stop_button_line="port1/line0", pull_sign=plant.motor_sign),
        encoder=EncoderConfig(sign=plant.encoder_sign),
    )


@dataclass
class World:
    """Implements SimulatorControls. Tests may change its parts at any time."""

    clock: Clock
    seed: int = 0
    plant: Plant = field(default_factory=Plant)
    fixture: Fixture = "arm"
    drive_connected: bool = True

    def __post_init__(self) -> None:
        self.lock = threading.RLock()
        self.pins = Pins()
        self.truth = Truth()
        self.faults: set[str] = set()
        self.subject = SimulatedSubject()
        self.subject.take_after(self.plant)
        noise, emg_rng = np.random.default_rng(self.seed).spawn(2)
        config = simulated_config(self.seed)
        self.electrodes = Electrodes(config.grid, EMG_RATE_HZ, config.mains_hz, emg_rng)
        self._load_cell = SimulatedLoadCell(config.mains_hz, noise)
        self._mechanics = Mechanics()
        self._origin_s = self.clock.monotonic()
        self._side = 1.0  # of the bar on which the rope is
        self._was_enabled = False
        self._drifted_s = dict.fromkeys(("drive_gain_drifts", "load_cell_gain_drifts"), 0.0)
        self._hung_n = self._held_n = self._runaway = self._yielded_m = 0.0
        self._last_counts = self._bar_deg = self._origin_deg = 0.0

    def sync(self) -> float:
        """Run the physics up to the present, and return that in seconds since the start."""
        with self.lock:
            now_s = self.clock.monotonic() - self._origin_s
            while (behind := int(now_s * RATE_HZ) + 1 - self.truth.samples) > 0:
                self._advance(min(behind, CHUNK))
            return now_s

    def skip(self, seconds: float) -> None:
        """Let a rest pass without simulating its samples."""
        self._mechanics.come_to_rest()
        self._origin_deg = 0.0
        self.subject.rest(seconds)
        self._age(0.0, seconds)

    # The controls

    def change_plant(self, /, **keys: object) -> Plant:
        """Change only the keys that are given, and return the whole."""
        with self.lock:
            self.sync()
            self.plant = self.plant.changed(**keys)
            if any(key.startswith(("subject_", "arm_")) for key in keys):
                self.subject.take_after(self.plant)
            return self.plant

    def fit(self, fixture: Fixture) -> None:
        with self.lock:
            self.sync()
            if fixture != self.fixture and not self._was_enabled:
                self._mechanics.relax()
            self.fixture = fixture

    def rig_for(self, direction: Direction) -> None:
        with self.lock:
            self.sync()
            self._move_rope(1.0 if direction == "forward" else -1.0)

    def hang(self, force_n: float) -> None:
        self.sync()
        self._hung_n = force_n

    def cue(self, force_n: float) -> None:
        self.sync()
        self.subject.cue_n = force_n

    def fault_names(self) -> list[str]:
        return list(FAULTS)

    def inject(self, fault: str) -> None:
        if fault not in FAULTS:
            raise NotFound(f"There is no fault {fault!r}. Choose from {', '.join(FAULTS)}.")
        with self.lock:
            self.sync()
            self.faults.add(fault)
            if fault == "device_removed":
                self.pins.enable = False  # the line's pull-down
            elif fault == "output_underflow" and self.pins.generation:
                self.pins.generation.underflowed = True

    def clear_faults(self) -> None:
        self.sync()
        self.faults.clear()
        self._drifted_s = dict.fromkeys(self._drifted_s, 0.0)

    # What the cards' inputs see

    def load_cell_v(self, time_s: Array) -> Array:
        gain = self._drift("load_cell_gain_drifts", LOAD_CELL_DRIFT)
        force_n = gain * self.truth.at("force_n", time_s)
        return self._load_cell.volts(time_s, force_n, self.plant, self.faults)

    def encoder_counts(self, time_s: Array) -> Array:
        if "encoder_dead" in self.faults:
            return np.full(len(time_s), self._last_counts)
        counts = np.round(self.truth.at("angle_deg", time_s) / ENCODER_STEP_DEG)
        counts *= self.plant.encoder_sign
        self._last_counts = counts[-1]
        return counts

    def amplifier_v(self, time_s: Array) -> Array:
        emg_v, accel_m_s2 = self.electrodes.sample(time_s, self.truth)
        return np.vstack([emg_v * AMPLIFIER_GAIN, accel_m_s2 * (ACCEL_V_PER_G / g)])

    # The physics

    def _move_rope(self, side: float) -> None:
        """The encoder does not jump when the rope changes sides."""
        self._origin_deg += (self._side - side) * self._bar_deg
        self._side = side

    def _drift(self, fault: str, in_full: float) -> float:
        return 1 + in_full * min(self._drifted_s[fault] / DRIFT_S, 1)

    def _age(self, force_n: float, seconds: float) -> None:
        self._load_cell.bear(force_n, seconds)
        for fault in self.faults.intersection(self._drifted_s):
            self._drifted_s[fault] += seconds

    def _enabled(self, line: Array) -> Array:
        if "stop_button" in self.faults:
            return np.zeros_like(line)
        return np.ones_like(line) if "enable_stuck" in self.faults else line

    def _drive_n(self, output_v: Array, enabled: Array) -> Array:
        """The motor's force at the handle. Below zero it unwinds the rope."""
        plant, command_v = self.plant, output_v + self.plant.drive_offset_v
        command_v -= np.clip(command_v, -plant.dead_band_v, plant.dead_band_v)
        wrong_side = "rope_on_other_side" in self.faults
        pull_v = command_v * plant.motor_sign * (-self._side if wrong_side else self._side)
        if "over_force" in self.faults and enabled[0]:
            elapsed_s = np.arange(1, len(pull_v) + 1) / RATE_HZ
            share = 1 - (1 - self._runaway) * np.exp(-elapsed_s / RUNAWAY_S)
            pull_v, self._runaway = pull_v + share * (RUNAWAY_V - pull_v), share[-1]
        else:
            self._runaway = 0.0
        reaches = self.drive_connected and "slack_rope" not in self.faults
        gain = plant.sensitivity_n_per_v * self._drift("drive_gain_drifts", DRIVE_DRIFT)
        return np.asarray(pull_v * enabled * (gain * reaches))

    def _holder(self, enabled: bool) -> Limb | None:
        if self.fixture not in ("arm", "relaxed_arm"):
            return None
        if "let_go" in self.faults:  # once the drive is off, somebody takes the handle
            return BARE_HANDLE if enabled else None
        return self.subject.limb

    def _follow_the_drive(self, enabled: bool, seconds: float) -> None:
        """Each load begins with the plant's slack, and between loads the bar goes home."""
        plant = self.plant
        if enabled and not self._was_enabled:
            self._mechanics.slacken(plant.slack_m + M_PER_DEG * plant.backlash_deg)
        elif not enabled and self.fixture != "wedge_b":
            self._mechanics.go_home(seconds)
            if plant.slack_m and self._held_n < plant.friction_n:
                self._mechanics.relax()
        self._was_enabled = enabled

    def _advance(self, count: int) -> None:
        time_s = (self.truth.samples + np.arange(count, dtype=float)) / RATE_HZ
        seconds, subject = count / RATE_HZ, self.subject
        output_v, line = self.pins.trace(time_s, stalled="output_stalled" in self.faults)
        enabled = self._enabled(line)
        driven = bool(enabled[-1])
        self._follow_the_drive(driven, seconds)
        limb = self._holder(driven)
        yielding = "give_way" in self.faults and driven and limb is not None
        self._yielded_m += seconds * (YIELD_M_PER_S if yielding else -self._yielded_m / RETURN_S)
        holding = bool(limb and limb.braces)
        sway_deg, sway_deg_per_s = subject.swaying(time_s, self._held_n * holding)
        drive_n = self._drive_n(output_v, enabled) * (self.fixture != "wedge_b")
        motion = self._mechanics.advance(
            drive_n, self.plant, limb, subject.give_m + self._yielded_m, M_PER_DEG * sway_deg_per_s
        )
        self._held_n = float(motion.steady_force_n[-1])
        force_n = motion.force_n + self.plant.bar_weight_n
        bar_deg = motion.bar_m / M_PER_DEG + sway_deg
        if holding:
            subject.hold(self._held_n + self.plant.bar_weight_n * driven, seconds)
        elif self.fixture == "wedge_b":  # the wedge takes the motor's force and the bar's weight
            subject.pull(seconds)
            force_n = np.full(count, self._hung_n + subject.pull_n)
        else:
            subject.rest(seconds)
        self._bar_deg = float(bar_deg[-1])
        self._age(float(force_n[-1]), seconds)
        self.truth.append(
            count,
            output_v=output_v,
            drive_enabled=enabled,
            force_n=force_n,
            angle_deg=self._origin_deg + self._side * bar_deg,
            accel_m_s2=motion.accel_m_s2,
            activation=0.0 if self.fixture == "relaxed_arm" else subject.activation,
            velocity_m_s=subject.velocity_m_s,
        )
