"""Between a signal and the slow, complex envelopes of its harmonics."""

from typing import TypeVar

import numpy as np
import scipy
from numpy.typing import NDArray

from rig.emg.offsets import Mask
from vibrig_base.arrays import Array

Complex = NDArray[np.complex128]
Single = NDArray[np.float32]
Knots = TypeVar("Knots", Array, Complex)

KNOTS_HZ = 12.0
PARTIAL_POWER = 8  # a window that is cut short lets other harmonics in, so it counts for little
LEAST_WEIGHT = 1e-6
FAINTEST = 1e-10  # of a row's power: rounding leaves this much noise


def knot_spacing(frequency_hz: float, rate_hz: float) -> int:
    """Space the knots by whole cycles, for a null on the offset and each other harmonic."""
    return round(max(round(frequency_hz / KNOTS_HZ), 1) * rate_hz / frequency_hz)


class Baseband:
    """Envelopes are (rows, harmonics, knots), and run in straight lines from knot to knot."""

    def __init__(self, phase: Array, spacing: int, harmonics: int):
        self._samples, self._spacing, self._harmonics = len(phase), spacing, harmonics
        self._blocks = -(-len(phase) // spacing)
        rising = np.arange(spacing, dtype=np.float32) / spacing
        self._halves = np.array([1 - rising, rising])
        waves = np.zeros((harmonics + 1, 2, self._blocks * spacing), np.float32)
        angle = wrapped(phase)
        waves[0, 0], waves[1, :, : len(phase)] = 1, (np.cos(angle), np.sin(angle))
        twice = 2 * waves[1, 0]
        for order in range(2, harmonics + 1):  # Chebyshev's recurrence
            np.multiply(twice, waves[order - 1], out=waves[order])
            waves[order] -= waves[order - 2]
        self._waves = waves[1:].reshape(2 * harmonics, self._blocks, spacing).swapaxes(0, 1)

    def analyse(self, rows: Single, known: Mask) -> tuple[Complex, Array]:
        """The envelopes of rows that are zero where not `known`, and the weight of each knot."""
        halves = self._in_blocks(rows)[:, None] * self._halves[:, None]
        sums = halves.reshape(self._blocks, -1, self._spacing) @ self._waves.mT
        knots = _at_knots(sums.reshape(self._blocks, 2, len(rows), self._harmonics, 2))
        counts = _at_knots(self._in_blocks(known[None])[:, 0] @ self._halves.T)
        envelopes = (
            np.moveaxis(knots[..., 0] - 1j * knots[..., 1], 0, -1) * 2 / np.maximum(counts, 1)
        )
        return envelopes, np.maximum((counts / max(counts.max(), 1)) ** PARTIAL_POWER, LEAST_WEIGHT)

    def synthesise(self, envelopes: Complex) -> Single:
        sharp = sharpened(envelopes, 1 / 6)
        parts = np.stack([sharp.real, -sharp.imag], axis=2, dtype=np.float32)
        parts = np.moveaxis(parts.reshape(len(envelopes), -1, self._blocks + 1), -1, 0)
        halves = np.concatenate([parts[:-1], parts[1:]], axis=1) @ self._waves
        halves = halves.reshape(self._blocks, 2, len(envelopes), self._spacing)
        rows = halves[:, 0] * self._halves[0] + halves[:, 1] * self._halves[1]
        return np.asarray(rows.swapaxes(0, 1).reshape(len(envelopes), -1)[:, : self._samples])

    def _in_blocks(self, rows: Single | Mask) -> Single:
        padded = np.zeros((len(rows), self._blocks * self._spacing), np.float32)
        padded[:, : self._samples] = rows
        return padded.reshape(len(rows), self._blocks, self._spacing).swapaxes(0, 1)


def noise_power(envelopes: Complex, weights: Array) -> Array:
    """The power of a knot's noise, as a slow term meets it. The median passes over any line."""
    taper = np.sqrt(weights) * np.hanning(len(weights) + 2)[1:-1] ** 0.5
    steps = np.diff(envelopes) * np.minimum(taper[1:], taper[:-1])  # or a strong line would leak
    cosine = np.cos(2 * np.pi * np.fft.fftfreq(steps.shape[-1]))
    away = cosine < 0.9
    gain = (2 - 2 * cosine) * (2 + cosine) / 3  # of the steps, and of the windows' overlap
    spectrum = np.abs(scipy.fft.fft(steps)[..., away]) ** 2 / gain[away]
    middle = np.partition(spectrum, away.sum() // 2)[..., away.sum() // 2]
    noise = middle / np.log(2) / np.sum(np.minimum(taper[1:], taper[:-1]) ** 2)
    return np.asarray(
        noise + FAINTEST * np.max(np.abs(envelopes), (-2, -1))[..., None] ** 2 + 1e-60
    )


def sharpened(knots: Knots, share: float) -> Knots:
    """Undoes the rounding of bends by the knots' windows and by interpolation."""
    sharp = knots.copy()
    sharp[..., 1:-1] -= share * np.diff(knots, 2)
    return sharp


def wrapped(phase: Array) -> Single:
    """Wrap a phase into -pi to pi, where single precision is enough."""
    return (phase - 2 * np.pi * np.rint(phase / (2 * np.pi))).astype(np.float32)


def _at_knots(halves: Single) -> Array:
    """Each knot takes a half from the block before it and one from the block after."""
    knots = np.zeros((len(halves) + 1, *halves.shape[2:]))
    knots[:-1] = halves[:, 0]
    knots[1:] += halves[:, 1]
    return knots
