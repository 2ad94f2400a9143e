"""Follows the slow offset of each channel: electrode potentials, or gravity."""

import numpy as np
from scipy import signal

from safety.gate import Array

TIME_CONSTANT_S = 1.0


class OffsetTracker:
    """The mean so far, then an exponential mean. Starting that way leaves no long transient."""

    def __init__(self, rate_hz: float):
        self._span = round(TIME_CONSTANT_S * rate_hz)
        self._seen = 0
        self._offset: Array | float = 0.0

    def process(self, block: Array) -> Array:
        """Return the offset at every sample."""
        early = min(max(self._span - self._seen, 0), block.shape[1])
        offsets = np.empty_like(block)
        if early:
            total = self._offset * self._seen + np.cumsum(block[:, :early], axis=1)
            offsets[:, :early] = total / (self._seen + np.arange(1, early + 1))
            self._offset = offsets[:, early - 1 : early].copy()
        if early < block.shape[1]:
            keep = 1 - 1 / self._span
            offsets[:, early:], _ = signal.lfilter(
                [1 - keep], [1, -keep], block[:, early:], zi=keep * self._offset
            )
            self._offset = offsets[:, -1:].copy()
        self._seen += block.shape[1]
        return offsets
