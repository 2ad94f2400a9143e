"""Puts the channels that an analysis needs on the EMG's clock."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rig.analysis.readers.channel import CHOOSE_EMG, NAMED_RATE, Channel, Row
from rig.analysis.readers.names import listed
from rig.analysis.readers.recording import Recording
from rig.analysis.readers.resampling import Reader, on_clock, same_rate
from rig.emg.checks import MAX_AXES
from rig.emg.grid import Grid
from rig.emg.skew import simultaneous
from rig.emg.source import Source
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice, Text
from vibrig_base.units import find_unit


@dataclass(frozen=True)
class Aligned:
    source: Source
    emg: list[Channel]  # the rows of `source.emg`, all in `source.unit`
    accel: list[Channel]  # the rows of `source.accel`, each in its own unit
    notices: list[Notice]  # the recording's, and what was left out here


def align(recording: Recording) -> Aligned:
    """The EMG channels that were sampled with the first, and one accelerometer."""
    warnings: list[str] = []
    first = recording.emg[0]
    rate_hz = first.known_rate_hz()
    emg = [channel for channel in recording.emg if _belongs_with(channel, first)]
    if left := [channel.name for channel in recording.emg if channel not in emg]:
        warnings.append(
            f"Left out {listed(left, 4)}, whose rate, length or unit is not that of "
            f"{first.name!r}. " + CHOOSE_EMG
        )
    accel = _accelerometer(recording, first, warnings)
    layout = recording.run.record.grid if recording.run else None
    samples = max(channel.samples for channel in emg)

    axes = _stacked([on_clock(axis, first) for axis in accel])
    source = Source(
        emg=_together(emg) or _stacked([on_clock(c, first, _factor(c, first) or 1) for c in emg]),
        late_s=[channel.late_s for channel in emg],
        accel=simultaneous(axes, samples, rate_hz, [c.late_s for c in accel]) if accel else None,
        channels=len(emg),
        samples=samples,
        rate_hz=rate_hz,
        start_s=first.start_s,
        unit=first.unit,
        grid=Grid.of(layout) if layout and len(emg) == layout.channels else None,
        accel_rate_hz=min((axis.known_rate_hz() for axis in accel), default=None),
        force_n=_mean_force(recording),
    )
    notices = recording.notices + [Notice("reading", text) for text in warnings]
    return Aligned(source, emg, accel, notices)


def _together(channels: list[Channel]) -> Reader | None:
    """One read for channels that are stored side by side, in the precision that they have."""
    rows = [channel.fetch for channel in channels if isinstance(channel.fetch, Row)]
    alike = {(id(row.together), row.index - place) for place, row in enumerate(rows)}
    if len(rows) < len(channels) or len(alike) > 1 or len({c.unit for c in channels}) > 1:
        return None
    first = rows[0].index
    return lambda start, stop: rows[0].together(start, stop)[first : first + len(rows)]


def _stacked(rows: list[Reader]) -> Reader:
    def read(start: int, stop: int) -> Array:
        block = np.empty((len(rows), stop - start))
        for values, row in zip(block, rows, strict=True):
            values[:] = row(start, stop)
        return block

    return read


def _factor(channel: Channel, first: Channel) -> float | None:
    own, wanted = find_unit(channel.unit), find_unit(first.unit)
    if own and wanted and own.si == wanted.si:
        return own.factor / wanted.factor
    return 1 if channel.unit == first.unit else None


def _belongs_with(channel: Channel, first: Channel) -> bool:
    return (
        same_rate(channel, first)
        and _factor(channel, first) is not None
        and 0.9 < channel.samples / first.samples < 1.1
        and abs(channel.start_s - first.start_s) < 1
    )


def _accelerometer(recording: Recording, emg: Channel, warnings: list[str]) -> list[Channel]:
    axes = [axis for axis in recording.accel if axis.rate_hz]
    if unknown := [axis.name for axis in recording.accel if not axis.rate_hz]:
        warnings.append(f"Left out {listed(unknown, 3)}, for want of a rate. Give " + NAMED_RATE)
    if len(axes) > MAX_AXES:
        sensor = emg.group if any(axis.group == emg.group for axis in axes) else axes[0].group
        axes = [axis for axis in axes if axis.group == sensor][:MAX_AXES]
        warnings.append(
            f"Of several accelerometers, {listed([axis.name for axis in axes])} was used. "
            + Text("Choose with {accel}.")
        )
    return axes


def _mean_force(recording: Recording) -> Callable[[float, float], float] | None:
    """A reader of the mean force, if one channel is a force that converts to newtons."""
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
