"""The reference rig's canceller: normalised LMS on each accelerometer axis in turn.

    e = d - w . x        w = w + step * e * x / (epsilon + x . x)

Within a block, each error depends on the earlier ones only through the products x_i . x_j,
which all channels share. One Gram matrix and one triangular solve therefore give exactly the
errors of the sample-by-sample recursion.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg.blas import dgemm, dtrsm

from rig.emg.checks import require_between
from rig.emg.offsets import Mask
from safety.gate import Array

TAPS, STEP, AT_RATE_HZ = 64, 0.003, 2048  # other rates keep the same length and speed in seconds
MAX_TAPS = 4096
BLOCK = 32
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
        self._weights = np.zeros((axes, self._taps, channels))
        self._past = np.zeros((axes, self._taps - 1))
        self._errors = self._inputs = np.empty(0)

    def forget(self) -> None:
        self._weights[:] = 0

    def run(self, emg: Array, missing: Mask | None, motion: Array, gravity: Array) -> Array:
        channels, samples = emg.shape
        blocks = -(-samples // BLOCK)
        epsilon = self._taps * (STILL_G * gravity) ** 2 if self._epsilon is None else self._epsilon
        reference = np.hstack([self._past, motion])
        self._past = reference[:, samples:]
        if len(self._errors) < blocks * BLOCK:  # kept, as fresh pages cost a fifth of the time
            self._errors = np.empty((blocks * BLOCK, channels))
            self._inputs = np.empty((2, blocks * BLOCK, self._taps))
        errors, (x, scaled) = self._errors[: blocks * BLOCK], self._inputs[:, : blocks * BLOCK]
        errors[:samples] = emg.T
        errors[samples:] = x[samples:] = scaled[samples:] = 0  # padding that teaches nothing
        gaps = [None] * blocks if missing is None else _by_block(missing)
        windows = sliding_window_view(reference, self._taps, axis=1)
        for weights, recent in zip(self._weights, windows, strict=True):
            x[:samples] = recent
            steps = self._step / np.maximum(epsilon + np.vecdot(recent, recent), 1e-300)
            np.einsum("ij,i->ij", recent, steps, out=scaled[:samples])
            _adapt(weights, *(a.reshape(blocks, BLOCK, -1) for a in (x, scaled, errors)), gaps)
        return errors[:samples].T


def _adapt(
    weights: Array, x: Array, scaled: Array, errors: Array, gaps: Sequence[Mask | None]
) -> None:
    """Turn `errors` from the input into the output, and update `weights`, both in place.

    BLAS overwrites only Fortran-ordered arrays, hence the transposes. Its arguments are given by
    position because keywords cost a tenth of the time.
    """
    w, grams = weights.T, x @ scaled.mT
    for x_t, scaled_t, gram_t, e, gap in zip(
        x.mT, scaled.mT, grams.mT, errors.mT, gaps, strict=True
    ):
        dgemm(-1.0, w, x_t, 1.0, e, 0, 0, 1)  # e -= w x
        if gap is None:
            dtrsm(1.0, gram_t, e, 1, 0, 0, 1, 1)  # e /= 1 + the Gram matrix above its diagonal
        else:
            _solve_around(gap, gram_t, e)
        dgemm(1.0, e, scaled_t, 1.0, w, 0, 1, 1)  # w += e scaled


def _solve_around(gap: Mask, gram_t: Array, e: Array) -> None:
    """The same solve, where a channel's missing samples have no error and so teach nothing."""
    broken = np.flatnonzero(gap.any(axis=1) & ~gap.all(axis=1))
    mended = [
        dtrsm(1.0, gram_t * ~gap[row], e[[row]] * ~gap[row], side=1, diag=1) for row in broken
    ]
    dtrsm(1.0, gram_t, e, side=1, diag=1, overwrite_b=1)
    if mended:
        e[broken] = np.vstack(mended)
    e[gap] = 0


def _by_block(missing: Mask) -> list[Mask | None]:
    padded = np.pad(missing, ((0, 0), (0, -missing.shape[1] % BLOCK)), "edge")
    return [gap if gap.any() else None for gap in np.hsplit(padded, padded.shape[1] // BLOCK)]
