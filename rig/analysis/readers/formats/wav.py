"""WAV, as sound cards and small amplifiers record it. It states no names and no unit."""

import io

import numpy as np
from scipy.io import wavfile

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.request import ReadRequest


def read(request: ReadRequest) -> list[Channel]:
    request.check_values(request.path.stat().st_size // 2)
    rate_hz, samples = wavfile.read(io.BytesIO(_whole_frames(request.path.read_bytes(), request)))
    if samples.dtype == np.uint8:  # the one size that is stored without a sign
        samples = samples.astype(np.int16) - 128
    elif samples.dtype == np.int32 and not (samples & 0xFF).any():  # SciPy pads 24 bits to 32
        samples = samples >> 8
    unit = "" if samples.dtype.kind == "f" else "counts"
    return [Channel.of("", row, unit, rate_hz=float(rate_hz)) for row in np.atleast_2d(samples.T)]


def _whole_frames(content: bytes, request: ReadRequest) -> bytes:
    """A recorder that is stopped abruptly leaves the wrong length in the header."""
    layout, data = content.find(b"fmt ", 12), content.find(b"data", 12)
    if not content.startswith(b"RIFF") or not 0 < layout < data:
        return content
    frame_bytes = int.from_bytes(content[layout + 20 : layout + 22], "little") or 1
    stated, held = int.from_bytes(content[data + 4 : data + 8], "little"), len(content) - data - 8
    if 0 < stated <= held or held < frame_bytes:
        return content
    request.warn(
        "The file was cut short, or not closed properly. What it holds was read.", "damaged"
    )
    held -= held % frame_bytes
    sizes = [size.to_bytes(4, "little") for size in (data + held, held)]
    return b"".join(
        [b"RIFF", sizes[0], content[8 : data + 4], sizes[1], content[data + 8 :][:held]]
    )
