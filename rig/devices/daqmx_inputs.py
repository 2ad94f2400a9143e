"""Analog inputs of a DAQmx card, as a stream of samples."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx.constants import TerminalConfiguration
from nidaqmx.stream_readers import AnalogMultiChannelReader

from rig.config.channels import AnalogInput
from rig.devices.base import DeviceError, StreamSamples
from rig.devices.daqmx import Daqmx, clock_continuously, close_tasks, driver_errors
from rig.runtime.clock import Clock, SampleClock
from vibrig_base.notice import Notice

NO_SUCH_PROPERTY = (-200452, -200197)  # a card that converts all at once has no convert clock

_SKEW_UNKNOWN = Notice(
    "skew_unknown",
    "The driver does not say how far apart the card converts its channels, so conduction "
    "velocity cannot be corrected for that. It may be off by several percent.",
)


class CardInputs:
    """A card's analog inputs. `worths` turn each one's volts into its SI unit."""

    def __init__(
        self,
        inputs: Sequence[AnalogInput],
        worths: Sequence[float],
        rate_hz: float,
        daqmx: Daqmx,
        clock: Clock,
    ):
        self._worths, self._clock = np.array(worths)[:, None], clock
        self._task: Any = None
        try:
            with driver_errors():
                self._task = daqmx.task("emg")
                add_inputs(self._task, inputs)
                self.rate_hz = clock_continuously(self._task, rate_hz)
                self._reader = AnalogMultiChannelReader(self._task.in_stream)
                self._reader.verify_array_shape = False
                step_s = conversion_step_s(self._task)
                self._task.start()
        except DeviceError:
            self.close()
            raise
        self._sample_clock = SampleClock(self.rate_hz, clock.monotonic())
        self.late_s = tuple(n * (step_s or 0.0) for n in range(len(inputs)))
        self._notices: tuple[Notice, ...] = (_SKEW_UNKNOWN,) if step_s is None else ()

    def read(self) -> StreamSamples | None:
        with driver_errors():
            # Ask only for what is there: a short read packs later channels in the wrong rows.
            samples = int(self._task.in_stream.avail_samp_per_chan)
            if not samples:
                return None
            start_s = self._sample_clock.stamp(samples, self._clock.monotonic())
            volts = np.empty((len(self._worths), samples))
            self._reader.read_many_sample(volts, samples, 1.0)
        notices, self._notices = self._notices, ()
        return StreamSamples(start_s, volts * self._worths, notices)

    def close(self) -> None:
        close_tasks(self._task)


def add_inputs(task: Any, inputs: Sequence[AnalogInput]) -> list[Any]:
    """Add them in the order of the scan. Return one channel object for each run of like ones."""
    return [
        task.ai_channels.add_ai_voltage_chan(
            ", ".join(item.name for item in alike),
            terminal_config=TerminalConfiguration[terminal.upper()],
            min_val=min_v,
            max_val=max_v,
        )
        for (terminal, min_v, max_v), alike in groupby(
            inputs, lambda item: (item.terminal, item.min_v, item.max_v)
        )
    ]


def conversion_step_s(task: Any) -> float | None:
    """The time between two channels' conversions. None if the driver will not say."""
    try:
        return 1 / float(task.timing.ai_conv_rate)
    except nidaqmx.errors.DaqError as error:
        return 0.0 if error.error_code in NO_SUCH_PROPERTY else None
