"""A second-order response, fitted to its magnitude with no starting guess."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from calibration.fitting import (
    Fit,
    as_points,
    correlation,
    half_widths,
    name_outliers,
    plausible_noises,
    rms,
    stands_out,
)
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

PARAMETERS = ("sensitivity_n_per_v", "natural_frequency_hz", "damping_ratio")
FEWEST_FREQUENCIES = 4
DAMPING_RANGE = (0.005, 30.0)
LOWEST_R = 0.9
LARGEST_SCATTER = 0.15  # of the gain
SMALLEST_OUTLIER = 0.15  # of the gain
FLAT_SCATTER = 0.03  # a resonance far past the band leaves a flat curve, whose r means little
VAGUE = 1.25  # an interval that reaches this factor deserves a warning
CHECK_RIG = "Check that wedge A is tight and the rope taut, then measure again."


def magnitude(
    frequency_hz: Array,
    sensitivity_n_per_v: Array | float,
    natural_frequency_hz: Array | float,
    damping_ratio: Array | float,
) -> Array:
    ratio = frequency_hz / natural_frequency_hz
    return sensitivity_n_per_v / np.hypot(1 - ratio**2, 2 * damping_ratio * ratio)


def fit_response(frequency_hz: ArrayLike, gain_n_per_v: ArrayLike, *, rough: bool = False) -> Fit:
    """Fit the response by least squares on the magnitude, as published.

    A bar that sticks and slips makes the gains `rough`, and then only their scatter is judged.
    """
    frequency, gain = as_points(
        frequency_hz, gain_n_per_v, "frequency_hz", fewest=FEWEST_FREQUENCIES
    )
    _refuse_impossible(frequency, gain)
    robust, plain = _search(frequency, gain)
    if not rough:
        _refuse_outliers(frequency, gain, magnitude(frequency, *np.exp(robust)))

    solutions = [
        scipy.optimize.least_squares(
            lambda logs: (magnitude(frequency, *np.exp(logs)) - gain) / gain.max(),
            start,
            bounds=_bounds(frequency),
            gtol=1e-12,
        )
        for start in (robust, plain)
    ]
    best = min(solutions, key=lambda solution: solution.cost)
    values = np.exp(best.x)
    fitted = magnitude(frequency, *values)
    r, scatter = correlation(fitted, gain), rms(gain - fitted) / rms(gain)
    if scatter > (LARGEST_SCATTER if rough or r >= LOWEST_R else FLAT_SCATTER):
        raise Refused(
            f"Poor fit: the gains do not follow a second-order response (r = {r:.2f} and "
            f"{scatter:.0%} scatter; {LOWEST_R} and {LARGEST_SCATTER:.0%} are needed). {CHECK_RIG}"
        )
    noises = plausible_noises(best.jac, best.fun, fitted)
    widths = np.max([half_widths(best.jac, best.fun, noise) for noise in noises], axis=0)
    factors = np.exp(np.minimum(widths, np.log(1e6)))
    vague = [name for name, factor in zip(PARAMETERS, factors, strict=True) if factor > VAGUE]
    warning = f"These frequencies do not pin down {' or '.join(vague)}: see the intervals."
    return Fit(
        parameters=dict(zip(PARAMETERS, values, strict=True)),
        ci95={
            name: (value / factor, value * factor)
            for name, value, factor in zip(PARAMETERS, values, factors, strict=True)
        },
        r=r,
        rmse=rms(gain - fitted),
        x=frequency.tolist(),
        y=gain.tolist(),
        residuals=(gain - fitted).tolist(),
        warnings=[warning] if vague else [],
    )


def _refuse_impossible(frequency: Array, gain: Array) -> None:
    if frequency.min() < 0:
        raise Refused(f"Point {frequency.argmin() + 1} has a negative frequency. Correct it.")
    if gain.min() < 0:
        raise Refused(
            f"Wrong sign: point {gain.argmin() + 1} has a negative gain. "
            "Give each gain as a magnitude in N/V, not in dB."
        )
    if np.ptp(gain) <= 0.01 * gain.max():
        raise Refused(
            "The readings are unchanged: the gain is the same at every frequency. "
            "Check that the load cell feels the motor, or measure at higher frequencies."
        )
    top = np.unique(frequency[gain >= gain.max() * (1 - 1e-4)])
    plateau = (frequency >= top[0]) & (frequency <= top[-1])
    # A plateau from the lowest frequency on is only a flat pass band, and a broad one a round peak.
    rest = np.unique(gain[~plateau])
    if len(top) >= 3 and top[0] > frequency.min() and rest.size and rest[-1] < 0.99 * gain.max():
        raise Refused(
            f"Saturation: the gain stays at {gain.max():.4g} from {top[0]:g} to {top[-1]:g} Hz. "
            "Measure there again with a smaller amplitude."
        )


def _refuse_outliers(frequency: Array, gain: Array, fitted: Array) -> None:
    """Refuse a point that stands out from both constant and proportional noise."""
    relative = _compressed(gain, gain) - _compressed(fitted, gain)
    far = (
        (stands_out(relative, 3) > 0)
        & (stands_out((gain - fitted) / np.sqrt(fitted), 3) > 0)
        & (stands_out(gain - fitted, 3) > 0)
        & (np.abs(relative) > SMALLEST_OUTLIER)
    )
    if far.any():
        places = np.flatnonzero(far).tolist()
        raise Refused(
            f"{name_outliers(places, frequency, 'Hz')}: the gain is {gain[places[0]]:.4g} where "
            f"the rest give {fitted[places[0]]:.4g}. Measure it again, correct it or remove it."
        )


def _compressed(values: Array, gain: Array) -> Array:
    """A logarithm, but one that does not magnify the noise in the smallest gains."""
    return np.asarray(np.log(values + 0.1 * np.median(gain) + 1e-3 * gain.max()))


def _bounds(frequency: Array) -> tuple[Array, Array]:
    top_hz = frequency.max()
    lower, upper = [1e-12, top_hz / 1000, DAMPING_RANGE[0]], [1e12, top_hz * 50, DAMPING_RANGE[1]]
    return np.log(lower), np.log(upper)


def _search(frequency: Array, gain: Array) -> tuple[Array, Array]:
    """Find two sets of log parameters: a robust fit, and a grid's best by least squares."""
    some = np.argsort(frequency)[np.unique(np.linspace(0, len(gain) - 1, 150).astype(int))]
    # Steps of 3%, since a damping ratio of 0.05 makes a peak 10% wide.
    natural_hz, damping = (
        axis.reshape(-1, 1)
        for axis in np.meshgrid(
            frequency.max() * np.geomspace(1 / 40, 8, 190), np.geomspace(0.02, 4, 14)
        )
    )
    shapes = magnitude(frequency[some], 1.0, natural_hz, damping)

    def best_cell(sensitivity: Array, cost: Array) -> Array:
        cell = int(cost.argmin())
        found = [np.clip(sensitivity[cell], 1e-11, 1e11), natural_hz[cell, 0], damping[cell, 0]]
        return np.asarray(np.log(found))

    def misfit(fitted: Array) -> Array:
        return _compressed(fitted, gain) - _compressed(gain[some], gain)

    scale = shapes @ gain[some] / np.sum(shapes**2, axis=1)
    plain = best_cell(scale, np.sum((scale[:, None] * shapes - gain[some]) ** 2, axis=1))
    scale = np.median(gain[some] / shapes, axis=1)
    robust = scipy.optimize.least_squares(
        lambda logs: misfit(magnitude(frequency[some], *np.exp(logs))),
        best_cell(scale, np.abs(misfit(scale[:, None] * shapes)).sum(axis=1)),
        bounds=_bounds(frequency),
        loss="soft_l1",
        f_scale=0.01,
    )
    return robust.x, plain
