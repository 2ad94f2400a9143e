"""A straight line that must rise, and what went wrong when it does not."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from calibration.fitting import Fit, as_points, half_widths, name_outliers, rms, stands_out
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

LOWEST_R = 0.995
NOTABLE = 0.02  # of the readings' span
FLAT = 0.002  # of the readings' span


@dataclass(frozen=True)
class Line:
    """One kind of line: its names, and the remedy for each way in which it fails."""

    x_name: str
    x_unit: str
    slope_name: str
    intercept_name: str
    if_unchanged: str
    if_falling: str
    if_flat_top: str
    if_flat_bottom: str
    if_scattered: str


def fit_line(x: ArrayLike, y: ArrayLike, line: Line, smallest_span: float = 0.0) -> Fit:
    x, y = as_points(x, y, line.x_name, fewest=3)
    span = float(np.ptp(y))
    if span <= max(smallest_span, 0.01 * np.abs(y).max()):
        raise Refused(f"The readings are unchanged: they span only {span:.3g}. {line.if_unchanged}")
    r = float(np.corrcoef(x, y)[0, 1])
    if r < -0.8:
        raise Refused(f"Wrong sign: the readings fall as {line.x_name} rises. {line.if_falling}")
    _refuse_saturation(x, y, line)
    _refuse_outliers(x, y, line)
    if r < 0.5:
        raise Refused(
            f"The readings are unchanged by {line.x_name}, noise aside (r = {r:.2f}). "
            f"{line.if_unchanged}"
        )
    if r < LOWEST_R:
        raise Refused(f"Poor fit: r = {r:.3f}, and {LOWEST_R} is needed. {line.if_scattered}")

    basis = np.column_stack([x, np.ones_like(x)])
    values = np.linalg.lstsq(basis, y)[0]
    residuals = y - basis @ values
    names = (line.slope_name, line.intercept_name)
    widths = half_widths(basis, residuals, noise=np.ones_like(x))
    intervals = values[:, None] + np.outer(widths, [-1, 1])
    worst = np.abs(residuals).max() / span
    return Fit(
        parameters=dict(zip(names, values, strict=True)),
        ci95=dict(zip(names, map(tuple, intervals), strict=True)),
        r=r,
        rmse=rms(residuals),
        x=x.tolist(),
        y=y.tolist(),
        residuals=residuals.tolist(),
        warnings=[f"The readings stray from a line by up to {worst:.1%} of their span."]
        if worst > NOTABLE
        else [],
    )


def _refuse_saturation(x: Array, y: Array, line: Line) -> None:
    """An end of the range over which the readings have stopped moving."""
    for side, remedy in ((1, line.if_flat_top), (-1, line.if_flat_bottom)):
        inward = np.argsort(-side * x)
        gap = np.max(side * y) - side * y[inward]
        count = int(np.argmax(gap > FLAT * np.ptp(y)))
        flat = inward[:count]
        # Two points can agree by chance, so they must agree better.
        if count == 2 and gap[:2].max() > FLAT * np.ptp(y) / 10:
            continue
        if count >= 2 and np.ptp(x[flat]) > NOTABLE * np.ptp(x):
            raise Refused(
                f"Saturation: the readings stay at {y[flat[0]]:.4g} from {x[flat].min():g} to "
                f"{x[flat].max():g} {line.x_unit}. {remedy}"
            )


def _refuse_outliers(x: Array, y: Array, line: Line) -> None:
    some = np.argsort(x)[np.unique(np.linspace(0, len(x) - 1, 300).astype(int))]
    slope, intercept = _repeated_medians(x[some], y[some])
    residuals = y - slope * x - intercept
    far = (stands_out(residuals, 2) > 0) & (np.abs(residuals) > NOTABLE * abs(slope) * np.ptp(x))
    if far.any():
        places = np.flatnonzero(far).tolist()
        first = places[0]
        raise Refused(
            f"{name_outliers(places, x, line.x_unit)}: the reading is {y[first]:.4g} where the "
            f"rest give {y[first] - residuals[first]:.4g}. Retake, correct or remove it."
        )


def _repeated_medians(x: Array, y: Array) -> tuple[float, float]:
    """Fit Siegel's line, which half of the points cannot mislead. It costs n squared.

    scipy.stats has it too, but takes longer to import than a whole table takes to fit.
    """
    slopes = [np.median((y - y0)[x != x0] / (x - x0)[x != x0]) for x0, y0 in zip(x, y, strict=True)]
    slope = float(np.median(slopes))
    return slope, float(np.median(y - slope * x))
