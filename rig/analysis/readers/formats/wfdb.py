"""WFDB, the format of PhysioNet: a .hea header, and files of samples beside it."""

from typing import Any

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.request import ReadRequest
from vibrig_base.errors import Refused
from vibrig_base.extras import require
from vibrig_base.text import MB, check_size

_SAMPLE_BYTES = {"8": 1, "80": 1, "212": 1.5, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4}


def read(request: ReadRequest) -> list[Channel]:
    wfdb = require("wfdb", "wfdb")
    check_size(request.path, MB)
    name = str(request.path.resolve().with_suffix(""))  # absolute, so never taken for a URL
    header = wfdb.rdheader(name)
    frames = _frames_held(header, request) if isinstance(header, wfdb.Record) else header.sig_len
    per_frame = getattr(header, "samps_per_frame", None) or [header.n_sig]
    request.check_values((frames or 0) * sum(count or 1 for count in per_frame))
    end = frames if header.sig_len else None
    record = wfdb.rdrecord(name, sampto=end, smooth_frames=False)
    return [
        Channel.of(label or "", values, unit or "", rate_hz=float(record.fs * count))
        for label, values, unit, count in zip(
            record.sig_name, record.e_p_signal, record.units, record.samps_per_frame, strict=True
        )
    ]


def _frames_held(header: Any, request: ReadRequest) -> int | None:
    """The frames that the header counts, unless a file of samples ends sooner."""
    frames: int | None = header.sig_len
    for name in dict.fromkeys(header.file_name or ()):
        if not (path := request.path.with_name(name)).is_file():
            raise Refused(f"{request.path} is only a header. Put {name} in the same folder.")
        own = [n for n, other in enumerate(header.file_name) if other == name]
        if sample_bytes := _SAMPLE_BYTES.get(header.fmt[own[0]]):
            size = path.stat().st_size - (header.byte_offset[own[0]] or 0)
            held = int(size / (sample_bytes * sum(header.samps_per_frame[n] or 1 for n in own)))
            if frames and held < frames:
                request.warn(f"{name} was cut short. What came before the cut was read.", "damaged")
            frames = min(frames or held, held)
    return frames
