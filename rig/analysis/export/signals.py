"""What every writer takes: channels on one clock, read a block at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

from numpy.typing import NDArray

from rig.store.signal_groups import StoredGroup

BLOCK_VALUES = 250_000


@dataclass(frozen=True, kw_only=True)
class Stream:
    """Signals to write. `read(start, stop)` returns (channels, samples), and gaps are NaN."""

    names: list[str]
    units: list[str]
    rate_hz: float
    samples: int
    read: Callable[[int, int], NDArray[Any]]
    start_s: float = 0.0

    @classmethod
    def stored(cls, group: StoredGroup) -> Self:
        return cls(
            names=group.names,
            units=group.units,
            rate_hz=group.rate_hz,
            samples=group.samples,
            read=group,
            start_s=group.start_s,
        )

    def blocks(
        self, multiple: int = 1, values: int | None = None
    ) -> Iterator[tuple[int, NDArray[Any]]]:
        """Each with its first sample's number. All but the last are whole multiples long."""
        size = max((values or BLOCK_VALUES) // len(self.names) // multiple, 1) * multiple
        for start in range(0, self.samples, size):
            yield start, self.read(start, min(start + size, self.samples))
