"""BrainVision: a header in INI form, a file of samples, and a file of markers."""

import math
import re
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats import MAX_FILE_BYTES
from rig.analysis.readers.request import MAX_CHANNELS, ReadRequest
from vibrig_base.errors import Refused
from vibrig_base.text import MB, check_size, read_text
from vibrig_base.units import tidy_unit

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
Settings = dict[str, str]  # by `section/key`, in lower case
Fetch = Callable[[int, int, int], NDArray[Any]]  # a channel's index, start and stop


def read(request: ReadRequest) -> list[Channel]:
    header = _settings(request.path, request)
    count = _number(header.get("common infos/numberofchannels", ""), "NumberOfChannels", request)
    step_us = _number(header.get("common infos/samplinginterval", ""), "SamplingInterval", request)
    if not (1 <= count <= MAX_CHANNELS and count.is_integer() and step_us > 0):
        raise request.damaged(f"it states {count:g} channels, sampled every {step_us:g} µs")
    if header.get("common infos/datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise Refused(f"{request.path} holds spectra, not signals over time.")
    data = _beside(request.path, header.get("common infos/datafile", ""), ".eeg")
    if not data:
        raise Refused(f"{request.path} is only a header. Put its .eeg file in the same folder.")
    samples, fetch = _samples(data, header, int(count), request)
    span = _segment(header, samples, request)

    def scaled(index: int, resolution: float, start: int, stop: int) -> NDArray[Any]:
        with np.errstate(over="ignore"):
            stored = fetch(index, span.start + start, span.start + stop)
            return np.multiply(stored, resolution, dtype=float)

    channels = []
    for index in range(int(count)):
        if (entry := header.get(f"channel infos/ch{index + 1}")) is None:
            raise request.damaged(f"it does not describe channel {index + 1}")
        name, _, resolution, unit, *_ = [*entry.split(","), "", "", ""]
        channels.append(
            Channel(
                name=name.replace("\\1", ",").strip(),
                unit=tidy_unit(unit.strip() or "uV"),  # the format's default
                rate_hz=float(f"{1e6 / step_us:.10g}"),
                samples=len(span),
                fetch=partial(scaled, index, _number(resolution or "1", "a resolution", request)),
            )
        )
    return channels


def _settings(path: Path, request: ReadRequest) -> Settings:
    """Parse the header, by hand, since configparser fails on the free text of [Comment]."""
    settings, section = {}, ""
    for line in read_text(path, request.encoding, max_bytes=16 * MB, warn=request.warn).split("\n"):
        key, equals, value = line.strip().partition("=")
        if key.startswith("["):
            section = key.strip("[] ").lower()
        elif equals:
            settings[f"{section}/{key.strip().lower()}"] = value.strip()
    return settings


def _number(text: str, called: str, request: ReadRequest) -> float:
    try:
        if math.isfinite(number := float(text)):
            return number
    except ValueError:
        pass
    raise request.damaged(f"{called} is {text[:40]!r}, where a number belongs")


def _beside(header: Path, named: str, suffix: str) -> Path | None:
    """Find a companion file in the header's own folder. Renamed files hold their old names."""
    name = PureWindowsPath(named.replace("$b", header.stem)).name
    own = [header.with_suffix(end) for end in (PureWindowsPath(name).suffix, suffix) if end[1:]]
    stated = [header.with_name(name)] if name.strip(".") else []
    return next(
        (p for p in stated + own if len(p.name) < 200 and p.is_file() and p != header), None
    )


def _samples(path: Path, header: Settings, count: int, request: ReadRequest) -> tuple[int, Fetch]:
    by_channel = header.get("common infos/dataorientation", "").upper() == "VECTORIZED"
    code = _TYPES.get(header.get("binary infos/binaryformat", "INT_16").upper())
    if not code or header.get("common infos/dataformat", "BINARY").upper() != "BINARY":
        raise Refused(f"{request.path}: export the samples in binary, as {', '.join(_TYPES)}.")
    big = header.get("binary infos/usebigendianorder", "").upper() == "YES" and code != "f4"
    kind, path = np.dtype((">" if big else "<") + code), path.resolve()
    check_size(path, MAX_FILE_BYTES)
    samples, rest = divmod(path.stat().st_size, count * kind.itemsize)
    stated = _number(header.get("common infos/datapoints") or "0", "DataPoints", request)
    if by_channel and (rest or stated not in (0, samples)):
        raise request.damaged(f"{path.name} was cut short, so its channels cannot be told apart")
    if rest or stated > samples:
        request.warn(f"{path.name} was cut short. What came before the cut was read.", "damaged")

    @lru_cache(1)  # every channel asks for the same span in turn
    def values(first: int, length: int) -> NDArray[Any]:
        return np.fromfile(path, kind, length, offset=first * kind.itemsize)

    def fetch(index: int, start: int, stop: int) -> NDArray[Any]:
        if by_channel:
            return values(index * samples + start, stop - start)
        return values(start * count, (stop - start) * count)[index::count]

    return samples, fetch


def _segment(header: Settings, samples: int, request: ReadRequest) -> range:
    """Each start of the recorder is marked, and its samples follow the last without a gap."""
    path = _beside(request.path, header.get("common infos/markerfile", ""), ".vmrk")
    markers = _settings(path, request).values() if path and path.stat().st_size else ()
    found = (re.match(r"(?i)new segment,[^,]*,(\d{1,12})", marker) for marker in markers)
    starts = sorted({0, *(max(int(at[1]) - 1, 0) for at in found if at and int(at[1]) <= samples)})
    spans = list(map(range, starts, [*starts[1:], samples]))
    return spans[request.choose_part("segment", [len(span) for span in spans])]
