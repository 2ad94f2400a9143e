"""The actuator: a DC line, and a second-order response that changes with the baseline."""

from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from calibration.fitting import Fit
from calibration.friction import SQUARE_WAVE
from calibration.line import Line, fit_line
from calibration.response import CHECK_RIG, PARAMETERS, fit_response
from safety.gate import Dynamics
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.strict import Strict

Level = TypeVar("Level", float, Array)

HEADLINE_BASELINE_V = 4.0
REPEATABILITY = 0.02  # of a sensitivity, with room to spare
SMALLEST_FRICTION_N = 0.25  # less may be the load cell's creep
DC_LINE = Line(
    x_name="output_v",
    x_unit="V",
    slope_name="sensitivity_n_per_v",
    intercept_name="offset_n",
    if_unchanged="Check that the drive is powered and that wedge A, not B, is fitted.",
    if_falling="Check the drive's direction of rotation and the load cell's calibration.",
    if_flat_top="Raise the drive's torque limit, or lower max_output_v to where it begins.",
    if_flat_bottom="Check the rope, and lessen the drive's dead band.",
    if_scattered=CHECK_RIG,
)


class BaselineResponse(Strict):
    """The mean of the fits on one baseline."""

    baseline_v: float | None
    sensitivity_n_per_v: float = Field(gt=0)
    natural_frequency_hz: float = Field(gt=0)
    damping_ratio: float = Field(gt=0)
    r: float
    sd: dict[str, float] | None = Field(default=None, description="Null with only one fit")


class ActuatorModel(Strict):
    sensitivity_n_per_v: float = Field(gt=0)
    offset_n: float
    responses: tuple[BaselineResponse, ...] = Field(min_length=1)
    friction_n: float = Field(default=0.0, ge=0, description="Half the gap of rising and falling")
    rest_n: float = Field(default=0.0, description="With the drive off: the bar's weight")
    unconfirmed_from_n_per_v: float | None = Field(
        default=None,
        description="An earlier, higher one. It bounds loads until the load cell is checked",
    )

    @property
    def gain_margin(self) -> float:
        """How many times stronger than measured the motor may be."""
        ratio = (self.unconfirmed_from_n_per_v or 0.0) / self.sensitivity_n_per_v
        return ratio if ratio > 1 + REPEATABILITY else 1.0

    @property
    def breakaway_v(self) -> float:
        """Where the bar begins to move: past the drive's dead band and the friction."""
        return max(self.baseline_v(self.rest_n + self.friction_n), 0.0)

    def friction_swing_n(self, baseline_v: float, frequency_hz: float) -> complex:
        """What friction takes from a vibration: its square wave's fundamental, at the rope."""
        if not self.friction_n:
            return 0j
        response = self.dynamics(baseline_v).response(np.array([frequency_hz]))[0]
        return complex(1j * SQUARE_WAVE * self.friction_n * response / self.sensitivity_n_per_v)

    def baseline_v(self, baseline_n: float) -> float:
        return (baseline_n - self.offset_n) / self.sensitivity_n_per_v

    def baseline_n(self, baseline_v: Level) -> Level:
        return self.offset_n + self.sensitivity_n_per_v * baseline_v

    def dynamics(self, baseline_v: float) -> Dynamics:
        """Interpolate the dynamics between baselines. Beyond them the resonance keeps its trend."""
        volts, hertz, damping, slope_hz_per_v = self._table
        beyond_v = baseline_v - min(max(baseline_v, volts[0]), volts[-1])
        nearest_hz = float(np.interp(baseline_v, volts, hertz))
        natural_hz = min(
            max(nearest_hz + slope_hz_per_v * beyond_v, nearest_hz / 2), nearest_hz * 2
        )
        damping_ratio = float(np.interp(baseline_v, volts, damping))
        return Dynamics(self.sensitivity_n_per_v, natural_hz, damping_ratio, self.offset_n)

    def headline(self) -> dict[str, float]:
        dynamics = self.dynamics(HEADLINE_BASELINE_V)
        return {name: getattr(dynamics, name) for name in PARAMETERS}

    @cached_property
    def _table(self) -> tuple[list[float], list[float], list[float], float]:
        rows = [
            (r.baseline_v or 0, r.natural_frequency_hz, r.damping_ratio) for r in self.responses
        ]
        volts, hertz, damping = map(list, zip(*sorted(rows), strict=True))
        slope_hz_per_v = float(np.polyfit(volts, hertz, 1)[0]) if len(volts) > 1 else 0.0
        return volts, hertz, damping, slope_hz_per_v


def fit_dc(output_v: Array, force_n: Array, heading: Array) -> tuple[Fit, float]:
    """The line midway between the rising (heading 1) and falling (-1) steps, and the friction.

    Friction holds the force below that line on the way up, and above it on the way down.
    """
    basis = np.column_stack([output_v, np.ones_like(output_v), -heading])
    friction_n = float(np.linalg.lstsq(basis, force_n)[0][2])
    if friction_n < SMALLEST_FRICTION_N:
        friction_n = 0.0
    return fit_line(output_v, force_n + friction_n * heading, DC_LINE), friction_n


def fit_curve(
    frequency_hz: ArrayLike,
    gain_n_per_v: ArrayLike,
    baseline_v: float | None,
    amplitude_v: float | None = None,
    rough: bool = False,
) -> Fit:
    """One response among several. A refusal says which."""
    levels = {"baseline_v": baseline_v, "amplitude_v": amplitude_v}
    try:
        return fit_response(frequency_hz, gain_n_per_v, rough=rough).model_copy(update=levels)
    except Refused as error:
        where = [f"{name} = {value:g}" for name, value in levels.items() if value is not None]
        raise Refused(f"At {', '.join(where)}: {error}" if where else str(error)) from None


def average(fits: Sequence[Fit]) -> tuple[BaselineResponse, ...]:
    """The mean and SD of the parameters on each baseline."""
    responses = []
    for baseline_v in dict.fromkeys(fit.baseline_v for fit in fits):
        own = [fit for fit in fits if fit.baseline_v == baseline_v]
        values = {name: [fit.parameters[name] for fit in own] for name in PARAMETERS}
        sd = {n: float(np.std(v, ddof=1)) for n, v in values.items()} if len(own) > 1 else None
        responses.append(
            BaselineResponse(
                baseline_v=baseline_v,
                **{name: float(np.mean(column)) for name, column in values.items()},
                r=float(np.mean([fit.r for fit in own])),
                sd=sd,
            )
        )
    return tuple(responses)
