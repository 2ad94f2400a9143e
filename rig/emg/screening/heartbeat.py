"""Finds the heart's signal in EMG: a pulse that comes back regularly, and in the same shape.

Bursts of muscle activity can be as regular, as in running, but no two have the same shape. One
motor unit's potentials do, but come too fast.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vibrig_base.arrays import Array

QRS_HZ = (10.0, 40.0)  # where a beat stands out most from EMG
HALF_BEAT_S = 0.06
INTERVALS_S = (0.27, 1.6)  # 220 to 38 beats a minute
FEWEST_BEATS = 5
SHORTEST_S = 5.0
HEIGHTS = (0.55, 0.35, 0.7)  # of the usual beat: breathing changes their size
REGULAR = 0.7  # of the intervals lie within STEADY of the one before
STEADY = 0.2
STANDS_OUT = 3.5  # standard deviations
SAME_SHAPE = 0.65
FAINTEST = 0.2  # of the power around a beat


@dataclass(frozen=True)
class Heartbeat:
    per_minute: float
    power: float  # within the band that is analysed


def find_heartbeat(signal: Array, rate_hz: float, band_hz: tuple[float, float]) -> Heartbeat | None:
    """Find a heartbeat in about 10 s of one channel, which is centred and has no gaps."""
    if len(signal) < SHORTEST_S * rate_hz:
        return None
    half, qrs = round(HALF_BEAT_S * rate_hz), band_passed(signal, rate_hz, QRS_HZ)
    tallest = _peaks(np.abs(qrs), rate_hz, HEIGHTS[0])
    if len(tallest) < FEWEST_BEATS - 1:
        return None
    upward = qrs[tallest] > 0  # a beat swings both ways, and either swing may be the taller
    shapes = _around(qrs, tallest[upward == (upward.mean() > 0.5)], half)
    match = np.correlate(qrs, np.median(shapes, axis=0), "same")
    least = STANDS_OUT * np.median(np.abs(match)) / 0.6745
    for beats in (_peaks(match, rate_hz, height) for height in HEIGHTS):
        if (
            _is_regular(np.diff(beats) / rate_hz)
            and np.median(match[beats]) > least
            and _are_alike(band_passed(signal, rate_hz, (QRS_HZ[0], band_hz[1])), beats, half)
        ):
            interval = float(np.median(np.diff(beats)))
            energy = _common_energy(_around(band_passed(signal, rate_hz, band_hz), beats, half))
            return Heartbeat(60 * rate_hz / interval, energy / interval)
    return None


def _is_regular(intervals_s: Array) -> bool:
    return bool(
        len(intervals_s) >= FEWEST_BEATS - 1
        and INTERVALS_S[0] <= np.median(intervals_s) <= INTERVALS_S[1]
        and np.mean(np.abs(intervals_s[1:] / intervals_s[:-1] - 1) < STEADY) >= REGULAR
    )


def _are_alike(signal: Array, beats: NDArray[np.intp], half: int) -> bool:
    """Whether most of what the beats add to the EMG between them is their common shape."""
    shapes, between = (_around(signal, at, half) for at in (beats, (beats[1:] + beats[:-1]) // 2))
    during, apart = (np.median(np.sum(part**2, axis=1)) for part in (shapes, between))
    return bool(_common_energy(shapes) > max(SAME_SHAPE * (during - apart), FAINTEST * during))


def band_passed(signal: Array, rate_hz: float, band_hz: tuple[float, float]) -> Array:
    size = scipy.fft.next_fast_len(len(signal), real=True)
    frequency_hz = scipy.fft.rfftfreq(size, 1 / rate_hz) + 1e-9
    gain = 1 / (1 + (band_hz[0] / frequency_hz) ** 16 + (frequency_hz / band_hz[1]) ** 16)
    return np.asarray(scipy.fft.irfft(scipy.fft.rfft(signal, size) * gain, size)[: len(signal)])


def _peaks(values: Array, rate_hz: float, height: float) -> NDArray[np.intp]:
    """The tall ones, each the highest for as long as a heart needs to beat again."""
    longest, half = round(INTERVALS_S[1] * rate_hz), round(HALF_BEAT_S * rate_hz)
    usual = np.median(values[: len(values) // longest * longest].reshape(-1, longest).max(axis=1))
    tops = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1
    tops = tops[(values[tops] > height * usual) & (tops >= half) & (tops < len(values) - half)]
    close = np.abs(tops[:, None] - tops) < 0.8 * INTERVALS_S[0] * rate_hz
    return np.asarray(tops[~np.any(close & (values[tops] > values[tops][:, None]), axis=1)])


def _around(signal: Array, beats: NDArray[np.intp], half: int) -> Array:
    return sliding_window_view(signal, 2 * half + 1)[beats - half]


def _common_energy(shapes: Array) -> float:
    """The usual product of two different beats, to which their noise adds nothing."""
    return max(float(np.median((shapes @ shapes.T)[np.triu_indices(len(shapes), 1)])), 0.0)
