"""What the sidecars of an EMG-BIDS recording add to its EDF or BDF file."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from rig.analysis.readers.cells import split
from rig.analysis.readers.channel import CHOOSE_EMG, Channel, Kind
from rig.analysis.readers.names import listed
from rig.analysis.readers.request import ReadRequest
from vibrig_base.errors import Refused
from vibrig_base.notice import Text
from vibrig_base.text import MB, read_text
from vibrig_base.units import find_unit, tidy_unit

_KINDS: dict[str, Kind | None] = {"EMG": "emg", "ACCEL": "accel", "MISC": None, "": None}
_EDF_LABEL_CHARACTERS = 16


def with_sidecars(channels: list[Channel], request: ReadRequest) -> list[Channel]:
    tables, notes = _sidecars(request.path, "channels.tsv"), _sidecars(request.path, "emg.json")
    if not request.path.stem.endswith("_emg") or not (tables or notes):
        return channels
    request.format = "EMG-BIDS"
    if tables:
        channels = _described(channels, tables[-1], request)
    settings: dict[str, Any] = {}
    for path in notes:
        try:
            settings |= json.loads(read_text(path, max_bytes=MB, warn=request.warn))
        except (ValueError, TypeError) as error:
            raise Refused(f"{path} is not a JSON object: {error}.") from None
    return _timed(channels, settings, request)


def _sidecars(path: Path, ending: str) -> list[Path]:
    """Find the sidecars whose entities the file shares, the most specific last."""
    entities, found = set(path.stem.split("_")), list[Path]()
    for folder in path.resolve().parents[:4]:
        here = [p for p in folder.glob(f"*{ending}") if set(p.name.split("_")[:-1]) <= entities]
        found = sorted(here, key=lambda p: len(p.name)) + found
        if (folder / "dataset_description.json").exists():
            break
    return found


def _described(channels: list[Channel], path: Path, request: ReadRequest) -> list[Channel]:
    lines = read_text(path, max_bytes=MB, warn=request.warn).split("\n")
    header, *body = [split(line, "\t") for line in lines if line.strip()]
    rows = [dict(zip(map(str.lower, header), row, strict=False)) for row in body]
    by_label = {row.get("name", "")[:_EDF_LABEL_CHARACTERS].strip(): row for row in rows}
    if len(by_label) == len(rows) or len(rows) != len(channels):
        rows = [by_label.get(channel.name, {}) for channel in channels]
    described, conflicts, bad = [], dict[tuple[str, str], list[str]](), []
    for channel, row in zip(channels, rows, strict=True):
        name, unit = row.get("name", channel.name), tidy_unit(row.get("units", ""))
        kind = _KINDS.get(row.get("type", "").upper(), "other")
        if not find_unit(channel.unit) or not channel.unit:
            channel = replace(channel, unit=unit or channel.unit)
        elif unit and unit != channel.unit:
            conflicts.setdefault((channel.unit, unit), []).append(name)
        if row.get("status") == "bad":
            bad.append(name)
        described.append(replace(channel, name=name, kind=kind))
    for (own, other), names in conflicts.items():
        request.warn(
            f"The recording gives {listed(names, 3)} in {own}, and {path.name} in {other}. "
            f"{own} was used; " + Text("change it with {unit}.")
        )
    if bad:
        request.warn(f"{path.name} marks {listed(bad)} as bad. " + CHOOSE_EMG)
    if missing := [c.name for c, row in zip(channels, rows, strict=True) if not row]:
        request.warn(f"{path.name} does not describe {listed(missing, 3)}.")
    return described


def _timed(
    channels: list[Channel], settings: dict[str, Any], request: ReadRequest
) -> list[Channel]:
    """Take the rate and length from the sidecar: EDF holds neither exactly."""
    stated_hz, duration_s = settings.get("SamplingFrequency"), settings.get("RecordingDuration")
    main = next((channel for channel in channels if channel.kind == "emg"), channels[0])
    if not isinstance(stated_hz, int | float) or not main.rate_hz:
        return channels
    if not math.isclose(stated_hz, main.rate_hz, rel_tol=1e-3):
        why = f"the recording states {main.rate_hz:g} Hz and its sidecar {stated_hz:g} Hz"
        return [
            replace(c, rate_hz=None, why_no_rate=why) if c.rate_hz == main.rate_hz else c
            for c in channels
        ]
    timed = []
    for channel in channels:
        rate_hz, samples = stated_hz * ((channel.rate_hz or 0) / main.rate_hz), channel.samples
        end = round(duration_s * rate_hz) if isinstance(duration_s, int | float) else samples
        if 0 < end < samples - 1 and len(set(channel.read(end + 1)[:100_000])) == 1:
            samples = end
        timed.append(replace(channel, rate_hz=rate_hz, samples=samples))
    return timed
