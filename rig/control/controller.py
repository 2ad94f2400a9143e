"""The control loop: a plain `step()` that reads the sensors and keeps the motor fed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from calibration.load_cell import LoadCellModel
from rig.clock import SampleClock
from rig.control.drive import Drive
from rig.control.load_program import LoadProgram
from rig.control.program import Program
from rig.devices.base import DeviceError
from rig.devices.hardware import Hardware
from rig.messages import Message, Outcome, ProgramEnded, RigBlock, StateChanged
from safety.errors import Conflict
from safety.gate import GateClosed
from safety.limits import Limits, Load, check_limits
from safety.state import EMERGENCY_STOP, Fault, State, StateMachine

log = logging.getLogger(__name__)


class Controller:
    """Only `interrupt` may be called from another thread."""

    pause_s = 0.0  # the wait for the next block of samples paces the loop

    def __init__(self, hardware: Hardware):
        self._hardware = hardware
        self._config = hardware.config
        self._clock = hardware.clock
        self._machine = StateMachine()
        self._limits = self._config.ceiling
        self._load_cell: LoadCellModel | None = None
        self._drive: Drive | None = None
        self._drive_origin_s = 0.0  # on the sensors' clock
        self._outcome: Outcome = "completed"
        self._outbox: list[Message] = []
        self._reported: StateChanged | None = None
        self._connected = False
        self._open()

    @property
    def busy(self) -> bool:
        return self._drive is not None

    def configure(self, limits: Limits, load_cell: LoadCellModel | None) -> None:
        if self.busy:
            self._machine.require(State.IDLE, "change the limits or the calibration")
        check_limits(limits, self._config.ceiling)
        self._limits, self._load_cell = limits, load_cell

    def start(self, program: Program, *, handheld: bool = False) -> None:
        program.check(self._limits)
        self._machine.start()
        self._outcome = "completed"
        lead_s = self._config.daq.lead_s
        self._drive = Drive(program, self._motor, self._machine, self._limits, lead_s)
        with self._failing_safe():
            self._drive.start()
            self._drive_origin_s = self._clock.monotonic() - self._sample_clock.origin_s

    def change(self, load: Load, glide_s: float) -> None:
        self._machine.require(State.RUNNING, "change the load")
        if self._drive is None or not isinstance(self._drive.program, LoadProgram):
            raise Conflict("A calibration is running, and it has no load to change.")
        self._drive.program.change(load, self._limits, glide_s)

    def stop(self, fault: Fault | None = None) -> None:
        if self._drive and self._machine.state is State.RUNNING:
            self._outcome = "stopped"
            self._drive.program.ramp_out()
            self._machine.stop()

    def interrupt(self, fault: Fault = EMERGENCY_STOP) -> None:
        """Latch and cut, at once. The loop tidies up on its next step."""
        self._machine.trip(fault)
        try:
            self._motor.cut()
        except DeviceError as error:
            log.error("Cutting the drive failed: %s", error)

    def reset(self) -> None:
        if self._machine.fault is None:
            return
        self._end_if_faulted()
        if not self._connected:
            try:
                self._open()
            except DeviceError as error:
                raise Conflict(f"Cannot reset yet. {error}") from None
        self._machine.reset()

    def step(self) -> None:
        if not self._connected:
            self._clock.sleep(self._config.daq.block_s)
            return
        with self._failing_safe():
            block = self._read()
            self._outbox.append(block)
            if self._drive and self._machine.may_drive:
                self._advance(self._drive, block)

    def drain(self) -> list[Message]:
        messages, self._outbox = self._outbox, []
        state = StateChanged(self._machine.state, self._machine.fault)
        if state != self._reported:
            self._reported = state
            messages.append(state)
        return messages

    def close(self) -> None:
        if self._connected:
            self._connected = False
            with suppress(DeviceError):
                self._motor.close()
            self._sensors.close()

    def _open(self) -> None:
        self._motor = self._hardware.open_motor()
        try:
            self._sensors = self._hardware.open_sensors()
        except DeviceError:
            self._motor.close()
            raise
        self._sample_clock = SampleClock(self._sensors.rate_hz, self._clock.monotonic())
        self._connected = True

    def _read(self) -> RigBlock:
        rate_hz = self._sensors.rate_hz
        samples = round(self._config.daq.block_s * rate_hz)
        load_cell_v, angle_deg = self._sensors.read(samples)
        sensor_s = (self._sample_clock.samples + np.arange(samples)) / rate_hz
        start_s = self._sample_clock.stamp(samples, self._clock.monotonic())
        unknown = np.full(samples, np.nan)
        force_n = self._load_cell.force_n(load_cell_v) if self._load_cell else unknown
        program_s = sensor_s - self._drive_origin_s if self._drive else unknown
        sent = self._drive.sent_at(program_s) if self._drive else list(np.zeros((3, samples)))
        return RigBlock(
            start_s, rate_hz, load_cell_v, force_n, angle_deg, sent[0], sent[1], sent[2], program_s
        )

    def _advance(self, drive: Drive, block: RigBlock) -> None:
        if block.program_s[-1] >= drive.program.end_s:
            self._motor.cut()
            self._end(self._outcome)
            return
        drive.program.observe(block)
        drive.top_up()
        if drive.program.ramping_out:
            self._machine.stop()

    @contextmanager
    def _failing_safe(self) -> Iterator[None]:
        """Whatever goes wrong inside ends in a latched fault and no force."""
        try:
            yield
        except DeviceError as error:
            # An emergency stop aborts the output under the loop's feet. The card is then sound.
            expected = self._drive is not None and self._machine.fault is not None
            self.interrupt(error.fault)
            if not expected:
                self._end_if_faulted()
                self.close()
        except GateClosed as error:
            self.interrupt(Fault("gate", str(error), "Lower the load or recalibrate, then reset."))
        except Exception as error:
            log.exception("The control loop failed")
            cause = f"The control loop failed: {error!r}."
            self.interrupt(Fault("internal", cause, "Keep the log for a bug report, then reset."))
        self._end_if_faulted()

    def _end_if_faulted(self) -> None:
        if self._drive and self._machine.fault:
            self.interrupt()  # again: the drive may have been enabled just after the first cut
            self._end("faulted")

    def _end(self, outcome: Outcome) -> None:
        self._drive = None
        self._motor.release()
        self._machine.finish()
        self._outbox.append(ProgramEnded(outcome, self._machine.fault, self._clock.monotonic()))
