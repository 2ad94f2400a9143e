"""A recording of any length, fitted in overlapping pieces so that memory stays bounded."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self, get_args

import numpy as np

from rig.emg.fit.baseband import Single
from rig.emg.fit.piece import PhaseReference, Piece
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice

BEST_FIRST = get_args(PhaseReference)
PIECE_S, SHORTEST_PIECE_S = 30.0, 6.0
PIECE_VALUES = 8_000_000
FADE_S = 1.0  # from one piece to the next


@dataclass(frozen=True)
class VibrationPhase:
    radians: Single  # at each sample, and NaN in stillness
    reference: PhaseReference
    row: int | None  # of the reference, whose peak is at phase 0


class RecordingFit:
    """Cleans any block, in any order. `read` gives the EMG and the accelerometer of a span."""

    def __init__(
        self,
        read: Callable[[range], tuple[Array, Array | None]],
        shape: tuple[int, ...],
        rate_hz: float,
        frequency_hz: float | None = None,
        mains_hz: float | None = None,
    ):
        self._read, self._shape, self._samples = read, shape, shape[1]
        self._rate_hz, self._frequency_hz, self._mains_hz = rate_hz, frequency_hz, mains_hz
        longest = np.clip(PIECE_VALUES / shape[0], SHORTEST_PIECE_S * rate_hz, PIECE_S * rate_hz)
        edges = np.linspace(0, shape[1], int(np.ceil(shape[1] / longest)) + 1).astype(int).tolist()
        self._fade = round(FADE_S * rate_hz)
        self._spans = [
            range(
                max(start - self._fade // 2, 0), min(stop + self._fade - self._fade // 2, shape[1])
            )
            for start, stop in pairwise(edges)
        ]
        self._pieces: dict[int, Piece] = {}
        self._harmonics, self._path_found = 0, False
        self._reference: PhaseReference | None = None
        self._has_accel = False

    @classmethod
    def of(cls, emg: Array, accel: Array | None, *conditions: Any) -> Self:
        def read(span: range) -> tuple[Array, Array | None]:
            cut = np.s_[:, span.start : span.stop]
            return emg[cut].astype(float), None if accel is None else accel[cut].astype(float)

        return cls(read, emg.shape, *conditions)

    def clean_all(self) -> tuple[Array, VibrationPhase | None]:
        cleaned, radians = np.empty(self._shape), np.empty(self._samples, np.float32)
        starts = [span.start for span in self._spans]
        reference = row = None
        for number, (start, stop) in enumerate(pairwise([*starts, self._samples])):
            block = range(start, stop)
            cleaned[:, start:stop] = self.clean(self._read(block)[0], block)
            if reference != self._reference:  # phases of different references do not compare
                radians[:], reference, row = np.nan, self._reference, None
            piece = self._piece(number)
            for bout in piece.bouts if piece.reference == reference else []:
                row = bout.clearest_row(row)
                radians[start:][bout.span] = bout.phase_of(row)
        return cleaned, reference and VibrationPhase(radians, reference, row)

    def clean(self, emg: Array, block: range) -> Array:
        """Clean the samples of `block`, which `emg` holds."""
        cleaned = emg.astype(float)
        for piece, span, inside, out in self._over(block):
            place = np.arange(inside.start, inside.stop, dtype=np.float32)
            share = np.ones_like(place)
            if span.start > 0:
                share = np.minimum(share, (place + 0.5) / self._fade)
            if span.stop < self._samples:
                share = np.minimum(share, (len(span) - 0.5 - place) / self._fade)
            cleaned[:, out] -= piece.artifact[:, inside] * share
        cleaned[np.isinf(cleaned)] = np.nan
        return cleaned

    @property
    def settings(self) -> dict[str, Any]:
        """What was used in the blocks so far."""
        return {
            "frequency_hz": self._frequency_hz,
            "phase_from": self._reference,
            "harmonics": self._harmonics,
            "accelerometer_path": self._path_found,
            "piece_s": round(len(self._spans[0]) / self._rate_hz, 1),
        }

    @property
    def warning(self) -> Notice | None:
        if self._has_accel or self._reference:
            return None
        text = (
            "No vibration was found in the EMG, so nothing was removed. If there was one, as at "
            "the mains frequency, give its frequency."
        )
        return Notice("no_vibration", text)

    def _over(self, block: range) -> Iterator[tuple[Piece, range, slice, slice]]:
        """Each piece that meets `block`, its span, and where they meet in each."""
        for number, span in enumerate(self._spans):
            start, stop = max(span.start, block.start), min(span.stop, block.stop)
            if start < stop:
                inside = slice(start - span.start, stop - span.start)
                yield (
                    self._piece(number),
                    span,
                    inside,
                    slice(start - block.start, stop - block.start),
                )

    def _piece(self, number: int) -> Piece:
        if number not in self._pieces:
            self._pieces = {n: kept for n, kept in self._pieces.items() if n == number - 1}
            signals = self._read(self._spans[number])
            piece = Piece(*signals, self._rate_hz, self._frequency_hz, self._mains_hz)
            self._pieces[number] = piece
            self._has_accel = signals[1] is not None
            self._harmonics = max(self._harmonics, piece.harmonics)
            self._path_found |= piece.path_found
            if found := piece.reference:
                self._reference = min(found, self._reference or found, key=BEST_FIRST.index)
        return self._pieces[number]
