"""Draws the description of a figure with matplotlib."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas

from vibrig_base.charts import Dots, Figure, Heatmap, Mark, Plot, Polyline, Ribbon, Whiskers
from vibrig_base.charts.layout import WIDTH_PT
from vibrig_base.charts.palette import GREY
from vibrig_base.files import replacing

_STYLE: Any = {
    "axes.formatter.useoffset": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "text.parse_math": False,  # a $ in a name is no formula
}


def draw(figure: Figure, new_canvas: Any = Canvas) -> Canvas:
    """Pass `pyplot.figure` to get a figure that can be shown."""
    heights_pt = np.broadcast_to(figure.heights_pt, len(figure.rows))
    with matplotlib.rc_context(_STYLE):
        canvas: Canvas = new_canvas(
            figsize=(WIDTH_PT / 72, heights_pt.sum() / 72 + 0.6), layout="constrained"
        )
        grid = canvas.add_gridspec(len(heights_pt), len(figure.rows[0]))
        for row, plots in enumerate(figure.rows):
            for column, plot in enumerate(plots):
                if plot:
                    _draw_plot(canvas.add_subplot(grid[row, column]), plot)
        pairs = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in canvas.axes)
        if key := {label: handle for each in pairs for handle, label in each}:
            canvas.legend(key.values(), key, loc="outside upper right", ncols=6, frameon=False)
    return canvas


def save(figure: Figure, path: Path) -> None:
    """Write a picture in the format of the path's suffix."""
    with replacing(path) as draft:
        draw(figure).savefig(draft, dpi=150)


def _draw_plot(axes: Axes, plot: Plot | Heatmap) -> None:
    axes.set_title(plot.title, loc="left", fontsize="small")
    if isinstance(plot, Heatmap):
        axes.figure.colorbar(axes.imshow(plot.values), label=plot.unit)
        return
    if plot.zero_line:
        axes.axhline(0, color=GREY, linewidth=0.8)
    for mark in plot.marks:
        _draw_mark(axes, mark)
    for name, axis, limits in (("x", plot.x, plot.x_limits), ("y", plot.y, plot.y_limits)):
        axes.set(**{f"{name}scale": "log" if axis.log else "linear", f"{name}label": axis.label})
        if axis.ticks:
            getattr(axes, f"set_{name}ticks")(list(axis.ticks), list(axis.ticks.values()))
        axes.set(**{f"{name}lim": limits})


def _draw_mark(axes: Axes, mark: Mark) -> None:
    x, y = np.asarray(mark.x, float), np.asarray(mark.y, float)
    style: dict[str, Any] = {"color": mark.colour, "label": mark.label, "alpha": mark.opacity}
    if isinstance(mark, Dots):
        axes.plot(x, y, mark.marker, markersize=2 * mark.radius, **style)
    elif isinstance(mark, Polyline):
        axes.plot(x, y, "--" if mark.dashed else "-", linewidth=mark.width, **style)
    elif isinstance(mark, Ribbon):
        axes.fill_between(x, y[0], y[1], **style)
    elif isinstance(mark, Whiskers):
        axes.vlines(x, y[0], y[1], **style)
    else:
        for start, end in x:
            axes.axvspan(start, end, **style)
