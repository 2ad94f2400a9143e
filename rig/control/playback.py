"""Volts given in advance, for calibration."""

from dataclasses import dataclass

import numpy as np

from rig.control.program import FullLoad, Program
from rig.control.take_up import TakeUp
from safety.admission import admit_stimulus
from safety.gate import Dynamics
from safety.limits import RAMP_S, Limits
from safety.monitors import Expectation
from vibrig_base.arrays import Array


@dataclass(frozen=True)
class Stimulus:
    pull_v: Array
    rate_hz: float
    tone: Array | None = None  # as in Rendered

    @classmethod
    def sine(
        cls,
        baseline_v: Array | float,
        amplitude_v: Array | float,
        frequency_hz: Array | float,
        rate_hz: float,
    ) -> "Stimulus":
        """Each of the three may change from sample to sample. The phase stays continuous."""
        tone = np.array(np.broadcast_arrays(baseline_v, amplitude_v, frequency_hz))
        swing = np.sin(2 * np.pi * np.cumsum(tone[2]) / rate_hz)
        return cls(tone[0] + tone[1] * swing, rate_hz, tone)

    @property
    def duration_s(self) -> float:
        return len(self.pull_v) / self.rate_hz

    def force_n(self, dynamics: Dynamics) -> Array:
        """What such an actuator would deliver, once settled on the first sample."""
        change_v = self.pull_v - self.pull_v[0]
        padded = np.pad(change_v, (0, round(3 * self.rate_hz)), mode="linear_ramp")
        response = dynamics.response(np.fft.rfftfreq(len(padded), 1 / self.rate_hz).astype(float))
        change_n = np.fft.irfft(np.fft.rfft(padded) * response, len(padded))[: len(change_v)]
        return np.asarray(self.pull_v[0] * dynamics.sensitivity_n_per_v + change_n)


class Playback(Program):
    """The ramps lead to the stimulus's first sample, and away from its last.

    `worst` is the actuator that the gate assumes: of those still possible, the one that would
    pull hardest. `expected_n` is for the monitors.
    """

    def __init__(
        self,
        stimulus: Stimulus,
        worst: Dynamics,
        expected_n: Array,
        expectation: Expectation,
        take_up: TakeUp | None = None,
    ):
        super().__init__(stimulus.duration_s, "forward", take_up)
        self.expectation = expectation
        self._stimulus = stimulus
        self._worst = worst
        if stimulus.tone is not None:
            self.full_tone_v = (float(stimulus.tone[0].max()), float(stimulus.tone[1].max()))
        self._expected_n = expected_n
        self._peak_n = float(stimulus.force_n(worst).max()) + worst.offset_n

    def check(self, limits: Limits) -> None:
        stimulus = self._stimulus
        admit_stimulus(stimulus.duration_s, float(stimulus.pull_v.max()), self._peak_n, limits)

    def _at_full_load(self, time_s: Array, rate_hz: float) -> FullLoad:
        stimulus = self._stimulus
        position = np.round((time_s - RAMP_S) * stimulus.rate_hz).astype(int)
        place = np.clip(position, 0, len(stimulus.pull_v) - 1)
        pull_v = stimulus.pull_v[place]
        tone = None if stimulus.tone is None else stimulus.tone[:, place]
        return FullLoad(pull_v, self._expected_n[place], float(pull_v.mean()), tone)

    def _dynamics(self, baseline_v: float) -> Dynamics:
        return self._worst
