"""The reference rig's canceller: normalised LMS on each accelerometer axis in turn.

    e = d - w . x        w = w + step * e * x / (epsilon + x . x)

Within a block, each error depends on the earlier ones only through the products x_i . x_j,
which all channels share. One Gram matrix and one triangular solve therefore give exactly the
errors of the sample-by-sample recursion.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg.blas import dtrsm

from rig.emg.offsets import OffsetTracker
from safety.gate import Array

TAPS = 64
STEP = 0.003
BLOCK = 48
STILL_G = 0.03  # motion well below this share of gravity is sensor noise, and is not learned


class Nlms:
    def __init__(
        self,
        channels: int,
        axes: int,
        rate_hz: float,
        *,
        taps: int = TAPS,
        step: float = STEP,
        epsilon: float | None = None,
        remove_offsets: bool = True,
    ):
        self._taps, self._step, self._epsilon = taps, step, epsilon
        self._remove_offsets = remove_offsets
        self._weights = np.zeros((axes, channels, taps))
        self._past = np.zeros((axes, taps - 1))
        self._electrodes, self._gravity = OffsetTracker(rate_hz), OffsetTracker(rate_hz)

    def process(self, emg: Array, accel: Array) -> Array:
        """Return the cleaned block. The result does not depend on how the stream is split."""
        samples = emg.shape[1]
        gravity = self._gravity.process(accel)
        if self._remove_offsets:
            emg, accel = emg - self._electrodes.process(emg), accel - gravity
        if self._epsilon is None:
            epsilon = self._taps * STILL_G**2 * np.sum(gravity**2, axis=0) + np.finfo(float).tiny
        else:
            epsilon = np.full(samples, self._epsilon)
        reference = np.hstack([self._past, accel])
        self._past = reference[:, samples:]
        cleaned = np.array(emg, order="F")
        for weights, axis in zip(self._weights, reference, strict=True):
            windows = sliding_window_view(axis, self._taps)
            for start in range(0, samples, BLOCK):
                span = slice(start, start + BLOCK)
                x = windows[span].copy()
                scaled = x * (self._step / (epsilon[span] + np.einsum("ij,ij->i", x, x)))[:, None]
                before = cleaned[:, span] - (x @ weights.T).T
                errors = dtrsm(1.0, (x @ scaled.T).T, before, side=1, diag=1, overwrite_b=1)
                weights += errors @ scaled
                cleaned[:, span] = errors
        return np.ascontiguousarray(cleaned)
