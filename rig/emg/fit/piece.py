"""The artifact in a piece of a recording that fits in memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from rig.emg.fit.baseband import Single
from rig.emg.fit.bouts import Bout, follow_ridges, follow_steady
from rig.emg.fit.hum import hum_bins, is_sideband, without_hum
from rig.emg.fit.lines import Lines
from rig.emg.fit.path import PathFit
from rig.emg.fit.ridges import IN_EMG, IN_MOTION, Spectrogram
from rig.emg.offsets import Mask
from rig.emg.quality import near
from rig.emg.saturation import FLAT_STEPS
from rig.emg.vibration import find_vibration_hz
from vibrig_base.arrays import Array

PhaseReference = Literal["accelerometer", "emg", "clock"]  # what gave the phase, the best first

SHORTEST_S = 1.0
STILL_G = 0.01  # motion below this share of gravity is sensor noise
SPIKE = 10.0  # times the RMS of the loudest second
SPIKES_S = 0.05  # in all: any more is a brief contraction
MOST_ROWS = 8  # of EMG, in which the vibration is looked for
MOST_VALUES = 1_000_000  # fitted at once
DRIFT_TERMS = 3  # of the path


@dataclass(frozen=True)
class Signals:
    """Rows of unit size about zero, which are zero wherever they are not `known`."""

    rows: Single
    known: Mask
    offsets: Array
    scales: Array

    @classmethod
    def of(cls, values: Array, known: Mask) -> Self:
        whole = bool(known.all())
        kept = values if whole else np.where(known, values, 0)
        offsets = kept.sum(axis=1, dtype=float) / np.maximum(known.sum(axis=1), 1)
        centred = kept - offsets[:, None] * (1 if whole else known)
        scales = np.sqrt(np.vecdot(centred, centred) / centred.shape[1])
        centred /= np.where(scales > 0, scales, 1)[:, None]
        return cls(centred.astype(np.float32), known, offsets, scales)


class Piece:
    """A fitted piece: its `artifact` as (channels, samples), and the vibration's `bouts`."""

    def __init__(
        self,
        emg: Array,
        accel: Array | None,
        rate_hz: float,
        stated_hz: float | None,
        mains_hz: float | None,
    ):
        self._rate_hz, self._stated_hz, self._mains_hz = rate_hz, stated_hz, mains_hz
        self.artifact = np.zeros(emg.shape, np.float32)
        self.bouts: list[Bout] = []
        self.reference: PhaseReference | None = None
        self.path_found = False
        self.harmonics = 0
        if emg.shape[1] < SHORTEST_S * rate_hz:
            return
        motion = None if accel is None else _Motion.of(accel)
        self.bouts = self._in_motion(motion) if motion else []
        if self.bouts:
            self.reference = "accelerometer"
        elif (stated_hz or not motion) and (bouts := self._in_emg(emg)):
            self.bouts, self.reference = bouts, "clock" if bouts[0].pattern is None else "emg"
        self._lines = [Lines(bout, rate_hz) for bout in self.bouts]
        self.harmonics = max((lines.harmonics for lines in self._lines), default=0)
        shaking = self._shaking(motion) if motion else None
        group = max(MOST_VALUES // emg.shape[1], 1)
        for first in range(0, len(emg) if self.bouts or shaking is not None else 0, group):
            values, out = emg[first : first + group], self.artifact[first : first + group]
            live = np.isfinite(values) & ~_flat(values)
            signals = _without_spikes(values, live, rate_hz)
            for rows, known in _alike(signals.known):
                out[rows] = self._fit(signals.rows[rows], known, motion, shaking)
            out *= signals.scales[:, None].astype(np.float32)
            out[~live] = 0
        del self._lines  # their carriers are large

    def _in_motion(self, motion: "_Motion") -> list[Bout]:
        picture = Spectrogram(motion.rows, motion.known, self._rate_hz)
        faint = picture.power < np.maximum(motion.still**2, 0.01 * picture.power.sum(1)[:, None])
        ridges = picture.ridges(
            IN_MOTION, hum_bins(picture.frequency_hz, self._mains_hz) & faint, None
        )
        return follow_ridges(motion.rows, motion.known, self._rate_hz, ridges)

    def _in_emg(self, emg: Array) -> list[Bout]:
        counts = np.array([np.count_nonzero(np.abs(np.diff(row)) > 0) for row in emg])
        fullest = np.flatnonzero(counts >= 0.9 * counts.max())
        values = emg[fullest[:: -(-len(fullest) // MOST_ROWS)]]
        signals = _without_spikes(values, np.isfinite(values), self._rate_hz)
        known = np.asarray(signals.known.all(axis=0))
        rows = without_hum(signals.rows * known, self._rate_hz, self._mains_hz, self._stated_hz)
        rows *= known
        picture = Spectrogram(rows, known, self._rate_hz)
        hum = hum_bins(picture.frequency_hz, self._mains_hz, self._stated_hz)
        ridges = picture.ridges(IN_EMG, hum, self._stated_hz)
        if stated_hz := self._stated_hz:
            if not any(near(r.frequency_hz * r.order, stated_hz, 1.5).any() for r in ridges):
                return follow_steady(rows, known, self._rate_hz, stated_hz)
        elif not ridges:
            found_hz = find_vibration_hz(None, rows.astype(float), self._rate_hz, self._mains_hz)
            if not found_hz or is_sideband(found_hz, signals.rows, self._rate_hz, self._mains_hz):
                return []
            bouts = follow_steady(rows, known, self._rate_hz, found_hz)
            return [bout for bout in bouts if bout.pattern is not None]
        return follow_ridges(rows, known, self._rate_hz, ridges)

    def _shaking(self, motion: "_Motion") -> Single | None:
        """The motion that is no harmonic, unless it is only the sensor's noise."""
        shaking = self._between_lines(motion.rows, motion.known)
        return shaking if shaking.std(axis=1).max() > motion.still else None

    def _fit(
        self, rows: Single, known: Mask, motion: "_Motion | None", shaking: Single | None
    ) -> Single:
        if motion is None or shaking is None:
            return self._by_bout(Lines.fit, rows, known)
        # The path is learned away from the harmonics, which it may not explain: the accelerometer
        # can lack one. Then it takes what it can of them, and leaves the lines less to fit.
        both, path = known & motion.known, np.zeros_like(rows)
        left, taught = self._between_lines(rows, both), shaking * both
        along = np.linspace(-1, 1, len(known), dtype=np.float32)
        for drift in (1, along, 1.5 * along**2 - 0.5)[:DRIFT_TERMS]:
            fit = PathFit(taught * drift, motion.rows * drift, self._rate_hz)
            if (found := fit.artifact(left)) is None:
                break
            path += found
            left = self._between_lines(rows - path, both)
        if not path.any():
            return self._by_bout(Lines.fit, rows, known)
        self.path_found = True
        path += self._by_bout(Lines.fit, (rows - path) * both, both)
        return (
            path
            if motion.known.all()
            else np.where(both, path, self._by_bout(Lines.fit, rows, known))
        )

    def _between_lines(self, rows: Single, known: Mask) -> Single:
        return (rows - self._by_bout(Lines.project, rows * known, known)) * known

    def _by_bout(
        self, fit: Callable[[Lines, Single, Mask], Single], rows: Single, known: Mask
    ) -> Single:
        fitted = np.zeros_like(rows)
        for lines in self._lines:
            fitted[:, lines.span] = fit(lines, rows[:, lines.span], known[lines.span])
        return fitted


@dataclass(frozen=True)
class _Motion:
    rows: Single  # on one scale, with the strongest axis of unit size
    known: Mask
    still: float  # the RMS of sensor noise, at most

    @classmethod
    def of(cls, accel: Array) -> Self | None:
        """Make it, or None if the axes are dead. Wireless sensors fill gaps with zeros."""
        finite = np.isfinite(accel)
        alive = finite.mean(axis=1) >= finite.mean(axis=1).max() / 2
        known = finite[alive].all(axis=0) & ~(_flat(accel[alive]) & (accel[alive] == 0)).all(axis=0)
        axes = Signals.of(accel, alive[:, None] & known)
        gravity, largest = float(np.linalg.norm(axes.offsets)), axes.scales.max()
        if largest <= 1e-9 * gravity or not known.any():
            return None
        rows = axes.rows * (axes.scales / largest).astype(np.float32)[:, None]
        return cls(rows, known, STILL_G * gravity / largest)


def _flat(values: Array) -> Mask:
    """Where a row sits at a rail or has dropped out."""
    flat = values[:, 1:] == values[:, :-1]
    for shift in (1, 2, FLAT_STEPS - 4):  # all of the next 2, 4 and then 7 steps
        flat = flat[:, shift:] & flat[:, :-shift]
    if not flat.any():
        return np.zeros(values.shape, bool)
    flat = np.pad(flat, ((0, 0), (FLAT_STEPS, FLAT_STEPS)))
    for shift in (1, 2, FLAT_STEPS - 3):
        flat = flat[:, shift:] | flat[:, :-shift]
    return np.asarray(flat)


def _without_spikes(values: Array, known: Mask, rate_hz: float) -> Signals:
    """An electrode's pop would otherwise be spread over the whole fit."""
    signals, size = Signals.of(values, known), round(rate_hz / 4)
    frames = signals.rows[:, : values.shape[1] // size * size].reshape(len(values), -1, size)
    loud = np.sqrt(np.sort(np.vecdot(frames, frames))[:, -5:][:, :1] / size)
    spikes = np.abs(signals.rows) > SPIKE * loud
    for row in spikes:
        if np.count_nonzero(row) > SPIKES_S * rate_hz:
            row[:] = False
    return Signals.of(values, known & ~spikes) if spikes.any() else signals


def _alike(known: Mask) -> Iterator[tuple[NDArray[np.intp], Mask]]:
    """The rows that share their gaps, and so can be fitted together."""
    groups: dict[bytes, list[int]] = {}
    for row, packed in enumerate(np.packbits(known, axis=1)):
        groups.setdefault(packed.tobytes(), []).append(row)
    return ((np.array(rows), known[rows[0]]) for rows in groups.values() if known[rows[0]].any())
