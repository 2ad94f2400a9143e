"""An accelerometer that is slower than its file, or than the vibration."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from rig.emg.screening.lines import find_lines, welch_rows
from rig.emg.source import Reader
from rig.emg.vibration import HIGHEST_HZ, LOWEST_HZ
from vibrig_base.arrays import Array

FEWEST_READINGS = 10
EVEN = 0.7  # of the readings come at the usual spacing. A still sensor may repeat itself
MARGIN_READINGS = 12  # over which a spline's end effects die away
SAME_HZ = 0.75


@dataclass(frozen=True)
class Padding:
    """What stands between the readings of a slow sensor that was saved at the EMG's rate."""

    zeros: bool  # or else repeats of the last reading
    spacing: float  # samples from one reading to the next

    def removed(self, read: Reader, samples: int) -> Reader:
        """Wrap `read` with a spline through the readings. Padding would pass for a vibration."""
        margin = round(MARGIN_READINGS * self.spacing)

        def smooth(start: int, stop: int) -> Array:
            first = max(start - margin, 0)
            padded = np.asarray(read(first, min(stop + margin, samples)), float)
            wanted = np.arange(start, min(stop, samples)) - first
            at = _readings(padded, zeros=self.zeros)
            if len(at) < FEWEST_READINGS:
                return np.asarray(padded[:, wanted] * (np.nan if self.zeros else 1))
            spline = scipy.interpolate.CubicSpline(at, padded[:, at], axis=1)
            last = at[np.maximum(np.searchsorted(at, wanted, "right") - 1, 0)]
            # Across a long wait, a spline would swing wide.
            waits = np.diff(at, append=at[-1])[np.searchsorted(at, last)] > 3 * self.spacing
            idle = np.nan if self.zeros else padded[:, wanted]
            return np.asarray(np.where(waits, idle, spline(wanted.clip(at[0], at[-1]))))

        return smooth


def find_padding(accel: Array) -> Padding | None:
    for zeros in (True, False):
        spacings = np.diff(_readings(accel, zeros=zeros))
        if len(spacings) >= FEWEST_READINGS and (usual := np.median(spacings)) >= 2:
            even = np.abs(spacings - usual) <= 1
            if even.mean() >= EVEN and (usual > 2 or np.mean(spacings == 1) < 1 - EVEN):
                return Padding(zeros, float(spacings[even].mean()))
    return None


def unaliased_hz(seen_hz: float, accel_rate_hz: float, emg: Array, rate_hz: float) -> float:
    """The true frequency of a vibration that an accelerometer saw at `seen_hz`.

    Above half its rate, a sensor shows the distance to a multiple of that rate instead. The EMG
    is sampled fast enough: if it has no line where the sensor has, but has one at such a
    frequency, that is the vibration.
    """
    multiples_hz = np.arange(accel_rate_hz, HIGHEST_HZ + seen_hz, accel_rate_hz)
    folded_hz = np.concatenate([multiples_hz - seen_hz, multiples_hz + seen_hz])
    folded_hz = folded_hz[folded_hz <= HIGHEST_HZ]
    if not folded_hz.size:
        return seen_hz
    lines = find_lines(*welch_rows(emg, rate_hz), (LOWEST_HZ - 2, HIGHEST_HZ + 10))
    for line in lines:
        if abs(line.frequency_hz - seen_hz) < SAME_HZ:
            return seen_hz
    matches = (hz for line in lines for hz in folded_hz if abs(line.frequency_hz - hz) < SAME_HZ)
    return float(next(matches, seen_hz))


def _readings(accel: NDArray[Any], *, zeros: bool) -> NDArray[np.intp]:
    fresh = accel if zeros else np.diff(accel, prepend=np.nan)
    return np.flatnonzero((fresh != 0).any(axis=0) & np.isfinite(accel).all(axis=0))
