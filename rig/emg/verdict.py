"""Muscle or artifact? A spectral peak is judged by its pattern of size and phase over the grid.

A reflex is made of the same action potentials as the EMG just beside the peak, so down each
column it has that EMG's covariance: its delays, innervation zone and standing waves included.
An artifact is common to all electrodes, smooth over the skin, or each contact's own. The sizes
of these parts are fitted by maximum likelihood, and a part counts only if the fit needs it.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from safety.gate import Array

Complex = NDArray[np.complex128]
Verdict = Literal["muscle", "artifact", "mixed", "undecided"]

MIN_ROWS = 5
PROMINENCE = 2.0  # a peak's power over its surroundings', below which it is not judged
EVIDENCE = 1.0  # log-likelihood per column that a part must add
MINOR_SHARE = 0.2  # a part smaller than this does not make a peak mixed
SKIN_REACH_M = (0.015, 0.04, np.inf)
FIBRE_M_S = np.linspace(3, 6.5, 8)  # assumed where no EMG beside the peak shows the velocity
TRAVELLING_M_S = (2.0, 10.0)
FASTEST_M_S = 30.0  # anything faster is standing still, as far as a grid can tell
SELF_ALIGNMENT = 3.0  # the pattern is found in the same data, which lets in more of the background
_ITERATIONS = 40


@dataclass(frozen=True)
class Peak:
    """Cross-spectral matrices (channels, channels), per bin, each a mean over `frames` frames."""

    frequency_hz: float
    on: Complex
    beside: Complex
    frames: float


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    muscle_share: float | None = None
    apparent_velocity_m_s: float | None = None


def judge(peak: Peak, places: NDArray[np.intp], spacing_mm: float, ways: Array) -> Judgement:
    """`ways` is (rows - 1, columns): +1 or -1 where the EMG travels down or up, and otherwise 0."""
    present = places.T >= 0
    lines = np.flatnonzero(present.sum(axis=1) >= MIN_ROWS)
    if not lines.size:
        return Judgement("undecided", f"No column has {MIN_ROWS} good electrodes.")
    present, columns = present[lines], places.T[lines]
    channels = np.ix_(columns[present], columns[present])
    floor = np.trace(peak.beside[channels]).real
    if np.trace(peak.on[channels]).real <= PROMINENCE * floor:
        return Judgement("undecided", "No peak stands out here.")
    sizes, shapes = np.linalg.eigh(peak.on[channels] - peak.beside[channels])
    pattern = np.zeros(columns.shape, complex)
    pattern[present] = shapes[:, -1] * np.sqrt(present.sum())  # of unit mean power
    beside = peak.beside[columns[:, :, None], columns[:, None]] * (present.sum() / floor)
    noise = beside * (SELF_ALIGNMENT * floor / sizes[-1] / peak.frames)

    spacing_m = spacing_mm / 1000
    apart_m = np.subtract.outer(*[np.arange(len(places)) * spacing_m] * 2)
    skin = [np.eye(len(places))] + [np.exp(-((apart_m / m) ** 2) / 2) for m in SKIN_REACH_M]
    wave = np.exp(-2j * np.pi * peak.frequency_hz * apart_m[..., None] / FIBRE_M_S).mean(axis=2)
    muscle = [beside] if ways.any() else [wave, wave.conj()]

    model = _Model(pattern, present, noise)
    both, parts = model.fit(muscle + skin)
    needs_muscle = both - model.fit(skin)[0] > EVIDENCE
    needs_artifact = both - model.fit(muscle)[0] > EVIDENCE
    share = float(parts[: len(muscle)].sum() / parts.sum())
    velocity_m_s = _apparent_velocity(
        pattern, present, ways.T[lines], 2 * np.pi * peak.frequency_hz * spacing_m
    )
    verdict, reason = _decide(needs_muscle, needs_artifact, share, velocity_m_s)
    return Judgement(verdict, reason, None if verdict == "undecided" else share, velocity_m_s)


def _decide(
    needs_muscle: bool, needs_artifact: bool, share: float, velocity_m_s: float | None
) -> tuple[Verdict, str]:
    travels = TRAVELLING_M_S[0] <= (velocity_m_s or 0) <= TRAVELLING_M_S[1]
    if needs_muscle and travels and share >= 1 - MINOR_SHARE:
        return "muscle", "It travels along the fibres as muscle activity does."
    if needs_muscle and needs_artifact and MINOR_SHARE < share < 1 - MINOR_SHARE:
        return "mixed", "A part of it travels along the fibres, and a part does not."
    if needs_artifact and share <= MINOR_SHARE:
        return "artifact", "It does not travel along the fibres as muscle activity does."
    return "undecided", "Its pattern on this grid fits neither muscle nor artifact clearly better."


class _Model:
    """Each column's pattern is Gaussian, with covariance noise + sum(size * kernel)."""

    def __init__(self, pattern: Complex, present: NDArray[np.bool_], noise: Complex):
        self._pattern = pattern[..., None]
        self._pairs = present[:, :, None] & present[:, None]
        # An absent electrode gets a variance of its own, which no kernel can change.
        self._noise = (
            noise * self._pairs + np.eye(present.shape[1]) * np.where(present, 1e-6, 1)[..., None]
        )

    def fit(self, kernels: list[NDArray[Any]]) -> tuple[float, Array]:
        """The log-likelihood per column, and the power that each kernel accounts for."""
        stack = np.array([kernel * self._pairs for kernel in kernels], complex)
        flat = stack.reshape(len(kernels), -1)
        sizes = np.full(len(kernels), 1 / len(kernels))
        for _ in range(_ITERATIONS):  # the multiplicative update for variance components
            inverse = np.linalg.inv(self._noise + (sizes @ flat).reshape(self._noise.shape))
            whitened = inverse @ self._pattern
            seen = (flat @ (whitened.conj() * whitened.mT).ravel()).real
            sizes = sizes * (seen.clip(0) / (flat @ inverse.conj().ravel()).real) ** 0.75
        covariance = self._noise + (sizes @ flat).reshape(self._noise.shape)
        whitened = np.linalg.solve(covariance, self._pattern)
        misfit = np.vdot(self._pattern, whitened).real + np.linalg.slogdet(covariance)[1].sum()
        return -float(misfit) / len(covariance), sizes * np.einsum("kcii->k", stack).real


def _apparent_velocity(
    pattern: Complex, present: NDArray[np.bool_], ways: Array, turn_m_s: float
) -> float | None:
    """From the phase step between single differentials. Negative against the EMG's direction."""
    single = np.diff(pattern) * (present[:, 1:] & present[:, :-1])
    steps = single[:, :-1] * single[:, 1:].conj()
    if ways.any():
        way = ways[:, 1:] * (ways[:, 1:] == ways[:, :-1])
        steps = np.where(way < 0, steps.conj(), steps) * np.abs(way)
    total = steps.sum()
    step = float(np.angle(total) if ways.any() else abs(np.angle(total)))
    in_step = abs(total) > 0.7 * np.abs(steps).sum()
    if not in_step or not turn_m_s / FASTEST_M_S < abs(step) < 0.9 * np.pi:
        return None
    return turn_m_s / step
