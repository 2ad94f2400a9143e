"""Undoing the skew of a multiplexed card, which converts its channels one after another.

On an 8 x 8 grid at 2048 Hz each row is read 58 us after the one above, which passes for a change
of 6% in conduction velocity. Stored signals keep their skew, and are put right as they are read.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vibrig_base.arrays import Array

REACH = 10  # samples on either side that the interpolation uses
KAISER_BETA = 6.0

_Reader = Callable[[int, int], NDArray[Any]]


def simultaneous(read: _Reader, samples: int, rate_hz: float, late_s: Sequence[float]) -> _Reader:
    """Wrap `read`, as if every channel had been converted at the tick of the sample clock.

    `late_s` says how long after the tick each really was. Beside a gap or an end there is too
    little to interpolate from, so those samples stay as they are, and no gap grows.
    """
    if not any(late_s):
        return read
    kernels = [_delaying_kernel(seconds * rate_hz) for seconds in late_s]

    def read_aligned(start: int, stop: int) -> Array:
        stop = min(stop, samples)
        first, last = max(start - REACH, 0), min(stop + REACH, samples)
        raw = read(first, last)
        aligned = raw.astype(float)
        if last - first > 2 * REACH:
            for row, kernel in zip(aligned, kernels, strict=True):
                moved = np.convolve(row, kernel, "valid")
                np.copyto(row[REACH:-REACH], moved, where=np.isfinite(moved))
        return aligned[:, start - first : stop - first]

    return read_aligned


def _delaying_kernel(delay_samples: float) -> Array:
    """A windowed sinc that passes an electrode's offset unchanged."""
    offsets = np.arange(-REACH, REACH + 1) - delay_samples
    kernel = np.sinc(offsets) * np.i0(KAISER_BETA * np.sqrt(1 - (offsets / (REACH + 1)) ** 2))
    return np.asarray(kernel / kernel.sum())
