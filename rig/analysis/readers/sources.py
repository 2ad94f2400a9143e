"""Makes a recording of whatever a Python user holds."""

import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig.analysis.readers import overrides
from rig.analysis.readers.channel import CHOOSE_EMG, Channel, Kind, Row, Warn
from rig.analysis.readers.formats.columns import Column, sampled
from rig.analysis.readers.formats.long_tables import unstacked
from rig.analysis.readers.kinds import evident_kind
from rig.analysis.readers.names import listed
from rig.analysis.readers.read import read
from rig.analysis.readers.recording import Recording
from rig.analysis.readers.request import ReadRequest
from rig.emg.checks import MAX_AXES, MAX_CHANNELS, as_rows
from rig.emg.options import ReadingOptions, TableOptions, given
from vibrig_base.errors import Refused
from vibrig_base.notice import Option, Text, options_in
from vibrig_base.units import split_unit

# A DataFrame and an MNE Raw are taken too, but naming them here would import their packages.
Recordable: TypeAlias = str | os.PathLike[str] | Recording | Mapping[str, ArrayLike] | ArrayLike


def as_recording(source: Recordable, **reading: Unpack[ReadingOptions]) -> Recording:
    """Take a path, a `Recording`, an array, columns by name, a pandas DataFrame or an MNE `Raw`.

    The keywords are those of `read`. Closing the result never closes a recording that was given.

    An array is (channels, samples), and needs `rate_hz`. Its rows are EMG, unless they are chosen
    as something else. `accel` and `force` may also be arrays of the same length.

    >>> emg = np.random.default_rng(0).normal(0, 0.2, (2, 4000))
    >>> as_recording(emg, rate_hz=2000, unit="mV", accel=np.zeros((3, 4000)))
    <Recording 'array': 2 EMG, 3 accel; 2000 Hz; 2 s>

    Columns are understood as a file's are, and a DataFrame's index may be its time.

    >>> columns = {"Time (ms)": np.arange(4000), "Soleus (mV)": emg[0], "Knee (Nm)": emg[1]}
    >>> as_recording(columns)
    <Recording 'columns': 1 EMG, 1 force; 1000 Hz; 4 s>
    """
    options = given(reading, ReadingOptions)
    if isinstance(source, str | os.PathLike):
        _refuse_arrays(options)
        return read(source, **options)
    for name in given(options, TableOptions):
        raise Refused(Text.of(Option(name), " is for a file, and this is no file."), name)
    request = ReadRequest(Path())
    found = _held(source, options, request.warn)
    _refuse_arrays(options)
    channels = overrides.settle(found.channels, options, request.warn)
    if found.format == "array" and found is not source:
        if not channels[0].rate_hz:
            raise Refused("An array needs its sample rate: give rate_hz.", "rate_hz")
        if "unit" not in options:
            request.warnings.clear()  # an array has no way to state one
    # Those were given anew if they still hold, and a choice of the EMG ends a guess at it.
    settled = list(overrides.uncertainties(found.channels))
    kept = [
        text
        for text in found.warnings
        if text not in settled and not ("emg" in options and "emg" in options_in(text))
    ]
    return replace(
        found,
        channels=channels,
        warnings=list(dict.fromkeys([*kept, *request.warnings])),
        warning_codes=found.warning_codes | request.warnings,
        close=lambda: None,
    )


def _is_a(source: object, module: str, name: str) -> bool:
    """Test for a type without importing its package, which its holder has done."""
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], name))


def _is_samples(given: object) -> bool:
    """Whether it is samples, and not a choice of channels: text or a few whole numbers."""
    if given is None or isinstance(given, str | int | range | set):
        return False
    values = np.asarray(given)
    return values.dtype.kind in "fiu" and (
        values.ndim > 1 or values.size > MAX_AXES or (values.dtype.kind == "f" and values.size > 1)
    )


def _refuse_arrays(options: Mapping[str, Any]) -> None:
    for kind in ("accel", "force"):
        if _is_samples(options.get(kind)):
            text = " takes samples only beside an array. Name a channel."
            raise Refused(Text.of(Option(kind), text), kind)


def _held(source: Any, choices: dict[str, Any], warn: Warn) -> Recording:
    if isinstance(source, Recording):
        return source
    if _is_a(source, "mne.io", "BaseRaw"):
        name, channels = "MNE Raw", _of_mne(source, warn)
    elif _is_a(source, "pandas", "DataFrame") or _is_a(source, "pandas", "Series"):
        name, channels = "DataFrame", _of_frame(source, warn)
    elif isinstance(source, Mapping):
        name, channels = "columns", _of_columns(list(source.items()), warn)
    else:
        name, channels = "array", _of_arrays(source, choices)
    if not (channels := [channel for channel in channels if channel.samples]):
        raise Refused(f"There are no signals in the {name}.")
    return Recording(path=Path(name), format=name, channels=overrides.label(channels), warnings=[])


