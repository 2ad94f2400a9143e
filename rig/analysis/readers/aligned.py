"""Puts the channels that an analysis needs on the EMG's clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rig.analysis.readers.names import listed
from rig.analysis.readers.recording import Channel, Recording
from rig.emg.checks import MAX_AXES
from rig.emg.grid import Grid
from rig.emg.skew import simultaneous
from rig.emg.source import Source
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice
from vibrig_base.units import find_unit

Reader = Callable[[int, int], Array]
_OVERSAMPLING = 16  # after which straight lines between samples err by under 0.5%


@dataclass(frozen=True)
class Aligned:
    source: Source
    emg: list[Channel]  # the rows of `source.emg`, all in `source.unit`
    accel: list[Channel]  # the rows of `source.accel`, each in its own unit
    notices: list[Notice]  # the recording's, and what was left out here


def align(recording: Recording, grid: Grid | None = None) -> Aligned:
    """The EMG channels that were sampled with the first, and one accelerometer."""
    warnings: list[str] = []
    first = recording.emg[0]
    rate_hz = first.known_rate_hz()
    emg = [channel for channel in recording.emg if _belongs_with(channel, first)]
    if left := [channel.name for channel in recording.emg if channel not in emg]:
        warnings.append(
            f"Left out {listed(left, 4)}, whose rate, length or unit is not that of "
            f"{first.name!r}. Choose with --emg."
        )
    accel = _accelerometer(recording, first, warnings)
    layout = recording.run.record.grid if recording.run else None
    if layout and not grid and len(emg) == layout.channels:
        grid = Grid.of(layout)
    samples = max(channel.samples for channel in emg)

    axes = _stacked([on_clock(axis, first) for axis in accel])
    source = Source(
        emg=_stacked([on_clock(c, first, _factor(c, first) or 1) for c in emg]),
        late_s=[channel.late_s for channel in emg],
        accel=simultaneous(axes, samples, rate_hz, [c.late_s for c in accel]) if accel else None,
        channels=len(emg),
        samples=samples,
        rate_hz=rate_hz,
        start_s=first.start_s,
        unit=first.unit,
        grid=grid,
        force_n=_mean_force(recording),
    )
    notices = recording.notices + [Notice("reading", text) for text in warnings]
    return Aligned(source, emg, accel, notices)


def on_clock(channel: Channel, clock: Channel, factor: float = 1) -> Reader:
    """Reads `channel` at the times of `clock`'s samples, with NaN beyond its ends."""
    rate_hz, clock_hz = channel.known_rate_hz(), clock.known_rate_hz()
    offset = (clock.start_s - channel.start_s) * rate_hz  # in the channel's samples
    if _same_rate(channel, clock) and abs(offset - round(offset)) < 0.01:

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
    """Band-limited, from a margin wider than the filter, so that pieces join without a seam."""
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


def _stacked(rows: list[Reader]) -> Reader:
    def read(start: int, stop: int) -> Array:
        block = np.empty((len(rows), stop - start))
        for values, row in zip(block, rows, strict=True):
            values[:] = row(start, stop)
        return block

    return read


def _same_rate(channel: Channel, other: Channel) -> bool:
    """To within a tenth of a sample over the whole recording."""
    return math.isclose(channel.rate_hz or 0, other.rate_hz or 0, rel_tol=0.1 / other.samples)


def _factor(channel: Channel, first: Channel) -> float | None:
    own, wanted = find_unit(channel.unit), find_unit(first.unit)
    if own and wanted and own.si == wanted.si:
        return own.factor / wanted.factor
    return 1 if channel.unit == first.unit else None


def _belongs_with(channel: Channel, first: Channel) -> bool:
    return (
        _same_rate(channel, first)
        and _factor(channel, first) is not None
        and 0.9 < channel.samples / first.samples < 1.1
        and abs(channel.start_s - first.start_s) < 1
    )


def _accelerometer(recording: Recording, emg: Channel, warnings: list[str]) -> list[Channel]:
    axes = [axis for axis in recording.accel if axis.rate_hz]
    if unknown := [axis.name for axis in recording.accel if not axis.rate_hz]:
        warnings.append(f"Left out {listed(unknown, 3)}, for want of a rate. Give --rate NAME=HZ.")
    if len(axes) > MAX_AXES:
        sensor = emg.group if any(axis.group == emg.group for axis in axes) else axes[0].group
        axes = [axis for axis in axes if axis.group == sensor][:MAX_AXES]
        warnings.append(
            f"Of several accelerometers, {listed([axis.name for axis in axes])} was used. Choose "
            "with --accel."
        )
    return axes


def _mean_force(recording: Recording) -> Callable[[float, float], float] | None:
    """Only where one channel is a force in a unit that converts to newtons."""
    forces = recording.of_kind("force")
    unit = find_unit(forces[0].unit) if len(forces) == 1 else None
    if not (unit and unit.si == "N" and forces[0].rate_hz):
        return None
    force, rate_hz = forces[0], forces[0].rate_hz

    def mean(start_s: float, end_s: float) -> float:
        held = force.read(*(max(round((t - force.start_s) * rate_hz), 0) for t in (start_s, end_s)))
        held = held[~np.isnan(held)]
        return float(held.mean()) * unit.factor if held.size else math.nan

    return mean
