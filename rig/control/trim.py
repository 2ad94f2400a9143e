"""Closed-loop trim: slow corrections, from the load cell, on top of the inverse model.

It identifies the model's error instead of integrating it, so a saturated output winds nothing up.
For the volts that were sent, the model predicts a baseline b(t) and harmonics h_k(t), as rotating
phasors. Each window of T seconds fits the measured force by least squares:

    F(t) = r b(t) + sum over k of Im(r_k h_k(t))

The volts are then scaled toward the inverse of those ratios:

    baseline = 1 / r        size_k = 1 / |r_k|        phase_k = k arg(r_1) - arg(r_k)

each within its range, and as a first-order lag: c += (target - c) (1 - exp(-dt / tau)), where tau
is RISE_S upward and FALL_S downward. Under friction f, r and the sizes are first smoothed:
x = x_new + exp(-T / tau_f) (x - x_new), with tau_f = SMOOTHING_S_PER_N f.

A failing load cell reads low, and must not be chased. A reference follows r by at most DRIFT_PER_S.
A window is implausible if r is below it by more than DROP_SHARE + (DROP_N + f) / b, or if it would
need a factor beyond its range. The trim then gives back what it had added.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from rig.control.waveform import ORDERS, Phasors
from vibrig_base.arrays import Array

BASELINE_RANGE = (0.85, 1.15)
HARMONIC_RANGE = (0.6, 1.6)  # wider: an arm moves the resonance
# Near the resonance a light arm can take away all that it adds, and a little more.
LOST_RESONANCE, LARGEST_SIZE = 1.2, 2.4
WINDOW_S = 0.2  # rounded up to whole cycles
RISE_S, FALL_S = 0.25, 0.15  # time constants
SMALLEST_BASELINE_N, SMALLEST_HARMONIC_N = 3.0, 0.2  # anything less is lost in the noise
SOFT_START, RAMP_CAUTION = 0.98, 0.8  # the second is a share of the correction
# An actuator weakens slowly. A reading that falls faster, and this far, is the sensor's fault.
DRIFT_PER_S, DROP_N, DROP_SHARE = 0.0005, 1.0, 0.03
STILL_DEAD_BAND_N = 0.2  # with no vibration, a frozen reading looks like a small, lasting error
SMOOTHING_S_PER_N = 0.15  # friction turns the arm's sway into force, which must be averaged away
SIZE_SMOOTHING_S = 0.4  # at most: the vibration has further to go, and must settle soon
FIXED_LOSS = 0.3  # the share of friction's loss that is taken not to grow with the vibration
VALID_SPAN = 0.12  # how far in log frequency a harmonic's correction holds


@dataclass(frozen=True)
class Correction:
    """Factors on the inverse model's volts."""

    baseline: float = 1.0
    size: Array = field(default_factory=lambda: np.ones(len(ORDERS)))
    phase_rad: Array = field(default_factory=lambda: np.zeros(len(ORDERS)))
    frequency_hz: float = 1.0  # where it was measured

    def harmonics_at(self, frequency_hz: float) -> Phasors:
        """The factors, faded by the distance in frequency from where they were measured."""
        distance = math.log(max(frequency_hz, 1.0) / self.frequency_hz) / VALID_SPAN
        weight = math.exp(-(distance**2))
        size = self.baseline + weight * (self.size - self.baseline)
        return np.asarray(size * np.exp(1j * weight * self.phase_rad), dtype=np.complex128)

    def capped_by(self, other: "Correction") -> "Correction":
        baseline, size = min(self.baseline, other.baseline), np.minimum(self.size, other.size)
        return Correction(baseline, size, self.phase_rad, self.frequency_hz)


@dataclass(frozen=True)
class ExpectedForce:
    """The force that the model expects from the volts sent, in parts."""

    baseline_n: Array
    harmonics_n: Phasors  # (orders, samples): the force is the sum of the imaginary parts
    frequency_hz: float
    resonance: float  # the fundamental's gain over that of a steady pull
    wanted_n: float  # of the fundamental, on the arm
    lost_n: float  # and what is asked for on top, for friction

    @property
    def swing_n(self) -> float:
        """The amplitude of the fundamental, with no friction."""
        return float(np.abs(self.harmonics_n[0]).mean())


