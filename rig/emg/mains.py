"""Mains removal: a stage of its own, because it takes EMG with it and is not always wanted."""

from functools import cached_property

import numpy as np
import scipy

from rig.emg.checks import require_between
from rig.emg.quality import MAINS_HZ
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice

WIDTH_HZ = 1.0  # between a notch's -3 dB points
HIGHEST_HZ = 450.0
VIBRATION_HARMONICS = 5  # higher ones are too weak to matter


class MainsFilter:
    """Causal notches on the mains frequency and its harmonics, with state carried over."""

    def __init__(self, channels: int, rate_hz: float, mains_hz: float):
        mains_hz = require_between("mains_hz", mains_hz, 45, 65)
        lines_hz = np.arange(mains_hz, min(HIGHEST_HZ, rate_hz / 2 - WIDTH_HZ) + 1e-9, mains_hz)
        self._lines_hz, self._rate_hz = lines_hz, rate_hz
        self._state = np.zeros((len(lines_hz), channels, 2))
        self._first = np.full((channels, 1), np.nan)

    @cached_property
    def _sections(self) -> Array:
        """Design the notches on first use, since scipy.signal is slow to import."""
        notches = [scipy.signal.iirnotch(hz, hz / WIDTH_HZ, self._rate_hz) for hz in self._lines_hz]
        return np.reshape(notches, (-1, 6))

    def process(self, emg: Array) -> Array:
        """Return the block without mains. NaN stays where it is."""
        finite = np.isfinite(emg)
        # Filtering about the first value keeps an electrode's offset from ringing the notches.
        first = np.take_along_axis(emg, finite.argmax(axis=1)[:, None], axis=1)
        self._first = np.where(np.isfinite(self._first), self._first, first)
        centred = np.where(finite, emg - self._first, 0.0)
        filtered, self._state = scipy.signal.sosfilt(self._sections, centred, zi=self._state)
        return np.where(finite, filtered + self._first, np.nan)


def mains_overlap(vibration_hz: float | None, mains_hz: float | None) -> Notice | None:
    """A warning if a harmonic of the vibration falls on the mains frequency.

    Where that is not known, only the fundamental is held against 50 and 60 Hz.
    """
    if not vibration_hz:
        return None
    highest = VIBRATION_HARMONICS if mains_hz else 1
    mains_hz = mains_hz or min(MAINS_HZ, key=lambda hz: abs(hz - vibration_hz))
    order = round(mains_hz / vibration_hz)
    if not 1 <= order <= highest or abs(order * vibration_hz - mains_hz) > WIDTH_HZ:
        return None
    what = "The" if order == 1 else f"Harmonic {order} of the"
    return Notice(
        "vibration_on_mains",
        f"{what} {vibration_hz:.1f} Hz vibration falls on the {mains_hz:g} Hz mains. Hum, artifact "
        "and any reflex cannot be told apart there, and removing one removes them all.",
    )
