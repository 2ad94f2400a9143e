"""Tables with a row for each channel and time, in which a column says whose row it is."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from rig.analysis.readers import timing
from rig.analysis.readers.channel import Channel, Warn
from rig.analysis.readers.formats.columns import Column, sampled
from rig.analysis.readers.kinds import evident_kind
from rig.analysis.readers.names import name_key
from rig.analysis.readers.request import MAX_CHANNELS
from vibrig_base.errors import Refused
from vibrig_base.units import split_unit

MIN_ROWS = 16  # of each channel, on average
_CHANNEL = re.compile(
    r"(emg)?(ch|chan|channel|muscle|electrode|sensor|signal|variable)(name|id|no|number)?"
)
_TRIAL = re.compile(r"(trial|subject|participant|rep|repetition|epoch|block|run|id)(id|no|number)?")
Texts = Mapping[str, Callable[[], Sequence[Any]]]  # columns of text, fetched only if needed


def unstacked(columns: list[Column], texts: Texts, warn: Warn) -> list[Channel] | None:
    """A channel for each label, or None if the table is not a long one."""
    time = next((c for c in columns if timing.names_time(c.name, c.unit)), None)
    time = time or next((c for c in columns if c.named and timing.names_index(c.name)), None)
    time = time or next((c for c in columns[:1] if not c.named and _mostly_rises(c)), None)
    numbered = {c.name: c for c in columns if _numbers_groups(c)}
    labels = {**texts, **{name: c.values.tolist for name, c in numbered.items()}}
    keys, groups = _keys(labels, time)
    if groups is None:
        return None
    # Row numbers run through all the channels, and settings are no signals.
    signals = [
        c
        for c in columns
        if c is not time
        and c.name not in numbered
        and not timing.rises_evenly(c.values)
        and not timing.names_time(c.name, c.unit)
        and not (c.named and timing.names_index(c.name))
    ]
    units = next(
        (list(cells()) for name, cells in texts.items() if name_key(name) in ("unit", "units")),
        None,
    )
    order = np.argsort(groups, kind="stable")
    channels = []
    for rows in sorted(np.split(order, np.flatnonzero(np.diff(groups[order])) + 1), key=min):
        label = " ".join(
            f"{name} {cells[rows[0]]:g}" if name in numbered else str(cells[rows[0]])
            for name, cells in keys.items()
        )
        if len(rows) < 3:
            raise Refused(
                f"Only {len(rows)} of the rows have the label {label[:60]!r}. Is it mistyped?"
            )
        own = [replace(time, values=time.values[rows])] if time else []
        for signal in signals:
            unit = str(units[rows[0]]) if units else signal.unit
            own.append(
                _named(replace(signal, values=signal.values[rows], unit=unit), label, len(signals))
            )
        channels += sampled(own, warn)
    return channels


def _mostly_rises(column: Column) -> bool:
    steps = np.diff(column.values)
    return bool(np.sum(steps < 0) < 0.05 * np.sum(steps > 0))


def _numbers_groups(column: Column) -> bool:
    key = name_key(column.name)
    if not (_CHANNEL.fullmatch(key) or _TRIAL.fullmatch(key)) or key in ("signal", "sensor"):
        return False

    # A signal in counts is also whole, but its values do not come equally often.
    levels, sizes = np.unique(column.values, return_counts=True)
    return not (levels % 1 != 0).any() and sizes.min() >= max(MIN_ROWS, sizes.max() / 50)


def _keys(
    labels: Texts, time: Column | None
) -> tuple[dict[str, Sequence[Any]], NDArray[np.intp] | None]:
    """The columns that name a channel, or keep times from repeating, and each row's group."""
    repeats = time is not None and bool((np.diff(time.values) <= 0).any())
    keys: dict[str, Sequence[Any]] = {}
    groups = None
    for name in sorted(labels, key=lambda name: not _CHANNEL.fullmatch(name_key(name))):
        names_channel = bool(_CHANNEL.fullmatch(name_key(name)))
        if not (repeats or names_channel):
            continue
        cells = labels[name]()
        codes = _coded(cells)
        finer = _combined(groups, codes)
        count = finer.max() + 1
        if (
            not (1 if groups is None else groups.max() + 1)
            < count
            <= min(MAX_CHANNELS, len(codes) / MIN_ROWS)
        ):
            continue
        if not names_channel and time is not None:
            stamps = np.unique(time.values, return_inverse=True)[1]
            if _combined(finer, stamps).max() < 1.2 * _combined(groups, stamps).max():
                continue  # a phase or a marker, which does not start the time again
        keys[name], groups = cells, finer
    return keys, groups


def _coded(cells: Sequence[Any]) -> NDArray[np.intp]:
    """The same number for labels that differ only in case, accents' form or a full stop."""
    spellings = {cell: normalize("NFKC", str(cell)).casefold().strip(" .") for cell in set(cells)}
    numbers = {label: number for number, label in enumerate(sorted(set(spellings.values())))}
    return np.array([numbers[spellings[cell]] for cell in cells], np.intp)


def _combined(groups: NDArray[np.intp] | None, codes: NDArray[np.intp]) -> NDArray[np.intp]:
    if groups is None:
        return codes
    return np.unique(groups * (codes.max() + 1) + codes, return_inverse=True)[1]


def _named(signal: Column, label: str, signals: int) -> Column:
    """Name a signal. `emg_mv` says what a value is, unless a label such as `acc_x` differs."""
    name, unit = split_unit(label)
    unit = unit or signal.unit
    own = evident_kind(Channel.of(name, [], unit))
    kind = own if own not in (None, "emg") else evident_kind(Channel.of(signal.name, [], unit))
    full = name if signals == 1 else f"{name}: {signal.name}"
    return replace(
        signal,
        name=full,
        unit=unit,
        kind=kind,
        named=True,
        group=name if signals > 1 else "",
        number=0,
    )
