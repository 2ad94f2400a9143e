"""Conduction velocity by multichannel maximum likelihood (Farina and others, 2001).

The delay that brings each double differential closest to the aligned mean of the others is the
one that maximises the sum of all pairs' cross-correlations, each at its own multiple of the delay.
Spectra here are (channels, frames, bins), and zero at the bins that are to be ignored.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from vibrig_base.arrays import Array

Spectra = NDArray[np.complexfloating]

PLAUSIBLE_M_S = (2.0, 10.0)
MIN_CORRELATION = 0.7  # between neighbours, once aligned
AGREEMENT = 0.2  # a pair whose delay is further than this from the usual is too near a fibre's end
_OVERSAMPLING = 16


@dataclass(frozen=True)
class Stretch:
    """Neighbouring electrodes of one column, under which potentials travel one way."""

    column: int
    rows: range
    direction: int  # +1 down the column
    channels: NDArray[np.intp]  # in the order in which a potential meets them
    correlation: float


class Tracker:
    def __init__(self, spacing_mm: float, bin_hz: float):
        self._spacing_m, self._bin_hz = spacing_mm / 1000, bin_hz

    def find_stretches(self, spectra: Spectra, places: NDArray[np.intp]) -> list[Stretch]:
        """Find where potentials travel: not in the innervation zone, tendons or bad channels."""
        if len(places) < 4:
            return []
        delay_s, correlation = np.transpose(
            [self._neighbours(spectra, line) for line in places.T], (1, 0, 2)
        )
        size_s = np.abs(delay_s)
        slowest_s, fastest_s = self._spacing_m / np.array(PLAUSIBLE_M_S)
        good = (correlation >= MIN_CORRELATION) & (size_s >= fastest_s) & (size_s <= slowest_s)
        if not good.any():
            return []
        good &= np.abs(size_s / np.median(size_s[good]) - 1) <= AGREEMENT
        stretches = []
        for column, way in enumerate(np.sign(delay_s).astype(int) * good):
            for run in np.split(np.arange(len(way)), np.flatnonzero(np.diff(way)) + 1):
                if (direction := int(way[run[0]])) and len(run) >= min(2, len(way)):
                    rows = range(run[0], run[-1] + 4)  # a pair of double differentials spans four
                    channels = places[rows, column][::direction]
                    likeness = float(correlation[column, run].mean())
                    stretches.append(Stretch(column, rows, direction, channels, likeness))
        return stretches

    def velocity_m_s(self, spectra: Spectra, stretches: list[Stretch]) -> Array:
        """One estimate per frame, from all the stretches. NaN where none is plausible."""
        bins = spectra.shape[2]
        longest = max(len(stretch.channels) for stretch in stretches) - 2
        # A pair `lag` rows apart turns `lag` times as fast with the delay, as a higher bin would.
        pooled = np.zeros((spectra.shape[1], longest * bins), spectra.dtype)
        for stretch in stretches:
            double = np.diff(spectra[stretch.channels], 2, axis=0)
            for lag in range(1, len(double)):
                cross = np.sum(double[lag:] * double[:-lag].conj(), axis=0)
                pooled[:, : lag * bins : lag] += cross / (len(double) - 1)
        slowest_s, fastest_s = self._spacing_m / np.array(PLAUSIBLE_M_S)
        return self._spacing_m / self._peak(pooled, fastest_s, slowest_s)[0]

    def _neighbours(self, spectra: Spectra, line: NDArray[np.intp]) -> tuple[Array, Array]:
        """Delay and correlation between each double differential of a column and the next."""
        double = np.diff(spectra[line], 2, axis=0)
        cross = np.sum(double[1:] * double[:-1].conj(), axis=1)
        power = np.sum(np.abs(double) ** 2, axis=(1, 2), dtype=float)
        slowest_s = self._spacing_m / PLAUSIBLE_M_S[0]
        delay_s, height = self._peak(cross, -slowest_s, slowest_s)
        whole = np.convolve(line >= 0, np.ones(4), "valid") == 4
        scale = np.sqrt(power[1:] * power[:-1])
        return np.nan_to_num(delay_s), height / np.where(whole & (scale > 0), scale, np.inf)

    def _peak(self, cross: Spectra, from_s: float, to_s: float) -> tuple[Array, Array]:
        """Where each row's cross-correlation is highest, and how high. NaN at the range's ends."""
        size = scipy.fft.next_fast_len(_OVERSAMPLING * cross.shape[1], real=True)
        step_s = 1 / (self._bin_hz * size)
        steps = np.arange(np.floor(from_s / step_s) - 1, np.ceil(to_s / step_s) + 2).astype(int)
        curves = np.array([scipy.fft.irfft(row, size)[steps] for row in cross], float) * size / 2
        best = curves.argmax(axis=1)
        inner = best.clip(1, len(steps) - 2)
        left, top, right = (curves[np.arange(len(curves)), inner + shift] for shift in (-1, 0, 1))
        bend = np.where(best == inner, left - 2 * top + right, np.nan)
        return (steps[inner] + (left - right) / (2 * bend)) * step_s, top


def innervation_row(stretches: list[Stretch]) -> float | None:
    """The innervation zone's row, from 1: between potentials that leave upward and downward."""
    tops = [stretch.rows[0] for stretch in stretches if stretch.direction > 0]
    bottoms = [stretch.rows[-1] for stretch in stretches if stretch.direction < 0]
    return (min(tops) + max(bottoms)) / 2 + 1 if tops and bottoms else None
