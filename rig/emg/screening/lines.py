"""Narrow peaks in a spectrum. A muscle's spectrum is broad, so they have another source."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from rig.emg.quality import band_powers, surroundings
from vibrig_base.arrays import Array

WINDOW_S = 2.0
CHANCE = 1e-7  # that a bin of a muscle's spectrum stands as high
LEAST_HEIGHT = 6.0  # times the surroundings. Motor units that fire steadily make lower peaks
SURROUND_HZ = 8.0
SURROUND_BINS = 10
LOBE_BINS = 3
WANDER = 0.01  # of a line's frequency
SIDEBANDS_HZ = 2.0  # movement modulates a line
INDEPENDENT = 0.6  # of windows that overlap


@dataclass(frozen=True)
class Line:
    frequency_hz: float
    power_share: float

    def is_harmonic_of(self, fundamental_hz: float | None, wander: float = WANDER) -> bool:
        if not fundamental_hz:
            return False
        nearest_hz = max(round(self.frequency_hz / fundamental_hz), 1) * fundamental_hz
        return abs(self.frequency_hz - nearest_hz) <= SIDEBANDS_HZ + wander * nearest_hz


def find_lines(frequency_hz: Array, densities: Array, band_hz: tuple[float, float]) -> list[Line]:
    """Find the lines in the mean of spectra, (windows, bins), the strongest first."""
    inside = (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1])
    step_hz, frequency_hz, densities = frequency_hz[1], frequency_hz[inside], densities[:, inside]
    powers, density = densities.sum(axis=1), densities.sum(axis=0)
    if not powers.any():
        return []
    # A loud window outweighs the others, which leaves the mean as noisy as that of a few.
    count = max(INDEPENDENT * powers.sum() ** 2 / (powers @ powers), 1)
    by_chance, median = scipy.special.gammainccinv(count, [CHANCE, 0.5])
    around = surroundings(density, max(round(SURROUND_HZ / step_hz), SURROUND_BINS))
    tall = np.flatnonzero(density > max(by_chance / median, LEAST_HEIGHT) * around)
    excess = (density - around * count / median) / density.sum()
    lines = []
    for bins in np.split(tall, np.flatnonzero(np.diff(tall) > 2 * LOBE_BINS) + 1):
        if len(bins):
            share = excess[max(bins[0] - LOBE_BINS, 0) : bins[-1] + LOBE_BINS + 1].sum()
            centre_hz = np.average(frequency_hz[bins], weights=density[bins])
            lines.append(Line(float(centre_hz), float(share)))
    return sorted(lines, key=lambda line: -line.power_share)


def welch_rows(signals: Array, rate_hz: float) -> tuple[Array, Array]:
    """The frequencies, and the mean power spectrum of the signals in each overlapping window."""
    size = min(round(WINDOW_S * rate_hz), signals.shape[1])
    windows = sliding_window_view(signals, size, axis=1)[:, :: size // 2]
    frequency_hz, power = band_powers(windows, rate_hz, (0, rate_hz / 2))
    return frequency_hz, np.nan_to_num(power).mean(axis=0, dtype=float)
