"""Keeps mains hum from being taken for the vibration, or from drawing its phase away."""

import numpy as np
import scipy

from rig.emg.fit.baseband import Single
from rig.emg.offsets import Mask
from rig.emg.quality import MAINS_HZ, near
from rig.emg.vibration import HIGHEST_HZ, MAINS_WIDTH_HZ
from vibrig_base.arrays import Array

STATED_WIDTH_HZ = 1.5
LINE_HZ, BESIDE_HZ = 0.5, 4.0
PROMINENCE = 30.0  # of a bin's power over the median beside it
SIDEBAND_HZ, SIDEBAND_SHARE = 8.0, 0.03


def hum_bins(frequency_hz: Array, mains_hz: float | None, stated_hz: float | None = None) -> Mask:
    """The bins that mains may reach, but for a stated vibration's own."""
    hum = np.any([near(frequency_hz, hz, MAINS_WIDTH_HZ) for hz in _candidates(mains_hz)], axis=0)
    return np.asarray(hum & (np.abs(frequency_hz - (stated_hz or np.inf)) > STATED_WIDTH_HZ))


def without_hum(
    rows: Single, rate_hz: float, mains_hz: float | None, stated_hz: float | None
) -> Single:
    """Remove the lines of hum that stand out, so a sweep passes through the mains unharmed."""
    size = scipy.fft.next_fast_len(rows.shape[1], real=True)
    spectra, step_hz = scipy.fft.rfft(rows, size), rate_hz / size
    top_hz = min(1.1 * HIGHEST_HZ, rate_hz / 2 - BESIDE_HZ)
    for hz in {hz for mains in _candidates(mains_hz) for hz in np.arange(mains, top_hz, mains)}:
        if not near(hz, stated_hz, STATED_WIDTH_HZ):
            floor = np.median(np.abs(_around(spectra, hz, BESIDE_HZ, step_hz)), axis=1) ** 2
            line = _around(spectra, hz, LINE_HZ, step_hz)
            line[np.abs(line).max(axis=1) ** 2 > PROMINENCE * floor] = 0
    return np.asarray(scipy.fft.irfft(spectra, size)[:, : rows.shape[1]])


def is_sideband(line_hz: float, rows: Single, rate_hz: float, mains_hz: float | None) -> bool:
    """Whether it is one of the faint lines beside hum that movement has modulated."""
    power = np.abs(scipy.fft.rfft(rows)) ** 2
    own, *hums = (
        _around(power, hz, LINE_HZ, rate_hz / rows.shape[1]).sum()
        for hz in (line_hz, *_candidates(mains_hz))
        if abs(hz - line_hz) < SIDEBAND_HZ
    )
    return any(own < SIDEBAND_SHARE * hum for hum in hums)


def _candidates(mains_hz: float | None) -> tuple[float, ...]:
    return (mains_hz,) if mains_hz else MAINS_HZ


def _around(spectra: Array, hz: float, width_hz: float, step_hz: float) -> Array:
    return spectra[
        :, max(round((hz - width_hz) / step_hz), 0) : round((hz + width_hz) / step_hz) + 1
    ]
