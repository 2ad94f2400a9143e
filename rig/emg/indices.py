"""The fatigue indices of one window of EMG. Live and stored signals both come through here."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import scipy

from rig.emg.options import BAND_HZ, WINDOW_S
from rig.emg.regression import overlap
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

Index = Literal[
    "rms", "arv", "mf_hz", "mpf_hz", "mdf_hz", "lf_hz", "hf_hz", "hf_lf_ratio", "bandwidth_hz"
]
INDICES: tuple[Index, ...] = get_args(Index)
AMPLITUDES = ("rms", "arv", "force_n")  # these are not tapered, and need no spectrum

FIR_S = 916 / 2048  # the reference filter's length, kept at other rates
SLOWEST_HZ = 1000.0  # downsampling stops here, which takes 2048 Hz to 1024 Hz
EDGE_SMOOTHING_HZ = 20.0  # Chappell's 10 points, 2 Hz apart
EDGE_LEVEL = 10 ** (-3 / 20)
BRIDGED_SHARE = 0.05  # a window that lacks more of its samples than this is left out


def usable_band(band_hz: tuple[float, float], rate_hz: float) -> tuple[float, float]:
    """The band, with its top lowered to what the sample rate can hold."""
    low_hz, high_hz = band_hz[0], min(band_hz[1], 0.45 * rate_hz)
    if not 0 < 2 * low_hz <= high_hz:
        raise Refused(
            f"The band {band_hz[0]:g}-{band_hz[1]:g} Hz must span at least an octave, above 0 "
            f"and below {0.45 * rate_hz:g} Hz (45% of the sample rate).",
            "band_hz",
        )
    return low_hz, high_hz


def band_taps(rate_hz: float, band_hz: tuple[float, float] = BAND_HZ) -> Array:
    """The taps of scipy.signal.firwin, which takes longer to import than a trial to analyse."""
    count = round(FIR_S * rate_hz)
    lag = np.arange(count, dtype=float) - (count - 1) / 2
    low, high = (2 * edge_hz / rate_hz for edge_hz in band_hz)
    taps = (high * np.sinc(high * lag) - low * np.sinc(low * lag)) * np.hamming(count)
    return np.asarray(taps / (taps @ np.cos(np.pi * lag * (low + high) / 2)))


def band_pass(emg: Array, rate_hz: float) -> Array:
    """The reference filter along the last axis of a whole recording, with its delay taken out."""
    taps = np.array(band_taps(rate_hz, usable_band(BAND_HZ, rate_hz)), ndmin=emg.ndim)
    centred = emg - emg.mean(axis=-1, keepdims=True)
    return np.asarray(scipy.signal.oaconvolve(centred, taps, "same", axes=-1))


def hann(samples: int) -> Array:
    return np.hanning(samples + 1)[:-1]


def tukey(samples: int) -> Array:
    """A Tukey window, flat over its middle half."""
    edge = hann(samples // 4 * 2)
    return np.insert(edge, len(edge) // 2, np.ones(samples - len(edge)))


def bridge_gaps(rows: Array, most: float = BRIDGED_SHARE) -> bool:
    """Draw a line across short gaps, in place. False if a row lacks too much for that."""
    missing = ~np.isfinite(rows)
    if not missing.any():
        return True
    if missing.mean(axis=1).max() > most:
        return False
    for row in np.flatnonzero(missing.any(axis=1)):
        gap, known = np.flatnonzero(missing[row]), np.flatnonzero(~missing[row])
        rows[row, gap] = np.interp(gap, known, rows[row, known])
    return True


@dataclass(frozen=True)
class WindowIndices:
    indices: dict[Index, float]
    density: Array  # of power, per Hz, at IndexMeter.frequency_hz


class IndexMeter:
    """Band-pass, downsample, taper, transform. It keeps no state, so a gap poisons nothing."""

    def __init__(
        self, rate_hz: float, window_s: float = WINDOW_S, band_hz: tuple[float, float] = BAND_HZ
    ):
        self.taps = band_taps(rate_hz, band_hz)
        self._factor = max(int(rate_hz // max(SLOWEST_HZ, band_hz[1] / 0.45)), 1)
        self.slow_hz = rate_hz / self._factor
        self._taper = hann(round(window_s * self.slow_hz))
        self.frequency_hz: Array = scipy.fft.rfftfreq(len(self._taper), 1 / self.slow_hz)
        self.samples = len(self._taper) * self._factor
        self.margin = len(self.taps) // 2  # what the filter reads on each side of a window
        self._padded = scipy.fft.next_fast_len(self.samples + len(self.taps) - 1, real=True)
        self._response = scipy.fft.rfft(self.taps, self._padded)

    def measure(
        self, signals: Array, start: int, samples: int | None = None
    ) -> WindowIndices | None:
        """The window from sample `start` of (signals, samples). None over a gap or a flat line.

        With fewer `samples` it is a short contraction. No other window overlaps that one's ends,
        so a gentler taper keeps more of them.
        """
        samples = min(samples or self.samples, self.samples) // self._factor * self._factor
        taper = self._taper if samples == self.samples else tukey(samples // self._factor)
        first = start - self.margin
        last = first + samples + len(self.taps) - 1
        piece = np.array(signals[:, max(first, 0) : last], dtype=float)
        if not bridge_gaps(piece) or not np.ptp(piece, axis=1).any():
            return None
        piece -= piece.mean(axis=1, keepdims=True)
        if first < 0:
            piece = np.pad(piece, ((0, 0), (-first, 0)))
        passed = scipy.fft.irfft(scipy.fft.rfft(piece, self._padded) * self._response, self._padded)
        slow = passed[:, len(self.taps) - 1 : last - first : self._factor]
        slow = slow - slow.mean(axis=1, keepdims=True)
        amplitude = np.abs(scipy.fft.rfft(slow * taper, len(self._taper)))
        density = np.mean(amplitude**2, axis=0) * 2 / (self.slow_hz * (taper @ taper))
        lf_hz, hf_hz = self._edges_hz(density)
        indices: dict[Index, float] = {
            "rms": float(np.sqrt(np.mean(slow**2))),
            "arv": float(np.mean(np.abs(slow))),
            "mf_hz": self._mean_hz(amplitude.sum(axis=0)),
            "mpf_hz": self._mean_hz(density),
            "mdf_hz": self._median_hz(density),
            "lf_hz": lf_hz,
            "hf_hz": hf_hz,
            "hf_lf_ratio": hf_hz / lf_hz,
            "bandwidth_hz": hf_hz - lf_hz,
        }
        return WindowIndices(indices, density)

    def _mean_hz(self, weights: Array) -> float:
        return float(self.frequency_hz @ weights / weights.sum())

    def _median_hz(self, density: Array) -> float:
        below = np.cumsum(density)  # up to each bin's upper edge
        return float(np.interp(below[-1] / 2, below, self.frequency_hz + self.frequency_hz[1] / 2))

    def _edges_hz(self, density: Array) -> tuple[float, float]:
        points = max(round(EDGE_SMOOTHING_HZ / self.frequency_hz[1]), 1)
        smooth = np.convolve(density, np.ones(points) / points, "same")
        reached = self.frequency_hz[1:][smooth[1:] >= EDGE_LEVEL * smooth.mean()]
        return float(reached[0]), float(reached[-1])


def shared_error(index: str, window_s: float, apart_s: Array) -> Array:
    """The correlation between the errors of two windows, which comes from their overlap."""
    shared = overlap(window_s, apart_s)
    if index in AMPLITUDES:
        return shared
    turn = 2 * np.pi * (1 - shared)  # the taper's autocorrelation, squared as power is
    tapered = (shared * (2 + np.cos(turn)) + 1.5 * np.sin(turn) / np.pi) / 3
    return np.where(shared > 0, tapered**2, 0)
