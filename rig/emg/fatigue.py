"""The reference study's measure of fatigue: the slope of the mean frequency (MF)."""

import numpy as np
from pydantic import BaseModel
from scipy import signal

from safety.errors import Refused
from safety.gate import Array

BAND_HZ = (20.0, 450.0)
FIR_TAPS = 916  # at 2048 Hz; other rates keep the same length in seconds
WINDOW_S = 3.0
HOP_S = 1.0
_PLUS, _MINUS = [3, 4, 11, 12], [51, 52, 59, 60]  # channels 4, 5, 12, 13 and 52, 53, 60, 61


class MfTrend(BaseModel):
    time_s: list[float]
    mf_hz: list[float]
    mf_slope_hz_per_s: float


def reference_bipolar(grid: Array) -> Array:
    if len(grid) != 64:
        raise Refused(f"The reference montage needs 64 channels, not {len(grid)}.")
    return np.asarray(grid[_PLUS].mean(axis=0) - grid[_MINUS].mean(axis=0))


def band_pass(emg: Array, rate_hz: float) -> Array:
    """The linear-phase FIR, along the last axis, with its delay taken out."""
    taps = signal.firwin(round(FIR_TAPS * rate_hz / 2048), BAND_HZ, pass_zero=False, fs=rate_hz)
    centred = emg - emg.mean(axis=-1, keepdims=True)
    return np.asarray(signal.oaconvolve(centred, np.array(taps, ndmin=emg.ndim), "same", axes=-1))


def mf_trend(bipolar: Array, rate_hz: float) -> MfTrend:
    """MF is the first moment of the amplitude spectrum, not of the power spectrum."""
    if len(bipolar) < (WINDOW_S + HOP_S) * rate_hz:
        raise Refused(f"A slope needs at least {WINDOW_S + HOP_S:g} s of EMG.")
    factor = max(round(rate_hz / 1024), 1)
    slow, slow_hz = band_pass(bipolar, rate_hz)[::factor], rate_hz / factor
    window, hop = round(WINDOW_S * slow_hz), round(HOP_S * slow_hz)
    frequency_hz, time_s, amplitude = signal.spectrogram(
        slow, slow_hz, "hann", window, window - hop, mode="magnitude"
    )
    mf_hz = frequency_hz @ amplitude / amplitude.sum(axis=0)
    slope = np.polyfit(time_s, mf_hz, 1)[0]
    return MfTrend(time_s=time_s.tolist(), mf_hz=mf_hz.tolist(), mf_slope_hz_per_s=slope)
