"""Finds the vibration's frequency, from the accelerometer or from the EMG alone."""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from rig.emg.offsets import Mask
from rig.emg.quality import MAINS_HZ, near, surroundings
from vibrig_base.arrays import Array

LOWEST_HZ, HIGHEST_HZ = 4.0, 200.0
SEGMENT_S = 4.0
SURROUND_HZ = 4.0  # a line is compared with the spectrum this far to either side
PROMINENCE = 8.0
MAINS_WIDTH_HZ = 2.0  # movement modulates hum, which gives it sidebands
HUM_SHARE = 0.01  # of an accelerometer's power: a motor at the mains frequency gives more
SHORTEST_HALF_S = 2.0
MOST_CHANNELS = 8
FUNDAMENTAL_SHARE = 1e-3  # of the strongest line's power; acceleration favours the harmonics


def find_vibration_hz(
    accel: Array | None,
    emg: Array | None,
    rate_hz: float,
    mains_hz: float | None = None,
    top_hz: float = HIGHEST_HZ,
) -> float | None:
    """The fundamental of the strongest steady vibration, or None if there is none.

    `rate_hz` is that of `accel`, or without one, of `emg`. In EMG a line near the mains frequency
    (both 50 and 60 Hz, unless one is given) is taken for mains, and so is a faint one in `accel`.
    A resampled accelerometer has nothing of its own above `top_hz`.
    """
    source = np.atleast_2d(accel if accel is not None else emg if emg is not None else [])
    rows = source[:: -(-len(source) // MOST_CHANNELS)]
    if accel is None:
        return _from_emg(rows, rate_hz, mains_hz)
    length = min(round(SEGMENT_S * rate_hz), rows.shape[1])
    if length < rate_hz / 2:
        return None
    step_hz = rate_hz / length
    power = _spectra(rows, length, step_hz).sum(axis=0)
    eligible = _prominent(power, step_hz, rows.shape[1] / length)
    eligible[int(top_hz / step_hz) + 1 :] = False
    for hum in _mains_bins(len(power), step_hz, mains_hz):
        if power[hum].sum() < HUM_SHARE * power.sum():
            eligible &= ~hum
    return fundamental_hz(power, step_hz, eligible)


def _from_emg(rows: Array, rate_hz: float, mains_hz: float | None) -> float | None:
    """Find a motor's line: narrower than motor units' peaks, and alike in both halves."""
    half = rows.shape[1] // 2
    length = min(round(SEGMENT_S * rate_hz), half)
    if length < SHORTEST_HALF_S * rate_hz:
        return None
    step_hz = rate_hz / length
    powers, lines = [], []
    for part in rows[:, :half], rows[:, half:]:
        spectra = _spectra(part, length, step_hz)
        # Each is scaled alike, so that one noisy electrode does not outvote the others.
        power = np.sum(spectra / (spectra.sum(axis=1, keepdims=True) + 1e-300), axis=0)
        beside = sliding_window_view(np.pad(power, 6, "reflect"), 13)
        shoulder = np.maximum(beside[:, :4].mean(axis=1), beside[:, -4:].mean(axis=1))
        lines.append(_prominent(power, step_hz, half / length) & (power > PROMINENCE * shoulder))
        powers.append(power)
    eligible = lines[0] & lines[1]
    for hum in _mains_bins(len(power), step_hz, mains_hz):
        eligible &= ~hum
    return fundamental_hz(powers[0] + powers[1], step_hz, eligible)


def _mains_bins(bins: int, step_hz: float, mains_hz: float | None) -> list[Mask]:
    frequency_hz = np.arange(bins, dtype=float) * step_hz
    return [near(frequency_hz, hz, MAINS_WIDTH_HZ) for hz in ([mains_hz] if mains_hz else MAINS_HZ)]


def _prominent(power: Array, step_hz: float, segments: float) -> Mask:
    reach = max(round(SURROUND_HZ / step_hz), 5)
    surround = surroundings(power, reach)
    return np.asarray(power > PROMINENCE * max(1, 3 / segments) * surround)  # a short look is noisy


def fundamental_hz(power: Array, step_hz: float, eligible: Mask) -> float | None:
    """The lowest `eligible` peak of a Hann-windowed spectrum that divides the strongest one."""
    top = min(int(HIGHEST_HZ / step_hz), len(power) - 2)
    low = int(np.ceil(LOWEST_HZ / step_hz))
    middle = power[low : top + 1]
    peaked = (middle > power[low - 1 : top]) & (middle >= power[low + 1 : top + 2])
    peaks = low + np.flatnonzero(peaked & eligible[low : top + 1])
    if not len(peaks):
        return None
    peaks = peaks[power[peaks] >= FUNDAMENTAL_SHARE * power[peaks].max()]
    left, centre, right = np.log(power[peaks + np.array([[-1], [0], [1]])] + 1e-300)
    lines_hz = (peaks + (left - right) / (2 * (left - 2 * centre + right) - 1e-12)) * step_hz
    orders = lines_hz[centre.argmax()] / lines_hz
    divides = np.abs(orders - np.round(orders)) < 0.01 * orders
    return float(lines_hz[divides.argmax()])


def without_mean(row: Array) -> Array:
    """A float copy that is centred on zero, and zero in its gaps."""
    finite = np.isfinite(row)
    return np.where(finite, row - (row[finite].mean(dtype=float) if finite.any() else 0.0), 0.0)


def _spectra(rows: Array, length: int, step_hz: float) -> Array:
    """Each row's power spectrum, summed over half-overlapping segments."""
    window, total = np.hanning(length), np.zeros((len(rows), length // 2 + 1))
    for row, spectrum in zip(rows, total, strict=True):
        for segment in sliding_window_view(row, length)[:: length // 2]:
            spectrum += np.abs(scipy.fft.rfft(without_mean(segment) * window)) ** 2
    return total[:, : round(2 * HIGHEST_HZ / step_hz)]
