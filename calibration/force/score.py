"""How close estimates come to the measured force."""

from itertools import pairwise
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from vibrig_base.arrays import Array
from vibrig_base.charts import Figure
from vibrig_base.shown import Shown, by_label, columns_of

RANGE_EDGES_PCT = (25.0, 50.0, 75.0)


class Errors(BaseModel):
    rows: int
    r2: float | None = Field(
        description="1 - squared error / variance, so a bias counts. Null if force is constant"
    )
    rmse: float
    mean_abs_difference: float
    bias: float = Field(description="The mean of estimated minus measured")


class RangeErrors(Errors):
    from_pct: float
    to_pct: float | None = Field(description="Null for the top range, which is open")


class Score(Shown, Errors):
    unit: str
    by_range: list[RangeErrors] = Field(description="By measured force, in % of the maximum")
    warnings: list[str] = Field(default_factory=list)

    def _headline(self) -> dict[str, object]:
        return self.model_dump(include={"rows", "r2", "rmse", "bias", "unit"})

    def _columns(self) -> dict[str, Any]:
        return dict(columns_of(map(dict, self.by_range)))

    def _figure(self) -> Figure:
        labels = [f"from {part.from_pct:g}% of the maximum" for part in self.by_range]
        return by_label(labels, [part.rmse for part in self.by_range], f"RMSE ({self.unit})")


def score(measured: Array, estimated: Array, unit: str) -> Score:
    level_pct = measured if unit == "%" else 100 * measured / (np.abs(measured).max() or 1)
    band = np.digitize(level_pct, RANGE_EDGES_PCT)
    by_range = [
        RangeErrors(
            from_pct=low,
            to_pct=high if np.isfinite(high) else None,
            **_errors(measured[band == n], estimated[band == n]).model_dump(),
        )
        for n, (low, high) in enumerate(pairwise((0.0, *RANGE_EDGES_PCT, np.inf)))
        if (band == n).any()
    ]
    return Score(unit=unit, by_range=by_range, **_errors(measured, estimated).model_dump())


def _errors(measured: Array, estimated: Array) -> Errors:
    error = estimated - measured
    mean_square = float(np.mean(error**2))
    return Errors(
        rows=len(error),
        r2=1 - mean_square / measured.var() if np.ptp(measured) else None,
        rmse=np.sqrt(mean_square),
        mean_abs_difference=np.abs(error).mean(),
        bias=error.mean(),
    )
