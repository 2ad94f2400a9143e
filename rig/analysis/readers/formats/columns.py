"""Makes channels of columns that stand side by side, some of which may be time."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rig.analysis.readers import timing
from rig.analysis.readers.channel import NAMED_RATE, Channel, Kind, Warn
from rig.analysis.readers.counters import counted_slots
from rig.analysis.readers.kinds import evident_kind
from rig.analysis.readers.names import listed, names_markers
from rig.analysis.readers.timing import Timebase
from vibrig_base.arrays import Array

_COUNTER = re.compile(r"(?i)count(?!s)|packet|\bseq|\bsaw")


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    values: Array
    unit: str = ""
    rate_hz: float | None = None  # as the file states it
    group: str = ""
    named: bool = True  # False where the name is only its position
    number: int = 0
    why_no_rate: str = ""
    kind: Kind | None = None


def is_time(column: Column, *, first: bool) -> bool:
    if timing.names_time(re.split("/|: ", column.name)[-1], column.unit):
        steps = np.diff(column.values[~np.isnan(column.values)])
        # `Contact time` and `EMG time series` name signals: time mostly goes forwards.
        return bool(np.sum(steps < 0) <= 0.1 * np.sum(steps > 0) and (steps.any() or first))
    return first and _is_ramp(column) and not _is_count(column)


def _is_ramp(column: Column) -> bool:
    """Whether it is time or a count, though unnamed. A matrix's name and unit are its signals'."""
    claimed = column.named and (column.unit or evident_kind(Channel.of(column.name, [])))
    return not claimed and timing.rises_evenly(column.values)


def _is_count(column: Column) -> bool:
    """Whether it holds row numbers, which are no signal and say nothing of the rate."""
    values = column.values[~np.isnan(column.values)]
    if values.size < 3 or column.unit or (values % 1).any():
        return False
    steps = np.diff(values)
    if timing.names_index(column.name):
        return bool(np.mean(steps >= 0) >= 0.5 and np.isin(steps[steps >= 0], (0, 1)).mean() > 0.7)
    return not column.named and bool((steps == 1).all())


def sampled(columns: list[Column], warn: Warn) -> list[Channel]:
    """Each signal takes the nearest time column on its left, or else the first there is."""
    counts = [column for column in columns if _is_count(column)]
    columns = [c for c in columns if c not in counts and not np.isnan(c.values).all()]
    counters = {c: _slots(c) for c in (*counts, *columns)}
    first = next((c for c in columns[:-1] if counters[c] is None or _is_ramp(c)), None)
    times = [c for c in columns if is_time(c, first=c is first)]
    counters = {c: slots for c, slots in counters.items() if c not in times}
    skipping = (
        slots for slots in counters.values() if slots is not None and slots[-1] >= len(slots)
    )
    counted = Timebase(slots=next(skipping, None))
    clocks: dict[tuple[Column, float | None], Timebase] = {}
    channels = []
    for position, column in enumerate(columns):
        if column in times:
            continue
        if counters[column] is not None or _is_ramp(column):
            column = replace(column, kind="other")
        clock = counted
        # Of time columns side by side, such as seconds and time of day, the first that works.
        for time in _nearest(times, columns, position):
            key = time, column.rate_hz
            if key not in clocks:
                clocks[key] = _clock(time, counted, column.rate_hz)
            clock = clocks[key]
            if clock.rate_hz:
                column = _without_zero_padding(column, time)
                break
        channels.append(_channel(column, clock, warn))
    return _without_slow_padding(channels)


def _slots(column: Column) -> NDArray[np.int64] | None:
    """Each row's place, if the column counts samples or packets."""
    called = timing.names_index(column.name) or _COUNTER.search(column.name)
    if column.named and not called and evident_kind(Channel.of(column.name, [], column.unit)):
        return None
    return counted_slots(column.values, named=bool(called))


