"""The figures of an EMG analysis."""

from dataclasses import replace

import numpy as np

from rig.analysis.fatigue.result import Analysis, Maps, Trend, Velocity
from rig.analysis.reports import wording
from rig.analysis.reports.wording import amplitude_unit, index_label
from rig.emg.methods import LABELS, Method
from rig.emg.regression import LineFit
from vibrig_base.arrays import Array
from vibrig_base.charts import (
    Axis,
    Dots,
    Figure,
    Heatmap,
    Mark,
    Plot,
    Polyline,
    Ribbon,
    Shading,
)
from vibrig_base.charts.palette import BLUE, COLOURS, INK, MARKERS, VERMILION

TRENDS = ("mf_hz", "mdf_hz", "rms")
EPOCHS = ("mpf_hz", "mdf_hz", "rms")
DECADES = 7
TIME = Axis("Time (s)")


def signal(analysis: Analysis, name: str, time_s: Array, values: Array) -> Figure:
    unit, factor = amplitude_unit(analysis.unit)
    trace = Ribbon.envelope(time_s, factor * values, BLUE)
    marks: list[Mark] = [Shading.over(analysis.measured_s, "Behind the slope"), trace]
    caption = f"The recorded signal ({name}). Only the shaded time was used for the slope."
    if len(analysis.contractions_s) > 1:
        low, high = np.nanmin(trace.y), np.nanmax(trace.y)  # type: ignore[arg-type]
        ends_s = np.ravel([(start_s, end_s, np.nan) for start_s, end_s in analysis.contractions_s])
        under = np.full(len(ends_s), low - 0.06 * (high - low))
        marks.append(Polyline(ends_s, under, VERMILION, label="Contraction", width=2.5))
        caption += f" Bars mark the {len(analysis.contractions_s)} contractions."
    plot = Plot(marks, replace(TIME, limits=(time_s[0], time_s[-1])), Axis(f"EMG ({unit})"))
    return Figure([[plot]], caption, 150)


def spectra(analysis: Analysis) -> Figure:
    unit, factor = amplitude_unit(analysis.unit)
    low_hz, high_hz = analysis.parameters.band_hz
    lines: dict[Method, Polyline] = {}
    for method, treatment in analysis.treatments.items():
        if found := treatment.spectrum:
            frequency_hz, density = np.array([found.frequency_hz, found.density])
            inside = (frequency_hz >= low_hz) & (frequency_hz <= high_hz)
            shown = frequency_hz[inside], factor**2 * density[inside]
            lines[method] = Polyline(*shown, COLOURS[method], label=LABELS[method], width=0.9)
    untreated = lines.pop("none")
    lowest, top = np.quantile(np.asarray(untreated.y), [0.03, 1])
    across = Axis("Frequency (Hz)", (0, high_hz))
    up = Axis(f"Power density ({unit}²/Hz)", (max(lowest / 3, top / 10**DECADES), 2 * top), True)
    if not lines:
        caption = "Power spectrum of the analysed signal, averaged over the windows."
        return Figure([[Plot([replace(untreated, label="")], across, up)]], caption)
    plots: list[Plot] = []
    for method, line in lines.items():
        removed = wording.percent(analysis.treatments[method].power_removed)
        title = f"{LABELS[method]}: {removed} removed"
        plots.append(Plot([untreated, line], across, replace(up, label="") if plots else up, title))
    caption = (
        "Power spectrum of the analysed signal before (grey) and after each treatment, with the "
        "share of the power that it removed."
    )
    return Figure([plots], caption)


def trends(analysis: Analysis) -> Figure:
    """A column for each method. With only one, the indices go side by side instead."""
    caption = (
        "Mean frequency of the amplitude spectrum (MF), median frequency (MDF) and RMS in each "
        f"{analysis.parameters.window_s:g} s window or shorter contraction, with fitted lines."
    )
    shown = _given(TRENDS, analysis.cleaned.windows)
    if shown != TRENDS:
        caption = f"RMS in each {analysis.parameters.window_s:g} s window."
    rows = [_trend_row(analysis, index) for index in shown]
    if len(analysis.treatments) == 1:
        return Figure([[replace(row[0], x=TIME) for row in rows]], caption)
    rows[-1] = [replace(plot, x=TIME) for plot in rows[-1]]
    alike = " A row's axes have the same scale, so that slopes compare, but not the same offset."
    return Figure(rows, caption + alike, (128, 115, 128)[: len(rows)])


