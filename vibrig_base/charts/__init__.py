"""One description of a figure, for reports, `plot()` and saved pictures.

    plot = Plot([Dots(time_s, mf_hz, BLUE)], Axis("Time (s)"), Axis("MF (Hz)"))
    Figure([[plot]], "The caption.")

A report takes its `svg`, which costs a few milliseconds where matplotlib takes 0.4 s. A session's
report holds some twenty-five figures. `for_matplotlib` draws the same description for Python users.
"""

from vibrig_base.charts.axis import Axis
from vibrig_base.charts.heatmap import Heatmap
from vibrig_base.charts.layout import Figure, Plot
from vibrig_base.charts.marks import Dots, Mark, Polyline, Ribbon, Shading, Whiskers

__all__ = [
    "Axis",
    "Dots",
    "Figure",
    "Heatmap",
    "Mark",
    "Plot",
    "Polyline",
    "Ribbon",
    "Shading",
    "Whiskers",
]
