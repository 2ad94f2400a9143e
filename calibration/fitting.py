"""What every fit reports, and the statistics that they share."""

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import ArrayLike
from pydantic import Field

from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.strict import Strict

MAX_POINTS = 100_000
LARGEST_VALUE = 1e9
OUTLIER_SIGMAS = 6.0
CHI_SQUARED_95 = 3.84  # with one degree of freedom


class Fit(Strict):
    parameters: dict[str, float]
    ci95: dict[str, tuple[float, float]] = Field(description="95% confidence intervals")
    r: float = Field(description="Correlation of the fit and the data")
    rmse: float
    x: list[float]
    y: list[float]
    residuals: list[float] = Field(description="Measured minus fitted")
    warnings: list[str] = Field(default_factory=list)
    baseline_v: float | None = None
    amplitude_v: float | None = None


def as_points(x: ArrayLike, y: ArrayLike, x_name: str, fewest: int) -> tuple[Array, Array]:
    x, y = np.asarray(x, float), np.asarray(y, float)
    if len(x) > MAX_POINTS:
        raise Refused(f"There are {len(x)} points, and a fit takes at most {MAX_POINTS}.")
    bad = np.flatnonzero(~(np.maximum(np.abs(x), np.abs(y)) < LARGEST_VALUE))
    if bad.size:
        raise Refused(f"Point {bad[0] + 1} has a missing or absurd value. Correct or remove it.")
    if (different := np.unique(x).size) < fewest:
        raise Refused(
            f"Too few points: the fit needs at least {fewest} different values of {x_name}, "
            f"and there are {different}. Take more."
        )
    return x, y


def half_widths(jacobian: Array, residuals: Array, noise: Array) -> Array:
    """Half the 95% intervals of an unweighted fit, for independent errors that follow `noise`."""
    freedom = jacobian.shape[0] - jacobian.shape[1]
    points, singular, axes = np.linalg.svd(jacobian, full_matrices=False)
    influence = (axes.T / np.maximum(singular, 1e-12 * singular[0])) @ points.T
    sigma = np.sqrt(_weighted_squares(jacobian, residuals, noise) / freedom)
    spread = np.linalg.norm(influence * noise, axis=1)
    return np.asarray(scipy.special.stdtrit(freedom, 0.975) * sigma * spread)


def plausible_noises(jacobian: Array, residuals: Array, fitted: Array) -> list[Array]:
    """The noise models that the data allow: constant, proportional to the value, or between."""
    relative = fitted / np.exp(np.log(fitted).mean())
    noises = [relative**power for power in (0, 0.5, 1)]
    squares = [_weighted_squares(jacobian, residuals, noise) for noise in noises]
    most = min(squares) * np.exp(CHI_SQUARED_95 / (len(fitted) - jacobian.shape[1]))
    return [noise for noise, left in zip(noises, squares, strict=True) if left <= most]


def _weighted_squares(jacobian: Array, residuals: Array, noise: Array) -> float:
    """What a fit weighted for this noise would leave."""
    basis, values = jacobian / noise[:, None], residuals / noise
    return float(np.sum((values - basis @ np.linalg.lstsq(basis, values)[0]) ** 2))


def stands_out(residuals: Array, parameters: int) -> Array:
    """How far each residual of a robust fit is past the outlier threshold; positive is past."""
    size = np.abs(residuals)
    # Such a fit passes through as many points as it has parameters: those say nothing of noise.
    sigma = np.median(np.sort(size)[parameters:]) / 0.6745
    return np.asarray(size - OUTLIER_SIGMAS * sigma)


def name_outliers(places: Sequence[int], x: Array, unit: str) -> str:
    named = ", ".join(f"point {n + 1} ({x[n]:g} {unit})" for n in places[:5])
    more = f" and {len(places) - 5} more" if len(places) > 5 else ""
    return f"Outlier{'s' if len(places) > 1 else ''} at {named}{more}"


def correlation(fitted: Array, measured: Array) -> float:
    return float(np.corrcoef(fitted, measured)[0, 1]) if np.ptp(fitted) else 0.0


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
