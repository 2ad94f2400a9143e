"""Finds, as it happens, where a channel saturates or drops out."""

import numpy as np

from rig.emg.offsets import Mask, OffsetTracker
from safety.gate import Array

FLAT_STEPS = 7  # so many steps of zero in a row are no signal
JUMP_POWER = 150.0  # times the mean square of the last second's steps


class Rails:
    """A rail is known only once it has lasted, so the samples after a jump are doubted too."""

    def __init__(self, channels: int, rate_hz: float):
        self._usual = OffsetTracker(channels, rate_hz)
        self._last = np.full(channels, np.nan)
        self._recent = np.zeros((2, channels, FLAT_STEPS - 1), bool)

    def find(self, emg: Array) -> Mask:
        steps = np.empty(emg.shape)
        with np.errstate(invalid="ignore"):  # infinity less infinity
            steps[:, 0] = emg[:, 0] - self._last
            np.subtract(emg[:, 1:], emg[:, :-1], out=steps[:, 1:])
        self._last = emg[:, -1].copy()
        steps *= steps
        unknown = ~np.isfinite(steps)
        limit = self._usual.process(steps, unknown if unknown.any() else None)
        limit *= JUMP_POWER
        marks = np.concatenate([self._recent, [steps != 0, steps > limit]], axis=2)
        self._recent = marks[..., emg.shape[1] :].copy()
        for shift in (1, 2, 3):  # any in the last 2, 4 and then 7
            marks = marks[..., shift:] | marks[..., :-shift]
        moved, jumped = marks
        return np.asarray(jumped | ~moved)
