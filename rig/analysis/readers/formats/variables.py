"""Finds signals, names, units and rates among named arrays: a .mat, .npz or HDF5 file."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats.columns import Column, sampled
from rig.analysis.readers.formats.header_rates import rate_of
from rig.analysis.readers.kinds import evident_kind
from rig.analysis.readers.names import name_key, words
from rig.analysis.readers.request import MAX_CHANNELS, ReadRequest
from rig.analysis.readers.timing import names_time, rises_evenly
from vibrig_base.errors import Refused
from vibrig_base.units import find_unit, split_unit

Key = tuple[str, ...]  # the path through nested structures
Variables = dict[Key, NDArray[Any]]

MIN_SAMPLES = 16  # anything shorter is a setting
_WHOSE = "(ch|chan|channel|signal|data|col|column|muscle|var|variable|physical|y)?s?"
_NAMES = re.compile(_WHOSE + "(names?|labels?|titles?|headers?|description|sources|)")
_UNITS = re.compile(_WHOSE + "units?")
_COUNT = re.compile(r"(n|nb|num|numberof)(ch|chan|channel|muscle)s?")
_SCALE = re.compile(r"(\w+?)per(count|bit|lsb)")
_ANONYMOUS = re.compile(r"data\w*|matrix|values?|signals?|samples|counts|raw|y|arr\d+|")


def channels_of(variables: Variables, request: ReadRequest) -> list[Channel]:
    arrays = {key: np.squeeze(value) for key, value in variables.items()}
    arrays, epoched = _one_epoch(arrays, request)
    numeric = {key: value for key, value in arrays.items() if value.dtype.kind in "iuf"}
    long = {
        key: value
        for key, value in numeric.items()
        if value.ndim in (1, 2) and max(value.shape) >= MIN_SAMPLES and not _is_rate(key, value)
    }
    if deep := [".".join(k) for k, v in numeric.items() if v.ndim > 2 and v.size > 100]:
        request.warn(f"Left out {', '.join(deep[:3])}, which has more than three dimensions.")
    long = {key: value for key, value in long.items() if value.size}
    times = {key: value for key, value in long.items() if _is_time(key, value)}
    signals = {key: value for key, value in long.items() if key not in times}
    settings = {key: value for key, value in arrays.items() if key not in long}
    if len(signals) > MAX_CHANNELS:
        raise Refused(f"{request.path} has more than the limit of {MAX_CHANNELS:,} channels.")
    longest = max((max(value.shape) for value in signals.values()), default=0)
    found = {
        key: sampled(
            _with_times(
                key,
                _columns(
                    key, value, _Nearby(key, settings, signals), request, whole_name=key in epoched
                ),
                times,
            ),
            request.warn,
        )
        for key, value in signals.items()
        # A workspace also holds windows, indices and results, which are far shorter.
        if max(value.shape) * 100 > longest or evident_kind(Channel.of(key[-1], []))
    }
    return _without_shared_rates(found, settings)


def _one_epoch(arrays: Variables, request: ReadRequest) -> tuple[Variables, set[Key]]:
    """An array of three dimensions holds channels, samples and epochs."""
    cubes = {
        key: value
        for key, value in arrays.items()
        if value.ndim == 3
        and value.dtype.kind in "iuf"
        and value.size
        and max(value.shape) >= MIN_SAMPLES
    }
    flat = [max(v.shape) for v in arrays.values() if v.ndim in (1, 2) and v.dtype.kind in "iuf"]
    # Beside far longer signals, it holds results.
    cubes = {k: v for k, v in cubes.items() if 2 * v.size > max(flat, default=0)}
    if not cubes:
        return arrays, set()
    settings = {key: value for key, value in arrays.items() if key not in cubes}
    epochs = {
        key: _by_epoch(key, value, _Nearby(key, settings, cubes), request)
        for key, value in cubes.items()
    }
    largest = max(epochs.values(), key=np.size)
    chosen = request.choose_part("epoch", [largest.shape[-1]] * len(largest))
    one = {key: each[chosen] for key, each in epochs.items() if len(each) == len(largest)}
    return arrays | one, set(one)


def _by_epoch(
    key: Key, cube: NDArray[Any], nearby: "_Nearby", request: ReadRequest
) -> NDArray[Any]:
    """Arrange as (epochs, channels, samples). By default the order is EEGLAB's or MNE's."""
    timed = [axis for axis in range(3) if cube.shape[axis] in nearby.time_lengths()]
    time = max(timed or range(3), key=lambda axis: cube.shape[axis])
    others = [axis for axis in range(3) if axis != time]
    stated = [axis for axis in others if nearby.counts_channels(cube.shape[axis])]
    channels = stated[0] if len(stated) == 1 else others[time == 2]
    if len(stated) != 1:
        request.warn(
            f"{'.'.join(key)} is {' x '.join(map(str, cube.shape))}, and dimension {channels + 1} "
            "was taken for its channels. To settle that, save their names beside it as `labels`."
        )
    return cube.transpose(sum(others) - channels, channels, time)


def _is_axis(key: Key, value: NDArray[Any]) -> bool:
    """Whether it is an axis, as `EMG.xaxis` is, whatever its structure is called."""
    return not evident_kind(Channel.of(key[-1], [])) and rises_evenly(value.astype(float))


def _is_time(key: Key, value: NDArray[Any]) -> bool:
    hinted = value.ndim == 1 and re.search("(?i)time|^t_?(vec|ax)", key[-1])
    return names_time(*split_unit(key[-1])) or bool(hinted and rises_evenly(value.astype(float)))


class _Nearby:
    """The settings that may describe one array: its own first, then its structure's, and so on."""

    def __init__(self, key: Key, settings: Variables, signals: Variables):
        own = set(words(key[-1]))
        # `fs_acc` describes `acc`, and so never `emg`.
        others = {word for other in signals for word in words(other[-1])[:1]} - own
        ranked = []
        for place, value in settings.items():
            said = set(words(place[-1]))
            shared = len(list(_common(place[:-1], key)))
            foreign = any(other[: shared + 1] == place[: shared + 1] for other in signals)
            if not foreign and (said & own or not said & others):
                rest = [word for word in words(place[-1]) if word not in own] or said
                ranked.append(((-shared, -len(said & own)), " ".join(rest), value))
        self._settings = [entry[1:] for entry in sorted(ranked, key=lambda entry: entry[0])]

    def texts(self, pattern: re.Pattern[str], counts: tuple[int, ...]) -> list[str]:
        for name, value in self._settings:
            if (
                value.dtype.kind == "U"
                and pattern.fullmatch(name_key(name))
                and value.size in counts
            ):
                return [text.strip("\0 ") for text in value.ravel().tolist()]
        return []

    def time_lengths(self) -> set[int]:
        vectors = ((name, v) for name, v in self._settings if v.ndim == 1 and v.dtype.kind in "iuf")
        return {len(v) for name, v in vectors if len(v) >= MIN_SAMPLES and _is_time((name,), v)}

    def counts_channels(self, count: int) -> bool:
        numbers = (value for name, value in self._settings if _COUNT.fullmatch(name_key(name)))
        return bool(self.texts(_NAMES, (count,))) or any(np.array_equal(n, count) for n in numbers)

    def rates(self, rows: int) -> list[float | None]:
        for name, value in self._settings:
            if value.dtype.kind in "iuf" and value.size in (1, rows):
                rates = [
                    rate_of(name, float(each)) for each in np.broadcast_to(value.ravel(), rows)
                ]
                if any(rates):
                    return rates
        return [None] * rows

    def scale(self) -> tuple[float, str] | None:
        """The scale from a setting such as `uv_per_count`."""
        for name, value in self._settings:
            match = _SCALE.fullmatch(name_key(name))
            if match and value.size == 1 and (unit := find_unit(match[1])):
                return float(value), unit.symbol
        return None


