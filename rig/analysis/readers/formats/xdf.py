"""XDF, which LabRecorder writes: LSL streams, put on one clock by pyxdf."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyxdf

from rig.analysis.readers.channel import Channel, Kind
from rig.analysis.readers.formats.library_logs import reporting_damage
from rig.analysis.readers.kinds import evident_kind
from rig.analysis.readers.request import ReadRequest
from rig.analysis.readers.timing import Timebase
from vibrig_base.notice import Text
from vibrig_base.text import MB, check_size

MAX_BYTES = 2048 * MB
BREAK_S = 0.25  # a longer step between stamps is a loss, not jitter
_KINDS: dict[str, Kind] = {"emg": "emg", "acc": "accel", "for": "force", "eeg": "other"}


def read(request: ReadRequest) -> list[Channel]:
    check_size(request.path, MAX_BYTES)
    with reporting_damage("pyxdf.pyxdf", request):
        streams, _ = pyxdf.load_xdf(
            request.path, jitter_break_threshold_seconds=BREAK_S, jitter_break_threshold_samples=10
        )
    streams = [s for s in streams if isinstance(s["time_series"], np.ndarray)]
    streams = [s for s in streams if len(s["time_stamps"]) > 1]
    if any("footer" not in stream for stream in streams):
        request.warn("The file was cut short. What came before the cut was read.", "damaged")
    origin_s = min((stream["time_stamps"][0] for stream in streams), default=0)
    return [channel for stream in streams for channel in _channels(stream, origin_s, request)]


def _child(node: Any, *path: str) -> Any:
    """Get an XML element, which pyxdf gives as a list of its occurrences."""
    for name in path:
        node = (node.get(name) or [None])[0] if isinstance(node, dict) else None
    return node or ""


def _channels(stream: dict[str, Any], origin_s: float, request: ReadRequest) -> list[Channel]:
    info, values = stream["info"], stream["time_series"].T
    source, clock = _child(info, "name"), _clock(stream, request)
    described = (_child(info, "desc", "channels") or {}).get("channel", [])
    if len(described) != len(values):
        described = [{}] * len(values)
    channels = []
    for number, (row, about) in enumerate(zip(values, described, strict=True), 1):
        channel = Channel.of(
            _child(about, "label") or f"{source} {number}",
            clock.spread(row),
            _child(about, "unit"),
            rate_hz=clock.rate_hz,
            why_no_rate=clock.why_no_rate,
            start_s=clock.start_s - origin_s,
            group=source,
        )
        # A stream's type is that of most of its channels: it may also carry a counter or a force.
        own, usual = (_child(node, "type").lower()[:3] for node in (about, info))
        kind = _KINDS.get(own) if own != usual else None
        fallback = _KINDS.get(usual) if own in ("", usual) else "other"
        channels.append(
            replace(channel, kind=kind or evident_kind(channel, weak=False) or fallback)
        )
    return channels


def _clock(stream: dict[str, Any], request: ReadRequest) -> Timebase:
    """The measured rate, which is the one that keeps streams together."""
    info, stamps = stream["info"], stream["time_stamps"]
    name, nominal_hz = _child(info, "name"), float(_child(info, "nominal_srate") or 0)
    rate_hz = float(info["effective_srate"])
    if not nominal_hz or not rate_hz > 0:
        return Timebase(start_s=float(stamps[0]), why_no_rate="its stream is irregular")
    if abs(rate_hz / nominal_hz - 1) > 0.005:
        request.warn(
            f"The stream {name!r} states {nominal_hz:g} Hz, but its time stamps give "
            f"{rate_hz:.6g} Hz, which was used. "
            + Text("Samples may be missing; {rate_hz} overrides it.")
        )
    skipped = np.zeros(len(stamps), np.int64)
    for first, _ in info["segments"][1:]:
        skipped[first] = max(round((stamps[first] - stamps[first - 1]) * rate_hz) - 1, 0)
    if not skipped.any():
        return Timebase(rate_hz, float(stamps[0]))
    request.check_values((len(stamps) + int(skipped.sum())) * stream["time_series"].shape[1])
    request.warn(
        f"The stream {name!r} lacks {skipped.sum():,} samples, which were kept as gaps.", "gaps"
    )
    return Timebase(rate_hz, float(stamps[0]), slots=np.arange(len(stamps)) + skipped.cumsum())
