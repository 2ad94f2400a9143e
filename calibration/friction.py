"""Takes Coulomb friction out of a measured response, which it would otherwise flatten.

A bar that sticks and slips has no formula for its response. So a second-order system with the
friction that the DC steps found is played the same tones, and fitted until it answers alike.
"""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from calibration.response import magnitude
from calibration.tones import fit_tones
from vibrig_base.arrays import Array

SQUARE_WAVE = 4 / np.pi  # its fundamental, for a height of 1
RATE_HZ = 2000
SETTLE_S, TOGETHER_S, ALONE_S = 0.3, 1.0, 0.25
FIRST_GUESSES_HZ, FIRST_DAMPING = np.geomspace(8, 100, 10), 0.3
BOUNDS = np.log([[4.0, 0.02], [200.0, 2.0]])  # of the resonance and the damping


def without_friction(
    frequency_hz: Array,
    tones_v: NDArray[np.complex128],
    swing_n: Array,
    sensitivity_n_per_v: float,
    friction_n: float,
    together: bool,
) -> Array:
    """The gains with no friction: the fitted system's, plus whatever the fit leaves unexplained.

    The tones were played `together`, or else one at a time, and gave `swing_n`.
    """
    seconds = SETTLE_S + (TOGETHER_S if together else ALONE_S)
    phase_rad = 2 * np.pi * np.outer(frequency_hz, np.arange(round(seconds * RATE_HZ)) / RATE_HZ)
    pulls_n = (sensitivity_n_per_v * tones_v[:, None] * np.exp(1j * phase_rad)).imag
    settled = slice(round(SETTLE_S * RATE_HZ), None)
    plays = (
        [(pulls_n.sum(0), phase_rad)]
        if together
        else [*zip(pulls_n, phase_rad[:, None], strict=True)]
    )

    def unexplained_n(logs: Array) -> Array:
        natural_hz, damping_ratio = np.exp(logs).tolist()
        tones_n = [
            fit_tones(
                _force_n(pull_n, natural_hz, damping_ratio, friction_n)[settled], rad[:, settled]
            )
            for pull_n, rad in plays
        ]
        return np.asarray(swing_n - np.abs(np.concatenate(tones_n)))

    guesses = [np.log([natural_hz, FIRST_DAMPING]) for natural_hz in FIRST_GUESSES_HZ]
    guess = min(guesses, key=lambda logs: float(np.sum(unexplained_n(logs) ** 2)))
    best = scipy.optimize.least_squares(
        unexplained_n, guess, bounds=BOUNDS, diff_step=3e-3, ftol=1e-2, xtol=1e-3, max_nfev=15
    )
    gain_n_per_v = magnitude(frequency_hz, sensitivity_n_per_v, *np.exp(best.x))
    return np.asarray(np.maximum(gain_n_per_v + best.fun / np.abs(tones_v), gain_n_per_v / 10))


def _force_n(pull_n: Array, natural_hz: float, damping_ratio: float, friction_n: float) -> Array:
    """Integrate F''/w^2 + 2 zeta F'/w + F = pull - friction sign(F'), by leapfrog."""
    turn_rad = 2 * math.pi * natural_hz / RATE_HZ
    gain, drag = turn_rad**2 / (1 + damping_ratio * turn_rad), 2 * damping_ratio / turn_rad
    braking = gain * friction_n
    force, step, forces = 0.0, 0.0, []
    for pull in pull_n.tolist():
        step += gain * (pull - force - drag * step)
        step = step - braking if step > braking else step + braking if step < -braking else 0.0
        force += step
        forces.append(force)
    return np.array(forces)
