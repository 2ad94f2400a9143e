"""Reads a run's signals a piece at a time, for runs too long to hold in memory."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from rig.store.integrity import open_sound, sound_part
from rig.store.segments import layouts
from vibrig_base.errors import NotFound

HELD_VALUES = 20_000_000  # a group smaller than this is read once, and kept


Read = Callable[[int, int, range], NDArray[np.float32]]  # start, stop and the rows


class StoredGroup:
    """One group of channels. Call it with (start, stop) for (channels, samples)."""

    def __init__(
        self, name: str, properties: Mapping[str, Mapping[str, Any]], samples: int, read: Read
    ):
        channels = list(properties.values())
        self.name, self.names = name, list(properties)
        self.units = [str(channel["unit_string"]) for channel in channels]
        self.rows, self.samples = len(channels), samples
        self.rate_hz = 1 / float(channels[0]["wf_increment"])
        self.start_s = float(channels[0]["wf_start_offset"])
        self.late_s = [float(channel.get("converted_after_s", 0)) for channel in channels]
        self._read = read
        self._held: NDArray[np.float32] | None = None

    def __call__(self, start: int, stop: int) -> NDArray[np.float32]:
        if self.rows * self.samples > HELD_VALUES:
            return self._read(start, stop, range(self.rows))
        if self._held is None:
            self._held = self._read(0, self.samples, range(self.rows))
        return self._held[:, start:stop]

    def some_rows(self, rows: range, start: int, stop: int) -> NDArray[np.float32]:
        """Read neighbouring channels, without reading the others."""
        return self._read(start, stop, rows)

    def row(self, row: int, start: int, stop: int) -> NDArray[np.float32]:
        """One channel, without reading the others."""
        return np.asarray(self._read(start, stop, range(row, row + 1))[0])

    def holds_values(self) -> bool:
        """Whether any of a few samples, spread over the run, is a number."""
        starts = range(0, self.samples, self.samples // 16 + 1)
        return any(np.isfinite(self._read(at, at + 1, range(self.rows))).any() for at in starts)


@contextmanager
def open_groups(path: Path, *groups: str) -> Iterator[list[StoredGroup]]:
    """Open the groups that are named, or else all. Of a damaged file, they hold what is sound."""
    wanted = "emg " if "emg" in groups else f"{groups[0]} " if groups else ""
    missing = NotFound(f"{path} holds no {wanted}signals.")
    if not path.is_file():
        raise missing
    if not (part := sound_part(path)).size:
        raise _unusable(path, part.problem) if part.problem else missing
    with open_sound(path) as sound:
        try:
            found = {group.name: group for group in _groups(path, sound, groups)}
        except Exception as error:  # npTDMS meets a damaged header with errors of every kind
            raise _unusable(path, "is damaged") from error
        if absent := [name for name in groups if name not in found]:
            raise NotFound(f"{path} holds no {absent[0]} signals.")
        yield [found[name] for name in groups or found]


def _groups(path: Path, sound: BinaryIO, names: tuple[str, ...]) -> Iterator[StoredGroup]:
    if (own := layouts(path)) is not None:
        for name, layout in ((name, own[name]) for name in names or own if name in own):
            yield StoredGroup(
                name, layout.properties, layout.edges[-1], partial(layout.read, sound)
            )
        return
    from nptdms import TdmsFile  # for a file that another program has rewritten

    for group in TdmsFile.open(sound).groups():
        if (not names or group.name in names) and (channels := group.channels()):
            properties = {channel.name: channel.properties for channel in channels}
            samples = min(map(len, channels))
            yield StoredGroup(group.name, properties, samples, partial(_by_channel, channels))


def _by_channel(channels: Any, start: int, stop: int, rows: range) -> NDArray[np.float32]:
    return np.array([channels[row][start:stop] for row in rows])


def _unusable(path: Path, problem: str) -> NotFound:
    return NotFound(f"{path} {problem}, and none of it can be read. Restore it from a backup.")
