"""The electrode grid and the accelerometer, and where their signals come from."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from rig.config.channels import AnalogInput, InputListing, Terminal, input_names
from vibrig_base.strict import Strict

MAX_AXES = 3
MIN_RATE_HZ, MAX_RATE_HZ = 1000, 20_000


class GridConfig(Strict):
    """Channels are numbered row by row, and the fibres run along the columns."""

    rows: int = Field(default=8, ge=1, le=256)
    columns: int = Field(default=8, ge=1, le=256)
    spacing_mm: float = Field(default=4.0, gt=0)

    @property
    def channels(self) -> int:
        return self.rows * self.columns


class _EmgConfig(Strict):
    """What all sources of EMG share. The accelerometer may be on a card or in a stream."""

    rate_hz: float = Field(default=2048.0, ge=MIN_RATE_HZ, le=MAX_RATE_HZ)
    terminal: Terminal = "rse"
    range_v: float = Field(default=10.0, gt=0)
    accel_channels: tuple[str, ...] = Field(
        default=("X", "Y", "Z"), max_length=MAX_AXES, description="Empty with no accelerometer"
    )
    accel_inputs: InputListing = Field(default="", description="Its axes on a card's inputs")
    accel_terminal: Terminal | None = None
    accel_stream: str | None = Field(default=None, min_length=1)
    accel_unit: str | None = None
    accel_delay_s: float | None = Field(default=None, ge=0, le=1)
    counter_channel: str = Field(default="COUNTER", description="Used where a stream has it")
    status_channel: str = Field(default="STATUS", description="TMSi's, which marks dummy samples")
    hosts: tuple[Annotated[str, Field(pattern=r"^[A-Za-z0-9.-]+$")], ...] = Field(
        default=(), description="Other computers on which to look for streams"
    )
    session_id: str = Field(default="default", pattern=r"^[A-Za-z0-9_-]+$")

    @property
    def axes(self) -> int:
        return len(input_names("", self.accel_inputs) or self.accel_channels)

    def electrode_input(self, name: str) -> AnalogInput:
        return AnalogInput(name, self.terminal, -self.range_v, self.range_v)

    def axis_input(self, name: str) -> AnalogInput:
        return AnalogInput(name, self.accel_terminal or self.terminal, -self.range_v, self.range_v)

    @model_validator(mode="after")
    def _one_accelerometer(self) -> Self:
        if self.accel_inputs and (self.accel_stream or not self.accel_channels):
            raise ValueError("accel_inputs goes with neither accel_stream nor accel_channels = []")
        if self.axes > MAX_AXES:
            raise ValueError(f"accel_inputs must list one to three inputs, not {self.axes}")
        return self


class AnalogEmgConfig(_EmgConfig):
    """Unless inputs are named, the grid is on ai0 upward, and then come the axes."""

    source: Literal["analog"] = "analog"
    device: str = "Dev2"
    inputs: InputListing = Field(default="", description="The electrodes', row by row")
    amplifier_gain: float = Field(default=500.0, gt=0)
    accel_v_per_g: float = Field(default=0.3, gt=0)

    @property
    def following_axes(self) -> int:
        """How many axes are on the inputs after the grid's."""
        return 0 if self.accel_inputs or self.accel_stream else self.axes

    @model_validator(mode="after")
    def _named_inputs_include_the_axes(self) -> Self:
        if self.inputs and self.following_axes:
            raise ValueError(
                "with inputs, also say where the accelerometer is: set accel_inputs or "
                "accel_stream, or accel_channels = [] if there is none"
            )
        return self


class LslEmgConfig(_EmgConfig):
    """The grid, picked by label from an LSL stream."""

    source: Literal["lsl"]
    stream: str = Field(default="tmsi", min_length=1, description="Its name or its source id")
    channels: str | tuple[str, ...] = Field(
        default="R{row}C{column}", description="Labels row by row, or a pattern that makes them"
    )
    unit: str | None = Field(default=None, description="Overrides what the stream declares")
    delay_s: float | None = Field(default=None, ge=0, le=1, description="Overrides it too")
    accel_v_per_g: float | None = Field(default=None, gt=0, description="If it comes in volts")

    @property
    def accel_in_stream(self) -> bool:
        return not self.accel_inputs and self.accel_stream in (None, self.stream)

    def labels(self, grid: GridConfig) -> list[str]:
        if not isinstance(self.channels, str):
            return list(self.channels)
        return [
            self.channels.replace("{n}", str(index + 1))
            .replace("{nn}", f"{index + 1:02}")
            .replace("{row}", str(index // grid.columns + 1))
            .replace("{column}", str(index % grid.columns + 1))
            for index in range(grid.channels)
        ]

    @model_validator(mode="after")
    def _volts_have_a_worth(self) -> Self:
        if self.accel_inputs and not self.accel_v_per_g:
            raise ValueError("accel_inputs needs accel_v_per_g, the accelerometer's sensitivity")
        return self


EmgConfig = AnalogEmgConfig | LslEmgConfig
