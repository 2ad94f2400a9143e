"""One signal of a recording, with its own rate, length and unit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.notice import Option, Text
from vibrig_base.units import tidy_unit

Kind = Literal["emg", "accel", "force", "other"]
WarningCode = Literal["reading", "gaps", "damaged"]
Fetch = Callable[[int, int], NDArray[Any]]
CHOOSE_EMG = Text("Choose with {emg}.")
NAMED_RATE = Text.of(Option("rate_hz", {"NAME": "HZ"}), ".")
_BLOCK_SAMPLES = 65_536


class Warn(Protocol):
    def __call__(self, message: str, code: WarningCode = "reading") -> None: ...


@dataclass(frozen=True, kw_only=True, eq=False)
class Channel:
    """One evenly sampled signal. Gaps are NaN."""

    name: str
    samples: int
    fetch: Fetch = field(repr=False)
    unit: str = ""  # empty where the file states none
    rate_hz: float | None = None
    start_s: float = 0.0  # on the file's clock
    late_s: float = field(default=0.0, repr=False)  # a card converts its inputs one after another
    kind: Kind | None = None  # None until it is recognised; never None after `read`
    number: int = 0  # from 1
    group: str = ""  # the sensor, device, sheet or stream
    why_no_rate: str = field(default="", repr=False)
    mean_rate_hz: float | None = field(default=None, repr=False)  # by times that gave no rate

    @classmethod
    def of(cls, name: str, values: ArrayLike, unit: str = "", **details: Any) -> Self:
        """Make a channel of values. Empty cells after the last one are padding, and are dropped."""
        held = np.asarray(values)
        samples = len(held)
        if samples and np.isnan(held[-1]):
            filled = np.flatnonzero(~np.isnan(held))
            samples = int(filled[-1]) + 1 if filled.size else 0
        return cls(
            name=" ".join(name.split()),
            unit=tidy_unit(unit),
            samples=samples,
            fetch=lambda start, stop: held[start:stop],
            **details,
        )

    @property
    def values(self) -> Array:
        """The whole signal, in `unit`."""
        return self.read()

    def read(self, start: int = 0, stop: int | None = None) -> Array:
        """The samples from `start` up to `stop`, without loading a long file's others."""
        start, stop, _ = slice(start, stop).indices(self.samples)
        if stop <= start:
            return np.empty(0)
        with np.errstate(invalid="ignore"):
            values = np.array(self.fetch(start, stop), dtype=float)
        values[np.isinf(values)] = np.nan
        return values

    def known_rate_hz(self) -> float:
        if self.rate_hz is None:
            cause = self.why_no_rate or "the file states none, and has no time column"
            own = Option("rate_hz", {self.number: "HZ"})
            raise Refused(
                f"The sample rate of {self.name!r} is unknown: {cause}. "
                + Text("Give it with {rate_hz}, or for this channel alone with {own}.", own=own),
                "rate_hz",
            )
        return self.rate_hz

    @property
    def end_s(self) -> float:
        """The time just after the last sample, on the file's clock."""
        return self.start_s + self.samples / self.known_rate_hz()

    def crop(self, start_s: float, end_s: float) -> Self:
        """The samples from `start_s` up to `end_s`, of which there may be none."""
        rate_hz = self.known_rate_hz()
        places = ((time_s - self.start_s) * rate_hz for time_s in (start_s, end_s))
        first, end = (math.ceil(min(max(place, 0), self.samples) - 1e-3) for place in places)
        return replace(
            self,
            samples=max(end - first, 0),
            start_s=self.start_s + first / rate_hz,
            fetch=lambda start, stop: self.fetch(first + start, first + stop),
        )


@dataclass(frozen=True)
class Row:
    """Fetches one of several channels that are stored together, and are quickest read together."""

    together: Fetch  # gives (channels, samples)
    index: int
    alone: Fetch

    def __call__(self, start: int, stop: int) -> NDArray[Any]:
        return self.alone(start, stop)


def measure(channels: list[Channel]) -> list[tuple[float | None, int]]:
    """Each channel's RMS about its mean, and its empty samples, in one pass of bounded memory."""
    sums = np.zeros((len(channels), 3))
    origins: dict[int, float] = {}  # near the mean, or a large offset would drown the squares
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(0, max(channel.samples for channel in channels), _BLOCK_SAMPLES):
            for row, channel in enumerate(channels):
                block = channel.read(start, start + _BLOCK_SAMPLES)
                block = block[~np.isnan(block)]
                if block.size:
                    block -= origins.setdefault(row, block[block.size // 2])
                    sums[row] += block.size, block.sum(), block @ block
        counts, totals, squares = sums.T
        spreads = np.sqrt(np.maximum(squares / counts - (totals / counts) ** 2, 0))
    return [
        (float(rms) if np.isfinite(rms) else None, channel.samples - int(count))
        for channel, rms, count in zip(channels, spreads, counts, strict=True)
    ]
