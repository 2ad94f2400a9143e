"""Muscle or artifact? A spectral peak is judged by how its phase steps down the grid's columns.

A reflex is made of the same action potentials as the EMG just beside the peak, so it travels as
that EMG does. Single differentials show this best, since they drop whatever all electrodes share.
An artifact stands still, or differs from contact to contact.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rig.analysis.fatigue.shares import Complex, muscle_share
from rig.analysis.fatigue.velocity import PLAUSIBLE_M_S
from vibrig_base.arrays import Array

Verdict = Literal["muscle", "artifact", "mixed", "undecided"]

MIN_ROWS = 5
PROMINENCE = 2.0  # a peak's power over its surroundings', below which it is not judged
IN_STEP = 0.7  # how well the phase steps must agree, from 0 to 1
ALIKE = 1.6  # two velocities within this factor are the same, as far as one frequency can tell
UNLIKE = 3.0
FASTEST_M_S = 30.0  # anything faster is standing still
MUSCLE_SHARE = 0.5  # a peak that travels is mixed below this
ROUGHER = 5.0  # times the EMG's differences between contacts, in power
MOST_COLUMNS = 0.75


@dataclass(frozen=True)
class Peak:
    """Cross-spectral matrices (channels, channels), per bin."""

    frequency_hz: float
    on: Complex
    beside: Complex
    frames: int


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    reason: str
    muscle_share: float | None = None
    apparent_velocity_m_s: float | None = None


def judge(peak: Peak, places: NDArray[np.intp], spacing_mm: float, ways: Array) -> Judgement:
    """Judge a peak. `ways` is (rows - 1, columns): +1 where the EMG travels down, -1 up, or 0."""
    if (places >= 0).sum(axis=0).max() < MIN_ROWS:
        return Judgement("undecided", f"No column has {MIN_ROWS} good electrodes.")
    good = np.ix_(*[places[places >= 0]] * 2)
    if np.trace(peak.on[good]).real <= PROMINENCE * np.trace(peak.beside[good]).real:
        return Judgement("undecided", "No peak stands out here.")
    # The peak is locked to the vibration, so one pattern over the grid describes it.
    pattern = np.zeros(len(peak.on), complex)
    powers, patterns = np.linalg.eigh(peak.on[good] - peak.beside[good])
    pattern[places[places >= 0]] = patterns[:, -1]
    found = _by_travel(peak, pattern, places, spacing_mm, ways)
    if not ways.any():  # with no muscle at work, what lies beside the peak is no EMG
        return found
    own = patterns[:, -1] * np.sqrt(powers[-1])
    share = muscle_share(own, peak.beside[good], peak.frames, np.argwhere(places >= 0), spacing_mm)
    return replace(found, muscle_share=share)


def _by_travel(
    peak: Peak, pattern: Complex, places: NDArray[np.intp], spacing_mm: float, ways: Array
) -> Judgement:
    turn_m_s = 2 * np.pi * peak.frequency_hz * spacing_mm / 1000  # over a phase step: a velocity
    slowest, fastest = turn_m_s / np.array(PLAUSIBLE_M_S)
    own, emg = (
        _Travel(cross, places, ways, may_wrap=slowest > np.pi / 2)
        for cross in (np.outer(pattern, pattern.conj()), peak.beside)
    )
    if not own.counted:
        return Judgement("undecided", "No column has four good electrodes in a row.")

    emg_travels = ways.any() and fastest <= emg.step <= slowest
    moves = own.agreement > IN_STEP and abs(own.step) > turn_m_s / FASTEST_M_S
    velocity_m_s = turn_m_s / own.step if moves else None

    def like_emg(step: float, factor: float) -> bool:
        if emg_travels:
            return 1 / factor < step / emg.step < factor
        return bool(fastest <= step <= slowest)

    if moves and like_emg(own.step, ALIKE) and fastest <= own.step <= slowest:
        share = min(own.travelling_share / (emg.travelling_share if emg_travels else 1), 1.0)
        if share >= MUSCLE_SHARE:
            reason = "It travels along the fibres as muscle activity does."
            return Judgement("muscle", reason, share, velocity_m_s)
        reason = "A part of it travels along the fibres, and the larger part does not."
        return Judgement("mixed", reason, share, velocity_m_s)
    rough = own.roughness > ROUGHER * emg.roughness
    if ways.any() and not emg_travels and not rough:
        reason = "Even the EMG beside it is not seen to travel at this frequency."
    elif like_emg(own.step, UNLIKE) and not rough:
        reason = "It seems to travel, but unevenly, or not at the velocity of the EMG beside it."
    elif np.mean([like_emg(step, ALIKE) for step in own.column_steps]) >= MOST_COLUMNS:
        reason = "It seems to travel, but not in the differentials."
    else:
        reason = "It does not travel along the fibres as muscle activity does."
        return Judgement("artifact", reason, None, velocity_m_s)
    return Judgement("undecided", reason, None, velocity_m_s)


class _Travel:
    """What a cross-spectral matrix shows in every four neighbours that the EMG passes one way.

    Steps are radians per row, positive in the EMG's direction. They are taken between the first
    and the last differential of the four, which share no electrode and so no noise.
    """

    def __init__(self, cross: Complex, places: NDArray[np.intp], ways: Array, may_wrap: bool):
        fours = sliding_window_view(places, 4, axis=0)
        way = sliding_window_view(ways if ways.any() else ways + 1, 3, axis=0).sum(axis=2) / 3
        counted = (np.abs(way) == 1) & (fours >= 0).all(axis=2)
        self.counted = bool(counted.any())
        if not self.counted:
            return
        fours = np.where(way[..., None] < 0, fours[..., ::-1], fours)[counted]
        blocks = cross[fours[:, :, None], fours[:, None]]

        def between(one: list[int], other: list[int]) -> Complex:
            return np.asarray(blocks @ other @ one)

        first, last, bend = [-1, 1, 0, 0], [0, 0, -1, 1], [-1, 3, -3, 1]
        steps, power = between(first, last), np.einsum("nii", blocks).real.sum() / 4 + 1e-300
        sizes = np.sqrt(np.abs(between(first, first) * between(last, last)))
        half = np.sqrt(steps.sum())
        if may_wrap and (half * between(first, [0, -1, 1, 0]).sum().conj()).real < 0:
            half = -half  # of the two roots, the one nearer to the step between neighbours
        way_found = 1 if ways.any() or half.imag >= 0 else -1
        self.step = way_found * float(np.angle(half))
        self.agreement = float(abs(steps.sum()) / (sizes.sum() + 1e-300))
        gain = (2 * np.sin(self.step / 2)) ** 2 + 1e-12  # of a differential, on a travelling wave
        self.travelling_share = float(abs(steps.sum()) / gain / power)
        self.roughness = float(between(bend, bend).real.sum() / power)
        columns = np.nonzero(counted)[1]
        self.column_steps = [
            way_found * float(np.angle(blocks[columns == column, 0, 3].sum())) / 3
            for column in np.unique(columns)
        ]
