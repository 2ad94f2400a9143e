"""rig.toml: how one rig is wired. docs/hardware.md says where each default comes from."""

from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from rig.config.actuator import ActuatorConfig, CalibrationConfig
from rig.config.channels import AnalogInput, device_of, input_names
from rig.config.daq import DaqConfig, EncoderConfig, LoadCellConfig
from rig.config.emg import AnalogEmgConfig, GridConfig, LslEmgConfig
from rig.config.fgen import FgenConfig
from safety.limits import Limits
from safety.monitors import MonitorConfig
from vibrig_base.strict import Strict

MAX_EMG_CHANNELS = 256
MAX_SHARED_INPUTS = 15  # beside the load cell: more would slow the control loop


class RigConfig(Strict):
    name: str = Field(default="rig", min_length=1, description="Calibrations belong to this name")
    mains_hz: Literal[50, 60] = 50
    ceiling: Limits = Limits()
    daq: DaqConfig = DaqConfig()
    load_cell: LoadCellConfig = LoadCellConfig()
    encoder: EncoderConfig = EncoderConfig()
    monitors: MonitorConfig = MonitorConfig()
    actuator: ActuatorConfig = ActuatorConfig()
    calibration: CalibrationConfig = CalibrationConfig()
    grid: GridConfig = GridConfig()
    emg: AnalogEmgConfig | LslEmgConfig = AnalogEmgConfig()
    fgen: FgenConfig | None = None

    @property
    def load_cell_input(self) -> AnalogInput:
        cell = self.load_cell
        return AnalogInput(self.daq.physical(cell.channel), cell.terminal, cell.min_v, cell.max_v)

    @property
    def electrode_inputs(self) -> list[AnalogInput]:
        """The electrodes' inputs that rig.toml names."""
        emg = self.emg
        names = input_names(emg.device, emg.inputs) if emg.source == "analog" else []
        return [emg.electrode_input(name) for name in names]

    @property
    def axis_inputs(self) -> list[AnalogInput]:
        """The accelerometer's inputs that rig.toml names."""
        emg = self.emg
        device = emg.device if emg.source == "analog" else self.daq.device
        return [emg.axis_input(name) for name in input_names(device, emg.accel_inputs)]

    @property
    def shared_inputs(self) -> list[AnalogInput]:
        """The inputs on the load cell's card. A card runs one input task, so they join its scan."""
        card = device_of(self.load_cell_input.name)
        return [i for i in self.electrode_inputs + self.axis_inputs if device_of(i.name) == card]

    @field_validator("emg", mode="before")
    @classmethod
    def _emg_by_its_source(cls, section: object) -> object:
        """Choose the EMG's model by hand, so that a mistake is reported once, under its key."""
        if isinstance(section, AnalogEmgConfig | LslEmgConfig):
            return section
        source = section.get("source", "analog") if isinstance(section, dict) else None
        if source not in ("analog", "lsl"):
            raise ValueError('must be a section whose source is "analog" or "lsl"')
        return (LslEmgConfig if source == "lsl" else AnalogEmgConfig).model_validate(section)

    @model_validator(mode="after")
    def _labels_fit_the_grid(self) -> Self:
        if isinstance(self.emg, LslEmgConfig):
            labels = self.emg.labels(self.grid)
            if not len(labels) == len(set(labels)) == self.grid.channels:
                raise ValueError(
                    f"emg.channels must give {self.grid.channels} different labels, one for each "
                    "electrode of the grid: a list, or a pattern with {n}, or {row} and {column}"
                )
            beside = labels if self.emg.accel_in_stream else []
            if len(set(self.emg.accel_channels) - set(beside)) != len(self.emg.accel_channels):
                raise ValueError("emg.accel_channels must be labels that are used only once")
        return self

    @model_validator(mode="after")
    def _inputs_fit_the_grid(self) -> Self:
        channels, named = self.grid.channels, len(self.electrode_inputs)
        if channels > MAX_EMG_CHANNELS:
            raise ValueError(f"the grid has {channels} electrodes: at most {MAX_EMG_CHANNELS}")
        if named not in (0, channels):
            raise ValueError(
                f"emg.inputs lists {named} inputs, and the grid has {channels} electrodes: "
                "set grid.rows and grid.columns, both to 1 for one bipolar pair"
            )
        inputs = [self.load_cell_input, *self.electrode_inputs, *self.axis_inputs]
        names = [item.name.casefold() for item in inputs]
        if twice := [item.name for item in inputs if names.count(item.name.casefold()) > 1]:
            raise ValueError(f"the input {twice[0]} is used twice")
        return self

    @model_validator(mode="after")
    def _the_load_cells_card_is_shared_soundly(self) -> Self:
        emg, card = self.emg, device_of(self.load_cell_input.name)
        if emg.source == "analog" and not emg.inputs and emg.device.casefold() == card:
            raise ValueError("emg.device is the load cell's card, so emg.inputs must name inputs")
        if len(shared := self.shared_inputs) > MAX_SHARED_INPUTS:
            raise ValueError(
                f"at most {MAX_SHARED_INPUTS} inputs can share the load cell's card: "
                "give the EMG a card of its own"
            )
        for key, inputs in (("inputs", self.electrode_inputs), ("accel_inputs", self.axis_inputs)):
            if len({item in shared for item in inputs}) > 1:
                raise ValueError(f"emg.{key} must be all on the load cell's card, or all off it")
        if set(shared) & set(self.electrode_inputs) and emg.rate_hz != self.load_cell.rate_hz:
            raise ValueError(
                "EMG on the load cell's card shares its clock, so load_cell.rate_hz must equal "
                f"emg.rate_hz, {emg.rate_hz:g}"
            )
        return self

    @model_validator(mode="after")
    def _a_generator_is_guarded(self) -> Self:
        if self.fgen and self.daq.missing_guards:
            raise ValueError(
                "fgen needs daq.enable_line and daq.watchdog, whatever is acknowledged: "
                "a function generator plays on after a crash"
            )
        return self
