"""Roughly where the vibration is in time and frequency: the ridges of a spectrogram."""

from dataclasses import dataclass
from math import gcd

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rig.emg.fit.baseband import Single
from rig.emg.offsets import Mask
from rig.emg.quality import near
from rig.emg.vibration import HIGHEST_HZ, LOWEST_HZ
from vibrig_base.arrays import Array

FRAME_S, HOP_S = 1.0, 0.25
SHOULDER_BINS = range(2, 8)
START_PROMINENCE, KEEP_PROMINENCE = 25.0, 6.0  # a peak's power over that of its shoulders
LINE_SHARE = 1e-4  # of a ridge's power: anything fainter is not its fundamental or its tail
MOST_ORDER = 6  # the strongest line may be this harmonic
MOST_STARTS = 60


@dataclass(frozen=True)
class Scrutiny:
    """What it takes to believe a ridge."""

    shortest_s: float
    prominence: float  # in half of its frames
    lapses: int  # frames in a row without it


IN_MOTION = Scrutiny(shortest_s=1.0, prominence=KEEP_PROMINENCE, lapses=0)
IN_EMG = Scrutiny(shortest_s=3.0, prominence=20.0, lapses=2)  # motor units make lines too


@dataclass(frozen=True)
class Ridge:
    samples: Array  # the centres of its frames
    frequency_hz: Array  # of the fundamental
    order: int  # the harmonic that was followed


class Spectrogram:
    def __init__(self, rows: Single, known: Mask, rate_hz: float):
        size, self._hop = round(FRAME_S * rate_hz), round(HOP_S * rate_hz)
        self._step_hz = rate_hz / size
        frames = sliding_window_view(np.pad(rows, ((0, 0), (size // 2,) * 2)), size, axis=1)
        taper = np.hanning(size).astype(np.float32) * np.float32(8**0.5 / size)
        spectra = scipy.fft.rfft(frames[:, :: self._hop] * taper)
        spectra = spectra[..., : round(2.2 * HIGHEST_HZ / self._step_hz)]
        self.power: Array = np.sum(spectra.real**2 + spectra.imag**2, axis=0, dtype=float) + 1e-60
        self.frequency_hz = np.arange(self.power.shape[1], dtype=float) * self._step_hz
        self._prominence = self.power / _shoulders(self.power)
        lacking = sliding_window_view(np.pad(~known, size // 2), size)[:: self._hop]
        self._lost = np.count_nonzero(lacking[:, size // 4 : -size // 4], axis=1) > size / 8

    def ridges(self, scrutiny: Scrutiny, suspect: Mask, stated_hz: float | None) -> list[Ridge]:
        """Track ridges, one at a time and in order. None is made of `suspect` cells alone.

        The strongest go first, but those of a stated frequency before them.
        """
        suspect = np.broadcast_to(suspect, self.power.shape)
        wanted = (self.frequency_hz >= LOWEST_HZ - 0.5) & (self.frequency_hz <= 1.05 * HIGHEST_HZ)
        peaks = np.zeros(self.power.shape, bool)
        peaks[:, 1:-1] = self.power[:, 1:-1] >= np.maximum(self.power[:, :-2], self.power[:, 2:])
        peaks &= (self._prominence > KEEP_PROMINENCE) & ~self._lost[:, None]
        starts = self.power * (peaks & wanted & ~suspect & (self._prominence > START_PROMINENCE))
        if stated_hz:
            starts[:, near(self.frequency_hz, stated_hz, 1.5)] *= 1e6
        found, free = [], np.ones(len(starts), bool)
        for _ in range(MOST_STARTS):
            frame, column = divmod(int(starts.argmax()), starts.shape[1])
            if not starts[frame, column]:
                break
            back, ahead = (
                self._follow(frame, column, way, peaks, free, scrutiny.lapses) for way in (-1, 1)
            )
            frames, columns = np.array([*back[::-1], (frame, column), *ahead]).T
            starts[frames, columns] = 0
            if (
                len(frames) * HOP_S >= scrutiny.shortest_s
                and np.median(self._prominence[frames, columns]) >= scrutiny.prominence
                and suspect[frames, columns].mean() < 0.5
            ):
                free[frames[0] : frames[-1] + 1] = False
                starts[~free] = 0
                found.append(self._ridge(frames, columns, suspect))
        return sorted(found, key=lambda ridge: ridge.samples[0])

    def _follow(
        self, frame: int, column: int, way: int, peaks: Mask, free: Mask, lapses: int
    ) -> list[tuple[int, int]]:
        cells, missed, faintest = [], 0, LINE_SHARE * self.power[frame, column]
        while 0 <= (frame := frame + way) < len(free) and free[frame] and missed <= lapses:
            reach = 2 + column // 50
            beside = slice(max(column - reach, 0), column + reach + 1)
            candidates = self.power[frame, beside] * peaks[frame, beside]
            if candidates[best := int(candidates.argmax())] > faintest:
                column, missed = beside.start + best, 0
                cells.append((frame, column))
            else:
                missed += not self._lost[frame]
        return cells

    def _ridge(self, frames: NDArray[np.intp], columns: NDArray[np.intp], suspect: Mask) -> Ridge:
        left, centre, right = np.log(self.power[frames, columns + np.array([[-1], [0], [1]])])
        line = columns + (left - right) / (2 * (left - 2 * centre + right) - 1e-12)

        def stands(ratio: float) -> bool:
            cells = frames, np.minimum(np.rint(line * ratio).astype(int), len(suspect.T) - 1)
            there = (self._prominence[cells] > KEEP_PROMINENCE) & ~suspect[cells]
            there &= self.power[cells] > LINE_SHARE * self.power[frames, columns]
            return bool(there.mean() > 0.5)

        def divides(order: int) -> bool:
            others = (k for k in (1, order - 1, order + 1) if gcd(k, order) == 1)
            return any(stands(k / order) for k in others)

        most = min(int(np.median(line) * self._step_hz / (LOWEST_HZ - 0.5)), MOST_ORDER)
        order = next(filter(divides, range(most, 1, -1)), 1)
        return Ridge((frames * self._hop).astype(float), line * self._step_hz / order, order)


def _shoulders(power: Array) -> Array:
    """The higher of the lowest levels on either side, so that a slope or an edge is no peak."""
    padded = np.pad(power, ((2, 2), (SHOULDER_BINS[-1],) * 2), "reflect")
    level = sum(padded[shift : shift + len(power)] for shift in range(5)) / 5
    shifted = sliding_window_view(level, power.shape[1], axis=1).swapaxes(0, 1)
    count = len(SHOULDER_BINS)
    return np.asarray(np.maximum(shifted[:count].min(axis=0), shifted[-count:].min(axis=0)))
