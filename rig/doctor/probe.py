"""Small steady voltages for the commissioning test, and a record of what the inputs then read.

They reach the pin as a load does, through the gate. The gate assumes the worst actuator that
rig.toml allows, and a force limit of its own that is far below any rig's.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass

import numpy as np

from rig.config import RigConfig
from rig.config.channels import AnalogInput
from rig.control.drive import Drive
from rig.control.program import FullLoad, Program
from rig.control.tone_drive import ToneDrive
from rig.devices.base import DeviceError, Motor
from rig.devices.daqmx_sensors import DaqmxSensors
from rig.devices.hardware import Hardware
from safety import faults
from safety.gate import Dynamics
from safety.limits import Direction, Limits
from safety.state import StateMachine
from vibrig_base.arrays import Array

MAX_FORCE_N = 45.0
LONGEST_S = 60.0
FELT_SHARE = 0.01  # of the load cell's range: about 4 N on the reference rig
FELT_NOISES = 5
MOVED_DEG = 1.0


def probe_limits(config: RigConfig) -> Limits:
    force_n = min(MAX_FORCE_N, config.ceiling.max_force_n)
    output_v = min(force_n / config.actuator.max_sensitivity_n_per_v, config.ceiling.max_output_v)
    return Limits(max_force_n=force_n, max_output_v=output_v)


class _Level(Program):
    expectation = "baseline"

    def __init__(self, direction: Direction, config: RigConfig):
        super().__init__(LONGEST_S, direction)
        self.level_v = 0.0
        assumed = config.actuator
        self._worst = Dynamics(
            assumed.max_sensitivity_n_per_v,
            assumed.min_natural_frequency_hz,
            assumed.min_damping_ratio,
        )

    def check(self, limits: Limits) -> None:
        """The level is not known beforehand, so only the gate can judge it."""

    def _at_full_load(self, time_s: Array, rate_hz: float) -> FullLoad:
        pull_v = np.full(len(time_s), self.level_v)
        tone = np.vstack([pull_v, np.zeros((2, len(time_s)))])
        return FullLoad(pull_v, np.zeros(len(time_s)), self.level_v, tone)

    def _dynamics(self, baseline_v: float) -> Dynamics:
        return self._worst


class Probe:
    """The motor, started at 0 V. A level reaches it in full once the program has ramped in."""

    def __init__(self, hardware: Hardware, motor: Motor, direction: Direction):
        config, machine = hardware.config, StateMachine()
        self.motor, self._clock = motor, hardware.clock
        self.program = _Level(direction, config)
        self.fed_s = 0.0
        machine.start()
        drive = ToneDrive if config.fgen else Drive
        self._drive = drive(self.program, motor, machine, probe_limits(config), config.daq.lead_s)
        self._drive.start()

    def feed(self) -> None:
        self._drive.top_up(self._clock.monotonic())
        self.fed_s = self._clock.monotonic()


@contextmanager
def probing(hardware: Hardware, direction: Direction = "forward") -> Iterator[Probe]:
    """Give a probe of the hardware. However the block ends, the drive is cut."""
    with closing(hardware.open_motor()) as motor:
        yield Probe(hardware, motor, direction)


@dataclass(frozen=True)
class InputTrace:
    time_s: Array
    volts: Array  # the load cell's, then those of the inputs beside it
    angle_deg: Array


class Watch:
    """Reads the inputs as the control loop does, and keeps them all."""

    def __init__(self, hardware: Hardware, beside: Sequence[AnalogInput] = ()):
        config, self.clock = hardware.config, hardware.clock
        self._sensors = DaqmxSensors(config, hardware.daqmx, hardware.clock, beside)
        self._block = round(config.daq.block_s * self._sensors.rate_hz)
        self._cell_range_v = config.load_cell.max_v - config.load_cell.min_v
        self._moved_deg = max(MOVED_DEG, 3 * config.encoder.step_deg)
        self._blocks: list[Array] = []
        self._rest_v = self._rest_deg = self._felt_v = 0.0

    def run(self, seconds: float, each_pass: Callable[[], object] = lambda: None) -> bool:
        """Run for that long, or until `each_pass` returns something true. Return whether it did."""
        clock, until_s = self._sensors.sample_clock, self.clock.monotonic() + seconds
        while self.clock.monotonic() < until_s:
            due = int((self.clock.monotonic() - clock.origin_s) * clock.rate_hz) - clock.samples
            self._blocks.append(np.vstack(self._sensors.scan(max(due, self._block))))
            if self._sensors.stop_button_open():
                raise DeviceError(faults.STOP_BUTTON)
            if each_pass():
                return True
        return False

    def since(self, start_s: float) -> InputTrace:
        clock, rows = self._sensors.sample_clock, np.hstack(self._blocks)
        time_s = clock.origin_s + np.arange(rows.shape[1], dtype=float) / clock.rate_hz
        kept = time_s >= start_s
        return InputTrace(time_s[kept], rows[:-1, kept], rows[-1, kept])

    @property
    def latest_v(self) -> Array:
        """Each input's mean over the last block."""
        return np.asarray(self._blocks[-1][:-1, -self._block :].mean(axis=1))

    def take_rest(self, seconds: float = 0.3) -> None:
        """Note where force and angle stand, for `pull` and `travel_deg` to count from."""
        began_s = self.clock.monotonic()
        self.run(seconds)
        rest = self.since(began_s)
        self._rest_v, self._rest_deg = float(rest.volts[0].mean()), float(rest.angle_deg[-1])
        self._felt_v = max(FELT_SHARE * self._cell_range_v, FELT_NOISES * rest.volts[0].std())

    @property
    def pull(self) -> float:
        """The change in the load cell's reading, where 1 is the least that is surely a force."""
        return float(self.latest_v[0] - self._rest_v) / self._felt_v

    @property
    def travel_deg(self) -> float:
        return float(self._blocks[-1][-1, -1]) - self._rest_deg

    @property
    def moved(self) -> bool:
        return abs(self.travel_deg) >= self._moved_deg

    def close(self) -> None:
        self._sensors.close()