def _of_arrays(source: ArrayLike, choices: dict[str, Any]) -> list[Channel]:
    """Make channels of an array, and of the `choices` that are samples, which are removed."""
    rows = as_rows("emg", source, MAX_CHANNELS)
    channels = _rows("channel", rows, "emg")
    beside: dict[Kind, str] = {"accel": "axis", "force": "force"}
    for kind, called in beside.items():
        if _is_samples(choices.get(kind)):
            others = as_rows(kind, choices.pop(kind), MAX_AXES)
            if others.shape[1] != rows.shape[1]:
                raise Refused(f"emg and {kind} must have the same number of samples.", kind)
            channels += _rows(called, others, kind)
    return channels


def _rows(called: str, rows: NDArray[Any], kind: Kind) -> list[Channel]:
    def fetch(which: int | slice, start: int, stop: int) -> NDArray[Any]:
        return rows[which, start:stop]

    together = partial(fetch, slice(None))
    fetches = (Row(together, n, partial(fetch, n)) for n in range(len(rows)))
    return [
        Channel(name=f"{called} {row.index + 1}", kind=kind, samples=rows.shape[1], fetch=row)
        for row in fetches
    ]


def _of_frame(frame: Any, warn: Warn) -> list[Channel]:
    frame = frame.to_frame() if frame.ndim == 1 else frame
    index, columns = frame.index, list(frame.items())
    if index.nlevels > 1:
        columns = list(frame.reset_index(allow_duplicates=True).items())
    elif index.name is not None or index.dtype.kind in "fmM":
        columns.insert(0, ("time" if index.name is None else index.name, index))
    units, kinds = frame.attrs.get("units"), frame.attrs.get("kinds")
    channels = _of_columns(columns, warn, units if isinstance(units, Mapping) else None)
    if not isinstance(kinds, Mapping):
        return channels
    return [replace(channel, kind=kinds.get(channel.name)) for channel in channels]


def _of_columns(
    given: list[tuple[Any, Any]], warn: Warn, units: Mapping[str, str] | None = None
) -> list[Channel]:
    columns, texts = [], {}
    for label, cells in given:
        named = not isinstance(label, int)
        name, unit = split_unit(str(label)) if named else (f"column {label + 1}", "")
        if units and label in units:
            name, unit = label, units[label]
        kind = getattr(getattr(cells, "dtype", None), "kind", "")
        values = np.asarray(cells, f"{kind}8[ns]") if kind in ("m", "M") else np.asarray(cells)
        if values.ndim != 1 or len(values) != len(given[0][1]):
            raise Refused(f"{label!r} must be one column, as long as the others.")
        if values.dtype.kind in "mM":
            values, unit = (values - values[:1]) / np.timedelta64(1, "s"), "s"
        try:
            columns.append(Column(name, values.astype(float), unit, named=named))
        except (TypeError, ValueError):
            if evident_kind(Channel.of(name, [], unit)) == "emg":
                raise Refused(f"{label!r} must hold only numbers.") from None
            texts[str(label)] = values.tolist
    return unstacked(columns, texts, warn) or sampled(columns, warn)


def _of_mne(raw: Any, warn: Warn) -> list[Channel]:
    """Make channels of an MNE Raw. Spans that are annotated as bad become gaps."""
    volts = sys.modules["mne"].io.constants.FIFF.FIFF_UNIT_V

    def fetch(row: int, start: int, stop: int) -> NDArray[Any]:
        rows = raw.get_data([row], start, stop, reject_by_annotation="NaN", verbose="error")
        return np.asarray(rows[0])

    channels = []
    for row, (about, its_type) in enumerate(
        zip(raw.info["chs"], raw.get_channel_types(), strict=True)
    ):
        # MNE calls every channel EEG until it is told otherwise.
        kind: Kind | None = None if its_type in ("eeg", "misc", "bio") else "other"
        kind = "emg" if its_type == "emg" else kind
        channels.append(
            Channel(
                name=about["ch_name"],
                unit="V" if about["unit"] == volts else "",
                kind="other" if about["ch_name"] in raw.info["bads"] else kind,
                rate_hz=float(raw.info["sfreq"]),
                samples=int(raw.n_times),
                fetch=partial(fetch, row),
            )
        )
    if raw.info["bads"]:
        warn(f"Left out {listed(raw.info['bads'], 4)}, marked as bad. " + CHOOSE_EMG)
    if any(text.upper().startswith("BAD") for text in raw.annotations.description):
        warn("Spans that are annotated as bad were kept as gaps.", "gaps")
    return channels
