"""An axis: its range, its ticks, and where a value falls along it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vibrig_base.arrays import Array

Values = Sequence[float | None] | NDArray[Any]

MARGIN = 0.06
ROUND_STEPS = (1, 2, 5, 10)
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@dataclass(frozen=True)
class Axis:
    label: str = ""
    limits: tuple[float, float] | None = None  # by default round the data
    log: bool = False  # needs limits
    ticks: Mapping[float, str] | None = None  # by default at round numbers


@dataclass(frozen=True)
class Scale:
    """Maps the values `low` and `high` to the places `start` and `end` on the page."""

    low: float
    high: float
    start: float
    end: float
    log: bool = False

    def __call__(self, values: Values | float) -> Array:
        """What is missing stays NaN, and what is out of range stops at the edge."""
        inside = np.clip(np.asarray(values, float), self.low, self.high)
        value, low, high = (np.log(v) if self.log else v for v in (inside, self.low, self.high))
        return np.asarray(self.start + (value - low) / (high - low) * (self.end - self.start))

    def ticks(self, apart: float) -> dict[float, str]:
        """Choose round numbers, about `apart` points from each other or more."""
        most = max(abs(self.end - self.start) / apart, 3)
        if self.log:
            first, last = math.ceil(math.log10(self.low)), math.floor(math.log10(self.high))
            powers = range(first, last + 1, math.ceil((last - first + 1) / most) or 1)
            return {10.0**power: "10" + str(power).translate(_RAISED) for power in powers}
        least = (self.high - self.low) / (most + 1)
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(decade * n for n in ROUND_STEPS if decade * n >= least * (1 - 1e-9))
        places = max(-math.floor(math.log10(step) + 1e-9), 0)
        counts = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
        return {n * step: f"{n * step:z.{places}f}".replace("-", "\N{MINUS SIGN}") for n in counts}


def around(series: Sequence[Values]) -> tuple[float, float]:
    """Limits that hold all the values, with a margin."""
    values = np.concatenate([np.empty(0), *(np.asarray(one, float).ravel() for one in series)])
    values = values[np.isfinite(values)]
    if not values.size:
        return 0.0, 1.0
    low, high = float(values.min()), float(values.max())
    flat = high - low <= 1e-6 * abs(high)
    margin = MARGIN * ((abs(high) or 1) if flat else high - low)
    return low - margin, high + margin
