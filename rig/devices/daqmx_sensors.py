"""The load cell, the encoder and the stop button on a DAQmx card."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from nidaqmx.constants import AngleUnits, EncoderType
from nidaqmx.stream_readers import (
    AnalogMultiChannelReader,
    CounterReader,
    DigitalSingleChannelReader,
)

from rig.config import RigConfig
from rig.config.channels import AnalogInput
from rig.devices.base import DeviceError
from rig.devices.daqmx import Daqmx, clock_continuously, close_tasks, driver_errors
from rig.devices.daqmx_inputs import add_inputs, conversion_step_s
from rig.devices.shared_inputs import InputRing
from rig.runtime.clock import Clock, SampleClock
from safety.state import Fault
from vibrig_base.arrays import Array

SILENCE_S = 0.1
COUNTER_RANGE = 2**32


class DaqmxSensors:
    """The load cell and encoder. Inputs `beside` the cell share its scan, and go to `ring`."""

    def __init__(
        self,
        config: RigConfig,
        daqmx: Daqmx,
        clock: Clock,
        beside: Sequence[AnalogInput] = (),
        ring: InputRing | None = None,
    ):
        daq, cell = config.daq, config.load_cell_input
        self._step_deg = config.encoder.sign * config.encoder.step_deg
        self._clock, self._ring, self._inputs = clock, ring, 1 + len(beside)
        self._analog: Any = None
        self._counter: Any = None
        self._button: Any = None
        try:
            with driver_errors():
                self._analog = daqmx.task("force")
                _check_range(add_inputs(self._analog, [cell])[0], cell.min_v, cell.max_v)
                add_inputs(self._analog, beside)
                self.rate_hz = clock_continuously(self._analog, config.load_cell.rate_hz)
                if ring:
                    ring.begin_scan(self.rate_hz, conversion_step_s(self._analog) or 0.0)
                self._counter = daqmx.task("angle")
                _add_encoder(self._counter, config)
                clock_continuously(self._counter, self.rate_hz, f"/{daq.device}/ai/SampleClock")
                self._volts = AnalogMultiChannelReader(self._analog.in_stream)
                self._counts = CounterReader(self._counter.in_stream)
                self._volts.verify_array_shape = self._counts.verify_array_shape = False
                if daq.stop_button_line:
                    self._button = daqmx.task("button")
                    self._button.di_channels.add_di_chan(daq.physical(daq.stop_button_line))
                    self._closed = DigitalSingleChannelReader(self._button.in_stream)
                    self._closed.verify_array_shape = False
                    self._button.start()
                self._counter.start()  # the follower first, or it misses the first ticks
                self._analog.start()
        except DeviceError:
            self.close()
            raise
        self.sample_clock = SampleClock(self.rate_hz, clock.monotonic())

    def read(self, samples: int) -> tuple[Array, Array]:
        volts, angle_deg = self.scan(samples)
        if self._ring:
            self._ring.write(volts[1:], self.sample_clock.origin_s)
        return volts[0], angle_deg

    def scan(self, samples: int) -> tuple[Array, Array]:
        """Read as `read` does, with a row of volts for the load cell and each input beside it."""
        volts, counts = np.empty((self._inputs, samples)), np.empty(samples)
        timeout_s = samples / self.rate_hz + SILENCE_S
        with driver_errors():
            self._volts.read_many_sample(volts, samples, timeout_s)
            self.sample_clock.stamp(samples, self._clock.monotonic())
            self._counts.read_many_sample_double(counts, samples, timeout_s)
        return volts, signed_counts(counts) * self._step_deg

    def stop_button_open(self) -> bool:
        with driver_errors():
            return self._button is not None and not self._closed.read_one_sample_one_line(SILENCE_S)

    def close(self) -> None:
        close_tasks(self._analog, self._counter, self._button)


def signed_counts(counts: Array) -> Array:
    """Restore the sign of ticks. The counter is unsigned: -1 comes as 4,294,967,295."""
    return (counts + COUNTER_RANGE / 2) % COUNTER_RANGE - COUNTER_RANGE / 2


def _add_encoder(task: Any, config: RigConfig) -> None:
    encoder = config.encoder
    channel = task.ci_channels.add_ci_ang_encoder_chan(
        config.daq.physical(encoder.counter),
        decoding_type=EncoderType.X_4,
        zidx_enable=False,
        units=AngleUnits.TICKS,  # a geared encoder has no whole pulses per turn
        pulses_per_rev=max(round(90 / encoder.step_deg), 1),
        initial_angle=0.0,
    )
    if encoder.a_terminal:
        channel.ci_encoder_a_input_term = f"/{config.daq.physical(encoder.a_terminal)}"
    if encoder.b_terminal:
        channel.ci_encoder_b_input_term = f"/{config.daq.physical(encoder.b_terminal)}"
    if encoder.filter_s:
        channel.ci_encoder_a_input_dig_fltr_min_pulse_width = encoder.filter_s
        channel.ci_encoder_b_input_dig_fltr_min_pulse_width = encoder.filter_s
        channel.ci_encoder_a_input_dig_fltr_enable = True
        channel.ci_encoder_b_input_dig_fltr_enable = True


def _check_range(channel: Any, min_v: float, max_v: float) -> None:
    """The driver picks a range of its own. Clipped inside ours, a rail would pass for a force."""
    low_v, high_v = float(channel.ai_min), float(channel.ai_max)
    if low_v > min_v or high_v < max_v:
        cause = f"The card reads {low_v:g} to {high_v:g} V when asked for {min_v:g} to {max_v:g} V."
        remedy = "Set load_cell.min_v and load_cell.max_v in rig.toml within that."
        raise DeviceError(Fault("wrong_range", cause, remedy))
