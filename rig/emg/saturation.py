"""Finds, as it happens, where a channel saturates or drops out."""

import numpy as np

from rig.emg.offsets import Mask
from vibrig_base.arrays import Array

FLAT_STEPS = 7  # so many steps of zero in a row are no signal
JUMP_POWER = 150.0  # times the mean square of the previous frame's steps
FRAME_S = 0.25


class SaturationFinder:
    """A rail is known only once it has lasted, so the samples after a jump are suspect too."""

    def __init__(self, channels: int, rate_hz: float):
        self._frame, self._filled = round(FRAME_S * rate_hz), 0
        self._energy, self._limit = np.zeros(channels), np.full(channels, np.inf)
        self._last = np.full(channels, np.nan)
        self._recent = np.zeros((2, channels, FLAT_STEPS - 1), bool)

    def find(self, emg: Array) -> Mask:
        marks = np.empty((2, len(emg), FLAT_STEPS - 1 + emg.shape[1]), bool)
        marks[..., : FLAT_STEPS - 1] = self._recent
        start = 0
        while count := min(self._frame - self._filled, emg.shape[1] - start):
            span = slice(start, start + count)
            self._mark(emg[:, span], *marks[..., FLAT_STEPS - 1 :][..., span])
            start += count
        self._recent = marks[..., emg.shape[1] :].copy()
        for shift in (1, 2, 3):  # any in the last 2, 4 and then 7
            marks = marks[..., shift:] | marks[..., :-shift]
        moved, jumped = marks
        return np.asarray(jumped | ~moved)

    def _mark(self, emg: Array, moved: Mask, jumped: Mask) -> None:
        steps = np.empty(emg.shape)
        with np.errstate(invalid="ignore"):  # infinity less infinity
            steps[:, 0], self._last = emg[:, 0] - self._last, emg[:, -1].copy()
            np.subtract(emg[:, 1:], emg[:, :-1], out=steps[:, 1:])
        steps *= steps
        np.not_equal(steps, 0, out=moved)
        np.greater(steps, self._limit[:, None], out=jumped)
        self._energy += steps.sum(axis=1)
        self._filled = (self._filled + emg.shape[1]) % self._frame
        if not self._filled:  # a frame that is flat, or holds a gap, leaves the limit as it was
            known = np.isfinite(self._energy) & (self._energy > 0)
            self._limit[known] = JUMP_POWER * self._energy[known] / self._frame
            self._energy[:] = 0
