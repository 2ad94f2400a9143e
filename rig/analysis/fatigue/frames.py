"""All channels' spectra, a frame at a time. Only sums are kept, so memory does not grow."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from rig.analysis.fatigue.velocity import Spectra
from rig.emg.indices import bridge_gaps, hann
from rig.emg.source import Source
from vibrig_base.arrays import Array

FRAME_S = 2.0


@dataclass(frozen=True)
class FrameSpectra:
    """(channels, frames, bins), scaled so that the squares of the bins sum to the power."""

    time_s: Array
    untreated: Spectra
    cleaned: Spectra


class Framer:
    """Cuts blocks into half-overlapping frames that lie within the contractions."""

    def __init__(
        self, source: Source, contractions: list[range], usable: NDArray[np.bool_], top_hz: float
    ):
        self._source, self._usable = source, usable
        self.size = min(round(FRAME_S * source.rate_hz), max(map(len, contractions)))
        self.frame_s = self.size / source.rate_hz
        frequency_hz = np.fft.rfftfreq(self.size, 1 / source.rate_hz)
        self.frequency_hz: Array = frequency_hz[frequency_hz <= top_hz].astype(float)
        self._taper = (hann(self.size) * (4 / 3**0.5 / self.size)).astype(np.float32)
        hop = self.size // 2
        self._starts = np.concatenate(
            [np.arange(span.start, span.stop - self.size + 1, hop) for span in contractions]
        )
        self._tail = np.empty((2, source.channels, 0), np.float32)
        self._next = 0  # the sample that follows the tail
        self._offsets: Array | None = None

    def cut(self, block: range, untreated: Array, cleaned: Array) -> FrameSpectra | None:
        """Cut frames. Those with a long gap are left out, and unusable channels are zero."""
        if block.start != self._next:
            self._tail = self._tail[..., :0]
        held, self._next = self._joined(untreated, cleaned), block.stop
        self._tail = held[..., -self.size :].copy()
        ends = self._starts + self.size
        starts = self._starts[(ends > block.start) & (ends <= block.stop)]
        starts = starts[starts >= block.stop - held.shape[2]]
        spectra = np.empty((*held.shape[:2], len(starts), len(self.frequency_hz)), np.complex64)
        times_s: list[float] = []
        for start in starts:
            frame = held[..., start - block.stop :][..., : self.size]
            if np.isnan(means := frame.mean(axis=2, keepdims=True)).any():
                if not all(map(bridge_gaps, frame := frame.copy())):
                    continue
                means = frame.mean(axis=2, keepdims=True)
            centred = frame - means
            centred *= self._taper
            spectra[:, :, len(times_s)] = scipy.fft.rfft(centred)[..., : len(self.frequency_hz)]
            times_s.append(self._source.time_s(start + self.size / 2))
        return FrameSpectra(np.array(times_s), *spectra[:, :, : len(times_s)]) if times_s else None

    def _joined(self, *pair: Array) -> NDArray[np.float32]:
        """Append a block to the last one's tail. With no offsets, single precision is enough."""
        if self._offsets is None:
            self._offsets = np.nan_to_num([np.fmin.reduce(signals, axis=1) for signals in pair])
        kept = self._tail.shape[2]
        held = np.empty((2, len(pair[0]), kept + pair[0].shape[1]), np.float32)
        held[..., :kept] = self._tail
        for signals, offsets, out in zip(pair, self._offsets, held, strict=True):
            np.subtract(signals, offsets[:, None], out=out[:, kept:], casting="same_kind")
        held[:, ~self._usable] = 0
        return held
