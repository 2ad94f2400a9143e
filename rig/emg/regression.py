"""A straight line through an index, with an interval that allows for overlapping windows."""

from collections.abc import Callable, Mapping
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field

from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

MIN_POINTS = 3
CONFIDENCE = 0.95


class LineFit(BaseModel):
    slope: float
    intercept: float
    slope_low: float = Field(description="Of the 95% confidence interval")
    slope_high: float
    r2: float
    p: float = Field(description="Two-sided, against a slope of zero")
    points: int
    degrees_of_freedom: float = Field(description="Below points - 2 where windows overlap")

    def per(self, step: float) -> Self:
        """The same line, on an axis whose unit is `step` of the present one."""
        slopes = ("slope", "slope_low", "slope_high")
        return self.model_copy(update={name: getattr(self, name) * step for name in slopes})


def fit_line(
    x: ArrayLike, y: ArrayLike, correlation: Callable[[Array], Array] | None = None
) -> LineFit:
    """Fit by least squares. `correlation` gives that of two errors from their distance in x.

    With a correlation matrix R, the slope's variance is that of x'Rx, the residuals keep
    trace(MR) of the noise, and the degrees of freedom are Satterthwaite's.
    """
    order = np.argsort(np.asarray(x, float))
    xs, ys = np.asarray(x, float)[order], np.asarray(y, float)[order]
    if len(xs) < MIN_POINTS:
        raise Refused(f"A trend needs at least {MIN_POINTS} points, and there are {len(xs)}.")
    if not np.isfinite([xs, ys]).all() or np.abs([xs, ys]).max() > 1e100:
        raise Refused("A trend needs finite numbers, smaller than 1e100.")
    dx, dy = xs - xs.mean(), (ys - ys.mean()) * bool(np.ptp(ys))
    if not np.ptp(xs) or not (spread := float(np.sqrt(dx @ dx))):
        raise Refused("A trend needs more than one value of x.")
    slope = float(dx @ dy) / spread**2
    residual = float(np.sum((dy - slope * dx) ** 2))

    basis = np.column_stack([np.full(len(xs), len(xs) ** -0.5), dx / spread])
    mixed, squares = basis.copy(), float(len(xs))  # R @ basis, and trace(R @ R)
    for lag in range(1, len(xs)):
        if correlation is None or not (shared := correlation(xs[lag:] - xs[:-lag])).any():
            break
        mixed[lag:] += shared[:, None] * basis[:-lag]
        mixed[:-lag] += shared[:, None] * basis[lag:]
        squares += 2 * float(shared @ shared)
    inner = basis.T @ mixed
    kept = len(xs) - np.trace(inner)
    freedom = max(kept**2 / max(squares - 2 * np.sum(mixed**2) + np.sum(inner**2), 1e-12), 1.0)
    error = float(np.sqrt(residual / max(kept, 1e-12) * inner[1, 1])) / spread
    reach = error * float(scipy.special.stdtrit(freedom, (1 + CONFIDENCE) / 2))
    return LineFit(
        slope=slope,
        intercept=ys.mean() - slope * xs.mean(),
        slope_low=slope - reach,
        slope_high=slope + reach,
        r2=max(1 - residual / (dy @ dy), 0) if dy @ dy else 0.0,
        p=2 * scipy.special.stdtr(freedom, -abs(slope) / error) if error else float(not slope),
        points=len(xs),
        degrees_of_freedom=freedom,
    )


def overlap(window: float, apart: Array) -> Array:
    """The share that two windows have in common, which is the correlation of their means."""
    return np.maximum(1 - apart / window, 0)


def correlations(series: Mapping[str, ArrayLike]) -> dict[str, dict[str, float | None]]:
    """Pearson's r of each with each, over the points that both have. None if one is constant."""
    return {
        name: {other: _pearson(np.array([one, two], float)) for other, two in series.items()}
        for name, one in series.items()
    }


def _pearson(pair: Array) -> float | None:
    pair = pair[:, np.isfinite(pair).all(axis=0)]
    if pair.shape[1] < MIN_POINTS or not np.ptp(pair, axis=1).all():
        return None
    one, two = (pair - pair.mean(axis=1, keepdims=True)) / np.ptp(pair, axis=1, keepdims=True)
    return max(-1.0, min(float(one @ two / np.sqrt((one @ one) * (two @ two))), 1.0))
