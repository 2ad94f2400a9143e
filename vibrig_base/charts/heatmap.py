"""A value for each place of an electrode grid, as a colour."""

import math
from dataclasses import dataclass

import numpy as np

from vibrig_base.arrays import Array
from vibrig_base.charts.axis import Scale, around
from vibrig_base.charts.palette import GREY
from vibrig_base.charts.svg import Box, element, rectangle, text, upright

# Five steps along viridis, which brightens evenly and so survives a grey print.
_RAMP = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])
BAR_STEPS = 32
MOST_NUMBERS = 8


@dataclass(frozen=True)
class Heatmap:
    """A place that is NaN is crossed out."""

    values: Array  # (rows, columns)
    title: str
    unit: str

    def draw(self, area: Box) -> str:
        rows, columns = self.values.shape
        side = min((area.width - 44) / columns, (area.height - 82) / rows)
        left = area.left + 32 + (area.width - 44 - side * columns) / 2
        grid = Box(left, area.top + 16, side * columns, side * rows)
        bar = Box(area.left + 32, grid.bottom + 31, area.width - 44, 7)
        shares = Scale(*around([self.values]), 0, 1)
        parts = [text(self.title, bar.left, area.top + 7, "start", font_weight="bold")]
        for (row, column), share in np.ndenumerate(shares(self.values)):
            parts.append(_cell(Box(left + column * side, grid.top + row * side, side, side), share))
        for n in range(0, columns, math.ceil(columns / MOST_NUMBERS)):
            parts.append(text(str(n + 1), left + (n + 0.5) * side, grid.bottom + 8))
        for n in range(0, rows, math.ceil(rows / MOST_NUMBERS)):
            parts.append(text(str(n + 1), left - 4, grid.top + (n + 0.5) * side, "end"))
        parts.append(text("Column", left + grid.width / 2, grid.bottom + 20))
        parts.append(upright("Row", left - 21, grid.top + grid.height / 2))
        return "".join([*parts, self._key(bar, shares)])

    def _key(self, bar: Box, shares: Scale) -> str:
        step = bar.width / BAR_STEPS
        parts = [
            _cell(bar._replace(left=bar.left + n * step, width=step), (n + 0.5) / BAR_STEPS)
            for n in range(BAR_STEPS)
        ]
        along = Scale(shares.low, shares.high, bar.left, bar.right)
        parts += [
            text(name, float(along(v)), bar.bottom + 8) for v, name in along.ticks(32).items()
        ]
        return "".join([*parts, text(self.unit, bar.left + bar.width / 2, bar.bottom + 20)])


def _cell(box: Box, share: float) -> str:
    if math.isnan(share):
        cross = f"M{box.left:.1f} {box.top:.1f}L{box.right:.1f} {box.bottom:.1f}"
        cross += f"M{box.right:.1f} {box.top:.1f}L{box.left:.1f} {box.bottom:.1f}"
        return element("path", d=cross, stroke=GREY)
    levels = (round(np.interp(share * 4, range(5), primary)) for primary in _RAMP.T)
    return rectangle(box, f"#{bytes(levels).hex()}", shape_rendering="crispEdges")
