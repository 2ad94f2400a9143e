"""The card that reads the sensors and drives the motor."""

from typing import Literal, Self

from pydantic import Field, model_validator

from safety.limits import Strict

Terminal = Literal["rse", "nrse", "diff", "pseudo_diff"]


class DaqConfig(Strict):
    device: str = "Dev1"
    output_channel: str = "ao0"
    output_rate_hz: float = Field(default=2000.0, ge=1000, le=50_000)
    enable_line: str = "port0/line0"
    block_s: float = Field(default=0.02, ge=0.01, le=0.05)
    lead_s: float = Field(default=0.1, ge=0.04, le=0.5)
    watchdog_s: float = Field(default=0.2, ge=0.05, le=0.25)

    @model_validator(mode="after")
    def _lead_covers_blocks(self) -> Self:
        if min(self.lead_s, self.watchdog_s) < 2 * self.block_s:
            raise ValueError("lead_s and watchdog_s must each be at least twice block_s")
        return self


class LoadCellConfig(Strict):
    channel: str = "ai0"
    terminal: Terminal = "rse"
    rate_hz: float = Field(default=1024.0, ge=500, le=10_000)
    min_v: float = 0.0
    max_v: float = 10.0

    @model_validator(mode="after")
    def _range_is_ordered(self) -> Self:
        if self.min_v >= self.max_v:
            raise ValueError("min_v must be below max_v")
        return self


class EncoderConfig(Strict):
    counter: str = "ctr0"
    step_deg: float = Field(default=0.28, gt=0, description="Per count, all four edges counted")


class MonitorConfig(Strict):
    """Thresholds of the safety monitors."""
