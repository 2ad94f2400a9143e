"""A load program around the simulator's mechanics, with no monitors: the trim stands alone."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from calibration.actuator import ActuatorModel, BaselineResponse
from hil_sim.mechanics import RATE_HZ, Limb, Mechanics
from hil_sim.plant import Plant
from rig.control.load_program import LoadProgram
from safety.admission import Bounds
from safety.limits import Limits

BLOCK, LEAD_BLOCKS, EVERY = 80, 7, 4  # the sensor takes every fourth sample
NOISE_N = 0.17


def model_of(actuator):
    """A perfect calibration."""
    responses = [
        BaselineResponse(
            baseline_v=volts,
            sensitivity_n_per_v=actuator.sensitivity_n_per_v,
            natural_frequency_hz=actuator.resonance_hz(volts),
            damping_ratio=actuator.damping_ratio,
            r=1,
        )
        for volts in (3, 4, 5)
    ]
    return ActuatorModel(
        sensitivity_n_per_v=actuator.sensitivity_n_per_v, offset_n=0, responses=responses
    )


def drifted(actuator, factor):
    return actuator.changed(drive_gain=actuator.drive_gain * factor)


@dataclass
class Loop:
    load: object
    actuator: Plant = Plant()  # noqa: RUF009 - frozen
    limb: Limb = Limb()  # noqa: RUF009
    limits: Limits = Limits()  # noqa: RUF009
    trim: bool = True

    def __post_init__(self):
        self.program = LoadProgram(
            self.load, model_of(self.actuator), Bounds(self.limits), trim=self.trim, slack=False
        )
        self.sensor = lambda force_n: force_n
        self._mechanics, self._rng = Mechanics(), np.random.default_rng(0)
        self._queue = [self.program.render(BLOCK, RATE_HZ) for _ in range(LEAD_BLOCKS)]
        self._blocks = []

    def run(self, seconds):
        for _ in range(round(seconds * RATE_HZ / BLOCK)):
            sent = self._queue.pop(0)
            drive_n = self.actuator.sensitivity_n_per_v * sent.pull_v
            force_n = self._mechanics.advance(drive_n, self.actuator, self.limb).force_n
            time_s = (len(self._blocks) * BLOCK + np.arange(BLOCK)) / RATE_HZ
            self._blocks.append([time_s, force_n, sent.pull_v])
            noise_n = self._rng.normal(0, NOISE_N, BLOCK // EVERY)
            self.program.observe(
                SimpleNamespace(
                    rate_hz=RATE_HZ / EVERY,
                    force_n=self.sensor(force_n[::EVERY]) + noise_n,
                    commanded_n=sent.commanded_n[::EVERY],
                    ramp=sent.ramp[::EVERY],
                    program_s=time_s[::EVERY],
                )
            )
            self._queue.append(self.program.render(BLOCK, RATE_HZ))
        self.time_s, self.force_n, self.output_v = np.hstack(self._blocks)
        return self

    @property
    def notices(self):
        return [notice.code for notice in self.program.notices]

    def delivered(self, start_s=None):
        """The true baseline and amplitude in each 0.2 s: by default, in the last one."""
        size, found = RATE_HZ // 5, []
        first = len(self.time_s) - size if start_s is None else round(start_s * RATE_HZ)
        for start in range(first, len(self.time_s) - size + 1, size // 2):
            part = slice(start, start + size)
            turn_rad = 2 * np.pi * self.program.load.frequency_hz * self.time_s[part]
            basis = np.array([np.sin(turn_rad), np.cos(turn_rad), np.ones(size)])
            sine_n, cosine_n, level_n = np.linalg.lstsq(basis.T, self.force_n[part])[0]
            found.append([level_n, np.hypot(sine_n, cosine_n)])
        return np.transpose(found)
