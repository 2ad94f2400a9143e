"""The electrode grid, and where its signals come from."""

from typing import Literal

from pydantic import Field

from rig.config.daq import Terminal
from safety.limits import Strict


class GridConfig(Strict):
    """Channels are numbered row by row, and the fibres run along the columns."""

    rows: int = Field(default=8, ge=1, le=256)
    columns: int = Field(default=8, ge=1, le=256)
    spacing_mm: float = Field(default=4.0, gt=0)

    @property
    def channels(self) -> int:
        return self.rows * self.columns


class AnalogEmgConfig(Strict):
    """The grid on ai0 upward, then the accelerometer's three axes."""

    source: Literal["analog"] = "analog"
    device: str = "Dev2"
    terminal: Terminal = "rse"
    rate_hz: float = Field(default=2048.0, ge=1000, le=20_000)
    range_v: float = Field(default=10.0, gt=0)
    amplifier_gain: float = Field(default=500.0, gt=0)
    accel_v_per_g: float = Field(default=0.3, gt=0)
