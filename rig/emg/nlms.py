"""The reference rig's canceller: normalised LMS on each accelerometer axis in turn.

    e = d - w . x        w = w + u * x        u = step * e / (epsilon + x . x)

Within a block, each u depends on the earlier ones only through the products x_i . x_j, which all
channels share. With (epsilon + x . x) / step on the diagonal of that Gram matrix, one triangular
solve gives exactly the updates of the sample-by-sample recursion.

Where numba is installed, long recordings go through nlms_kernel.py instead. It
gives the same result in about half the time, but takes too long to load for a single trial.
"""

import importlib
import sys
from contextlib import suppress
from types import ModuleType

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg.blas import dgemm, dsyrk, dtrsm

from rig.emg.adaptive import Chunk
from rig.emg.checks import require_between
from rig.emg.methods import NLMS_STILL_G
from rig.emg.offsets import Mask
from vibrig_base.arrays import Array

TAPS, STEP, AT_RATE_HZ = 96, 0.0016, 2048  # other rates keep the same length and speed in seconds
MAX_TAPS = 4096
BLOCK = 64
CACHE_LINE = 8  # values; rows that lie a power of two apart evict each other from the cache
KERNEL_VALUES = 40_000_000, 1_000_000  # that repay loading it: with numba to import, and without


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
        taps = round(TAPS * rate_hz / AT_RATE_HZ) if taps is None else taps
        step = STEP * AT_RATE_HZ / rate_hz if step is None else step
        self._taps = int(require_between("taps", taps, 1, MAX_TAPS, whole=True))
        self._step = require_between("step", step, 1e-9, 2)
        self._epsilon = None if epsilon is None else require_between("epsilon", epsilon, 0, 1e30)
        self.settings = {"taps": self._taps, "step": self._step, "epsilon": self._epsilon}
        self._weights = np.zeros((axes, self._taps, channels)).mT
        self._past = np.zeros((axes, self._taps - 1))
        self._staged = np.empty((channels, 0))
        self._kernel: ModuleType | None = None

    def expect(self, samples: int) -> None:
        """Prepare for a stored recording of this length. A live stream could not wait for that."""
        channels = self._weights.shape[1]
        if channels * samples >= KERNEL_VALUES["numba" in sys.modules]:
            with suppress(ImportError, RuntimeError):  # no numba, or no folder for its cache
                self._kernel = importlib.import_module("rig.emg.nlms_kernel")

    def forget(self) -> None:
        self._weights[:] = 0

    def run(self, chunk: Chunk, out: Array) -> None:
        samples = out.shape[1]
        reference = np.hstack([self._past, chunk.motion])
        self._past = reference[:, samples:]
        norms = self._norms(reference, chunk.gravity)
        if self._kernel:
            self._kernel.run(chunk, reference, norms, self._weights, out)
        else:
            self._solve(chunk, reference, norms, out)

    def _solve(self, chunk: Chunk, reference: Array, norms: Array, out: Array) -> None:
        """Each block passes all the axes while it is in the cache."""
        channels, samples = out.shape
        scales, diagonals = _scales(norms)
        if self._staged.shape[1] < samples:
            self._staged = np.empty((channels, samples + CACHE_LINE))
        staged = self._staged[:, :samples]
        staged[:] = chunk.emg
        whole = samples - samples % BLOCK
        for first, last, size in (0, whole, BLOCK), (whole, samples, samples - whole):
            if first == last:
                continue
            lagged = sliding_window_view(reference, size, axis=1)
            inputs = np.empty((len(reference), self._taps, size))
            # BLAS overwrites only Fortran-ordered arrays.
            u, gram = np.empty((channels, size), order="F"), np.empty((size, size), order="F")
            axes, diagonal = list(zip(self._weights, inputs.mT, strict=True)), gram.ravel("F")
            for start in range(first, last, size):
                span = slice(start, start + size)
                gap = None if chunk.missing is None else chunk.missing[:, span]
                np.multiply(lagged[:, start : start + self._taps], scales[:-1, None, span], inputs)
                u[:] = staged[:, span]
                # The arguments go by position, because keywords cost a tenth of the time.
                for (w, x), norm in zip(axes, diagonals[:, span], strict=True):
                    dsyrk(1.0, x, 0.0, gram, 0, 0, 1)  # the upper triangle of x x'
                    diagonal[:: size + 1] = norm
                    dgemm(-1.0, w, x, 1.0, u, 0, 1, 1)  # u -= w x'
                    if gap is None or not gap.any():
                        dtrsm(1.0, gram, u, 1, 0, 0, 0, 1)  # u /= gram
                    else:
                        _solve_around(gap, gram, u)
                    dgemm(1.0, u, x, 1.0, w, 0, 0, 1)  # w += u x
                staged[:, span] = u
        np.multiply(staged, 1 / scales[-1], out)

    def _norms(self, reference: Array, gravity: Array) -> Array:
        """Compute (epsilon + x . x) / step, for each axis and sample."""
        epsilon = (
            self._taps * (NLMS_STILL_G * gravity) ** 2 if self._epsilon is None else self._epsilon
        )
        power = np.array([np.convolve(axis**2, np.ones(self._taps), "valid") for axis in reference])
        norms: Array = (epsilon + power) / self._step
        norms[norms < 1e-60] = 1  # x is zero there, so any step does the same
        return norms


def _scales(norms: Array) -> tuple[Array, Array]:
    """What each sample is multiplied by as it enters each axis, and the Gram diagonals.

    An axis leaves u, and the next needs e. Scaling its x to match spares a pass over the EMG.
    """
    scales = np.ones((len(norms) + 1, norms.shape[1]))
    for axis, norm in enumerate(norms):
        scales[axis + 1] = 1 / (norm * scales[axis])
    return scales, scales[:-1] / scales[1:]


def _solve_around(gap: Mask, gram: Array, u: Array) -> None:
    """The same solve, where a channel's missing samples have no error and so teach nothing."""
    broken = np.flatnonzero(gap.any(axis=1) & ~gap.all(axis=1))
    mended = [
        dtrsm(1.0, np.where(gap[row], np.eye(len(gram)), gram), u[[row]] * ~gap[row], side=1)
        for row in broken
    ]
    dtrsm(1.0, gram, u, side=1, overwrite_b=1)
    if mended:
        u[broken] = np.vstack(mended)
    u[gap] = 0
