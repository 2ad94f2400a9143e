"""Any stretch of a channel in a bounded number of points, from single samples to the whole."""

import math
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from pydantic import BaseModel, Field

from rig.analysis.readers.channel import Channel
from rig.emg.source import Reader
from vibrig_base.arrays import Array

OVERVIEW_SAMPLES = 128  # to a point of the overview, which is kept
BLOCK_SAMPLES = 4096 * OVERVIEW_SAMPLES


class SignalTrace(BaseModel):
    """Point i covers the samples from `start_s + i * step_s`. One with none but gaps is null."""

    name: str
    start_s: float
    step_s: float
    samples_per_point: int = Field(description="At 1, `low` and `high` are the samples themselves")
    low: list[float | None]
    high: list[float | None]


class Zoomable:
    """Keeps the lowest and highest of every few samples, so that no peak is lost at any zoom."""

    def __init__(self, channel: Channel, overview: Callable[[], Array] | None = None):
        """Give `overview` where there is a quicker way to it than reading this channel alone."""
        self.channel = channel
        self._make_overview = overview or partial(overview_of, channel.read, channel.samples)

    def trace(self, start_s: float, end_s: float, points: int) -> SignalTrace:
        """A trace of about `points` at most, which reaches just past both ends if it can."""
        channel, rate_hz = self.channel, self.channel.known_rate_hz()
        first, last = (
            min(max((time_s - channel.start_s) * rate_hz, 0), channel.samples)
            for time_s in (start_s, end_s)
        )
        width = max(math.ceil((last - first) / points), 1)
        wide = width >= 2 * OVERVIEW_SAMPLES
        width += -width % OVERVIEW_SAMPLES if wide else 0
        # Points stay on the same samples while the view slides, or the picture would shimmer.
        start, stop = int(first // width) * width, (math.ceil(last / width) + 1) * width
        if wide:
            part = slice(start // OVERVIEW_SAMPLES, stop // OVERVIEW_SAMPLES)
            low, high = _extremes(*self._overview[:, part], width=width // OVERVIEW_SAMPLES)
        else:
            values = channel.read(start, stop)
            low, high = _extremes(values, values, width=width)
        return SignalTrace(
            name=channel.name,
            start_s=channel.start_s + start / rate_hz,
            step_s=width / rate_hz,
            samples_per_point=width,
            low=_listed(low),
            high=_listed(high),
        )

    @cached_property
    def _overview(self) -> Array:
        return self._make_overview()


def overview_of(read: Reader, samples: int) -> Array:
    """Lows and highs, as (2, points) of one channel or (2, channels, points) of several."""
    blocks = (read(start, start + BLOCK_SAMPLES) for start in range(0, samples, BLOCK_SAMPLES))
    return np.concatenate([_extremes(b, b, width=OVERVIEW_SAMPLES) for b in blocks], axis=-1)


def _extremes(low: Array, high: Array, *, width: int) -> Array:
    """The extremes of every `width` values along the last axis, passing over gaps."""
    starts = np.arange(0, low.shape[-1], width)
    return np.array([np.fmin.reduceat(low, starts, -1), np.fmax.reduceat(high, starts, -1)])


def _listed(values: Array) -> list[float | None]:
    return [None if math.isnan(value) else value for value in values.tolist()]
