"""Biopac AcqKnowledge files, compressed or not."""

import math
import zlib
from typing import IO, Any

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats.library_logs import reporting_damage
from rig.analysis.readers.request import ReadRequest
from vibrig_base.extras import require

MAX_DIVIDER = 2**16  # of the rate; the library builds a table as long as their common multiple


def read(request: ReadRequest) -> list[Channel]:
    bioread = require("bioread", "biopac")
    with request.path.open("rb") as file, reporting_damage("bioread", request):
        if (header := bioread.read_headers(file)) is None:
            raise request.damaged("its header cannot be read")
        _check_sizes(header, file, request)
        file.seek(0)
        channels = bioread.read(file).channels
    return [
        Channel.of(c.name, c.data, c.units, rate_hz=float(c.samples_per_second)) for c in channels
    ]


def _check_sizes(header: Any, file: IO[bytes], request: ReadRequest) -> None:
    request.check_values(sum(abs(channel.point_count) for channel in header.channels))
    if math.lcm(*(channel.frequency_divider for channel in header.channels)) > MAX_DIVIDER:
        raise request.damaged("its channels' rates do not fit together")
    if not header.is_compressed:
        if sum(channel.data_length for channel in header.channels) > request.path.stat().st_size:
            raise request.damaged("it was cut short")
        return
    if not header.channel_compression_headers:
        raise request.damaged("it was cut short")
    for channel, block in zip(header.channels, header.channel_compression_headers, strict=True):
        file.seek(block.compressed_data_offset)
        unpacker = zlib.decompressobj()  # the library's own has no limit
        unpacker.decompress(file.read(block.compressed_data_len), channel.data_length + 1024)
        if not unpacker.eof:
            raise request.damaged(f"{channel.name!r} was cut short, or is longer than it states")
