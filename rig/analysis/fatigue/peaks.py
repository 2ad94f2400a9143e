"""The vibration's harmonics: how large each is, what was removed, and what it is made of."""

from collections.abc import Callable

import numpy as np

from rig.analysis.fatigue.frames import FrameSpectra
from rig.analysis.fatigue.locking import PhaseLocking
from rig.analysis.fatigue.result import Harmonic
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.analysis.fatigue.shares import Complex
from rig.analysis.fatigue.spatial import LINE_BINS, line_free
from rig.analysis.fatigue.velocity import Spectra
from rig.analysis.fatigue.verdict import Judgement, Peak, Verdict
from rig.emg.quality import MAINS_HZ, near
from vibrig_base.arrays import Array

MOST_HARMONICS = 10
BESIDE_HZ = 8.0
FEWEST_BESIDE = 60  # bins x frames: fewer cannot give a column's covariance
MINOR_SHARE = 0.1  # of the peaks' power: a smaller part does not make the whole mixed
LOCKED_P = 0.001  # stricter than usual, since it can overrule the travelling waves
TAKEN = 0.25  # of a peak's power: below this, the treatment left it alone


class Peaks:
    def __init__(
        self, channels: int, frequency_hz: Array, vibration_hz: float, settings: AnalysisSettings
    ):
        self._settings, self._frequency_hz = settings, frequency_hz
        lines_hz = vibration_hz * np.arange(1, MOST_HARMONICS + 1)
        self._lines_hz = lines_hz[lines_hz < frequency_hz[-1]]
        self._bins_off = np.abs(frequency_hz - self._lines_hz[:, None]) / frequency_hz[1]
        self._on = self._bins_off <= 1
        self._beside = line_free(frequency_hz, settings) & (frequency_hz > 2 * frequency_hz[1])
        self._beside = self._beside & (self._bins_off * frequency_hz[1] <= BESIDE_HZ)
        # Cross-spectra on the peak, of what was removed from it, and beside it.
        self._sums = np.zeros((len(self._lines_hz), 3, channels, channels), complex)
        self._frames = 0

    def add(self, frames: FrameSpectra) -> None:
        self._frames += len(frames.time_s)
        for sums, on, beside in zip(self._sums, self._on, self._beside, strict=True):
            peak = frames.untreated[..., on]
            sums[0] += _cross(peak)
            sums[1] += _cross(peak - frames.cleaned[..., on])
            # The peak leaks into the untreated frames, and a canceller that is learning adds to it.
            either = np.array([frames.untreated[..., beside], frames.cleaned[..., beside]])
            power = np.sum(either.real**2 + either.imag**2, axis=(1, 3))
            sums[2] += _cross(np.where((power[0] < power[1])[:, None], *either))

    def harmonics(
        self, powers: Array, judge: Callable[[Peak], Judgement], locking: PhaseLocking | None = None
    ) -> list[Harmonic]:
        """Judge each harmonic. `powers` is (2, bins): the untreated and the cleaned spectrum."""
        mains_hz = [self._settings.mains_hz] if self._settings.mains_hz else MAINS_HZ
        lowest_hz = min(self._settings.band_hz[0], self._lines_hz[0] - 2 * self._frequency_hz[1])
        total = powers[0, self._frequency_hz >= lowest_hz].sum()
        harmonics = []
        for n, line_hz in enumerate(self._lines_hz):
            on, removed, beside = self._sums[n] / self._frames
            found = Judgement("undecided", "There is too little EMG beside it to compare it with.")
            if self._beside[n].sum() * self._frames >= FEWEST_BESIDE:
                found = judge(Peak(line_hz, on, beside, self._frames))
            whole = self._bins_off[n] < min(
                LINE_BINS, self._lines_hz[0] / self._frequency_hz[1] / 2
            )
            before, after = powers[:, whole].sum(axis=1)
            floor = np.trace(beside).real * self._frames * whole.sum()
            taken = found.verdict in ("muscle", "mixed") and after < (1 - TAKEN) * before
            if taken:
                taken = judge(Peak(line_hz, removed, beside, self._frames)).verdict != "artifact"
            harmonics.append(
                Harmonic(
                    order=n + 1,
                    frequency_hz=line_hz,
                    power_share=max(before - floor, 0) / total,
                    power_removed=1 - after / before,
                    on_mains=any(near(line_hz, hz, 1.0) for hz in mains_hz),
                    removed_travels=taken,
                    **vars(found),
                )
            )
        return harmonics


def overall_verdict(harmonics: list[Harmonic], locking: PhaseLocking | None = None) -> Verdict:
    """The travelling waves, weighed with the phase locking.

    A strong artifact hides a reflex from the first, but not from the second.
    """
    verdict = _by_travel(harmonics)
    if not locking or locking.p >= LOCKED_P:
        return verdict
    if verdict == "artifact":
        return "mixed"
    standing = sum(
        item.power_share * (1 - item.muscle_share)
        for item in harmonics
        if item.muscle_share is not None and not item.on_mains
    )
    return "mixed" if standing > MINOR_SHARE * _power(harmonics) else verdict


def peak_shares(
    harmonics: list[Harmonic], verdict: Verdict | None = "mixed"
) -> tuple[float | None, float | None]:
    """The shares of muscle activity and of artifact, with any hum, in the power of the peaks."""
    if verdict == "artifact":
        return 0.0, 1.0
    known = [item for item in harmonics if item.muscle_share is not None]
    if verdict in (None, "undecided") or _power(known) <= _power(harmonics) / 2:
        return None, None
    muscle = sum(item.power_share * (item.muscle_share or 0) for item in known) / _power(known)
    return muscle, 1 - muscle


def _by_travel(harmonics: list[Harmonic]) -> Verdict:
    """Judge by travel. It is undecided unless the decided harmonics hold most of the power."""
    decided = [item for item in harmonics if item.verdict != "undecided"]
    if _power(decided) <= _power(harmonics) / 2:
        return "undecided"
    minor = MINOR_SHARE * _power(decided)
    if _power([item for item in decided if item.verdict != "artifact"]) <= minor:
        return "artifact"
    standing = [item for item in decided if item.verdict != "muscle"]
    if _power(standing) <= minor:
        return "muscle"
    # Hum stands still too, so it would make any reflex look mixed.
    return "mixed" if _power([i for i in standing if not i.on_mains]) > minor else "undecided"


def _power(harmonics: list[Harmonic]) -> float:
    return sum(item.power_share for item in harmonics)


def _cross(spectra: Spectra) -> Complex:
    """The cross-spectra, summed over the frames and averaged over the bins."""
    flat = spectra.reshape(len(spectra), -1)
    return np.asarray(flat @ flat.conj().T / max(spectra.shape[2], 1))
