"""What is assumed of the actuator."""

from pydantic import Field

from safety.limits import Strict


class ActuatorConfig(Strict):
    max_sensitivity_n_per_v: float = Field(
        default=32.0, gt=0, description="An upper bound, which the gate assumes until calibrated"
    )
