"""Measurements as named columns, wherever they came from."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from calibration.force.keir_mogk import MUSCLES
from rig.analysis.readers.channel import CHOOSE_EMG, Channel
from rig.analysis.readers.names import listed, name_key
from rig.analysis.readers.recording import Recording
from rig.analysis.readers.resampling import on_clock
from rig.analysis.readers.sources import as_recording
from rig.analysis.readers.table import Table, read_table
from rig.emg.checks import require_rate
from rig.emg.options import ReadingOptions, TableOptions, given
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.units import find_unit, split_unit

MAX_VALUES = 100_000_000
RAW_SAMPLES = 1000  # a shorter file is taken for a table, unless a rate or the EMG is named
TABLE_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".tab", ".md", ".xlsx", ".xls", ".ods")
NOT_EMG = ("force", "load", "angle", "flex", "dev", "wrist", "forearm", "subject", "rest", "time")

_ALIASES = {
    "torque": "force",
    "grip": "force",
    "gripforce": "force",
    "flexion": "flex",
    "deviation": "dev",
    "w": "wrist",
    "fa": "forearm",
    "u": "emg",
    "envelope": "emg",
}
_POSTURES = {
    "wrist": {"extended": 1, "extension": 1, "neutral": 2, "flexed": 3, "flexion": 3},
    "forearm": {"pronated": 1, "pronation": 1, "neutral": 2, "supinated": 3, "supination": 3},
}


@dataclass
class Data:
    """A table's rows or, with `rate_hz`, a recording's samples, whose EMG is raw."""

    columns: dict[str, Array] = field(default_factory=dict)  # `Torque (Nm)` is under `force`
    units: dict[str, str] = field(default_factory=dict)
    rate_hz: float | None = None
    start_s: float = 0.0
    warnings: list[str] = field(default_factory=list)

    def add(self, label: str, values: Array, unit: str = "") -> None:
        name, own_unit = column_name(label)
        if name in self.columns:
            raise Refused(f"More than one column holds {name}: rename or remove {label[:60]!r}.")
        self.columns[name], self.units[name] = values, unit or own_unit


def column_name(label: str) -> tuple[str, str]:
    """The name that models know a column by, and its unit."""
    name, unit = split_unit(re.sub(r"\s*%\s*(?:mvc|mve|max)?\s*$", " (%)", label, flags=re.I))
    stem, tail = re.fullmatch(r"(.*?)(?:[_ ]([^_ ]+))?", name.strip(), re.S).groups()  # type: ignore[union-attr]
    if tail and (found := find_unit(tail)) and (found.symbol == unit or name_key(stem) in NOT_EMG):
        name, unit = stem, found.symbol
    key = name_key(name)
    return _ALIASES.get(key, key), "%" if unit.startswith("%") else unit


def from_columns(columns: Mapping[str, ArrayLike], rate_hz: float | None = None) -> Data:
    data = Data(rate_hz=None if rate_hz is None else require_rate(rate_hz))
    for label, column in columns.items():
        name, cells = column_name(str(label))[0], np.atleast_1d(np.asarray(column, object))
        if cells.ndim != 1 or not cells.size:
            raise Refused(f"{label!r} must be one column of numbers.")
        if name == "subject" or (name in _POSTURES and isinstance(cells[0], str)):
            data.add(label, _coded(name, list(map(str, cells))))
            continue
        try:
            values = np.asarray(column, float).ravel()
        except (TypeError, ValueError, OverflowError):
            raise Refused(f"{label!r} must be one column of numbers.") from None
        if np.any(np.abs(values) > 1e12):
            raise Refused(f"{label!r} holds a value too large to be a measurement.")
        data.add(label, values)
    lengths = {len(values) for values in data.columns.values()} - {1}
    if len(lengths) > 1 or not data.columns:
        raise Refused("Give some columns, all of one length.")
    rows = max(lengths, default=1)
    data.columns = {name: np.broadcast_to(each, rows) for name, each in data.columns.items()}
    return data


def from_file(path: Path, muscles: list[str], several: bool, reading: Mapping[str, Any]) -> Data:
    """A table of envelopes if it can be one, and otherwise a recording.

    `muscles` are `NAME` or `NAME=CHANNEL`. Without `several`, the one EMG channel is `emg`.
    """
    refusal: Refused | None = None
    if (
        Path(re.sub(r"(?i)\.(gz|bz2|xz)$", "", path.name)).suffix.lower() in TABLE_SUFFIXES
        and path.is_file()
        and not given(reading, ReadingOptions, without=TableOptions)
    ):
        warnings: list[str] = []
        try:
            data = _from_table(read_table(path, warn=warnings.append, **reading), muscles)
        except Refused as error:  # it may yet be an export with a structure of its own
            data, refusal = None, error
        if data is not None:
            data.warnings += warnings
            return data
    try:
        return _from_signals(path, muscles, several, reading)
    except Refused as error:
        raise refusal or error from None


def from_source(source: Any, muscles: list[str], several: bool, reading: Mapping[str, Any]) -> Data:
    """Read whatever `as_recording` takes. Columns with no rate may be rows of envelopes."""
    if isinstance(source, str | os.PathLike):
        return from_file(Path(source), muscles, several, reading)
    if hasattr(source, "items") and not reading.keys() - {"rate_hz"}:
        data = from_columns(source, reading.get("rate_hz"))
        emg = [values for name, values in data.columns.items() if name not in NOT_EMG]
        if data.rate_hz or not any(_is_raw(values, timed=False) for values in emg):
            return data
    return _from_signals(source, muscles, several, reading)


def _from_signals(
    source: Any, muscles: list[str], several: bool, reading: Mapping[str, Any]
) -> Data:
    with as_recording(source, **reading) as recording:
        return from_recording(recording, muscles, several)


def from_recording(recording: Recording, muscles: list[str], several: bool) -> Data:
    named = {entry.partition("=")[0]: entry.rpartition("=")[2] for entry in muscles}
    emg = {name: recording[channel] for name, channel in named.items()}
    emg = emg or _emg_channels(recording, several)
    clock = next(iter(emg.values()))
    others = {c.name: c for c in recording.of_kind("other") if column_name(c.name)[0] in NOT_EMG}
    if recording.of_kind("force"):
        others["force"] = recording.force
    if clock.samples * len(emg | others) > MAX_VALUES:
        raise Refused(f"{recording.path} is past the limit of {MAX_VALUES:,} values.")
    data = Data(rate_hz=require_rate(clock.known_rate_hz()), start_s=clock.start_s)
    for name, channel in (emg | others).items():
        data.add(name, on_clock(channel, clock)(0, clock.samples), channel.unit)
    data.warnings += recording.warnings
    if recording.accel:
        data.warnings.append("The EMG is used as it is. Under vibration, use `vibrig clean` first.")
    return data


def _emg_channels(recording: Recording, several: bool) -> dict[str, Channel]:
    known = [channel for channel in recording if column_name(channel.name)[0] in MUSCLES]
    if several:
        chosen = recording.of_kind("emg") if known else recording.emg
        return {channel.name: channel for channel in (*chosen, *known)}
    if len(recording.emg) > 1:
        raise Refused(
            f"This model takes one EMG channel, and {recording.path.name} has "
            f"{listed([channel.name for channel in recording.emg])}. " + CHOOSE_EMG,
            "emg",
        )
    return {"emg": recording.emg[0]}


def _from_table(table: Table, muscles: list[str]) -> Data | None:
    wanted = {"emg", *MUSCLES, *(column_name(entry)[0] for entry in muscles)}
    data = Data()
    for index, heading in enumerate(table.headings):
        name = column_name(heading.label)[0]
        if name == "subject" or (name in _POSTURES and index not in table.numeric):
            data.add(heading.label, _coded(name, table.cells(index)))
        elif name in wanted or (name in NOT_EMG and name != "time"):
            data.add(heading.label, table.numbers(index), heading.unit)
    emg = [values for name, values in data.columns.items() if name in wanted]
    timed = any(column_name(name)[0] in ("time", "t") for name in table.names)
    if any(_is_raw(values[np.isfinite(values)], timed) for values in emg):
        return None
    if emg or not table.has_header or len(table) > 10_000:
        return data if emg else None
    data.warnings.append(f"{table.source} has the columns {listed(table.names)}.")
    return data


def _is_raw(emg: Array, timed: bool) -> bool:
    """Whether it is raw EMG, which swings about zero, or on an offset still jumps about."""
    if len(emg) < RAW_SAMPLES:
        return False
    return bool(np.mean(emg < 0) > 0.25 or (timed and np.diff(emg).std() > 0.2 * emg.std()))


def _coded(name: str, cells: list[str]) -> Array:
    """Turn subjects' codes and postures' names into numbers."""
    keys = [name_key(cell) for cell in cells]
    if name == "subject":
        return np.unique(keys, return_inverse=True)[1].astype(float)
    codes = _POSTURES[name] | {"1": 1, "2": 2, "3": 3, "": np.nan}
    if unknown := [cell for cell, key in zip(cells, keys, strict=True) if key not in codes]:
        allowed = listed(list(_POSTURES[name]))
        raise Refused(f"{name} must be 1, 2, 3 or {allowed}, not {unknown[0][:40]!r}.")
    return np.array([codes[key] for key in keys], float)
