"""A load, and the limits that the operator sets for all loads."""

import math
from typing import Literal

from pydantic import Field

from vibrig_base.errors import Refused
from vibrig_base.strict import Strict

MIN_FREQUENCY_HZ = 1.0
MAX_FREQUENCY_HZ = 80.0
RAMP_S = 1.0  # every load rises and falls over this time
ARM_SWING = 1.3  # the most that an arm is taken to add to the vibration calibrated on a wedge

Shape = Literal["sine", "triangle", "square"]
Direction = Literal["forward", "reverse"]


class Limits(Strict):
    max_force_n: float = Field(default=300.0, gt=0)
    max_frequency_hz: float = Field(
        default=MAX_FREQUENCY_HZ, ge=MIN_FREQUENCY_HZ, le=MAX_FREQUENCY_HZ
    )
    max_output_v: float = Field(default=10.0, gt=0)
    max_duration_s: float = Field(default=1800.0, gt=0)


class Load(Strict):
    """force(t) = baseline_n + amplitude_n * shape(2 pi frequency_hz t), the shape peaking at 1."""

    baseline_n: float = Field(gt=0)
    amplitude_n: float = Field(ge=0)
    frequency_hz: float = Field(ge=0)
    duration_s: float = Field(gt=0, description="Time at full load, ramps aside")
    shape: Shape = "sine"
    direction: Direction = "forward"


def check_limits(limits: Limits, ceiling: Limits) -> None:
    """Refuse limits above the ceiling that the rig's configuration sets."""
    for field, largest in ceiling:
        require_at_most(field, getattr(limits, field), largest, "the ceiling in rig.toml")


def require_at_most(field: str, value: float, bound: float, cause: str) -> None:
    if not value <= bound:  # written this way round so that NaN is refused too
        largest = math.floor(bound * 10) / 10
        raise Refused(
            f"{field} = {value:g} exceeds {cause}. The largest that works is {largest:g}.",
            field,
            largest,
        )
