"""Reads one channel at the times of another's samples."""

import math
from collections.abc import Callable

import numpy as np

from rig.analysis.readers.channel import Channel
from vibrig_base.arrays import Array

Reader = Callable[[int, int], Array]
_OVERSAMPLING = 16  # after which straight lines between samples err by under 0.5%


def on_clock(channel: Channel, clock: Channel, factor: float = 1) -> Reader:
    """Reads `channel` at the times of `clock`'s samples, with NaN beyond its ends."""
    rate_hz, clock_hz = channel.known_rate_hz(), clock.known_rate_hz()
    offset = (clock.start_s - channel.start_s) * rate_hz  # in the channel's samples
    if same_rate(channel, clock) and abs(offset - round(offset)) < 0.01:

        def shifted(start: int, stop: int) -> Array:
            first = start + round(offset)
            values = np.full(stop - start, np.nan)
            held = channel.read(max(first, 0), max(first + stop - start, 0))
            values[max(-first, 0) :][: len(held)] = held * factor
            return values

        return shifted

    def resampled(start: int, stop: int) -> Array:
        at = offset + np.arange(start, stop) * (rate_hz / clock_hz)
        return _interpolate(channel, at, min(clock_hz / rate_hz, 1)) * factor

    return resampled


def _interpolate(channel: Channel, at: Array, bandwidth: float) -> Array:
    """Interpolate, band-limited. The margin is wider than the filter, so pieces join evenly."""
    from scipy.signal import firwin, resample_poly

    result = np.full(len(at), np.nan)
    inside = (at > -1) & (at < channel.samples)
    if not inside.any():
        return result
    reach = math.ceil(12 / bandwidth)
    first = max(int(at[inside][0]) - reach - 1, 0)
    values = channel.read(first, int(at[inside][-1]) + reach + 2)
    gaps, index, at = np.isnan(values), np.arange(len(values)), at[inside] - first
    if gaps.all():
        return result
    bridged = np.interp(index, index[~gaps], values[~gaps])
    taps = firwin(2 * reach * _OVERSAMPLING + 1, bandwidth / _OVERSAMPLING, window=("kaiser", 8))
    mean = bridged.mean()
    fine = resample_poly(bridged - mean, _OVERSAMPLING, 1, window=taps, padtype="edge") + mean
    found = np.interp(at * _OVERSAMPLING, np.arange(len(fine)), fine)
    result[inside] = np.where(np.interp(at, index, gaps) > 0, np.nan, found)
    return result


def same_rate(channel: Channel, other: Channel) -> bool:
    """Whether the rates agree, to within a tenth of a sample over the whole recording."""
    return math.isclose(channel.rate_hz or 0, other.rate_hz or 0, rel_tol=0.1 / other.samples)
