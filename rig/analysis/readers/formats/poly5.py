"""TMSi Poly5: a header, two descriptions for each channel, then blocks of 32-bit floats."""

import re
import struct
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig.analysis.readers.channel import Channel, Kind
from rig.analysis.readers.request import ReadRequest
from vibrig_base.errors import Refused
from vibrig_base.units import tidy_unit

_MAGIC_BYTES = {b"2.03": 31, b"2.04": 32}
_HEADER = struct.Struct("<83xH3xHi18xiH68x")  # after the magic text
_DESCRIPTION = struct.Struct("<41p4x11p80x")
_BLOCK_HEADER_BYTES = 86
_NOT_A_MUSCLE = re.compile(r"(?i)c?ref\b|status|counter|trigger|saw|digi")


class _Blocks(NamedTuple):
    path: Path
    offset: int
    samples: int  # in each
    channels: int

    @property
    def size(self) -> int:
        return _BLOCK_HEADER_BYTES + 4 * self.samples * self.channels

    def read(self, start: int, stop: int) -> NDArray[np.float32]:
        """Read (samples, channels)."""
        first, end = start // self.samples, -(-stop // self.samples)
        raw = np.zeros((end - first, self.size), np.uint8)
        with self.path.open("rb") as file:
            file.seek(self.offset + first * self.size)
            file.readinto(raw.data)
        values = raw[:, _BLOCK_HEADER_BYTES:].copy().view("<f4").reshape(-1, self.channels)
        return values[start - first * self.samples :][: stop - start]


def read(request: ReadRequest) -> list[Channel]:
    with request.path.open("rb") as file:
        magic = file.read(28)
        if not magic.startswith(b"POLY SAMPLE FILE") or magic[-4:] not in _MAGIC_BYTES:
            raise request.damaged("it does not begin as version 2.03 or 2.04 does")
        file.seek(_MAGIC_BYTES[magic[-4:]])
        header = file.read(_HEADER.size)
        if len(header) < _HEADER.size:
            raise request.damaged("its header is cut short")
        rate_hz, halves, stated, _, per_block = _HEADER.unpack(header)
        described = file.read(halves * _DESCRIPTION.size)
        blocks = _Blocks(request.path.resolve(), file.tell(), per_block, halves // 2)
    if len(described) < halves * _DESCRIPTION.size or not (halves and per_block):
        raise request.damaged("its channels are not all described")
    descriptions = list(_DESCRIPTION.iter_unpack(described))
    if [name[:4] for name, _ in descriptions] != [b"(Lo)", b"(Hi)"] * blocks.channels:
        raise Refused(f"{request.path} is damaged, or has 16-bit channels, which are not read.")
    samples = _samples(blocks, stated, request)
    block = lru_cache(1)(blocks.read)  # every channel asks for the same span in turn

    def fetch(column: int, start: int, stop: int) -> NDArray[np.float32]:
        return block(start, stop)[:, column]

    channels = []
    for column, (label, unit) in enumerate(descriptions[::2]):
        name = _text(label[4:]).strip()
        kind: Kind | None = "other" if _NOT_A_MUSCLE.match(name) else None
        channels.append(
            Channel(
                name=name,
                unit=tidy_unit(_text(unit)),
                kind=kind,
                rate_hz=float(rate_hz),
                samples=samples,
                fetch=partial(fetch, column),
            )
        )
    return channels


def _samples(blocks: _Blocks, stated: int, request: ReadRequest) -> int:
    """The last block is padded, and a recorder that crashed never wrote the total."""
    whole, rest = divmod(request.path.stat().st_size - blocks.offset, blocks.size)
    held = whole * blocks.samples + max(rest - _BLOCK_HEADER_BYTES, 0) // (4 * blocks.channels)
    if held - blocks.samples <= stated <= held and stated > 0:
        return stated
    cause = "it was cut short" if stated > held else "it was not closed properly"
    request.warn(
        f"The header counts {stated:,} samples and the file holds {held:,}: {cause}.", "damaged"
    )
    return held


def _text(raw: bytes) -> str:
    try:
        return raw.decode("utf-8").strip("\0")
    except UnicodeError:
        return raw.decode("latin-1").strip("\0")
