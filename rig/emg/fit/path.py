"""What follows the accelerometer but is no harmonic: knocks, jitter and broadband shaking.

The path from each axis to each channel is a short filter about one delay, which may be negative.
It is fitted in the frequency domain, where each frequency counts by how little EMG it holds.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from rig.emg.fit.baseband import Complex, Single
from rig.emg.fit.shrinkage import best_gains
from vibrig_base.arrays import Array

LOW_HZ, TOP_HZ = 2.0, 500.0
BIN_HZ = 1.0
FRAME_S = 0.1
MOST_DELAY_S = 0.15
REACHES_S = (0.004, 0.008, 0.016, 0.032, 0.064)  # to either side of the delay
MOST_EARLY_S = 0.024
TAPS_PER_CYCLE = 2.4  # at the top frequency
MOST_TAPS = 600  # of all the axes together
PROMINENCE = 14.0  # of the cross-correlation's power, which chance reaches once in a million
EVIDENCE = 15.0  # the least log likelihood ratio
LONGER_EVIDENCE = 3.0
MOST_PASSES = 8
SETTLED = 0.98  # of the noise's power in the pass before
LEVELS = 10.0 ** np.arange(-1, 9, 0.25)


@dataclass(frozen=True)
class _Filters:
    lags_s: Array
    taps: Array  # (channels, axes, lags)
    evidence: Array  # for each channel


class PathFit:
    """Learns from `shaking`, the motion without its harmonics, and applies that to all `motion`."""

    def __init__(self, shaking: Single, motion: Single, rate_hz: float):
        self._samples, self._rate_hz = motion.shape[1], rate_hz
        self._size = scipy.fft.next_fast_len(self._samples + round(rate_hz / 4), real=True)
        self._step_hz = rate_hz / self._size
        self._top_hz = min(TOP_HZ, 0.48 * rate_hz)
        self._group = max(round(BIN_HZ / self._step_hz), 2 * len(motion) + 2)
        self._first = round(LOW_HZ / self._step_hz)
        self._bins = (int(self._top_hz / self._step_hz) - self._first) // self._group
        centres = self._first + (np.arange(self._bins) + 0.5) * self._group - 0.5
        self._radians_s = 2 * np.pi * self._step_hz * centres
        self._shaking, self._spectra, self._motion = shaking, self._binned(shaking), motion
        activity = self._frame_powers(shaking).sum(axis=0)
        self._activity = activity / (activity.sum() + 1e-30)
        self._gram = (self._spectra.conj() @ self._spectra.mT).astype(complex)  # (bins, axes, axes)

    def artifact(self, emg: Single) -> Single | None:
        """The artifact that follows the accelerometer. None if no channel does."""
        cross = (self._binned(emg) @ self._spectra.conj().mT).astype(complex)
        # At first all of the EMG counts as noise, so only a path beyond doubt is found.
        if not (rough := self._fit(cross, emg)):
            return None
        best, noise = rough, emg
        for _ in range(MOST_PASSES):
            before, noise = noise, emg - self._filtered(best, self._shaking)
            if np.all(np.vecdot(noise, noise) >= SETTLED * np.vecdot(before, before)):
                break
            best = replace(self._fit(cross, noise) or best, evidence=rough.evidence)
        return self._filtered(best, self._motion)

    def _fit(self, cross: Complex, noise: Single) -> _Filters | None:
        """Fit the paths to `cross`, (bins, channels, axes). `noise` is what no path explains."""
        weights, levels = self._noise(noise)
        cross = cross * (weights[:, None] / levels)[..., None]
        gram = self._gram * weights[:, None, None]
        if (delay_s := self._delay_s(cross, gram)) is None:
            return None
        best = self._filters(cross, gram, delay_s, REACHES_S[0])
        for reach_s in REACHES_S[1:]:
            if 2 * reach_s * TAPS_PER_CYCLE * self._top_hz * len(self._motion) > MOST_TAPS:
                break
            longer = self._filters(cross, gram, delay_s, reach_s)
            if longer.evidence.sum() <= best.evidence.sum() + LONGER_EVIDENCE:
                break
            best = longer
        if best.evidence.max() <= EVIDENCE:
            return None
        return replace(best, taps=best.taps * levels[:, None, None])

    def _coincidence(self, emg: Single) -> Array:
        """How much louder each channel is while it shakes. Chance then makes them agree more."""
        loudness = self._frame_powers(emg)
        ratio: Array = loudness @ self._activity / (loudness.mean(axis=1) + 1e-30)
        return np.maximum(ratio, 1)

    def _frame_powers(self, rows: Single) -> Array:
        size = round(FRAME_S * self._rate_hz)
        frames = rows[:, : self._samples // size * size].reshape(len(rows), -1, size)
        return np.asarray(frames.var(axis=2), float)

    def _binned(self, rows: Single) -> Complex:
        """Arrange as (bins, rows, frequencies in a bin)."""
        spectra = scipy.fft.rfft(rows, self._size)[:, self._first :][:, : self._bins * self._group]
        return np.asarray(spectra.reshape(len(rows), self._bins, self._group).swapaxes(0, 1))

    def _noise(self, noise: Single) -> tuple[Array, Array]:
        """The weight of each bin, and each channel's level."""
        spectra = self._binned(noise)
        left = np.vecdot(spectra, spectra).real.astype(float) / self._group + 1e-30
        shape = np.mean(left / np.exp(np.log(left).mean(axis=0)), axis=1)
        shape = np.convolve(np.pad(shape, 2, "edge"), np.ones(5) / 5, "valid")
        shape += 1e-4 * np.quantile(shape, 0.9)  # or the skirt of a filter would decide everything
        return 1 / shape, np.sqrt(np.mean(left / shape[:, None], axis=0) * self._coincidence(noise))

    def _delay_s(self, cross: Complex, gram: Complex) -> float | None:
        size = scipy.fft.next_fast_len(2 * self._bins)
        lags_s = np.fft.fftfreq(size, self._group * self._step_hz)
        near = np.abs(lags_s) <= MOST_DELAY_S
        power = np.abs(scipy.fft.ifft(cross, size, axis=0, norm="forward")[near]) ** 2
        power /= np.einsum("bii->i", gram).real + 1e-30
        if power.max() < PROMINENCE:
            return None
        nearness = 1 - np.abs(lags_s[near])  # a single tone fits every delay alike
        return float(lags_s[near][np.argmax(power.sum(axis=(1, 2)) * nearness)])

    def _filters(self, cross: Complex, gram: Complex, delay_s: float, reach_s: float) -> _Filters:
        """Fit the filters by ridge regression, under a prior that fades away from the delay."""
        tap_s = 1 / (TAPS_PER_CYCLE * self._top_hz)
        side = int(np.ceil(reach_s / tap_s))
        early = min(side, int(MOST_EARLY_S / tap_s))  # ringing comes after its cause
        places, axes = np.arange(2 * side + 1) - early, len(self._motion)
        prior = np.exp(-3 * (places / np.where(places < 0, early, 2 * side - early)) ** 2)
        prior = np.tile(prior, axes)
        turns = np.exp(1j * np.outer(np.arange(-2 * side, 2 * side + 1) * tap_s, self._radians_s))
        by_lag = 2 * np.tensordot(turns, gram, 1).real
        normal = by_lag[places[:, None] - places + 2 * side].transpose(2, 0, 3, 1)
        sizes, shapes = np.linalg.eigh(normal.reshape(len(prior), -1) * np.outer(prior, prior))
        sizes = np.maximum(sizes, 1e-12 * sizes[-1])
        shapes *= prior[:, None] / np.sqrt(sizes)
        delayed = turns[places + 2 * side] * np.exp(1j * delay_s * self._radians_s)
        matched = 2 * np.tensordot(delayed, cross, 1).real.transpose(1, 2, 0)
        terms = matched.reshape(len(matched), -1) @ shapes
        gains, evidence = best_gains(terms**2, LEVELS[:, None] * sizes / sizes[-1])
        taps = ((terms * gains) @ shapes.T).reshape(matched.shape)
        return _Filters(delay_s + places * tap_s, taps, evidence / 2)  # a real term is half of one

    def _filtered(self, filters: _Filters, motion: Single) -> Single:
        taps, lags_s = filters.taps * (filters.evidence > EVIDENCE)[:, None, None], filters.lags_s
        frequency_hz = np.arange(int(self._top_hz / self._step_hz)) * self._step_hz
        edges = np.interp(
            frequency_hz, (LOW_HZ, 1.5 * LOW_HZ, 0.96 * self._top_hz, self._top_hz), (0, 1, 1, 0)
        )
        axes = scipy.fft.rfft(motion, self._size)[:, : len(edges)] * edges.astype("f")
        angles = np.outer(lags_s, -2 * np.pi * frequency_hz).astype(np.float32)
        turns = np.stack([np.cos(angles), np.sin(angles)], axis=-1).reshape(len(lags_s), -1)
        spectra = sum(
            (taps[:, axis].astype(np.float32) @ turns).view(np.complex64) * spectrum
            for axis, spectrum in enumerate(axes)
        )
        return np.asarray(scipy.fft.irfft(spectra, self._size)[:, : self._samples])
