"""A function generator wired to the drive, behind NI-FGEN's gRPC protocol."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hil_sim.cards import DaqmxError
from hil_sim.pins import Generation
from hil_sim.world import World
from rig.config import RigConfig
from rig.config.fgen import FgenConfig
from vibrig_base.arrays import Array
from vibrig_base.extras import require

GENERATOR_CONFIG = FgenConfig(resource="Fgen1", load_ohm=20_000)
SOURCE_OHM = 50.0
MAX_OPEN_CIRCUIT_V = 10.0
MIN_AMPLITUDE_VPP = 0.01
RELAY_STEP_DB, RELAY_S = 12.0, 0.005  # ours: the attenuators' steps, and how long one is open

AMPLITUDE, OFFSET, FREQUENCY, LOAD, OUTPUT_ENABLED = 1250102, 1250103, 1250104, 1150220, 1250003
DIGITAL_GAIN = 1150254
# IVI's codes. Which of them the real card uses is not known.
NO_SUCH_RESOURCE, INVALID_VALUE = -1073807343, -1074135024


def with_generator(config: RigConfig) -> RigConfig:
    """Add a generator. Its 10 V are for an open circuit, and the drive takes a little off."""
    ceiling = config.ceiling.model_copy(update={"max_output_v": 9.9})
    return config.model_copy(update={"fgen": GENERATOR_CONFIG, "ceiling": ceiling})


class Oscillator(Generation):
    """A generator's output. It plays on after a crash, and holds its last voltage if aborted."""

    def __init__(self) -> None:
        super().__init__()
        self.settings = {AMPLITUDE: 2.0, OFFSET: 0.0, FREQUENCY: 1e6, LOAD: SOURCE_OHM}
        self.settings[DIGITAL_GAIN] = 1.0
        self.relays_open_until_s = -np.inf
        self.running = self.connected = False
        self._phase_rad = self._last_s = self._held_v = 0.0

    def begin(self, now_s: float) -> None:
        self.running, self._phase_rad, self._last_s = True, 0.0, now_s

    def source_v(self, terminal_v: float) -> float:
        """The driver makes up for the source's impedance, given the load that it was told of."""
        return terminal_v * (1 + SOURCE_OHM / self.settings[LOAD])

    def voltages(self, time_s: Array) -> Array:
        volts = np.full(len(time_s), self._held_v)
        if self.running:
            settings = self.settings
            phase_rad = self._phase_rad + 2 * np.pi * settings[FREQUENCY] * (time_s - self._last_s)
            self._phase_rad, self._last_s = phase_rad[-1] % (2 * np.pi), time_s[-1]
            gain = self.source_v(1.0) / (1 + SOURCE_OHM / GENERATOR_CONFIG.load_ohm)
            peak_v = settings[DIGITAL_GAIN] * settings[AMPLITUDE] / 2
            volts = gain * (settings[OFFSET] + peak_v * np.sin(phase_rad))
            volts *= time_s >= self.relays_open_until_s
            self._held_v = volts[-1]
        return volts if self.connected else np.zeros(len(time_s))


class FgenService:
    def __init__(self, world: World):
        require("nifgen.nifgen_pb2", "fgen")  # which loads the protocol
        self.oscillator = Oscillator()
        self.removed = False
        self._world = world
        self.handlers: dict[str, Callable[[Any], dict[str, Any] | None]] = {
            "InitializeWithChannels": self._open,
            "Close": lambda _: None,
            "Commit": lambda _: None,  # settings are checked as they come
            "SetAttributeViInt32": lambda _: None,  # the output mode, and there is only one
            "SetAttributeViBoolean": self._switch,
            "SetAttributeViReal64": lambda r: self._set({r.attribute_id: r.attribute_value_raw}),
            "ConfigureStandardWaveform": lambda r: self._set(
                {AMPLITUDE: r.amplitude, OFFSET: r.dc_offset, FREQUENCY: r.frequency}
            ),
            "InitiateGeneration": lambda _: self.oscillator.begin(world.sync()),
            "AbortGeneration": lambda _: setattr(self.oscillator, "running", False),
        }

    def call(self, method: str, request: Any) -> dict[str, Any]:
        if self.removed:
            raise DaqmxError(NO_SUCH_RESOURCE, "The device is not present.")
        with self._world.lock:
            self._world.sync()
            return self.handlers[method](request) or {}

    def _open(self, request: Any) -> dict[str, Any]:
        if request.resource_name != GENERATOR_CONFIG.resource:
            raise DaqmxError(NO_SUCH_RESOURCE, f"There is no device {request.resource_name}.")
        self._world.pins.generation = self.oscillator
        return {"vi": {"name": request.session_name}, "new_session_initialized": True}

    def _switch(self, request: Any) -> None:
        if request.attribute_id == OUTPUT_ENABLED:
            self.oscillator.connected = request.attribute_value

    def _set(self, changes: dict[int, float]) -> None:
        settings = self.oscillator.settings | changes
        # The range is that of the analog stage, however little of it the digital gain uses.
        peak_v = self.oscillator.source_v(abs(settings[OFFSET]) + settings[AMPLITUDE] / 2)
        fits = peak_v <= MAX_OPEN_CIRCUIT_V and 0 <= settings[DIGITAL_GAIN] <= 1
        if not (fits and settings[AMPLITUDE] >= MIN_AMPLITUDE_VPP):
            raise DaqmxError(INVALID_VALUE, "The amplitude or the offset is out of range.")
        if _attenuator(settings) != _attenuator(self.oscillator.settings):
            self.oscillator.relays_open_until_s = self._world.sync() + RELAY_S
        self.oscillator.settings = settings


def _attenuator(settings: dict[int, float]) -> int:
    """Which is switched in. It follows the analog gain alone."""
    return int(20 * np.log10(settings[AMPLITUDE]) // RELAY_STEP_DB)
