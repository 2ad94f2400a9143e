"""The vibration's exact phase and size, from the accelerometer or from the EMG's own line."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy

from rig.emg.fit.baseband import (
    Baseband,
    Complex,
    Single,
    knot_spacing,
    noise_power,
    sharpened,
    wrapped,
)
from rig.emg.fit.ridges import FRAME_S, Ridge
from rig.emg.fit.shrinkage import smooth
from rig.emg.offsets import Mask
from vibrig_base.arrays import Array

FEWEST_KNOTS = 8
SAME_HZ = 1.5  # ridges that meet within this are one vibration
SILENT = 4.0  # times the power of the noise in the size: anything less is stillness
LOADING = 0.02  # keeps a short bout from weighting its rows by chance
LOUD = 0.3  # of the greatest size
KEPT_ROW = 0.2  # of the clearest row's size
STATED_ORDERS = 4
STATED_PROMINENCE = 12.0
STATED_ERROR = 0.03  # a motor may miss its stated frequency by this share


@dataclass(frozen=True)
class Bout:
    """A stretch of vibration whose frequency does not jump."""

    span: slice
    phase: Array  # of the fundamental, at each sample
    spacing: int  # samples between knots
    size: Array  # at each knot: 1 at most, and 0 in stillness
    pattern: Complex | None  # the fundamental in each row. None if the phase is the clock's

    def frequency_hz(self, rate_hz: float) -> Array:
        """The frequency at each knot."""
        at = np.minimum(np.arange(len(self.size)) * self.spacing, len(self.phase) - 2)
        return np.asarray((self.phase[at + 1] - self.phase[at]) * rate_hz / (2 * np.pi))

    def clearest_row(self, before: int | None) -> int | None:
        """A change of row shifts the phase, so the one used `before` is kept while it will do."""
        if self.pattern is None:
            return None
        sizes = np.abs(self.pattern)
        if before is not None and before < len(sizes) and sizes[before] > KEPT_ROW * sizes.max():
            return before
        return int(sizes.argmax())

    def phase_of(self, row: int | None) -> Single:
        """Zero where the fundamental peaks in that row, and NaN where the vibration is faint."""
        shift = 0 if self.pattern is None or row is None else np.angle(self.pattern[row])
        loud = np.repeat(np.minimum(self.size[1:], self.size[:-1]) > LOUD, self.spacing)
        return np.where(loud[: len(self.phase)], wrapped(self.phase + shift), np.nan)


def follow_ridges(rows: Single, known: Mask, rate_hz: float, ridges: list[Ridge]) -> list[Bout]:
    """The bouts share out all of the time, so that they hold their faint beginnings and ends."""
    joined = ridges[:1]
    for ridge in ridges[1:]:
        last = joined[-1]
        apart_hz = abs(np.median(last.frequency_hz[-4:]) - np.median(ridge.frequency_hz[:4]))
        if apart_hz < SAME_HZ:
            samples = np.append(last.samples, ridge.samples)
            frequency_hz = np.append(last.frequency_hz, ridge.frequency_hz)
            joined[-1] = Ridge(samples, frequency_hz, min(last.order, ridge.order))
        else:
            joined.append(ridge)
    edges = [0, *(_handover(rows, rate_hz, *pair) for pair in pairwise(joined)), len(known)]
    bouts = (
        _follow(rows, known, rate_hz, ridge, slice(*span))
        for ridge, span in zip(joined, pairwise(edges), strict=False)
    )
    return [bout for bout in bouts if bout]


def follow_steady(rows: Single, known: Mask, rate_hz: float, frequency_hz: float) -> list[Bout]:
    """A line too weak for a spectrogram. Where none shows even so, the clock gives the phase."""
    spacing, whole = knot_spacing(frequency_hz, rate_hz), slice(0, len(known))
    if len(known) < FEWEST_KNOTS * spacing:
        return []
    clock = np.arange(len(known), dtype=float) * (2 * np.pi * frequency_hz / rate_hz)
    orders = max(min(STATED_ORDERS, int(rate_hz / 2 / frequency_hz)), 1)
    envelopes, weights = Baseband(clock, spacing, orders).analyse(rows, known)
    spectra = np.abs(scipy.fft.fft(envelopes * weights, 4 * len(weights))) ** 2 / weights.sum()
    prominence = np.mean(spectra / noise_power(envelopes, weights)[..., None], axis=0)
    errors_hz = np.fft.fftfreq(4 * len(weights), spacing / rate_hz)
    errors_hz = errors_hz / np.arange(1, orders + 1)[:, None]
    prominence[np.abs(errors_hz) > STATED_ERROR * frequency_hz] = 0
    for order, (line, error_hz) in enumerate(zip(prominence, errors_hz, strict=True), 1):
        if line.max() > STATED_PROMINENCE:  # the lowest, since a higher one may be mains
            ridge = Ridge(np.zeros(1), frequency_hz + error_hz[[line.argmax()]], order)
            if bout := _follow(rows, known, rate_hz, ridge, whole):
                return [bout]
    return [Bout(whole, clock, spacing, np.ones(len(weights)), None)]


def _handover(rows: Single, rate_hz: float, before: Ridge, after: Ridge) -> int:
    """The sample at which one frequency gives way to the other."""
    frame, middle = round(FRAME_S * rate_hz), round((before.samples[-1] + after.samples[0]) / 2)
    if after.samples[0] - before.samples[-1] > frame:
        return int(middle)
    first = max(middle - frame, round(before.samples.mean()))
    near = rows[:, first : min(middle + frame, round(after.samples.mean()))]
    ends = before.frequency_hz[-6:] * before.order, after.frequency_hz[:6] * after.order
    lines_hz = np.array([np.median(end) for end in ends])
    half = round(rate_hz / 2 / np.clip(np.ptp(lines_hz), 2, 8))
    turned = near * np.exp(
        lines_hz[:, None, None] * np.arange(near.shape[1]) * -2j * np.pi / rate_hz
    )
    sums = np.cumsum(np.pad(turned, ((0, 0), (0, 0), (half, half))), axis=2)
    sizes = np.linalg.norm(sums[..., 2 * half :] - sums[..., : -2 * half], axis=1)
    sizes /= sizes.max(axis=1, keepdims=True) + 1e-300
    return int(first + np.cumsum(sizes[0] - sizes[1]).argmax())


def _follow(rows: Single, known: Mask, rate_hz: float, ridge: Ridge, span: slice) -> Bout | None:
    rows, known = rows[:, span], known[span]
    spacing = knot_spacing(float(np.median(ridge.frequency_hz)), rate_hz)
    if len(known) < FEWEST_KNOTS * spacing:
        return None
    knots = np.arange(-(-len(known) // spacing) + 1) * spacing
    rough_hz = np.interp(span.start + knots, ridge.samples, ridge.frequency_hz)
    at_knots = np.cumsum(rough_hz) * (2 * np.pi * spacing / rate_hz)
    for _ in range(2):  # the first pass centres the line for the second
        phase = _at_samples(at_knots, spacing, len(known))
        envelopes, weights = Baseband(phase, spacing, ridge.order).analyse(rows, known)
        line = _combined(envelopes[:, -1], weights)
        size, at_knots = _size_and_phase(line, weights, at_knots, ridge.order)
        if not size.any():
            return None
    phase = _at_samples(at_knots, spacing, len(known))
    envelopes, weights = Baseband(phase, spacing, 1).analyse(rows, known)
    return Bout(span, phase, spacing, size / size.max(), envelopes[:, 0] @ (weights * size))


def _combined(lines: Complex, weights: Array) -> Complex:
    """The sum of the rows in which the line stands highest above the noise."""
    lines = lines / (np.abs(lines).max(axis=1, keepdims=True) + 1e-300)
    if len(lines) == 1:
        return np.asarray(lines[0])
    inner = np.sqrt(np.minimum(weights[2:], weights[:-2]))
    slow, quick = (
        (lines[:, 2:] + 2 * lines[:, 1:-1] + lines[:, :-2]) * inner,
        np.diff(lines, 2) * inner,
    )
    noise = quick @ quick.conj().T
    noise += np.diag(LOADING * noise.diagonal() + 1e-9)
    return np.asarray(scipy.linalg.eigh(slow @ slow.conj().T, noise)[1][:, -1].conj() @ lines)


def _size_and_phase(line: Complex, weights: Array, phase: Array, order: int) -> tuple[Array, Array]:
    """Fit size and phase to `line`, the envelope of harmonic `order` about `phase`."""
    noise = float(noise_power(line[None], weights)[0])
    guess, _ = smooth(line, weights, noise, 2)
    largest = np.abs(guess[weights > 0.5]).max() + 1e-300
    # Measured from the guess, the phase's noise is small enough to be smoothed as any other.
    seen = phase * order + np.unwrap(np.angle(guess)) + np.imag(line / (guess + 1e-300)).clip(-2, 2)
    trend = np.linspace(seen[0], seen[-1], len(seen))
    certainty = weights * np.abs(guess / largest) ** 2
    steady = trend + smooth(seen - trend, certainty, noise / 2 / largest**2, 3)[0]
    along = np.real(line * np.exp(-1j * (steady - phase * order))).copy()
    size, passed = smooth(along, weights, noise / 2, 2)
    size = size.clip(0, 2 * largest)
    return size * (size**2 > SILENT * passed * noise), steady / order


def _at_samples(phase: Array, spacing: int, samples: int) -> Array:
    """A quadratic spline through the knots, so that the frequency has no steps."""
    sharp = sharpened(phase, 1 / 8)
    steps = np.diff(sharp)
    bends = np.pad(np.diff(steps), 1, "edge")
    along = np.arange(spacing) / spacing
    early, late = np.maximum(0.5 - along, 0) ** 2 / 2, np.maximum(along - 0.5, 0) ** 2 / 2
    terms = np.array([sharp[:-1], steps, bends[:-1], bends[1:]]).T
    return np.ravel(terms @ np.array([np.ones(spacing), along, early, late]))[:samples]