def _trend_row(analysis: Analysis, index: str) -> list[Plot]:
    label, factor = index_label(index, analysis.unit)
    plots = []
    for method, treatment in analysis.treatments.items():
        trend, slope = treatment.windows, wording.slope(treatment.mf_slope_hz_per_s, "Hz/s")
        fit = trend.fits.get(index)
        marks = _fitted(trend.time_s, trend.values[index], fit, analysis.start_s, method, factor)
        plots.append(
            Plot(marks, Axis(), Axis(), f"{LABELS[method]}: {slope}" if index == "mf_hz" else "")
        )
    half = max(np.ptp(plot.y_limits) for plot in plots) / 2
    middles = [sum(plot.y_limits) / 2 for plot in plots]
    return [
        replace(plot, y=Axis(label if plot is plots[0] else "", (middle - half, middle + half)))
        for plot, middle in zip(plots, middles, strict=True)
    ]


def epochs(analysis: Analysis, trend: Trend) -> Figure:
    plots = []
    for index in _given(EPOCHS, trend):
        label, factor = index_label(index, analysis.unit)
        fit = trend.fits_pct.get(index)
        marks = _fitted(trend.time_pct, trend.values[index], fit, 0, analysis.method, factor)
        plots.append(Plot(marks, Axis("Endurance time (%)", (-3, 103)), Axis(label)))
    caption = "Mean power frequency (MPF), median frequency (MDF) and RMS of each epoch."
    return Figure([plots], caption)


def repetitions(analysis: Analysis, trend: Trend) -> Figure:
    plots = []
    for index in _given(TRENDS, trend):
        label, factor = index_label(index, analysis.unit)
        points = trend.time_s, trend.values[index], trend.fits.get(index)
        plots.append(
            Plot(_fitted(*points, analysis.start_s, analysis.method, factor), TIME, Axis(label))
        )
    return Figure([plots], "The indices of each contraction, at its middle.")


def velocity(analysis: Analysis, found: Velocity) -> Figure:
    marks = _fitted(found.time_s, found.values_m_s, found.fit, analysis.start_s, analysis.method)
    caption = "Conduction velocity along the muscle's fibres, with its least-squares line."
    return Figure([[Plot(marks, TIME, Axis("Velocity (m/s)"))]], caption, 150)


def maps(analysis: Analysis, found: Maps) -> Figure:
    unit, factor = amplitude_unit(analysis.unit)
    name = LABELS[analysis.method]
    shown = [
        Heatmap(factor * np.array(found.untreated_rms, float), "RMS, untreated", unit),
        Heatmap(factor * np.array(found.cleaned_rms, float), f"RMS, {name}", unit),
        Heatmap(100 * np.array(found.power_removed, float), "Power removed", "%"),
        Heatmap(np.array(found.cleaned_mpf_hz, float), f"MPF, {name}", "Hz"),
    ]
    rows, columns = shown[0].values.shape
    untreated = [None, shown[0], replace(shown[-1], title="MPF, untreated"), None]
    caption = (
        "Each electrode of the grid, with the fibres running down the page. Every map has its own "
        "colour scale. A crossed place has a bad electrode, or none."
    )
    height_pt = min(82 + 118 * rows / columns, 320)
    return Figure([untreated if analysis.method == "none" else shown], caption, height_pt)


def _given(indices: tuple[str, ...], trend: Trend) -> tuple[str, ...]:
    """The frequencies may have been withheld."""
    return tuple(index for index in indices if index in trend.values)


def _fitted(
    x: list[float],
    y: list[float],
    fit: LineFit | None,
    origin: float,
    method: str,
    factor: float = 1.0,
) -> list[Mark]:
    marks: list[Mark] = [Dots(x, factor * np.array(y), COLOURS[method], marker=MARKERS[method])]
    if fit:
        ends = np.array([x[0], x[-1]])
        marks.append(Polyline(ends, factor * (fit.intercept + fit.slope * (ends - origin)), INK))
    return marks
