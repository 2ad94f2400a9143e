"""The motor on an NI-FGEN function generator, such as the PCI-5402.

A generator needs no host, so it plays on after a crash. Only the enable line, which the DAQ card's
watchdog holds, then ends the force: rig.toml refuses a generator without the two.

A change of its analog amplitude switches relays, and the output glitches. So that is set before a
load, as a range, and the vibration is ramped with the digital gain.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np

from rig.config import RigConfig
from rig.config.fgen import FgenConfig
from rig.devices.base import DeviceError
from rig.devices.daqmx import OUTPUT_UNDERFLOW, Daqmx
from rig.devices.enable_line import EnableLine, try_each
from rig.runtime.clock import Clock
from safety.limits import MIN_FREQUENCY_HZ
from safety.state import Fault
from vibrig_base.arrays import Array
from vibrig_base.extras import require

MIN_AMPLITUDE_V = 0.01  # peak
ROUNDING_V = 1e-9

_NO_DRIVER = Fault("no_driver", "The NI-FGEN driver is not installed.", "Install it from NI.")


class FgenMotor:
    """Takes rows of offset_v, amplitude_v and frequency_hz, and sets those that are due."""

    coming_tone_v: tuple[float, float] | None = None  # offset and amplitude, if `start` can't tell

    def __init__(self, config: RigConfig, fgen: FgenConfig, daqmx: Daqmx, clock: Clock):
        self.rate_hz = config.daq.output_rate_hz
        self._clock = clock
        self._pull_sign, self._top_v = config.daq.pull_sign, config.ceiling.max_output_v
        self._half_block = round(config.daq.block_s * self.rate_hz / 2)
        self._queued, self._spent, self._started_s = np.zeros((3, 0)), 0, 0.0
        self._nifgen = nifgen = require("nifgen", "fgen")
        options = nifgen.GrpcSessionOptions(daqmx.channel, "") if daqmx.channel else None
        with ExitStack() as opened, self._errors():
            # A killed program leaves the generator playing. Either of the two ends the force,
            # so the enable line is opened even if the generator cannot be.
            try:
                self._session: Any = nifgen.Session(fgen.resource, grpc_options=options)
                opened.callback(self._close_session)
                self._disconnect()
            finally:
                self._enable = EnableLine(config.daq, daqmx, clock)
                opened.callback(self._enable.close)
            self.cut()
            self._session.output_mode = nifgen.OutputMode.FUNC
            self._session.load_impedance = fgen.load_ohm
            self._try_range()
            self._opened = opened.pop_all()

    def start(self, settings: Array) -> None:
        self._queued, self._spent = settings, 0
        tone_v, self.coming_tone_v = self.coming_tone_v or settings[:2, -1], None
        with self._errors():
            self._configure(0.0, self._range_for(*tone_v), MIN_FREQUENCY_HZ)
            self._play(*settings[:, 0].tolist())
            self._session.initiate()
            self._session.output_enabled = True
        self._enable.arm()
        self._started_s = self._clock.monotonic()

    def write(self, settings: Array) -> None:
        # A setting holds for one pass of the loop, so take that of the pass's middle.
        due = self.played() + self._half_block - self._spent
        queued = np.hstack([self._queued, settings])
        due = min(due, queued.shape[1] - 1)
        self._queued, self._spent = queued[:, due:], self._spent + due
        with self._errors():
            self._play(*self._queued[:, 0].tolist())
        self._enable.feed()

    def played(self) -> int:
        played = int((self._clock.monotonic() - self._started_s) * self.rate_hz)
        if played > self._spent + self._queued.shape[1]:
            raise DeviceError(OUTPUT_UNDERFLOW)  # to catch up would be a step in force
        return played

    def cut(self) -> None:
        try_each(self._enable.lower, self._disconnect, self._abort)

    def release(self) -> None:
        self._enable.release()

    def close(self) -> None:
        with self._opened:
            self.cut()

    def _disconnect(self) -> None:
        """Disconnect the output. Aborting is not enough: the last voltage may stay on it."""
        with self._errors():
            self._session.output_enabled = False

    def _abort(self) -> None:
        with self._errors():
            self._session.abort()

    def _range_for(self, offset_v: float, amplitude_v: float) -> float:
        """The analog peak that serves this tone at any size, as a ramp scales both together."""
        return max(self._top_v * amplitude_v / (amplitude_v + abs(offset_v)), MIN_AMPLITUDE_V)

    def _play(self, offset_v: float, amplitude_v: float, frequency_hz: float) -> None:
        """Change things in an order that keeps the sine within its bounds between the calls."""
        offset_v *= self._pull_sign
        range_v = self._in_force["func_amplitude"] / 2
        if amplitude_v > range_v or abs(offset_v) + range_v > self._top_v + ROUNDING_V:
            self._set("digital_gain", 0.0)  # the load has changed too much for this range
            if (wanted_v := self._range_for(offset_v, amplitude_v)) > range_v:
                self._set("func_dc_offset", offset_v)
            self._set("func_amplitude", 2 * (range_v := wanted_v))
        gain = min(amplitude_v / range_v, 1.0)
        self._set("digital_gain", min(gain, self._in_force["digital_gain"]))
        self._set("func_dc_offset", offset_v)
        self._set("digital_gain", gain)
        self._set("func_frequency", frequency_hz)

    def _set(self, name: str, value: float) -> None:
        if value != self._in_force[name]:
            setattr(self._session, name, value)
            self._in_force[name] = value

    def _configure(self, offset_v: float, range_v: float, frequency_hz: float) -> None:
        """Set up a silent sine, while the output is disconnected."""
        offset_v, peak_to_peak_v = self._pull_sign * offset_v, 2 * range_v
        self._session.digital_gain = 0.0
        self._session.configure_standard_waveform(
            self._nifgen.Waveform.SINE, peak_to_peak_v, frequency_hz, offset_v
        )
        self._in_force = {
            "digital_gain": 0.0,
            "func_dc_offset": offset_v,
            "func_amplitude": peak_to_peak_v,
            "func_frequency": frequency_hz,
        }

    def _try_range(self) -> None:
        """Try the range while disconnected, so that a card's limit is not met under load."""
        top_v = self._top_v
        for amplitude_v in (MIN_AMPLITUDE_V, top_v / 2):
            try:
                self._configure(top_v - amplitude_v, amplitude_v, MIN_FREQUENCY_HZ)
                self._session.commit()
            except self._nifgen.errors.DriverError as error:
                cause = (
                    f"The function generator cannot play {amplitude_v:g} V on an offset of "
                    f"{top_v - amplitude_v:g} V: {_first_line(error)}"
                )
                remedy = "Lower ceiling.max_output_v in rig.toml, or use the card's analog output."
                raise DeviceError(Fault("fgen_range", cause, remedy)) from error
        self._configure(0.0, MIN_AMPLITUDE_V, MIN_FREQUENCY_HZ)

    def _close_session(self) -> None:
        with suppress(self._nifgen.errors.Error):
            self._session.close()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        errors = self._nifgen.errors
        try:
            yield
        except (errors.DriverNotInstalledError, errors.UnsupportedConfigurationError) as error:
            raise DeviceError(_NO_DRIVER) from error
        except errors.Error as error:
            cause = f"The function generator failed: {_first_line(error)}"
            remedy = "Check that NI MAX lists it under the name in fgen.resource."
            raise DeviceError(Fault("device_error", cause, remedy)) from error


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]
