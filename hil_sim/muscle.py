"""Grid EMG from motor units whose action potentials travel along the fibres."""

from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rig.config.emg import GridConfig
from vibrig_base.arrays import Array

UNITS = 150
WAVE_S = 0.06
WIDTHS_M = (0.0045, 0.009)  # of a shallow and a deep unit's wave along the fibre
INNERVATION_M = -0.006  # from the first row: grids are placed to one side of the zone
UNIT_V = 220e-6
FIBRE_M = 0.06  # from the innervation zone to the tendon
TENDON_WAVE = (0.1, 0.25)  # what a shallow and a deep unit add there, on every row at once
SPINDLE_M_S2 = 3.0  # the reflex saturates above this


class EmgOrigin(Protocol):
    def emg_v(
        self, time_s: Array, activation: Array, velocity_m_s: float, stretch_m_s2: Array
    ) -> Array:
        """The muscle's own signal, (channels, samples), for consecutive blocks."""


class Muscle:
    """Simulated motor units. `reflex`, 0 to 1, is how deeply vibration modulates their rates."""

    def __init__(
        self,
        grid: GridConfig,
        rate_hz: float,
        rng: np.random.Generator,
        innervation_m: float = INNERVATION_M,
    ):
        self.reflex = 0.0
        self._rate_hz, self._rng = rate_hz, rng
        spacing_m = grid.spacing_mm / 1000
        self._distance_m = np.abs(np.arange(grid.rows) * spacing_m - innervation_m)
        # Small units are recruited first, and each is seen best by the columns above it.
        self._threshold = 0.01 * 80 ** np.linspace(0, 1, UNITS)
        self._depth = rng.integers(len(WIDTHS_M), size=UNITS)
        across_m = rng.uniform(-2, grid.columns + 1, (UNITS, 1)) * spacing_m
        aside = (np.arange(grid.columns) * spacing_m - across_m) / np.take(WIDTHS_M, self._depth)[
            :, None
        ]
        self._size_v = UNIT_V * (0.25 + self._threshold[:, None]) / (1 + aside**2)
        self._wait_s = np.full(UNITS, np.nan)  # until each unit's next discharge
        self._taps = round(WAVE_S * rate_hz)
        self._recent = np.zeros((len(WIDTHS_M), grid.columns, self._taps - 1))

    def emg_v(
        self, time_s: Array, activation: Array, velocity_m_s: float, stretch_m_s2: Array
    ) -> Array:
        # The reflex hurries and slows the units' clock, which bunches discharges at one phase.
        pace = 1 + self.reflex * np.tanh(stretch_m_s2 / SPINDLE_M_S2)
        fired = self._fire(np.cumsum(pace) / self._rate_hz, float(activation.mean()))
        trains = np.concatenate([self._recent, fired], axis=2)
        self._recent = trains[:, :, len(time_s) :]
        lag_s = np.arange(self._taps)[::-1, None] / self._rate_hz - WAVE_S / 4
        grid_v = 0.0
        for train, width_m, tendon in zip(trains, WIDTHS_M, TENDON_WAVE, strict=True):
            # The wave keeps its shape in space, so it stretches in time as it slows.
            along = (lag_s * velocity_m_s - self._distance_m) / width_m
            ending = (lag_s * velocity_m_s - FIBRE_M) / width_m
            wave = (1 - 2 * along**2 + along) * np.exp(-(along**2))
            wave += tendon * 2 * ending * np.exp(-(ending**2))
            grid_v = grid_v + sliding_window_view(train, self._taps, axis=1).copy() @ wave
        return np.transpose(grid_v, (2, 0, 1)).reshape(-1, len(time_s))

    def _fire(self, clock_s: Array, activation: float) -> Array:
        """Each column's train of discharges, by depth."""
        trains = np.zeros((len(WIDTHS_M), len(clock_s), self._size_v.shape[1]))
        interval_s = 1 / (8 + 27 * np.maximum(activation - self._threshold, 0))
        if np.isnan(self._wait_s[0]):
            self._wait_s = interval_s * self._rng.random(UNITS)
        while (due := np.flatnonzero(self._wait_s < clock_s[-1])).size:
            firing = due[self._threshold[due] < activation]
            sample = np.searchsorted(clock_s, self._wait_s[firing])
            np.add.at(trains, (self._depth[firing], sample), self._size_v[firing])
            self._wait_s[due] += interval_s[due] * self._rng.lognormal(0, 0.2, due.size)
        self._wait_s -= clock_s[-1]
        return trains.transpose(0, 2, 1)


class Replay:
    """A real recording in place of the muscle, from `start_s` on."""

    def __init__(self, emg_v: Array, rate_hz: float, start_s: float):
        self._emg_v, self._rate_hz, self._start_s = emg_v, rate_hz, start_s
        self._position: int | None = None
        self.played: list[Array] = []

    def emg_v(
        self, time_s: Array, activation: Array, velocity_m_s: float, stretch_m_s2: Array
    ) -> Array:
        if self._position is None:
            self._position = round((time_s[0] - self._start_s) * self._rate_hz)
        places = np.arange(self._position, self._position + len(time_s))
        self._position += len(time_s)
        self.played.append(self._emg_v.take(places, axis=1, mode="wrap"))
        return self.played[-1]
