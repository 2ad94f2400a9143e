"""The actuator: a DC line, and a second-order response that changes with the baseline."""

from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy import optimize

from safety.errors import Refused
from safety.gate import Array, Dynamics
from safety.limits import Strict

Level = TypeVar("Level", float, Array)


class ResponseFit(Strict):
    sensitivity_n_per_v: float = Field(gt=0)
    natural_frequency_hz: float = Field(gt=0)
    damping_ratio: float = Field(gt=0)
    r: float


class BaselineResponse(ResponseFit):
    baseline_v: float


class ActuatorModel(Strict):
    sensitivity_n_per_v: float = Field(gt=0)
    offset_n: float
    responses: tuple[BaselineResponse, ...] = Field(min_length=1)

    def baseline_v(self, baseline_n: float) -> float:
        return (baseline_n - self.offset_n) / self.sensitivity_n_per_v

    def baseline_n(self, baseline_v: Level) -> Level:
        return self.offset_n + self.sensitivity_n_per_v * baseline_v

    def dynamics(self, baseline_v: float) -> Dynamics:
        slope_hz_per_v, intercept_hz, damping_ratio = self._trend
        natural_frequency_hz = max(intercept_hz + slope_hz_per_v * baseline_v, 1.0)
        return Dynamics(self.sensitivity_n_per_v, natural_frequency_hz, damping_ratio)

    @cached_property
    def _trend(self) -> tuple[float, float, float]:
        """Resonance as a line over baseline, since loads reach beyond the calibrated ones."""
        volts = [response.baseline_v for response in self.responses]
        hertz = [response.natural_frequency_hz for response in self.responses]
        slope, intercept = np.polyfit(volts, hertz, 1) if len(volts) > 1 else (0.0, hertz[0])
        damping = np.mean([response.damping_ratio for response in self.responses])
        return float(slope), float(intercept), float(damping)


def fit_response(frequency_hz: ArrayLike, gain_n_per_v: ArrayLike) -> ResponseFit:
    """Least squares on the magnitude, started from the best cell of a coarse grid."""
    frequency, gain = np.asarray(frequency_hz, float), np.asarray(gain_n_per_v, float)
    if np.unique(frequency).size < 4:
        raise Refused("A second-order fit needs at least 4 different frequencies.")

    def magnitude(log_parameters: Array) -> Array:
        return np.abs(Dynamics(*np.exp(log_parameters)).response(frequency))

    starts = [
        np.log([gain[frequency.argmin()], natural_hz, damping])
        for natural_hz in np.geomspace(5, 200, 25)
        for damping in (0.05, 0.2, 0.7)
    ]
    start = min(starts, key=lambda p: float(np.sum((magnitude(p) - gain) ** 2)))
    best = optimize.least_squares(lambda p: magnitude(p) - gain, start).x
    sensitivity, natural_hz, damping = np.exp(best)
    return ResponseFit(
        sensitivity_n_per_v=sensitivity,
        natural_frequency_hz=natural_hz,
        damping_ratio=damping,
        r=np.corrcoef(magnitude(best), gain)[0, 1],
    )
