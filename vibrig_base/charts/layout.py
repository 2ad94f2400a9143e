"""Plots side by side and above each other, under one key."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

import numpy as np

from vibrig_base.arrays import Array
from vibrig_base.charts.axis import Axis, Scale, around
from vibrig_base.charts.heatmap import Heatmap
from vibrig_base.charts.marks import Dots, Mark, Polyline, Ribbon
from vibrig_base.charts.palette import GREY
from vibrig_base.charts.svg import LETTER_PT, Box, element, picture, text, upright

WIDTH_PT = 648
KEY_LINE_PT = 14
LABEL_PT = 13  # the height of one line of text


@dataclass(frozen=True)
class Plot:
    marks: Sequence[Mark]
    x: Axis
    y: Axis
    title: str = ""
    zero_line: bool = False

    @property
    def x_limits(self) -> tuple[float, float]:
        return self.x.limits or around([mark.x for mark in self.marks])

    @property
    def y_limits(self) -> tuple[float, float]:
        return self.y.limits or around(
            [*(mark.y for mark in self.marks), [0] if self.zero_line else []]
        )

    def draw(self, area: Box) -> str:
        x_lines = max((name.count("\n") + 1 for name in (self.x.ticks or {}).values()), default=1)
        top = area.top + 5 + LABEL_PT * bool(self.title)
        bottom = area.bottom - 6 - LABEL_PT * (x_lines + bool(self.x.label))
        up = Scale(*self.y_limits, bottom, top, self.y.log)
        y_ticks = self.y.ticks or up.ticks(24)
        digits = max([4, *map(len, y_ticks.values())])  # four at least, so that most plots line up
        left = area.left + 8 + LETTER_PT * digits + LABEL_PT * bool(self.y.label)
        across = Scale(*self.x_limits, left, area.right - 9, self.x.log)
        x_ticks = self.x.ticks or across.ticks(45)

        title_left = min(left, area.right - LETTER_PT * len(self.title))
        frame = f"M{left:.1f} {top:.1f}V{bottom:.1f}H{across.end:.1f}"
        if self.zero_line:
            frame += f"M{left:.1f} {up(0):.1f}H{across.end:.1f}"
        parts = [mark.draw(across, up) for mark in self.marks]
        for value, name in x_ticks.items():
            frame += f"M{across(value):.1f} {bottom:.1f}v3"
            parts.append(text(name, float(across(value)), bottom + 10))
        for value, name in y_ticks.items():
            frame += f"M{left:.1f} {up(value):.1f}h-3"
            parts.append(text(name, left - 5, float(up(value)), "end"))
        return "".join(
            [
                *parts,
                element("path", d=frame, fill="none", stroke=GREY, stroke_width=0.7),
                text(self.title, title_left, area.top + 7, "start", font_weight="bold"),
                text(self.x.label, (left + across.end) / 2, area.bottom - 9),
                upright(self.y.label, area.left + 6, (top + bottom) / 2),
            ]
        )


@dataclass(frozen=True)
class Figure:
    """Rows of plots. In a report, a plot grows down into the Nones beneath it."""

    rows: Sequence[Sequence[Plot | Heatmap | None]]
    caption: str = ""
    heights_pt: float | Sequence[float] = 170
    widths: Sequence[float] | None = None  # the columns' shares

    @property
    def svg(self) -> str:
        rows = self.rows
        plots = [plot for row in rows for plot in row if isinstance(plot, Plot)]
        key, key_pt = _key([mark for plot in plots for mark in plot.marks if mark.label])
        tops = list(accumulate(np.broadcast_to(self.heights_pt, len(rows)), initial=key_pt))
        shares: Array = np.array(self.widths or [1] * len(rows[0]), float)
        lefts = list(accumulate((WIDTH_PT * shares / shares.sum()).tolist(), initial=0.0))
        parts = [key]
        for column, (left, right) in enumerate(pairwise(lefts)):
            filled = [(n, plot) for n, row in enumerate(rows) if (plot := row[column])]
            ends = [*(tops[n] for n, _ in filled[1:]), tops[-1]]
            for (n, plot), end in zip(filled, ends, strict=False):
                parts.append(plot.draw(Box(left, tops[n], right - left, end - tops[n])))
        return picture("".join(parts), WIDTH_PT, tops[-1])


def _key(marks: Sequence[Mark]) -> tuple[str, float]:
    """Draw the key above the plots, where it hides no data, and give its height."""
    parts, right, top = [], float(WIDTH_PT), 0.0
    for label, mark in reversed({mark.label: mark for mark in marks}.items()):
        width = 30 + LETTER_PT * len(label)
        if right < width:
            right, top = WIDTH_PT, top + KEY_LINE_PT
        right -= width
        across, up = Scale(0, 1, right, right + 16), Scale(0, 1, top + 10, top + 3)
        parts += [_sample(mark).draw(across, up), text(label, right + 20, top + 6.5, "start")]
    return "".join(parts), top + KEY_LINE_PT * bool(marks)


def _sample(mark: Mark) -> Mark:
    if isinstance(mark, Dots):
        return replace(mark, x=[0.7], y=[0.5])
    if isinstance(mark, Polyline):
        return replace(mark, x=[0, 1], y=[0.5, 0.5])
    return Ribbon([0, 1], np.array([[0, 0], [1, 1]]), mark.colour, opacity=mark.opacity)
