"""Elbow torque from one envelope (Ullah and others, 2011), and the curves it was chosen over."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from calibration.force.form import Columns, Parameters, require_rows, solve
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

PUBLISHED = [
    (0.815, 3.318, 0.314),
    (0.844, 3.450, 0.366),
    (0.699, 3.231, 0.348),
    (0.784, 3.267, 0.412),
    (0.805, 3.336, 0.374),
]
HIDDEN_UNITS = 5  # the paper does not give its network's size
WEIGHT_DECAY = 1e-3


def torque_nm(load_n: ArrayLike, angle_deg: ArrayLike, lever_m: ArrayLike) -> Array:
    """The torque of a weight held `lever_m` from the elbow, with the upper arm hanging.

    `angle_deg` is between the forearm and the vertical, so the torque is greatest at 90.
    """
    return np.asarray(np.multiply(load_n, lever_m) * np.sin(np.radians(angle_deg)), float)


@dataclass(frozen=True)
class Curve:
    """Force as `function(u, *parameters)`, refined by Levenberg-Marquardt from `start`."""

    equation: str
    names: tuple[str, ...]
    function: Callable[..., Array]
    start: Callable[[Array, Array], list[float]]
    penalty: float = 0.0
    full_scale = 1.0

    def fit(self, inputs: Columns, force: Array) -> Parameters:
        emg = inputs["emg"]
        require_rows(len(np.unique(emg)), len(self.names), "different values of emg")
        decay = self.penalty * np.abs(force).max() * np.sqrt(len(force))

        def residuals(values: Array) -> Array:
            error = np.nan_to_num(self._at(emg, values) - force, nan=1e12, posinf=1e12, neginf=1e12)
            return np.concatenate([error, decay * values[:-1]]) if decay else error

        found = scipy.optimize.least_squares(residuals, self.start(emg, force), method="lm")
        return dict(zip(self.names, found.x.tolist(), strict=True))

    def evaluate(self, parameters: Parameters, inputs: Columns) -> Array:
        return self._at(inputs["emg"], np.array([parameters[name] for name in self.names]))

    def needs(self, parameters: Parameters) -> list[str]:
        return ["emg"]

    def _at(self, emg: Array, values: Array) -> Array:
        with np.errstate(all="ignore"):  # u^a and exp(b / u) have limits at u = 0
            return self.function(emg, *values)


def _linear(equation: str, *terms: Callable[[Array], Array]) -> Curve:
    """The curve that is a, plus a multiple of each term."""
    names = ("a", "b", "c")[: len(terms) + 1]

    def basis(u: Array) -> list[Array]:
        return [np.ones_like(u), *(term(u) for term in terms)]

    return Curve(
        equation,
        names,
        lambda u, *values: np.dot(values, basis(u)),
        lambda u, force: list(solve(dict(zip(names, basis(u), strict=True)), force).values()),
    )


def _active(u: Array, force: Array) -> tuple[Array, Array]:
    """The rows above rest, which has no logarithm. Only the start omits it, not the fit."""
    active = (u > 0) & (force > 0)
    require_rows(len(np.unique(u[active])), 2, "rows with emg and force above zero")
    return u[active], force[active]


def _log_linear(u: Array, force: Array, *terms: Callable[[Array], Array]) -> list[float]:
    """Solve ln(force) = constant + multiples of the terms."""
    u, force = _active(u, force)
    basis = {"constant": np.ones_like(u)} | {str(n): term(u) for n, term in enumerate(terms)}
    # Weighting by force undoes the logarithm's magnifying of noise near rest.
    return list(solve(basis, np.log(force), force).values())


def _start_ullah(u: Array, force: Array) -> list[float]:
    b, a, c = _log_linear(u, force, np.log, np.negative)
    return [a, b, c] if a > 0 else [1.0, float(np.log(force.max() / u.max())), 0.0]


def _start_power(u: Array, force: Array) -> list[float]:
    ln_a, b = _log_linear(u, force, np.log)
    return [float(np.exp(ln_a)), max(b, 0.1)]


def _start_inverse(u: Array, force: Array) -> list[float]:
    ln_a, b = _log_linear(u, force, np.reciprocal)
    return [float(np.exp(ln_a)), min(b, -1e-3)]


def _start_logistic(u: Array, force: Array) -> list[float]:
    u, force = _active(u, force)
    top = 1.1 * force.max()
    ln_b, c = solve({"ln_b": np.ones_like(u), "c": u}, np.log(top / force - 1), force).values()
    return [top, float(np.exp(ln_b)), c]


def _network(u: Array, *values: float) -> Array:
    slopes, shifts, weights = np.reshape(values[:-1], (3, HIDDEN_UNITS, 1))
    return np.asarray(np.exp(values[-1]) * (weights * np.tanh(slopes * u + shifts)).sum(axis=0))


def _start_network(u: Array, force: Array) -> list[float]:
    """Starting values: steps spread over the range, so the fit needs no random numbers."""
    slopes = np.full(HIDDEN_UNITS, 2 / np.ptp(u))
    shifts = -slopes * np.linspace(u.min(), u.max(), HIDDEN_UNITS)
    if force.max() <= 0:
        raise Refused("The force is never above zero.")
    return [*slopes, *shifts, *np.full(HIDDEN_UNITS, 0.1), float(np.log(force.max()))]


_WEIGHTS = [f"{kind}{n + 1}" for kind in ("slope", "shift", "weight") for n in range(HIDDEN_UNITS)]

CURVES = {
    "ullah": Curve(
        "u^a exp(b - c u)",
        ("a", "b", "c"),
        lambda u, a, b, c: u**a * np.exp(b - c * u),
        _start_ullah,
    ),
    "square-exp": _linear("a + b u^2 + c exp(u)", np.square, np.exp),
    "cos-sin": _linear("a + b cos u + c sin u", np.cos, np.sin),
    "two-exp": _linear("a + b exp(u) + c exp(-u)", np.exp, lambda u: np.exp(-u)),
    "power": Curve("a u^b", ("a", "b"), lambda u, a, b: a * u**b, _start_power),
    "sqrt": _linear("a + b sqrt(u)", np.sqrt),
    "network": Curve(
        f"{HIDDEN_UNITS} tanh units",
        (*_WEIGHTS, "ln_scale"),
        _network,
        _start_network,
        WEIGHT_DECAY,
    ),
    "inverse-exp": Curve(
        "a exp(b / u)", ("a", "b"), lambda u, a, b: a * np.exp(b / u), _start_inverse
    ),
    "logistic": Curve(
        "a / (1 + b exp(c u))",
        ("a", "b", "c"),
        lambda u, a, b, c: a / (1 + b * np.exp(c * u)),
        _start_logistic,
    ),
    "line": _linear("a + b u", np.positive),  # not in the paper: the one to beat
}
