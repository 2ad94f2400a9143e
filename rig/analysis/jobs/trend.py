"""The trend of an index that was measured elsewhere, and comes as a table."""

from functools import partial
from typing import Unpack

import numpy as np
from pydantic import Field

from rig.analysis.readers.table import Table
from rig.analysis.readers.table_sources import Tabular, as_table
from rig.emg.checks import require_between
from rig.emg.options import TableOptions
from rig.emg.regression import LineFit, correlations, fit_line, overlap
from vibrig_base.charts import Axis, Dots, Figure, Plot, Polyline
from vibrig_base.charts.palette import BLUE, INK
from vibrig_base.errors import Refused
from vibrig_base.shown import Columns, Shown

MAX_CORRELATED = 64
MAX_OVERLAPPING = 20_000  # rows, since every pair of them may overlap


class TableTrend(Shown, LineFit):
    skipped_lines: list[int] = Field(description="Of the file, where x or y is empty")
    correlation: dict[str, dict[str, float | None]] | None
    x_name: str = Field(exclude=True)
    y_name: str = Field(exclude=True)
    x: list[float] = Field(exclude=True)
    y: list[float] = Field(exclude=True)

    def _headline(self) -> dict[str, object]:
        line = {"slope": self.slope, "ci95": (self.slope_low, self.slope_high)}
        return line | self.model_dump(include={"r2", "p", "points"})

    def _columns(self) -> Columns:
        fitted = [self.intercept + self.slope * x for x in self.x]
        return {self.x_name: self.x, self.y_name: self.y, "fitted": fitted}

    def _figure(self) -> Figure:
        marks = [Dots(self.x, self.y, BLUE), Polyline(self.x, self._columns()["fitted"], INK)]
        return Figure([[Plot(marks, Axis(self.x_name), Axis(self.y_name))]])


def trend(
    source: Tabular,
    x: str,
    y: str,
    window: float | None = None,
    *,
    correlate: bool = False,
    **reading: Unpack[TableOptions],
) -> TableTrend:
    """Fit a line through the column `y` against the column `x`, in a table or a DataFrame.

    `window` is the length of signal behind each row, in the unit of `x`. Windows that overlap
    widen the interval. With `correlate`, every column is correlated with every other.

    >>> found = trend({"time_s": [0, 10, 20, 30], "mpf_hz": [90, 88, 87, 84]}, "time_s", "mpf_hz")
    >>> round(found.slope, 2)
    -0.19
    """
    table = as_table(source, **reading)
    xs, ys = table.column(x, gaps=True), table.column(y, gaps=True)
    known = ~np.isnan(xs + ys)
    shared = None
    if window is not None:
        shared = partial(overlap, require_between("window", window, 1e-9, 1e9))
        if known.sum() > MAX_OVERLAPPING:
            raise Refused(f"window takes up to {MAX_OVERLAPPING:,} rows, not {known.sum():,}.")
    return TableTrend(
        **dict(fit_line(xs[known], ys[known], shared)),
        x_name=x,
        y_name=y,
        x=xs[known].tolist(),
        y=ys[known].tolist(),
        skipped_lines=table.line_numbers[~known].tolist(),
        correlation=_correlate(table) if correlate else None,
    )


def _correlate(table: Table) -> dict[str, dict[str, float | None]]:
    if len(table.numeric) > MAX_CORRELATED:
        raise Refused(f"Up to {MAX_CORRELATED} columns are correlated, not {len(table.numeric)}.")
    names = table.names
    labels = [f"{name} ({n})" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]
    return correlations({labels[index]: table.numbers(index) for index in table.numeric})
