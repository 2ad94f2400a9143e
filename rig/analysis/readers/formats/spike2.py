"""The waveform channels of a 32-bit Spike2 file. Events, markers and spikes are left out."""

from typing import Any

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.request import ReadRequest
from vibrig_base.extras import require


def read(request: ReadRequest) -> list[Channel]:
    # Ungrouped, each channel is a stream with its own rate and length.
    file = require("neo.rawio.spike2rawio", "spike2").Spike2RawIO(
        str(request.path), ced_units=False, try_signal_grouping=False
    )
    file.parse_header()
    if not (streams := range(file.signal_streams_count())):
        return []
    lengths = [int(file.get_signal_size(0, n, 0)) for n in range(file.segment_count(0))]
    segment = request.choose_part("segment", lengths)
    request.check_values(sum(int(file.get_signal_size(0, segment, n)) for n in streams))
    return [_channel(file, segment, stream) for stream in streams]


def _channel(file: Any, segment: int, stream: int) -> Channel:
    about = file.header["signal_channels"][stream]
    stored = file.get_analogsignal_chunk(0, segment, stream_index=stream)
    return Channel.of(
        str(about["name"]),
        file.rescale_signal_raw_to_float(stored, "float64", stream_index=stream)[:, 0],
        str(about["units"]),
        rate_hz=float(f"{about['sampling_rate']:.12g}"),
        start_s=float(file.get_signal_t_start(0, segment, stream)),
    )