def _common(one: Key, other: Key) -> Key:
    same = [a == b for a, b in zip(one, other, strict=False)]
    return one[: same.index(False) if False in same else len(same)]


def _is_rate(key: Key, value: NDArray[Any]) -> bool:
    """One rate for each of many channels."""
    return (
        value.ndim == 1 and value.size <= MAX_CHANNELS and bool(rate_of(key[-1], float(value[0])))
    )


def _columns(
    key: Key, value: NDArray[Any], nearby: _Nearby, request: ReadRequest, *, whole_name: bool
) -> list[Column]:
    rows = np.atleast_2d(value)
    rows, along = (rows.T, "column") if len(rows) > rows.shape[1] else (rows, "row")
    if len(rows) > MAX_CHANNELS:
        raise Refused(f"{request.path}: {key[-1]} has over the limit of {MAX_CHANNELS:,} channels.")
    anonymous = bool(_ANONYMOUS.fullmatch(name_key(key[-1])))
    title, unit = split_unit(
        ".".join(key[:-1] if anonymous and key[:-1] and not whole_name else key)
    )
    names = nearby.texts(_NAMES, (len(rows),)) if anonymous or len(rows) > 1 else []
    units = nearby.texts(_UNITS, (len(rows), 1) if anonymous or not unit else ()) or [unit]
    scale = nearby.scale() if rows.dtype.kind in "iu" else None
    columns = []
    for row, rate_hz in enumerate(nearby.rates(len(rows))):
        name, own = split_unit(names[row]) if names else ("", "")
        columns.append(
            Column(
                name or (f"{title} {along} {row + 1}" if len(rows) > 1 else title),
                rows[row] * scale[0] if scale else rows[row],
                scale[1] if scale else own or units[row % len(units)],
                rate_hz,
                group=name.rpartition(": ")[0] or title,
                named=bool(name) or len(rows) == 1,
                kind="other" if len(rows) == 1 and _is_axis(key, rows[0]) else None,
            )
        )
    return columns


