"""A recording as people look at it, and as pandas and MNE hold it."""

import math
from collections import Counter
from html import escape
from typing import Any

import numpy as np

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.request import MAX_VALUES
from rig.analysis.readers.resampling import on_clock
from vibrig_base.arrays import Array
from vibrig_base.charts import Axis, Figure, Plot, Polyline
from vibrig_base.charts.axis import around
from vibrig_base.charts.palette import BLUE
from vibrig_base.errors import Refused
from vibrig_base.extras import require
from vibrig_base.units import find_unit

SHOWN_CHANNELS = 16
PLOTTED_POINTS = 4000
GAP_ANNOTATION = "BAD_ACQ_SKIP"  # MNE's own word for what was never recorded


def summary(channels: list[Channel], warnings: list[str]) -> str:
    kinds = Counter(channel.kind for channel in channels)
    parts = [", ".join(f"{n} {'EMG' if kind == 'emg' else kind}" for kind, n in kinds.items())]
    if timed := [channel for channel in channels if channel.rate_hz]:
        rates_hz = sorted(channel.known_rate_hz() for channel in timed)
        parts.append(" to ".join(dict.fromkeys(f"{rates_hz[end]:.7g}" for end in (0, -1))) + " Hz")
        parts.append(f"{max(c.end_s for c in timed) - min(c.start_s for c in timed):.4g} s")
    else:
        parts.append("rate unknown")
    if count := len(warnings):
        parts.append(f"{count} warning{'s' if count > 1 else ''}")
    return "; ".join(parts)


def html(name: str, channels: list[Channel], warnings: list[str]) -> str:
    def row(tag: str, *cells: object) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(c))}</{tag}>" for c in cells) + "</tr>"

    rows = [row("th", "#", "name", "kind", "rate (Hz)", "samples", "unit")]
    for c in channels[:SHOWN_CHANNELS]:
        rate = f"{c.rate_hz:.7g}" if c.rate_hz else "unknown"
        rows.append(row("td", c.number, c.name, c.kind, rate, c.samples, c.unit))
    if (more := len(channels) - SHOWN_CHANNELS) > 0:
        rows.append(row("td", "", f"and {more} more"))
    title = f"<b>{escape(name)}</b>: {summary(channels, warnings)}"
    notes = "".join(f"<p>Warning: {escape(text)}</p>" for text in warnings)
    return f"<p>{title}</p><table>{''.join(rows)}</table>{notes}"


def frame(channels: list[Channel]) -> Any:
    pandas = require("pandas", "pandas")
    clock, values = _on_one_clock(channels)
    time_s = clock.start_s + np.arange(clock.samples) / clock.known_rate_hz()
    table = pandas.DataFrame(
        values.T, pandas.Index(time_s, name="time_s"), [channel.name for channel in channels]
    )
    table.attrs["units"] = {channel.name: channel.unit for channel in channels}
    table.attrs["kinds"] = {channel.name: channel.kind for channel in channels}
    return table


def mne_raw(channels: list[Channel]) -> Any:
    mne = require("mne", "mne")
    clock, values = _on_one_clock(channels)
    types = ["emg" if channel.kind == "emg" else "misc" for channel in channels]
    info = mne.create_info([channel.name for channel in channels], clock.rate_hz, types)
    for row, channel, described in zip(values, channels, info["chs"], strict=True):
        unit = find_unit(channel.unit)
        if channel.kind == "emg" and unit and unit.si == "V":
            row *= unit.factor
        else:
            described["unit"] = mne.io.constants.FIFF.FIFF_UNIT_NONE
    raw = mne.io.RawArray(values, info, verbose="error")
    watched = [row for row, kind in zip(values, types, strict=True) if kind == "emg"] or values
    lost = np.logical_and.reduce([np.isnan(row) for row in watched])
    edges_s = np.flatnonzero(np.diff(lost, prepend=False, append=False)) / clock.known_rate_hz()
    gaps = mne.Annotations(edges_s[::2], edges_s[1::2] - edges_s[::2], GAP_ANNOTATION)
    return raw.set_annotations(gaps, emit_warning=False)


def _on_one_clock(channels: list[Channel]) -> tuple[Channel, Array]:
    """The fastest channel's clock, over the span of them all."""
    fastest = max(channels, key=Channel.known_rate_hz)
    rate_hz = fastest.known_rate_hz()
    early = math.floor((fastest.start_s - min(c.start_s for c in channels)) * rate_hz + 1e-6)
    # A slower channel's last period may reach past the last row of the file that it came from.
    last_s = max(c.end_s - 1 / c.known_rate_hz() for c in channels)
    samples = early + math.floor((last_s - fastest.start_s) * rate_hz + 0.01) + 1
    if samples * len(channels) > MAX_VALUES:
        raise Refused(f"That is past the limit of {MAX_VALUES:,} values. Use crop or pick first.")
    start_s = fastest.start_s - early / rate_hz
    clock = Channel(name="", samples=samples, fetch=fastest.fetch, rate_hz=rate_hz, start_s=start_s)
    return clock, np.array([on_clock(channel, clock)(0, samples) for channel in channels])


def figure(name: str, channels: list[Channel]) -> Figure:
    shown, rows = channels[:SHOWN_CHANNELS], []
    outlines = [_outline(channel) for channel in shown]
    timed = all(channel.rate_hz for channel in shown)
    places = [
        c.start_s + at / c.known_rate_hz() if timed else at
        for c, (at, _) in zip(shown, outlines, strict=True)
    ]
    part = f", {len(shown)} of {len(channels)} channels" if len(shown) < len(channels) else ""
    for channel, x, (_, y) in zip(shown, places, outlines, strict=True):
        label = "" if channel is not shown[-1] else "Time (s)" if timed else "Sample"
        title = f"{name}{part}: {channel.name}" if channel is shown[0] else channel.name
        line = Polyline(x, y, BLUE, width=0.6)
        rows.append([Plot([line], Axis(label, around(places)), Axis(channel.unit), title)])
    return Figure(rows, heights_pt=max(75, 170 / len(shown)))


def _outline(channel: Channel) -> tuple[Array, Array]:
    """The lowest and highest value of each short stretch, so that no spike is missed."""
    step = channel.samples // PLOTTED_POINTS
    if step < 3:
        return np.arange(channel.samples, dtype=float), channel.values
    extremes = []
    for start in range(0, channel.samples, 100 * step):
        block = channel.read(start, start + 100 * step)
        starts = np.arange(0, len(block), step)
        extremes.append(np.c_[np.fmin.reduceat(block, starts), np.fmax.reduceat(block, starts)])
    return np.repeat(np.arange(0.0, channel.samples, step), 2), np.concatenate(extremes).ravel()
