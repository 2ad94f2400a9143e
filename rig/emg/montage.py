"""The signals whose indices are measured, as weighted sums of channels."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.emg.grid import Grid
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

REFERENCE_SHAPE = (8, 8)  # there, the patches below are channels 4, 5, 12, 13 and 52, 53, 60, 61
_PATCHES = (np.s_[:2, 3:5], np.s_[6:, 3:5])
_ORDERS = {"single": 1, "double": 2}
_CHOICES = "auto, reference, a channel (3), a pair (3-11), single, double, or a column's (single:2)"


@dataclass(frozen=True)
class Montage:
    name: str
    description: str
    weights: Array  # (signals, channels)

    @property
    def channels(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.weights.any(axis=0))

    def apply(self, emg: Array) -> Array:
        """A gap reaches only the signals that use its channel."""
        return np.array([row[row != 0] @ emg[row != 0] for row in self.weights])


def make_montage(name: str, grid: Grid | None, usable: NDArray[np.bool_]) -> Montage:
    """Build a montage. On a grid it leaves out unusable channels, but not one that is named."""
    name = "".join(name.lower().split())
    if name == "auto":
        return _automatic(grid, usable)
    if name == "reference":
        return _reference(grid or Grid.regular(*REFERENCE_SHAPE, 4.0), usable)
    if match := re.fullmatch(r"(single|double)(?::(\d{1,3}))?", name):
        if grid is None:
            raise Refused(f"The {match[1]} montage needs a grid.", "montage")
        return _differentials(match[1], int(match[2]) if match[2] else None, grid, usable)
    if re.fullmatch(r"\d{1,4}(-\d{1,4})?", name):
        return _named([int(number) for number in name.split("-")], len(usable))
    raise Refused(f"montage must be {_CHOICES}, not {name[:80]!r}.", "montage")


def _automatic(grid: Grid | None, usable: NDArray[np.bool_]) -> Montage:
    for name in ("reference", "single") if grid else ():
        try:
            return make_montage(name, grid, usable)
        except Refused:
            continue
    return _named([int(usable.argmax()) + 1], len(usable))


def _named(numbers: list[int], channels: int) -> Montage:
    if not all(1 <= number <= channels for number in numbers) or len(set(numbers)) < len(numbers):
        raise Refused(f"A montage takes different channels from 1 to {channels}.", "montage")
    weights = np.zeros((1, channels))
    weights[0, np.subtract(numbers, 1)] = (1, -1)[: len(numbers)]
    description = " minus ".join(f"channel {number}" for number in numbers)
    return Montage("-".join(map(str, numbers)), description, weights)


def _reference(grid: Grid, usable: NDArray[np.bool_]) -> Montage:
    if len(usable) < 64 or (places := grid.places(usable)).shape != REFERENCE_SHAPE:
        raise Refused("The reference montage needs an 8 x 8 grid.", "montage")
    weights, sides = np.zeros((1, len(usable))), []
    for sign, patch in zip((1, -1), _PATCHES, strict=True):
        channels = places[patch][places[patch] >= 0]
        if not channels.size:
            raise Refused("All four channels at one end of the reference montage are bad.")
        weights[0, channels] = sign / channels.size
        sides.append(f"the mean of channels {', '.join(map(str, channels + 1))}")
    return Montage("reference", " minus ".join(sides), weights)


def _differentials(kind: str, column: int | None, grid: Grid, usable: NDArray[np.bool_]) -> Montage:
    """Take differences down a column: by default the fullest, and the nearest the middle."""
    places = grid.places(usable)
    columns = places.shape[1]
    if column is None:
        off_centre = np.abs(np.arange(columns) - (columns - 1) / 2) / columns
        column = int(np.argmax((places >= 0).sum(axis=0) - off_centre)) + 1
    if not 1 <= column <= columns:
        raise Refused(f"The grid has columns 1 to {columns}, not {column}.", "montage")
    line = places[:, column - 1]
    picks = np.where(line[:, None] >= 0, np.eye(len(usable))[line], np.nan)
    weights = np.diff(picks, _ORDERS[kind], axis=0)
    weights = weights[np.isfinite(weights).all(axis=1)]
    if not len(weights):
        raise Refused(f"Column {column} has too few good channels in a row.", "montage")
    description = f"{len(weights)} {kind} differentials down column {column}, spectra averaged"
    return Montage(f"{kind}:{column}", description, weights)
