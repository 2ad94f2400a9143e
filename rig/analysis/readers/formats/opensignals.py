"""OpenSignals (PLUX and BITalino), as text and as HDF5."""

import json
import re
from typing import Any

import numpy as np

from rig.analysis.readers.cells import is_value
from rig.analysis.readers.channel import Channel, Kind
from rig.analysis.readers.counters import counted_slots
from rig.analysis.readers.request import ReadRequest
from rig.analysis.readers.timing import Timebase
from vibrig_base.arrays import Array

FORMAT = "OpenSignals"
_KINDS: dict[str, Kind | None] = {
    "EMG": "emg",
    "ACC": "accel",
    "XYZ": "accel",
    "FSR": "force",
    "LOA": "force",
    "RAW": None,
    "CUS": None,
    "": None,
}  # by the first letters of a sensor's type


def recognises(lines: list[str]) -> bool:
    return any("opensignals text file" in line[:80].lower() for line in lines[:20])


def read_lines(lines: list[str], request: ReadRequest) -> list[Channel]:
    at = next((n for n, line in enumerate(lines[:40]) if "{" in line), 0)
    try:
        text = lines[at][lines[at].index("{") :]
        devices = json.JSONDecoder().raw_decode(text)[0]
        devices = {name: {k.lower(): v for k, v in each.items()} for name, each in devices.items()}
        ordered = sorted(devices.items(), key=lambda item: item[1].get("position", 0))
        width = sum(len(device["column"]) for device in devices.values())
        rates = {name: float(device["sampling rate"]) for name, device in ordered}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise request.damaged("its header does not give the columns and the rate") from None
    table = request.table(lines[at + 1 :], first_line=at + 2)
    if table.preamble and sum(map(is_value, table.split(table.preamble[-1]))) > 1:
        raise request.damaged(f"{table.preamble[-1][:40]!r} is not a row of numbers")
    if table.numeric != list(range(width)):
        raise request.damaged(f"it names {width} columns and holds {len(table.numeric)}")
    channels, first = [], 0
    for name, device in ordered:
        names, sensors = device["column"], device.get("sensor", [])
        columns = [table.numbers(first + n) for n in range(len(names))]
        first += len(names)
        clock = _clock(
            rates[name], columns[0] if str(names[0]).lower() == "nseq" else None, request
        )
        # The analog channels come last, after the counter and the digital lines.
        analog = len(sensors) or len(names) - 1
        labels = device.get("label") or names[-analog:]
        if not len(labels) == analog <= len(names):
            raise request.damaged("its labels, sensors and columns differ in number")
        for n, values in enumerate(columns[-analog:]):
            channels.append(_channel(labels[n], "".join(sensors[n : n + 1]), values, clock, name))
    return channels


def holds_devices(file: Any) -> bool:
    return any("sampling rate" in item.attrs and "raw" in item for item in _groups(file).values())


def read_hdf5(file: Any, request: ReadRequest) -> list[Channel]:
    request.format = FORMAT
    channels = []
    for name, device in _groups(file).items():
        raw = device["raw"]
        request.check_values(sum(signal.size for signal in raw.values()))
        counter = np.ravel(raw["nSeq"]).astype(float) if "nSeq" in raw else None
        clock = _clock(float(device.attrs["sampling rate"]), counter, request)
        for key in sorted(set(raw) - {"nSeq"}, key=lambda key: (len(key), key)):
            label, sensor = (_text(raw[key].attrs.get(what, "")) for what in ("label", "sensor"))
            values = np.ravel(raw[key]).astype(float)
            channels.append(_channel(label or key, sensor, values, clock, name))
    return channels


def _groups(file: Any) -> dict[str, Any]:
    return {name: item for name, item in file.items() if hasattr(item, "keys")}


def _text(value: object) -> str:
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


def _clock(rate_hz: float, counter: Array | None, request: ReadRequest) -> Timebase:
    """The counter skips the samples that the radio lost."""
    if counter is None or np.isnan(counter).any() or not np.diff(counter).any():
        return Timebase(rate_hz)
    if (slots := counted_slots(counter, named=True)) is None:
        request.warn("The sample counter nSeq is erratic, so samples may be missing.")
    elif lost := slots[-1] + 1 - len(slots):
        request.warn(f"nSeq skips {lost:,} samples, which were kept as gaps.", "gaps")
        return Timebase(rate_hz, slots=slots)
    return Timebase(rate_hz)


def _channel(label: str, sensor: str, values: Array, clock: Timebase, device: str) -> Channel:
    whole = not np.nan_to_num(values % 1).any()  # or else it was saved with converted values
    return Channel.of(
        label,
        clock.spread(values),
        "counts" if whole else "",
        rate_hz=clock.rate_hz,
        kind=_KINDS.get(re.sub("^S(?=EMG)", "", sensor.upper())[:3], "other"),
        group=device,
    )
