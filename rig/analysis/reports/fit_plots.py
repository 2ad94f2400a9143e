"""Calibration fits beside their residuals."""

from collections.abc import Sequence

import numpy as np

from calibration.actuator import average
from calibration.fitting import Fit
from calibration.response import PARAMETERS, magnitude
from vibrig_base.charts import Axis, Dots, Figure, Mark, Plot, Polyline
from vibrig_base.charts.palette import BLUE, INK, series

AXES = {
    "load_cell": ("Applied force", "N", "Voltage", "V"),
    "actuator": ("Output", "V", "Force", "N"),
}


def line_figure(fit: Fit, kind: str) -> Figure:
    x, x_unit, y, y_unit = AXES[kind]
    across = Axis(f"{x} ({x_unit})")
    marks = [Polyline(fit.x, np.subtract(fit.y, fit.residuals), INK), Dots(fit.x, fit.y, BLUE)]
    line = Plot(marks, across, Axis(f"{y} ({y_unit})"), f"r = {fit.r:.5f}")
    up = Axis(f"Residual ({y_unit})")
    residuals = Plot([Dots(fit.x, fit.residuals, BLUE)], across, up, zero_line=True)
    caption = "The points with their least-squares line, and each point's distance from it."
    return Figure([[line, residuals]], caption)


def response_figure(fits: Sequence[Fit]) -> Figure:
    gains: list[Mark] = []
    residuals: list[Mark] = []
    for mean, (colour, marker) in zip(average(fits), series(), strict=False):
        own = [fit for fit in fits if fit.baseline_v == mean.baseline_v]
        x, y, off = (np.hstack([getattr(f, key) for f in own]) for key in ("x", "y", "residuals"))
        label = "Measured" if mean.baseline_v is None else f"Baseline {mean.baseline_v:.3g} V"
        smooth_hz = np.linspace(x.min(), x.max(), 300)
        model = magnitude(smooth_hz, *(getattr(mean, name) for name in PARAMETERS))
        gains += [
            Polyline(smooth_hz, model, colour),
            Dots(x, y, colour, marker=marker, label=label),
        ]
        residuals.append(Dots(x, off, colour, marker=marker))
    across = Axis("Frequency (Hz)")
    shown = {"Gain (N/V)": gains, "Residual (N/V)": residuals}
    plots = [Plot(marks, across, Axis(name), zero_line=True) for name, marks in shown.items()]
    caption = "The measured gains with the second-order model, and each one's distance from it."
    return Figure([plots], caption, 210)
