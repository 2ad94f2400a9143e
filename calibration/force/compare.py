"""Ranks the one-channel curves by their error on data that they were not fitted to."""

import numpy as np
from pydantic import BaseModel, Field

from calibration.force.form import Columns
from calibration.force.model import fit, predict, validate
from calibration.force.score import Score, score
from calibration.force.ullah import CURVES
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

FOLDS = 5
BLOCKS = 20


class Candidate(BaseModel):
    model: str
    equation: str
    fit: Score | None = None
    held_out: Score | None = None
    error: str | None = Field(default=None, description="Why it could not be fitted")


def compare(
    inputs: Columns, force: Array, unit: str, other: tuple[Columns, Array] | None = None
) -> list[Candidate]:
    """Rank the curves, best first: on `other`, or without it by cross-validation."""
    candidates = []
    for name, curve in CURVES.items():
        candidate = Candidate(model=name, equation=curve.equation)
        try:
            model = fit(name, inputs, force, unit)
            candidate.fit = model.fit
            candidate.held_out = (
                validate(model, *other)
                if other
                else cross_validate(name, inputs, force, unit, _folds(len(force)))
            )
        except Refused as error:
            candidate.error = str(error)
        candidates.append(candidate)
    if all(candidate.error for candidate in candidates):
        raise Refused(str(candidates[0].error))
    return sorted(candidates, key=lambda each: each.held_out.rmse if each.held_out else np.inf)


def cross_validate(form: str, inputs: Columns, force: Array, unit: str, folds: Array) -> Score:
    """Each fold's rows are estimated by a model fitted on all the others."""
    estimated = np.empty(len(force))
    for fold in np.unique(folds):
        out = folds == fold
        model = fit(form, {name: each[~out] for name, each in inputs.items()}, force[~out], unit)
        estimated[out] = predict(model, {name: each[out] for name, each in inputs.items()}).values
    if not np.isfinite(estimated).all():
        raise Refused(f"{form} has no finite estimate for the rows left out.")
    return score(force, estimated, unit)


def _folds(rows: int) -> Array:
    """Split the rows into folds of whole blocks, since neighbours resemble each other."""
    return (np.arange(rows) * min(BLOCKS, rows) // rows % FOLDS).astype(float)
