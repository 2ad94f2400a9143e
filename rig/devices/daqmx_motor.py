"""The motor on a DAQmx analog output, its enable line held by the card's watchdog."""

from collections.abc import Callable
from typing import Any

from nidaqmx.constants import Level, RegenerationMode, TaskMode
from nidaqmx.stream_writers import AnalogSingleChannelWriter, DigitalSingleChannelWriter
from nidaqmx.system.watchdog import DOExpirationState

from rig.config import RigConfig
from rig.devices.base import DeviceError
from rig.devices.daqmx import Daqmx, clock_continuously, close_tasks, driver_errors
from safety.gate import Array

WRITE_TIMEOUT_S = 0.1


class DaqmxMotor:
    def __init__(self, config: RigConfig, daqmx: Daqmx):
        self._daq = config.daq
        self._range_v = config.ceiling.max_output_v
        self._daqmx = daqmx
        self._line = f"{self._daq.device}/{self._daq.enable_line}"
        self._enable: Any = None
        self._zero: Any = None
        self._stream: Any = None
        self._watchdog: Any = None
        try:
            with driver_errors():
                # The tasks that `cut` needs stay open, so that it has nothing to set up.
                self._enable = daqmx.task("enable")
                self._enable.do_channels.add_do_chan(self._line)
                self._enable_writer = DigitalSingleChannelWriter(self._enable.out_stream)
                self._enable_writer.verify_array_shape = False
                self._enable.start()
                self._zero = self._output_task("zero")
                self._zero_writer = _writer(self._zero)
                self.cut()
                self._stream = self._output_task("stream")
                self.rate_hz = clock_continuously(self._stream, self._daq.output_rate_hz)
        except DeviceError:
            close_tasks(self._enable, self._zero)
            raise
        finally:
            self.release()

    def start(self, output_v: Array) -> None:
        with driver_errors():
            self._stream = stream = self._output_task("stream")
            # With regeneration on, a hung program would leave the motor vibrating.
            stream.out_stream.regen_mode = RegenerationMode.DONT_ALLOW_REGENERATION
            clock_continuously(stream, self._daq.output_rate_hz)
            stream.out_stream.output_buf_size = 4 * len(output_v)
            self._writer = _writer(stream)
            self._writer.write_many_sample(output_v, WRITE_TIMEOUT_S)
            self._watchdog = self._daqmx.watchdog(self._daq.device, self._daq.watchdog_s)
            self._watchdog.cfg_watchdog_do_expir_states([DOExpirationState(self._line, Level.LOW)])
            self._watchdog.clear_expiration()
            self._watchdog.start()
            self._enable_writer.write_one_sample_one_line(True)
            stream.start()

    def write(self, output_v: Array) -> None:
        with driver_errors():
            self._writer.write_many_sample(output_v, WRITE_TIMEOUT_S)
            self._watchdog.reset_timer()

    def played(self) -> int:
        with driver_errors():
            return int(self._stream.out_stream.total_samp_per_chan_generated)

    def cut(self) -> None:
        stream = self._stream
        failures = []
        steps: tuple[Callable[[], object], ...] = (
            lambda: self._enable_writer.write_one_sample_one_line(False),
            lambda: stream is not None and stream.control(TaskMode.TASK_ABORT),
            lambda: self._zero_writer.write_one_sample(0.0),
        )
        for step in steps:
            try:
                with driver_errors():
                    step()
            except DeviceError as error:
                failures.append(error)
        if failures:
            raise failures[0]

    def release(self) -> None:
        tasks = self._stream, self._watchdog
        self._stream = self._watchdog = None
        close_tasks(*tasks)

    def close(self) -> None:
        try:
            self.cut()
        finally:
            self.release()
            close_tasks(self._enable, self._zero)

    def _output_task(self, role: str) -> Any:
        task = self._daqmx.task(role)
        try:
            task.ao_channels.add_ao_voltage_chan(
                f"{self._daq.device}/{self._daq.output_channel}",
                min_val=-self._range_v,
                max_val=self._range_v,
            )
        except BaseException:
            close_tasks(task)
            raise
        return task


def _writer(task: Any) -> Any:
    writer = AnalogSingleChannelWriter(task.out_stream)
    writer.verify_array_shape = False  # the check costs a driver call on every write
    return writer
