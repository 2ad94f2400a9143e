"""The rig at a glance."""

from pydantic import BaseModel, Field

from safety.limits import Load
from safety.state import Fault, State
from vibrig_base.notice import Notice


class Status(BaseModel):
    state: State
    fault: Fault | None
    alarm: Fault | None = Field(
        default=None,
        description="Force remains although the drive was cut. Only the hard-wired stop can end it",
    )
    locked_by: Fault | None = Field(
        default=None,
        description="The drive may have misbehaved: no load until the drive test passes",
    )
    force_n: float | None = Field(description="The latest. Null if uncalibrated, or not being read")
    angle_deg: float | None
    run_id: str | None
    load: Load | None
    leased: bool = Field(description="The rig stops unless POST /lease keeps coming")
    activity: str | None = Field(description="The calibration or session that holds the rig")
    control_pid: int | None
    calibrated: bool
    simulated: bool
    canceller: str
    trim: bool
    notices: list[Notice]
    warnings: list[str] = Field(description="Guards that this rig lacks, as rig.toml acknowledges")
