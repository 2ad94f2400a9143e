"""What the forms of model have in common."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

Columns = Mapping[str, Array]  # normalised inputs by name, all of one length
Parameters = dict[str, float]

POSTURE = ("flex", "dev", "wrist", "forearm")  # every other input is a muscle's EMG


class Form(Protocol):
    @property
    def full_scale(self) -> float:
        """The EMG of a maximal effort: 1, or 100 where the form works in per cent."""

    def fit(self, inputs: Columns, force: Array) -> Parameters: ...

    def evaluate(self, parameters: Parameters, inputs: Columns) -> Array: ...

    def needs(self, parameters: Parameters) -> list[str]:
        """The inputs that `evaluate` reads."""


def muscles(inputs: Mapping[str, object]) -> list[str]:
    return [name for name in inputs if name not in POSTURE]


def solve(terms: Columns, target: Array, weights: Array | float = 1.0) -> Parameters:
    """Solve by linear least squares, with each coefficient under its term's name."""
    design = np.array(list(terms.values())) * weights
    scale = np.linalg.norm(design, axis=1)
    solution = np.linalg.lstsq(design.T / scale, target * weights)[0] / scale
    return dict(zip(terms, solution.tolist(), strict=True))


def combine(parameters: Parameters, terms: Columns) -> Array:
    return np.asarray(sum(value * terms[name] for name, value in parameters.items()))


def identifiable(terms: Columns) -> dict[str, Array]:
    """Drop the terms that earlier ones explain, such as a posture that never changed."""
    kept: dict[str, Array] = {}
    for name, term in terms.items():
        if term.any():
            design = np.array([*kept.values(), term])
            design /= np.linalg.norm(design, axis=1, keepdims=True)
            if np.linalg.matrix_rank(design, rtol=1e-9) > len(kept):
                kept[name] = term
    return kept


def require_rows(rows: int, parameters: int, which: str = "rows") -> None:
    if rows <= parameters:
        raise Refused(
            f"Fitting {parameters} parameters takes at least {parameters + 1} {which}, and there "
            f"are {rows}."
        )
