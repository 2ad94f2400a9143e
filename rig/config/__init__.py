"""rig.toml: how one rig is wired. Every default describes the reference rig."""

import tomllib
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationError, model_validator

from calibration.files import explain
from rig.config.actuator import ActuatorConfig
from rig.config.daq import DaqConfig, EncoderConfig, LoadCellConfig, MonitorConfig
from rig.config.emg import AnalogEmgConfig, GridConfig
from safety.errors import Refused
from safety.limits import Limits, Strict


class RigConfig(Strict):
    name: str = Field(default="rig", min_length=1, description="Calibrations belong to this name")
    mains_hz: Literal[50, 60] = 50
    ceiling: Limits = Limits()
    daq: DaqConfig = DaqConfig()
    load_cell: LoadCellConfig = LoadCellConfig()
    encoder: EncoderConfig = EncoderConfig()
    monitors: MonitorConfig = MonitorConfig()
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