def _clock(time: Column, counted: Timebase, stated_hz: float | None) -> Timebase:
    """A counter shows lost rows more surely than stamps do, which often come in bursts."""
    alone = timing.read_clock(time.values, time.unit, stated_hz)
    if counted.slots is None or len(counted.slots) != len(time.values):
        return alone
    both = timing.read_clock(counted.spread(time.values), time.unit, stated_hz)
    if alone.rate_hz and not both.rate_hz:
        return alone
    return replace(both, slots=counted.slots if both.slots is None else both.slots[counted.slots])


def _nearest(times: list[Column], columns: list[Column], position: int) -> list[Column]:
    found: list[Column] = []
    for column in reversed(columns[:position]) if times else ():
        if column in times:
            found.insert(0, column)
        elif found:
            break
    return found or times


def _without_zero_padding(column: Column, time: Column) -> Column:
    """Cut the zeros with which some exports fill a short channel and its time column."""
    end = np.flatnonzero(np.nan_to_num(time.values))[-1] + 1
    if np.nan_to_num(column.values[end:]).any():
        return column
    return replace(column, values=column.values[:end])


def _channel(column: Column, clock: Timebase, warn: Warn) -> Channel:
    values, start_s = clock.spread(column.values), clock.start_s
    filled = np.flatnonzero(~np.isnan(values))
    stride = int(np.gcd.reduce(np.diff(filled))) if filled.size > 10 else 1
    if stride > 1 and np.median(np.diff(filled)) == stride:
        # A slower channel, written on every nth row.
        values = values[filled[0] :: stride]
        row_hz = clock.rate_hz or column.rate_hz
        own_hz = row_hz and row_hz / stride
        rate_hz, why = own_hz, f"it has a value on one row in {stride}, at an unknown rate"
        start_s += float(filled[0] / row_hz) if row_hz else 0
    else:
        rate_hz, why = timing.reconcile(clock, column.rate_hz)
    if clock.slots is not None:
        lost = clock.slots[-1] + 1 - len(clock.slots)
        warn(f"Rows are missing for {lost:,} samples, which were kept as gaps.", "gaps")
    if rate_hz and clock.lacks_unit:
        if timing.contradicts(rate_hz, clock.mean_rate_hz):
            warn(
                f"The stated {rate_hz:g} Hz was used, but the times give about "
                f"{clock.mean_rate_hz:.4g} Hz."
            )
    elif rate_hz and clock.why_no_rate:
        warn(f"The stated {rate_hz:g} Hz was used, though {clock.why_no_rate}.")
    return Channel.of(
        column.name,
        values,
        column.unit,
        rate_hz=rate_hz,
        why_no_rate=why or column.why_no_rate,
        start_s=start_s,
        group=column.group,
        number=column.number,
        kind=column.kind,
        mean_rate_hz=None if rate_hz else clock.rate_hz or clock.mean_rate_hz,
    )


def _without_slow_padding(channels: list[Channel]) -> list[Channel]:
    """Cut the zeros that follow the slower channels in a matrix of several rates."""
    durations = [(c.rate_hz, c.samples / c.rate_hz) for c in channels if c.rate_hz]
    if not durations:
        return channels
    fastest_hz, duration_s = max(durations)

    def cut(channel: Channel) -> Channel:
        if not channel.rate_hz or channel.rate_hz > 0.99 * fastest_hz:
            return channel
        end = round(duration_s * channel.rate_hz)
        used = np.flatnonzero(np.nan_to_num(channel.read(end)))
        end += int(used[-1]) + 1 if used.size else 0
        padded = end < channel.samples and end < 1.05 * duration_s * channel.rate_hz
        return replace(channel, samples=end) if padded else channel

    return [cut(channel) for channel in channels]


def warn_of_short_columns(channels: list[Channel], warn: Warn) -> None:
    """Warn of a short column, which either stopped early or is slower than the table's rate."""
    longest = max(channels, key=lambda channel: channel.samples, default=None)
    if longest and longest.rate_hz:
        alike = [c for c in channels if c.rate_hz == longest.rate_hz and not names_markers(c.name)]
        if short := [c.name for c in alike if c.samples < 0.9 * longest.samples]:
            warn(
                f"{listed(short, 3)} ends early. If it was sampled more slowly than "
                f"{longest.rate_hz:g} Hz, give " + NAMED_RATE
            )
