"""Grip force from several forearm muscles and posture (Keir and Mogk, 2005)."""

import numpy as np
import scipy
from numpy.typing import NDArray

from calibration.force.form import (
    POSTURE,
    Columns,
    Parameters,
    combine,
    identifiable,
    muscles,
    require_rows,
    solve,
)
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

MUSCLES = ("fcr", "fcu", "fds", "ecr", "ecu", "edc")
SIGNIFICANCE = 0.05
SQUARED = "_sq"

# The constant, then each input's linear and squared coefficient.
_SETS: list[tuple[float, dict[str, tuple[float, float]]]] = [
    (-5.8447, {"fds": (1.6598, -0.0114), "edc": (1.1707, -0.0126)}),
    (3.7730, {"fds": (1.3643, -0.0089), "edc": (1.4882, -0.0140), "wrist": (0, -2.5888)}),
    (-6.2082, {"fcr": (1.5329, -0.0110), "ecr": (1.3199, -0.0117), "wrist": (9.4754, -4.3863)}),
    (-3.7619, {"fcr": (1.6184, -0.0105), "ecu": (0.8967, -0.0068)}),
    (4.4625, {"fcr": (1.7363, -0.0127), "ecu": (0.8682, -0.0061), "wrist": (0, -1.9081)}),
    (-4.6463, {"fcu": (1.6261, -0.0121), "ecr": (1.1477, -0.0110)}),
    (-2.3828, {"fcu": (1.8572, -0.0146), "ecu": (0.8276, -0.0074)}),
    (5.6585, {"fcu": (1.9445, -0.0168), "ecu": (0.7875, -0.0060), "wrist": (0, -1.8148)}),
    (  # the paper's best
        0.6749,
        {
            "fcr": (1.1284, -0.0069),
            "fcu": (0.1357, 0),
            "ecr": (0.7113, -0.0058),
            "ecu": (0.1462, 0),
            "edc": (0.7466, -0.0095),
            "wrist": (0, -2.0264),
        },
    ),
]
PUBLISHED = {
    "-".join(inputs): {"constant": constant}
    | {
        name + suffix: float(value)
        for name, pair in inputs.items()
        for suffix, value in zip(("", SQUARED), pair, strict=True)
        if value
    }
    for constant, inputs in _SETS
}


class KeirMogk:
    """A constant, plus a linear and a squared term for each muscle and each posture."""

    full_scale = 100.0

    def fit(self, inputs: Columns, force: Array) -> Parameters:
        """Fit by backward elimination: the weakest term goes, until all are significant."""
        require_rows(len(force), 1 + 2 * len(muscles(inputs)))
        terms = identifiable(_terms(inputs))
        require_rows(len(force), len(terms))
        while len(terms) > 1:
            p = p_values(terms, force)
            weakest = max(list(terms)[1:], key=p.__getitem__)
            if p[weakest] < SIGNIFICANCE:
                break
            del terms[weakest]
        parameters = solve(terms, force)
        if all(name in POSTURE for name in self.needs(parameters)):
            raise Refused(f"No muscle predicts this force at p < {SIGNIFICANCE}.")
        return parameters

    def evaluate(self, parameters: Parameters, inputs: Columns) -> Array:
        return combine(parameters, _terms(inputs))

    def needs(self, parameters: Parameters) -> list[str]:
        names = (name.removesuffix(SQUARED) for name in parameters if name != "constant")
        return list(dict.fromkeys(names))


def p_values(terms: Columns, force: Array) -> Parameters:
    """The p value of each coefficient's two-sided t test."""
    design = np.array(list(terms.values())).T
    inverse = np.linalg.pinv(design / np.linalg.norm(design, axis=0))
    residual = force - combine(solve(terms, force), terms)
    freedom = len(force) - len(terms)
    # The floor keeps rounding errors in an exact fit from passing for effects.
    noise = max(np.sqrt(residual @ residual / freedom), 1e-9 * np.abs(force).max())
    t = inverse @ force / (noise * np.linalg.norm(inverse, axis=1))
    return dict(zip(terms, (2 * scipy.special.stdtr(freedom, -np.abs(t))).tolist(), strict=True))


def average_rest(columns: Columns, rest: NDArray[np.bool_], subject: Array) -> dict[str, Array]:
    """Replace rest by its mean for each subject and posture, or it outweighs the grips."""
    postures = [subject, *(columns[name] for name in POSTURE if name in columns)]
    group = np.unique(np.array(postures)[:, rest], axis=1, return_inverse=True)[1].ravel()
    return {
        name: np.concatenate([values[~rest], np.bincount(group, values[rest]) / np.bincount(group)])
        for name, values in columns.items()
    }


def _terms(inputs: Columns) -> dict[str, Array]:
    terms = {"constant": np.ones_like(next(iter(inputs.values())))}
    for name, values in inputs.items():
        terms |= {name: values, name + SQUARED: values**2}
    return terms
