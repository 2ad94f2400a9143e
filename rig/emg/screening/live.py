"""The screening of a stream: what a file gets, on the latest seconds."""

import math
from collections import deque

import numpy as np

from rig.emg.montage import Montage
from rig.emg.quality import Frames
from rig.emg.screening.dropouts import Dropouts, blanked
from rig.emg.screening.quality_flags import (
    EXCERPT_S,
    Excerpt,
    QualityFlag,
    contamination_flags,
    sample_flags,
    together,
    waveform_flag,
)
from rig.emg.screening.waveform import PIECE_S, PIECES, not_raw
from rig.emg.vibration import find_vibration_hz
from vibrig_base.arrays import Array


class LiveScreening:
    def __init__(self, rate_hz: float, band_hz: tuple[float, float], mains_hz: int | None):
        self._rate_hz, self._band_hz, self._mains_hz = rate_hz, band_hz, mains_hz
        self._kept = round(EXCERPT_S * rate_hz)
        self._accel: deque[Array] = deque()
        self._accel_samples = 0
        self.forget()

    def forget(self) -> None:
        self._cleaned = np.empty((1, 0))
        self._since_raw_s = math.inf

    def hear(self, accel: Array | None) -> None:
        """Each block of the accelerometer, which tells vibration from interference."""
        if accel is not None and accel.size:
            self._accel.append(accel)
            self._accel_samples += accel.shape[1]
            while self._accel_samples - self._accel[0].shape[1] >= self._kept:
                self._accel_samples -= self._accel.popleft().shape[1]

    def look(
        self, held: Array, montage: Montage, fresh: int
    ) -> tuple[list[Array], list[QualityFlag]]:
        """Screen `held`, the untreated and cleaned window, whose last `fresh` samples are new.

        Returns the montage's signals from each, with dropouts as gaps, and the flags.
        """
        dropouts = Dropouts()
        dropouts.add(held[0, montage.channels])
        lost = dropouts.spans()
        raw, cleaned = (blanked(rows, lost) for rows in held[:, montage.channels])
        size = round(PIECE_S * self._rate_hz)
        pieces = raw[:, -(raw.shape[1] // size) * size :].reshape(len(raw), -1, size)
        kind = next(filter(None, (not_raw(row, self._rate_hz) for row in pieces)), None)
        # A source that was raw a moment ago is more likely to be on a moving arm.
        self._since_raw_s = self._since_raw_s + fresh / self._rate_hz if kind else 0.0
        if kind and self._since_raw_s >= PIECES * PIECE_S:
            flags = [waveform_flag(kind, self._rate_hz, self._band_hz)]
        else:
            frames = Frames.measure(raw, self._rate_hz, self._band_hz)
            flags = sample_flags(frames, np.arange(len(raw)), filled=bool(lost))
        own = Montage(montage.name, montage.description, montage.weights[:, montage.channels])
        signals = [own.apply(raw), own.apply(cleaned)]
        return signals, together(flags, self._contents(signals[1][:1, -fresh:]))

    def _contents(self, fresh: Array) -> list[QualityFlag]:
        self._cleaned = np.hstack([self._cleaned, fresh])[:, -self._kept :]
        if self._cleaned.shape[1] < self._kept:
            return []
        accel = np.hstack(self._accel) if self._accel else None
        accel = accel if accel is not None and np.isfinite(accel).any() else None
        vibration_hz = find_vibration_hz(accel, self._cleaned, self._rate_hz, self._mains_hz)
        excerpt = Excerpt(self._cleaned, accel)
        return contamination_flags(
            [excerpt], self._rate_hz, self._band_hz, vibration_hz, self._mains_hz
        )
