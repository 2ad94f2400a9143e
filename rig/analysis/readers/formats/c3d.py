"""The analog channels of a C3D motion-capture file. Markers are left out."""

from typing import Any

import c3d
import numpy as np

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.request import ReadRequest
from vibrig_base.errors import Refused


def read(request: ReadRequest) -> list[Channel]:
    with request.path.open("rb") as file:
        reader = c3d.Reader(file)
        count, frames = int(reader.analog_used), int(reader.frame_count)
        if not count:
            raise Refused(f"{request.path} has no analog channels. Export it with them.")
        request.check_values(request.path.stat().st_size // 4)
        blocks = [analog for _, _, analog in reader.read_frames(copy=False)]
        unread = request.path.stat().st_size - file.tell()
    if not blocks:
        return []
    if len(blocks) < frames:
        request.warn(
            f"The file was cut short: it holds {len(blocks):,} of {frames:,} frames.", "damaged"
        )
    elif frames >= 65_535 and unread > 512:
        request.warn(f"The header can count only {frames:,} frames. Those after were left out.")
    labels, units, about = (
        _texts(reader, name, count) for name in ("LABELS", "UNITS", "DESCRIPTIONS")
    )
    start_s = (int(reader.first_frame) - 1) / float(reader.point_rate)
    rate_hz = float(str(np.float32(reader.analog_rate)))  # as it was typed, before 32 bits held it
    return [
        Channel.of(label, row, unit, rate_hz=rate_hz, start_s=max(start_s, 0.0), group=group)
        for row, label, unit, group in zip(np.hstack(blocks), labels, units, about, strict=True)
    ]


def _texts(reader: Any, name: str, count: int) -> list[str]:
    """Read a list of texts. Past 255 channels, LABELS goes on in LABELS2."""
    texts: list[str] = []
    for suffix in ("", *range(2, 2 + count // 255)):
        parameter = reader.get(f"ANALOG:{name}{suffix}")
        if parameter is not None and parameter.num_elements:
            texts += [str(text).strip("\0 ") for text in np.ravel(parameter.string_array)]
    return (texts + [""] * count)[:count]