class Trim:
    def __init__(self, frequency_hz: float, friction_n: float):
        self._friction_n, self._mean_ratio, self._mean_size = friction_n, 1.0, np.ones(len(ORDERS))
        self.correction = Correction(frequency_hz=max(frequency_hz, 1.0))
        self.implausible = False  # the last window's reading was not believable
        self._target = self._previous = self.correction
        self._highest_baseline = BASELINE_RANGE[1]
        self._reference: tuple[float, float] | None = None  # a ratio, and the level it held at

    def advance(self, seconds: float) -> Correction:
        now, target = self.correction, self._target
        rise, fall = -math.expm1(-seconds / RISE_S), -math.expm1(-seconds / FALL_S)
        baseline, size = target.baseline - now.baseline, target.size - now.size
        phase_rad = (target.phase_rad - now.phase_rad + np.pi) % (2 * np.pi) - np.pi
        # With friction the size is smoothed already, and a slower rise than fall would bias it.
        size_rise = fall if self._friction_n else rise
        self.correction = Correction(
            now.baseline + baseline * (rise if baseline > 0 else fall),
            now.size + size * np.where(size > 0, size_rise, fall),
            now.phase_rad + phase_rad * rise,
            now.frequency_hz + (target.frequency_hz - now.frequency_hz) * rise,
        )
        return self.correction

    def learn(
        self, force_n: Array, predicted: ExpectedForce, seconds: float, *, at_full_load: bool
    ) -> None:
        """Take one window of readings."""
        level_n = float(predicted.baseline_n.mean())
        if level_n < SMALLEST_BASELINE_N:
            return
        ratio, ratios = _ratios(force_n, predicted)
        unmeasured = ratios == ratio
        ratio = self._smoothed_ratio(ratio, level_n, seconds, at_full_load)
        ratios[unmeasured] = ratio
        sizes = np.abs(ratios)
        delivered, (smallest_size, largest_size) = sizes[0], HARMONIC_RANGE
        if not unmeasured[0]:  # friction's share was asked for too, so it counts as delivered
            delivered += predicted.lost_n / predicted.swing_n
            largest_size = min(
                max(largest_size, LOST_RESONANCE * predicted.resonance), LARGEST_SIZE
            )
            largest_size += self._friction_n / predicted.swing_n
            sizes[0] = _past_friction(sizes[0], predicted)
            smallest_size = _smallest_size(sizes[0], predicted, at_full_load)
        drop_n = DROP_N + self._friction_n
        dropped = self._lowest_expected(ratio, level_n) - ratio > DROP_SHARE + drop_n / level_n
        in_range = ratio * BASELINE_RANGE[1] >= 1 and delivered * largest_size >= 1
        if dropped or not in_range:
            self.implausible = True
            self._back_off(ratio)
            if dropped:  # for the rest of the run, or a frozen reading would be chased again
                self._highest_baseline = self._target.baseline
            return
        self.implausible = (1 / ratio - self._highest_baseline) * level_n > DROP_N
        # A common delay is no error of shape: each harmonic is aligned with the fundamental.
        phase_rad = np.where(unmeasured, 0, ORDERS * np.angle(ratios[0]) - np.angle(ratios))
        baseline, size = 1 / ratio, 1 / np.maximum(sizes, 1 / largest_size)
        if at_full_load:
            self._track_reference(ratio, level_n, seconds)
            size = self._mean_size = size + self._retention(seconds, SIZE_SMOOTHING_S) * (
                self._mean_size - size
            )
        else:  # the resonance moves during the ramp, so the vibration errs low until it ends
            self._mean_size = np.clip(size, smallest_size, SOFT_START)
            size = SOFT_START * np.minimum(size - RAMP_CAUTION * np.abs(size - baseline), 1.0)
        still = unmeasured[0]
        if still and 0 < (baseline - self.correction.baseline) * level_n < STILL_DEAD_BAND_N:
            baseline = self.correction.baseline
        wanted = Correction(
            min(max(baseline, BASELINE_RANGE[0]), self._highest_baseline),
            np.clip(size, smallest_size, largest_size),
            phase_rad,
            max(predicted.frequency_hz, 1.0),
        )
        # More force takes two windows in a row, since the first may hold the onset of a fault.
        self._target, self._previous = wanted.capped_by(self._previous), wanted
        if at_full_load and self._friction_n:
            # The size is slow already, and the lesser of two uneven readings would bias it.
            self._target = replace(self._target, size=wanted.size)

    def _smoothed_ratio(
        self, ratio: float, level_n: float, seconds: float, at_full_load: bool
    ) -> float:
        """Smooth the part of a change in the ratio that friction alone could explain."""
        if not self._friction_n:
            return ratio
        reach = self._friction_n / level_n
        within = min(max(ratio - self._mean_ratio, -reach), reach)
        mean_ratio = ratio - within * (self._retention(seconds, math.inf) if at_full_load else 1.0)
        if at_full_load:
            self._mean_ratio = mean_ratio
        return mean_ratio

    def _retention(self, seconds: float, slowest_s: float) -> float:
        """The old value's weight in the exponential smoothing."""
        smoothing_s = min(SMOOTHING_S_PER_N * self._friction_n, slowest_s)
        return math.exp(-seconds / smoothing_s) if smoothing_s else 0.0

    def _lowest_expected(self, ratio: float, level_n: float) -> float:
        """The reference at this level: the lower of an error of gain and one of offset."""
        if self._reference is None:
            return ratio
        reference, reference_n = self._reference
        return min(reference, 1 + (reference - 1) * reference_n / level_n)

    def _track_reference(self, ratio: float, level_n: float, seconds: float) -> None:
        """Move the reference toward the ratio, no faster than an actuator drifts."""
        expected, step = self._lowest_expected(ratio, level_n), DRIFT_PER_S * seconds
        self._reference = min(max(ratio, expected - step), expected + step), level_n

    def _back_off(self, ratio: float) -> None:
        """Give back whatever was added since the reading was last trusted."""
        held = self._target.capped_by(self.correction)
        highest = max(ratio, self._reference[0] if self._reference else 1.0)
        share = min(max(1 / highest, BASELINE_RANGE[0]) / held.baseline, 1.0)
        held = replace(held, baseline=held.baseline * share, size=held.size * share)
        self._target = self._previous = held


