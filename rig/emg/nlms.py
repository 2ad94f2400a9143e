"""The reference rig's canceller: normalised LMS on each accelerometer axis in turn.

    e = d - w . x        w = w + step * e * x / (epsilon + x . x)

Within a block, each error depends on the earlier ones only through the products x_i . x_j,
which all channels share. One Gram matrix and one triangular solve therefore give exactly the
errors of the sample-by-sample recursion.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg.blas import dtrsm

from rig.emg.checks import require_between
from rig.emg.offsets import Mask
from safety.gate import Array

TAPS, STEP, AT_RATE_HZ = 64, 0.003, 2048  # other rates keep the same length and speed in seconds
MAX_TAPS = 4096
BLOCK = 48
STILL_G = 0.03  # motion well below this share of gravity is sensor noise, and is not learned


class Nlms:
    def __init__(
        self,
        channels: int,
        axes: int,
        rate_hz: float,
        *,
        taps: int | None = None,
        step: float | None = None,
        epsilon: float | None = None,
    ):
        taps = min(round(TAPS * rate_hz / AT_RATE_HZ), MAX_TAPS) if taps is None else taps
        step = STEP * AT_RATE_HZ / rate_hz if step is None else step
        self._taps = int(require_between("taps", taps, 1, MAX_TAPS, whole=True))
        self._step = require_between("step", step, 0, 2)
        self._epsilon = None if epsilon is None else require_between("epsilon", epsilon, 0, 1e30)
        self.settings = {"taps": self._taps, "step": self._step, "epsilon": self._epsilon}
        self._weights = np.zeros((axes, channels, self._taps))
        self._past = np.zeros((axes, self._taps - 1))

    def forget(self) -> None:
        self._weights[:] = 0

    def run(self, emg: Array, missing: Mask | None, motion: Array, gravity: Array) -> Array:
        samples = emg.shape[1]
        epsilon = self._taps * (STILL_G * gravity) ** 2 if self._epsilon is None else self._epsilon
        epsilon = np.broadcast_to(epsilon + 1e-300, samples)
        reference = np.hstack([self._past, motion])
        self._past = reference[:, samples:]
        cleaned = np.array(emg, order="F")
        for weights, axis in zip(self._weights, reference, strict=True):
            windows = sliding_window_view(axis, self._taps)
            for start in range(0, samples, BLOCK):
                span = slice(start, start + BLOCK)
                x = windows[span].copy()
                scaled = x * (self._step / (epsilon[span] + np.einsum("ij,ij->i", x, x)))[:, None]
                before = cleaned[:, span] - (x @ weights.T).T
                if missing is not None:
                    before[missing[:, span]] = 0
                errors = dtrsm(1.0, (x @ scaled.T).T, before, side=1, diag=1, overwrite_b=1)
                weights += errors @ scaled
                cleaned[:, span] = errors
        return cleaned
