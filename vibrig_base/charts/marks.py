"""What a plot can show. A value that is None or NaN leaves a gap."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from vibrig_base.arrays import Array
from vibrig_base.charts.axis import Scale, Values
from vibrig_base.charts.palette import SHADE
from vibrig_base.charts.svg import Box, element, rectangle

ENVELOPE_POINTS = 600
MOST_MARKERS = 150  # any more are drawn small
# The corners of each marker, round its centre. The names are matplotlib's.
_SHAPES = {
    "o": [(np.cos(turn), np.sin(turn)) for turn in np.arange(10) * np.pi / 5],
    "s": [(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
    "^": [(0, -1.25), (1.15, 0.85), (-1.15, 0.85)],
    "v": [(0, 1.25), (1.15, -0.85), (-1.15, -0.85)],
    "D": [(0, -1.25), (1.25, 0), (0, 1.25), (-1.25, 0)],
}


@dataclass(frozen=True)
class Mark(ABC):
    x: Values
    y: Values
    colour: str
    _: KW_ONLY
    label: str = ""  # its name in the key
    opacity: float | None = None

    @abstractmethod
    def draw(self, across: Scale, up: Scale) -> str: ...

    def _path(self, outline: str, **style: object) -> str:
        return element("path", d=outline, opacity=self.opacity, **style) if outline else ""


@dataclass(frozen=True, kw_only=True)
class Polyline(Mark):
    width: float = 1.2
    dashed: bool = False

    def draw(self, across: Scale, up: Scale) -> str:
        points = np.array([across(self.x), up(self.y)])
        outline = "".join(_through(points[:, part]) for part in _unbroken(points))
        dashes = "3 2" if self.dashed else None
        pen = {"stroke": self.colour, "stroke_width": self.width, "stroke_dasharray": dashes}
        return self._path(outline, fill="none", **pen)


@dataclass(frozen=True, kw_only=True)
class Dots(Mark):
    marker: str = "o"
    radius: float = 2.0

    def draw(self, across: Scale, up: Scale) -> str:
        points = np.array([across(self.x), up(self.y)]).T
        crowded = len(points) > MOST_MARKERS
        corners = np.array(_SHAPES["s"]) * 0.7 if crowded else np.array(_SHAPES[self.marker])
        corners = corners * (1 if crowded else self.radius)
        sides = "l" + " ".join(f"{x:.2f} {y:.2f}" for x, y in np.diff(corners, axis=0)) + "z"
        starts = points[np.isfinite(points).all(axis=1)] + corners[0]
        outline = "".join(f"M{x:.1f} {y:.1f}{sides}" for x, y in starts.tolist())
        return self._path(outline, fill=self.colour)


class Ribbon(Mark):
    """Fills the space between the two rows of `y`."""

    @classmethod
    def envelope(
        cls, time_s: Array, values: Array, colour: str, shortest: int = 1, **style: Any
    ) -> Self:
        """A signal's range in each short stretch, of `shortest` samples or more."""
        starts = np.arange(0, len(values), max(len(values) // ENVELOPE_POINTS, shortest, 1))
        middles = np.minimum(starts + (starts[1] if len(starts) > 1 else 0) // 2, len(values) - 1)
        edges = np.array([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
        return cls(time_s[middles], edges, colour, **style)

    def draw(self, across: Scale, up: Scale) -> str:
        rows = np.vstack([across(self.x), up(self.y)])
        outline = "".join(
            _through(np.hstack([rows[[0, 1], part], rows[[0, 2], part][:, ::-1]])) + "z"
            for part in _unbroken(rows)
        )
        return self._path(outline, fill=self.colour, stroke=self.colour, stroke_width=0.6)


class Whiskers(Mark):
    """An upright line at each `x`, between the two rows of `y`."""

    def draw(self, across: Scale, up: Scale) -> str:
        ends = np.vstack([across(self.x), up(self.y)]).T
        whole = ends[np.isfinite(ends).all(axis=1)].tolist()
        outline = "".join(f"M{x:.1f} {low:.1f}V{high:.1f}" for x, low, high in whole)
        return self._path(outline, stroke=self.colour, stroke_width=1.2)


class Shading(Mark):
    """The plot's whole height, over stretches of its x axis. List it first, to lie behind."""

    @classmethod
    def over(cls, spans: Sequence[tuple[float, float]], label: str = "") -> Self:
        return cls(np.reshape(spans, (-1, 2)), [], SHADE, label=label if spans else "")

    def draw(self, across: Scale, up: Scale) -> str:
        return "".join(
            rectangle(Box(left, up.end, right - left, up.start - up.end), self.colour)
            for left, right in across(self.x).tolist()
        )


def _unbroken(rows: Array) -> list[slice]:
    """The stretches in which every row has a value."""
    edges = np.flatnonzero(np.diff(np.isfinite(rows).all(axis=0), prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def _through(points: Array) -> str:
    return "M" + " ".join(f"{x:.1f} {y:.1f}" for x, y in points.T.tolist())
