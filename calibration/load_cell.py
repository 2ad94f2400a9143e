"""The load cell's straight line."""

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy import stats

from safety.errors import Refused
from safety.gate import Array
from safety.limits import Strict


class LoadCellModel(Strict):
    gain_v_per_n: float = Field(gt=0)
    offset_v: float
    r: float

    def force_n(self, voltage_v: Array) -> Array:
        return (voltage_v - self.offset_v) / self.gain_v_per_n


def fit_line(x: ArrayLike, y: ArrayLike, what: str) -> tuple[float, float, float]:
    """Return the slope, intercept and r of a line that must rise."""
    if np.unique(x).size < 3:
        raise Refused(f"The {what} line needs at least 3 different points.")
    line = stats.linregress(x, y)
    if not line.rvalue > 0.99:
        raise Refused(
            f"The {what} readings do not rise in a line (r = {line.rvalue:.3f}, 0.99 needed). "
            "Check the wedge and the wiring."
        )
    return float(line.slope), float(line.intercept), float(line.rvalue)


def fit_load_cell(force_n: ArrayLike, voltage_v: ArrayLike) -> LoadCellModel:
    gain_v_per_n, offset_v, r = fit_line(force_n, voltage_v, "load cell")
    return LoadCellModel(gain_v_per_n=gain_v_per_n, offset_v=offset_v, r=r)