def _with_times(key: Key, columns: list[Column], times: Variables) -> list[Column]:
    """Put the nearest time array of the right length before the columns, or a row before each."""
    samples = len(columns[0].values)
    fitting = [place for place, value in times.items() if max(value.shape) == samples]
    if not fitting:
        return columns
    place = max(fitting, key=lambda place: len(_common(place, key)))
    stamps = np.atleast_2d(times[place]).astype(float)
    stamps = stamps if stamps.shape[1] == samples else stamps.T
    clocks = [Column("time", row, split_unit(place[-1])[1]) for row in stamps]
    if len(clocks) != len(columns):
        return [clocks[0], *columns]
    return [column for pair in zip(clocks, columns, strict=True) for column in pair]


def _without_shared_rates(found: dict[Key, list[Channel]], settings: Variables) -> list[Channel]:
    """One rate in a workspace is the EMG's. An array of another length may have its own."""
    channels = [channel for each in found.values() for channel in each]
    rates = [
        key for key, value in settings.items() if value.size == 1 and _is_number_rate(key, value)
    ]
    if len(rates) != 1 or not channels:
        return channels
    emg = [channel for channel in channels if evident_kind(channel) == "emg"]
    usual = Counter(channel.samples for channel in channels).most_common(1)[0][0]
    lengths = {channel.samples for channel in emg} or {usual}
    stated_hz = rate_of(rates[0][-1], float(settings[rates[0]]))
    why = f"its length is not that of the signals that {rates[0][-1]} describes"
    return [
        replace(channel, rate_hz=None, why_no_rate=why)
        if channel.rate_hz == stated_hz
        and not any(abs(channel.samples - length) <= 0.01 * length for length in lengths)
        else channel
        for channel in channels
    ]


def _is_number_rate(key: Key, value: NDArray[Any]) -> bool:
    return value.dtype.kind in "iuf" and bool(rate_of(key[-1], float(value)))
