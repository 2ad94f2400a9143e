"""Draws a slack rope taut before the ramp, so slowly that it does not snap."""

from collections import deque
from typing import Self

import numpy as np

from calibration.actuator import ActuatorModel
from rig.runtime.messages import RigBlock
from safety.limits import Limits
from vibrig_base.arrays import Array

NUDGE_N = 0.6  # past the friction: enough to creep
SPARE_N = 12.0  # how much more friction than was calibrated it looks for
RISE_N_PER_S = 3.0
HASTE_AFTER_S = 1.0  # with nothing moving, the rise then doubles
ONSET_S = 0.04
CREEP_DEG_PER_S, SPEED_S = (6.0, 20.0), 0.1  # the pull rises below the first, falls past the second
TAUT_N = 0.4  # over the reading at rest, noise aside
PRELOAD_N, PRELOADED_AFTER_S = 1.0, 0.5
LONGEST_S = 10.0


class TakeUp:
    """Pulls just past the friction until the load cell feels the rope, and no harder than `most_v`.

    If the cell never does, it finishes all the same, and the monitors judge the ramp.
    """

    def __init__(self, start_v: float, most_v: float, n_per_v: float, rest_n: float):
        self.level_v = min(start_v + NUDGE_N / n_per_v, most_v)
        self.finished = self.felt = False
        self.rendered_s = 0.0
        self.lowest_n: float | None = None  # the load cell's reading at rest
        self.most_v, self._n_per_v, self._rest_n = most_v, n_per_v, rest_n
        self._noise_n = self._speed_deg_per_s = self._moved_s = 0.0
        self._angles: deque[tuple[float, float]] = deque()

    @classmethod
    def calibrated(cls, model: ActuatorModel, baseline_n: float, limits: Limits) -> Self:
        """The take-up of a calibrated rig. It never pulls harder than the load itself would."""
        most_n = min(model.rest_n + SPARE_N, baseline_n) + model.friction_n
        most_v = min(max(model.baseline_v(most_n), 0.0), limits.max_output_v)
        return cls(model.breakaway_v, most_v, model.sensitivity_n_per_v, model.rest_n)

    def finish(self) -> None:
        self.finished = True

    def render(self, samples: int, rate_hz: float) -> Array:
        since_s = np.arange(1, samples + 1) / rate_hz
        slow, fast = CREEP_DEG_PER_S
        heading = (self._speed_deg_per_s < slow) - (self._speed_deg_per_s > fast)
        haste = 2 if self.rendered_s - self._moved_s > HASTE_AFTER_S else 1
        rise_v = heading * haste * RISE_N_PER_S / self._n_per_v * since_s
        level_v = np.clip(self.level_v + rise_v, 0, self.most_v)
        onset = np.minimum((self.rendered_s + since_s) / ONSET_S, 1)
        self.level_v, self.rendered_s = float(level_v[-1]), self.rendered_s + float(since_s[-1])
        return np.asarray(onset * level_v)

    def observe(self, block: RigBlock) -> None:
        force_n = float(block.force_n.mean())
        if self.lowest_n is None:
            self.lowest_n, self._noise_n = force_n, float(block.force_n.std())
        self.lowest_n = min(self.lowest_n, force_n)
        self._follow(block.start_s, float(block.angle_deg[-1]))
        still_s = self.rendered_s - self._moved_s
        # Friction can keep a rope taut from before, and a nudge then changes nothing.
        preloaded = force_n > self._rest_n + PRELOAD_N and still_s > PRELOADED_AFTER_S
        self.felt = preloaded or force_n - self.lowest_n > TAUT_N + self._noise_n
        spent = self.level_v >= self.most_v and still_s > PRELOADED_AFTER_S
        self.finished = self.felt or spent or self.rendered_s > LONGEST_S

    def _follow(self, time_s: float, angle_deg: float) -> None:
        self._angles.append((time_s, angle_deg))
        while time_s - self._angles[0][0] > 1.1 * SPEED_S:
            self._angles.popleft()
        self._speed_deg_per_s = abs(angle_deg - self._angles[0][1]) / SPEED_S
        if self._speed_deg_per_s:
            self._moved_s = self.rendered_s
