"""The `indices` topic: the offline measures, once a second, on the latest window."""

from collections import deque
from dataclasses import asdict
from typing import Any

import numpy as np

from rig.config.emg import GridConfig
from rig.emg.contraction import CONTRAST
from rig.emg.grid import Grid
from rig.emg.indices import IndexMeter, WindowIndices, usable_band
from rig.emg.montage import make_montage
from rig.emg.options import BAND_HZ, HOP_S
from rig.emg.quality import Frames, usable_channels
from rig.emg.regression import fit_line
from rig.emg.screening.live import LiveScreening
from vibrig_base.arrays import Array

JUMP_S = 0.05  # a block that starts later than this follows a gap
TREND_POINTS = (4, 600)  # the fewest and the most windows behind the live slope


class LiveIndices:
    def __init__(self, grid: GridConfig, rate_hz: float, mains_hz: int | None = None):
        self._config, self._rate_hz = grid, rate_hz
        self._grid = Grid.of(grid)
        self._band_hz = usable_band(BAND_HZ, rate_hz)
        self._meter = IndexMeter(rate_hz, band_hz=self._band_hz)
        self._hop = round(HOP_S * rate_hz)
        span = self._meter.samples + 2 * self._meter.margin
        self._held = np.empty((2, grid.channels, span))  # untreated, cleaned
        self._filled = 0
        self._next_s = -np.inf
        self._screen = LiveScreening(rate_hz, self._band_hz, mains_hz)
        self._trend: deque[tuple[float, float, float]] = deque(maxlen=TREND_POINTS[1])

    def process(
        self, start_s: float, raw_v: Array, cleaned_v: Array, accel: Array | None = None
    ) -> list[dict[str, Any]]:
        """One JSON-ready point for each window that this block completes."""
        if abs(start_s - self._next_s) > JUMP_S:
            self._filled = 0
            self._trend.clear()
            self._screen.forget()
        samples, span = raw_v.shape[1], self._held.shape[2]
        self._next_s = start_s + samples / self._rate_hz
        self._screen.hear(accel)
        points, used = [], 0
        while count := min(samples - used, span - self._filled):
            for held, block in zip(self._held, (raw_v, cleaned_v), strict=True):
                held[:, self._filled : self._filled + count] = block[:, used : used + count]
            used, self._filled = used + count, self._filled + count
            if self._filled == span:
                points.append(self._point(start_s + (used - span / 2) / self._rate_hz))
                self._held[..., : -self._hop] = self._held[..., self._hop :]
                self._filled -= self._hop
        return points

    def _point(self, time_s: float) -> dict[str, Any]:
        raw, cleaned = (
            Frames.measure(held[:, -self._hop - 1 :], self._rate_hz, self._band_hz)
            for held in self._held
        )
        bad = raw.bad_channels(alike=True)
        usable = usable_channels(bad, self._config.channels)
        montage = make_montage("auto", self._grid, usable)
        signals, flags = self._screen.look(self._held, montage, self._hop)
        before, after = (self._meter.measure(one, self._meter.margin) for one in signals)
        if any(flag.withholds for flag in flags):
            before = after = None
            self._trend.clear()
        total = np.nansum(raw.power[usable])
        return {
            "time_s": time_s,
            "unit": "V",
            "untreated": before and before.indices,
            "cleaned": after and after.indices,
            "mf_slope_hz_per_s": self._slope(time_s, after),
            "power_removed": float(1 - np.nansum(cleaned.power[usable]) / total) if total else None,
            "rows": self._config.rows,
            "columns": self._config.columns,
            "channel_rms": [
                float(rms) if np.isfinite(rms) else None
                for rms in np.sqrt(cleaned.power.mean(axis=1))
            ],
            "bad_channels": [item.model_dump() for item in bad],
            "warnings": [asdict(flag.notice) for flag in flags],
        }

    def _slope(self, time_s: float, window: WindowIndices | None) -> float | None:
        """The MF slope since the amplitude last changed as much as between rest and work."""
        if window is None:
            return None
        rms = window.indices["rms"]
        if any(not 1 / CONTRAST < rms / earlier < CONTRAST for *_, earlier in self._trend):
            self._trend.clear()
        self._trend.append((time_s, window.indices["mf_hz"], rms))
        settled = np.array(self._trend)[self._meter.samples // self._hop :]  # past the change
        return fit_line(*settled.T[:2]).slope if len(settled) >= TREND_POINTS[0] else None
