"""Tells raw EMG from what is often saved in its place.

Each test is a ratio, so neither the unit nor an offset matters. Each takes the median over short
pieces, so that a pop, a drift or a rest does not decide.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import scipy

from rig.emg.indices import Index, bridge_gaps, hann
from rig.emg.quality import surroundings
from vibrig_base.arrays import Array

PIECES, PIECE_S = 12, 1.0  # are enough to judge a channel by
MOST_MISSING = 0.1
FEWEST_STEPS = 20
COUNTING = 0.7  # of the steps are the same in a counter, even one that wraps at 4
ONE_WAY = 0.99  # of the steps
HELD_SHARE = 0.15  # of the values are repeated
HELD_STEPS = 3.0  # of the converter. Values that are repeated by chance change by less
# The tail beyond the 20th or 80th percentile, over the distance between the two. It is 0.88 for
# Gaussian noise, and once that is rectified, 0.23 below and 1.26 above.
FLOOR_TAIL, PEAK_TAIL = 0.33, 0.9
OCTAVES_HZ = (8, 16, 32, 64, 128, 256, 450)
SLOW_HZ = 20.0
SLOW_SHARE = 0.3  # of the power
PLATEAU = 2.5  # an envelope's spectrum falls faster than this, from each octave to the next
HUMP = 3.0  # times the amplifier's noise
STEEP = 8.0  # over three octaves

Kind = Literal["counter", "held", "smoothed", "rectified"]


@dataclass(frozen=True)
class NotRaw:
    kind: Kind
    true_rate_hz: float | None = None  # of a held signal

    @property
    def keeps_level(self) -> bool:
        """Whether it still swings about its mean, and more so as the muscle works harder."""
        return self.kind == "held"

    def amplitudes(self, signals: Array) -> dict[Index, float]:
        """Measure amplitudes with no band-pass, which would remove the level that was recorded."""
        if self.keeps_level:
            signals = signals - np.nanmean(signals, axis=1, keepdims=True)
        rms, arv = np.sqrt(np.nanmean(signals**2)), np.nanmean(np.abs(signals))
        return {"rms": float(rms), "arv": float(arv)}


def not_raw(pieces: Array, rate_hz: float) -> NotRaw | None:
    """What one channel is, if it is not raw EMG. `pieces` is (pieces, samples), about 1 s each."""
    pieces = pieces[np.isfinite(pieces).mean(axis=1) > 1 - MOST_MISSING]
    if not len(pieces) or not bridge_gaps(pieces, MOST_MISSING):
        return None
    pieces = pieces[np.ptp(pieces, axis=1) > 0]
    if not len(pieces):
        return None
    if _counts(pieces):
        return NotRaw("counter")
    if _is_smoothed(pieces, rate_hz):
        return NotRaw("smoothed")
    if _is_rectified(pieces):
        return NotRaw("rectified")
    if hold := _held_for(pieces):
        return NotRaw("held", rate_hz / hold)
    return None


def _held_for(pieces: Array) -> float | None:
    """The mean number of samples for which each value is held, if values are."""
    lengths, steps = [], []
    for piece in pieces:
        changes = np.flatnonzero(np.diff(piece)) + 1
        values = piece[changes]
        free = ((values > piece.min()) & (values < piece.max()))[:-1]  # of the rails
        lengths.append(np.diff(changes)[free])
        steps.append(np.abs(np.diff(values))[free])
    length, step = np.concatenate(lengths), np.concatenate(steps)
    if len(length) < FEWEST_STEPS or np.mean(length > 1) < HELD_SHARE:
        return None
    usual = length <= 1.5 * np.median(length) + 0.5  # the sensor itself may repeat a value
    regular = np.quantile(length, 0.05) >= 2  # chance would leave many values single
    if not regular and np.median(step[length > 1]) < HELD_STEPS * step.min():
        return None
    return float(length[usual].mean()) if length[usual].mean() > 1 + HELD_SHARE / 2 else None


def _counts(pieces: Array) -> bool:
    steps = np.diff(pieces, axis=1)
    steps = steps[steps != 0]
    usual = np.median(steps)
    alike = np.mean(np.abs(steps - usual) <= 0.01 * abs(usual))
    return bool(alike > COUNTING or abs(np.mean(np.sign(steps))) > ONE_WAY)


def _is_rectified(pieces: Array) -> bool:
    """Whether it has a hard floor, on which values crowd, and a long tail of peaks."""
    spreads = pieces.std(axis=1)
    loud = pieces[spreads >= np.median(spreads)]
    floor, low, high, peak = np.quantile(loud, [0.01, 0.2, 0.8, 0.99], axis=1)
    if not (spread := high > low).any():
        return False
    tails = np.median(np.array([low - floor, peak - high])[:, spread] / (high - low)[spread], 1)
    return bool(tails.min() < FLOOR_TAIL and tails.max() > PEAK_TAIL)


def _is_smoothed(pieces: Array, rate_hz: float) -> bool:
    """Whether its power is mostly slow, with no muscle's hump as raw EMG on a drift has."""
    size, means = pieces.shape[1], pieces.mean(axis=1, keepdims=True)
    frequency_hz = scipy.fft.rfftfreq(size, 1 / rate_hz)
    spectra = scipy.fft.rfft((pieces - means) * hann(size) * (4 / 3**0.5 / size))
    power = np.mean(np.abs(spectra[:, frequency_hz < OCTAVES_HZ[-1]]) ** 2, axis=0)
    frequency_hz = frequency_hz[: len(power)]
    unlined = np.minimum(power, 4 * surroundings(power, 5))  # hum and vibration say nothing
    fast = unlined[frequency_hz >= SLOW_HZ].sum()
    slow = unlined[frequency_hz < SLOW_HZ].sum() + means.var()
    if slow < SLOW_SHARE * (slow + fast):
        return False
    bands = np.split(power, np.searchsorted(frequency_hz, OCTAVES_HZ[:-1]))[1:]
    octaves = np.array([np.median(band) for band in bands if len(band)])
    noise = octaves[-1] if len(octaves) == len(bands) else 0  # a low rate does not reach it
    lower, upper = octaves[1:3], octaves[2:4]
    if np.any((PLATEAU * upper > lower) & (upper > HUMP * noise)):
        return False
    return bool(octaves[0] > STEEP * octaves[3] or pieces.min() >= 0)
