"""Keeps the force on an arm under the limit, which the calibration can promise only on a wedge.

An arm moves the resonance, and the actuator distorts. So near the limit the vibration begins
with room to spare, and takes that room only as the load cell shows it to be free.
"""

import math
from dataclasses import replace

from rig.control.waveform import Setpoint, peak
from rig.runtime.messages import RigBlock
from safety.limits import ARM_SWING
from vibrig_base.notice import Notice

WINDOW_S = 0.2  # or one cycle, if that is longer
OPEN_S, CLOSE_S = 0.3, 0.08  # time constants
LARGEST_EXCESS = 2.0
TOLERANCE, PATIENCE_S = 0.02, 3.0

AT_LIMIT = Notice(
    "amplitude_limited",
    "The vibration is smaller than asked: in full, its measured peak would pass the force limit. "
    "Lower the amplitude or the baseline.",
)


class Headroom:
    def __init__(self, max_force_n: float):
        self._max_force_n = max_force_n
        self._excess = self._target = ARM_SWING  # the real swing over the commanded one
        self._swing_n, self._cycle_s, self._share = 0.0, 1.0, 1.0
        self._window: list[RigBlock] = []
        self._blind_until_s = self._limited_s = 0.0
        self._told = False

    def assume_worst_until(self, program_s: float) -> None:
        """What was measured says nothing of a load that is about to change."""
        self._target, self._blind_until_s, self._window = ARM_SWING, program_s, []

    def fit(self, point: Setpoint, elapsed_s: float) -> Setpoint:
        time_constant_s = CLOSE_S if self._target > self._excess else OPEN_S
        self._excess -= (self._target - self._excess) * math.expm1(-elapsed_s / time_constant_s)
        swing_n, headroom_n = peak(point.harmonics_n), self._max_force_n - point.baseline_n
        self._share = min(1.0, max(headroom_n, 0.0) / (self._excess * swing_n)) if swing_n else 1.0
        self._swing_n, self._cycle_s = self._share * swing_n, 1 / max(point.frequency_hz, 1.0)
        return replace(point, harmonics_n=self._share * point.harmonics_n)

    def observe(self, block: RigBlock) -> list[Notice]:
        if block.ramp.min() < 1 or block.program_s[0] < self._blind_until_s or not self._swing_n:
            return []
        self._window.append(block)
        window_s = block.program_s[-1] - self._window[0].program_s[0]
        if window_s < max(WINDOW_S, self._cycle_s):
            return []
        measured_n = max(seen.force_n.max() for seen in self._window)
        commanded_n = max(seen.commanded_n.max() for seen in self._window)
        self._window = []
        # Never under 1: a load cell that reads low must not carry the force past the limit.
        self._target = min(max(1 + (measured_n - commanded_n) / self._swing_n, 1), LARGEST_EXCESS)
        self._limited_s = self._limited_s + window_s if self._share < 1 - TOLERANCE else 0.0
        if self._told or self._limited_s < PATIENCE_S:
            return []
        self._told = True
        return [AT_LIMIT]
