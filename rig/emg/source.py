"""EMG to analyse: an array, or anything that can be read a piece at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig.emg.checks import MAX_AXES, as_rows, require_rate
from rig.emg.grid import Grid
from rig.emg.skew import simultaneous
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

MAX_CHANNELS = 256
BLOCK_VALUES = 3_000_000  # which bounds the memory, however long the recording

Reader = Callable[[int, int], NDArray[Any]]


@dataclass(frozen=True, kw_only=True)
class Source:
    """EMG and axes on one clock. `emg(start, stop)` and `accel` return (rows, samples).

    Gaps are NaN.
    """

    emg: Reader
    channels: int
    samples: int
    rate_hz: float
    accel: Reader | None = None
    unit: str = ""
    grid: Grid | None = None
    start_s: float = 0.0  # the time of the first sample
    force_n: Callable[[float, float], float] | None = None  # the mean between two times
    late_s: Sequence[float] = ()  # how long after each tick a multiplexed card read each channel
    accel_rate_hz: float | None = None  # the slowest axis's own, before it was resampled

    def __post_init__(self) -> None:
        if not 1 <= self.channels <= MAX_CHANNELS:
            raise Refused(
                f"EMG must be (channels, samples), with 1 to {MAX_CHANNELS} channels, and this "
                f"has {self.channels}."
            )
        require_rate(self.rate_hz)

    @classmethod
    def of(
        cls, emg: ArrayLike, rate_hz: float, accel: ArrayLike | None = None, **details: Any
    ) -> Self:
        rows = as_rows("emg", emg, MAX_CHANNELS)
        axes = None if accel is None else as_rows("accel", accel, MAX_AXES)
        if axes is not None and axes.shape[1] != rows.shape[1]:
            raise Refused(
                "emg and accel must be (channels, samples) and (axes, samples), with the same "
                "number of samples."
            )
        return cls(
            emg=lambda start, stop: rows[:, start:stop],
            accel=None if axes is None else lambda start, stop: axes[:, start:stop],
            channels=len(rows),
            samples=rows.shape[1],
            rate_hz=rate_hz,
            **details,
        )

    def without_skew(self) -> Self:
        """Remove the skew, for measuring. That hides rails and repeats from the screening."""
        aligned = simultaneous(self.emg, self.samples, self.rate_hz, self.late_s)
        return replace(self, emg=aligned, late_s=())

    def time_s(self, sample: float) -> float:
        return self.start_s + sample / self.rate_hz

    def sample(self, time_s: float) -> int:
        """The nearest one that the recording has."""
        return round(min(max((time_s - self.start_s) * self.rate_hz, 0), self.samples))

    def read_emg(self, span: range) -> Array:
        return _floats(self.emg(span.start, span.stop))

    def read_as_stored(self, span: range) -> NDArray[np.floating]:
        """Read like `read_emg`, but keep single precision, which halves the work on it."""
        values = self.emg(span.start, span.stop)
        return (
            values if values.dtype == np.float32 and np.isfinite(values).all() else _floats(values)
        )

    def read_accel(self, span: range) -> Array | None:
        return _floats(self.accel(span.start, span.stop)) if self.accel else None

    def blocks(self, span: range, multiple: int) -> Iterator[range]:
        """Cut `span` into blocks that fit in memory, at whole multiples from its start."""
        size = max(BLOCK_VALUES // max(self.channels, 16) // multiple, 1) * multiple
        return (span[start : start + size] for start in range(0, len(span), size))


def _floats(values: NDArray[Any]) -> Array:
    """Convert to floats, since integers would overflow. Infinities become gaps."""
    values = np.asarray(values, float)
    return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values
