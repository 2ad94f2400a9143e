"""Reads the signals that the recorder wrote, with one read for each group in a segment.

npTDMS builds an object for every channel of every segment, half a million in half an hour, and
then reads channel by channel. The recorder's segments are regular: a group's channels lie in a row,
as 32-bit floats and equally long. A file that is not like that is left to npTDMS.
"""

import io
import re
import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from rig.store.integrity import open_sound

_LEAD_IN = struct.Struct("<4sI4xQQ")  # tag, flags, bytes that follow, bytes of metadata
_PLAIN = 0b1110  # the flags: metadata, a whole list of channels, and samples that are not woven
# A channel's path and its index of 20 bytes (float32, one dimension, a count), then its properties.
_CHANNEL = re.compile(rb"/'(\w+)'/'(\w+)'\x14\0\0\0\x09\0\0\0\x01\0\0\0(.{8})", re.DOTALL)
_TEXT = 0x20
_NUMBERS = {3: "<i", 4: "<q", 10: "<d", 0x21: "<?"}  # by TDMS's code for the type
_SAMPLE = np.dtype("<f4")


@dataclass
class GroupLayout:
    """Where one group's samples lie."""

    properties: dict[str, dict[str, Any]]  # by channel
    offsets: list[int] = field(default_factory=list)  # of its samples in each segment, in bytes
    edges: list[int] = field(default_factory=lambda: [0])  # its first sample in each, and the end

    def read(self, file: BinaryIO, start: int, stop: int, rows: range) -> NDArray[np.float32]:
        """Read (rows, samples), cut off at the group's end as a slice is."""
        start, stop, _ = slice(start, stop).indices(self.edges[-1])
        values = np.empty((len(rows), max(stop - start, 0)), np.float32)
        for segment in range(bisect_right(self.edges, start) - 1, bisect_left(self.edges, stop)):
            begins, ends = self.edges[segment : segment + 2]
            row_bytes = (ends - begins) * _SAMPLE.itemsize
            file.seek(self.offsets[segment] + rows.start * row_bytes)
            piece = np.frombuffer(file.read(len(rows) * row_bytes), _SAMPLE).reshape(len(rows), -1)
            low, high = max(start, begins), min(stop, ends)
            values[:, low - start : high - start] = piece[:, low - begins : high - begins]
        return values


def layouts(path: Path) -> dict[str, GroupLayout] | None:
    """The layout of each group in the file's sound part. None if another program wrote it."""
    status = path.stat()
    return _layouts(path.resolve(), (status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(maxsize=16)
def _layouts(path: Path, _state: object) -> dict[str, GroupLayout] | None:
    groups: dict[str, GroupLayout] = {}
    try:
        with open_sound(path) as file:
            for metadata, start, end in _segments(file):
                if _add_segment(groups, metadata, start) != end:
                    return None
    except (ValueError, KeyError, struct.error):
        return None
    return groups


def _segments(file: BinaryIO) -> Iterator[tuple[bytes, int, int]]:
    """Each one's metadata, and the bytes at which its samples start and end."""
    size, place = file.seek(0, io.SEEK_END), 0
    while place < size:
        file.seek(place)
        tag, flags, length, metadata_bytes = _LEAD_IN.unpack(file.read(_LEAD_IN.size))
        body = place + _LEAD_IN.size
        if (tag, flags) != (b"TDSm", _PLAIN) or not metadata_bytes <= length <= size - body:
            raise ValueError("not one of the recorder's segments")
        yield file.read(metadata_bytes), body + metadata_bytes, (place := body + length)


def _add_segment(groups: dict[str, GroupLayout], metadata: bytes, place: int) -> int:
    """Returns the byte at which its samples should end."""
    found = _CHANNEL.findall(metadata)
    first = 0
    while first < len(found):
        name, _, count = found[first]
        if (group := groups.get(name.decode())) is None:
            group = groups[name.decode()] = GroupLayout(_properties(metadata, name))
        expected = [(name, channel.encode(), count) for channel in group.properties]
        if found[first : (first := first + len(expected))] != expected:
            raise ValueError("the group's channels are not in a row, or not equally long")
        if samples := int.from_bytes(count, "little"):
            group.offsets.append(place)
            group.edges.append(group.edges[-1] + samples)
            place += len(expected) * samples * _SAMPLE.itemsize
    return place


def _properties(metadata: bytes, group: bytes) -> dict[str, dict[str, Any]]:
    """The properties of each channel, from the group's first segment."""
    stream = io.BytesIO(metadata)

    def number(form: str = "<I") -> Any:
        return struct.unpack(form, stream.read(struct.calcsize(form)))[0]

    def text() -> str:
        return stream.read(number()).decode()

    def value() -> Any:
        return text() if (kind := number()) == _TEXT else number(_NUMBERS[kind])

    channels = {}
    for match in _CHANNEL.finditer(metadata):
        if match[1] == group:
            stream.seek(match.end())
            channels[match[2].decode()] = {text(): value() for _ in range(number())}
    return channels
