"""rig.toml: how one rig is wired. Every default describes the reference rig."""

import tomllib
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationError, model_validator

from calibration.files import explain
from safety.errors import Refused
from safety.limits import Limits, Strict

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


class ActuatorConfig(Strict):
    max_sensitivity_n_per_v: float = Field(
        default=32.0, gt=0, description="An upper bound, which the gate assumes until calibrated"
    )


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


class RigConfig(Strict):
    name: str = Field(default="rig", min_length=1, description="Calibrations belong to this name")
    mains_hz: Literal[50, 60] = 50
    ceiling: Limits = Limits()
    daq: DaqConfig = DaqConfig()
    load_cell: LoadCellConfig = LoadCellConfig()
    encoder: EncoderConfig = EncoderConfig()
    actuator: ActuatorConfig = ActuatorConfig()
    grid: GridConfig = GridConfig()
    emg: AnalogEmgConfig = AnalogEmgConfig()

    @model_validator(mode="after")
    def _emg_has_its_own_card(self) -> Self:
        if self.emg.device == self.daq.device:
            raise ValueError(
                "emg.device must differ from daq.device: a card runs one analog-input task, "
                "and the control process keeps that for the load cell"
            )
        return self


def load_config(path: Path) -> RigConfig:
    try:
        return RigConfig.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise Refused(f"Cannot read {path}: {error.strerror}.") from None
    except ValidationError as error:
        raise Refused(f"{path}: {explain(error)}") from None
    except ValueError as error:
        raise Refused(f"{path} is not valid TOML: {error}.") from None