def _past_friction(size: float, predicted: ExpectedForce) -> float:
    """The fundamental's measured over predicted size, such that its inverse makes up for friction.

    Friction takes a fixed amount from the vibration on a still arm, and a share of it on one that
    sways. A step between those two settles soon on either. It is never more than twice the step
    that a still arm needs, which would not settle at all.
    """
    swing_n, wanted_n, lost_n = predicted.swing_n, predicted.wanted_n, predicted.lost_n
    fixed_n = max(FIXED_LOSS * abs(lost_n), (lost_n - wanted_n) / 2)
    return (size * swing_n + fixed_n) / (wanted_n + fixed_n) * (wanted_n + lost_n) / swing_n


def _smallest_size(measured: float, predicted: ExpectedForce, at_full_load: bool) -> float:
    """The lower bound on the fundamental's factor.

    A swaying arm keeps the bar slipping, and friction's share is then not needed.
    In the ramp the bar may stick instead, so only a reading that is too large lowers the bound.
    """
    usual = HARMONIC_RANGE[0]
    slipping = usual / (1 + abs(predicted.lost_n) / predicted.wanted_n)
    return slipping if at_full_load else max(slipping, 1 / max(measured, 1 / usual))


def _ratios(force_n: Array, predicted: ExpectedForce) -> tuple[float, Phasors]:
    """Fit measured over predicted. A harmonic too small to measure gets the baseline's ratio."""
    used = np.flatnonzero(np.abs(predicted.harmonics_n).mean(axis=1) >= SMALLEST_HARMONIC_N)
    waves = predicted.harmonics_n[used]
    basis = np.vstack([predicted.baseline_n, waves.imag, waves.real])
    weights = np.linalg.lstsq(basis @ basis.T, basis @ force_n)[0]
    ratios = np.full(len(ORDERS), weights[0], dtype=np.complex128)
    ratios[used] = weights[1 : len(used) + 1] + 1j * weights[len(used) + 1 :]
    return float(weights[0]), ratios
