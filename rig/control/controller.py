"""The control loop: a plain `step()` that reads the sensors and keeps the motor fed."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from calibration.load_cell import LoadCellModel
from rig.control.drive import Drive
from rig.control.load_program import FADE_S, GLIDE_S, LoadProgram
from rig.control.program import Program
from rig.control.tone_drive import ToneDrive
from rig.devices.base import DeviceError, Sensors
from rig.devices.hardware import Hardware
from rig.runtime.clock import SampleClock
from rig.runtime.messages import Message, Outcome, ProgramEnded, RigBlock, StateChanged
from safety import faults
from safety.alarm import ForceAlarm
from safety.gate import GateClosed
from safety.limits import Limits, Load, check_limits
from safety.monitors import Monitors, Readings, at_rail
from safety.reactions import AtRest, reaction_to, require_cleared
from safety.state import EMERGENCY_STOP, Fault, State, StateMachine
from vibrig_base.arrays import Array
from vibrig_base.errors import Conflict
from vibrig_base.notice import Notice

log = logging.getLogger(__name__)

REOPEN_S = 0.25  # between tries to read a card that has failed


class Controller:
    """The control loop. Only `interrupt` may be called from another thread."""

    pause_s = 0.0  # the wait for the next block of samples paces the loop

    def __init__(self, hardware: Hardware):
        self._hardware = hardware
        self._config = hardware.config
        self._clock = hardware.clock
        self._range_v = (self._config.load_cell.min_v, self._config.load_cell.max_v)
        self._machine = StateMachine()
        self._limits = self._config.ceiling
        self._load_cell: LoadCellModel | None = None
        self._drive: Drive | None = None
        self._drive_origin_s = 0.0  # on the sensors' clock
        self._outcome: Outcome = "completed"
        self._pending: Fault | None = None  # latched once the ramp down is over
        self._rail: Fault | None = None
        self._last_v = np.nan  # under load
        self._latest: RigBlock | None = None
        self._outbox: list[Message] = []
        self._reported: StateChanged | None = None
        self._motor_open = False
        self._sensors: Sensors | None = None
        self._reopen_at_s = -np.inf
        self._alarm = ForceAlarm(self._config.monitors, self._config.load_cell.rate_hz)
        self._open()

    @property
    def busy(self) -> bool:
        return self._drive is not None

    def configure(self, limits: Limits, load_cell: LoadCellModel | None) -> None:
        if self.busy:
            self._machine.require(State.IDLE, "change the limits or the calibration")
        check_limits(limits, self._config.ceiling)
        if load_cell != self._load_cell:
            self._latest = None
        self._limits, self._load_cell = limits, load_cell

    def start(self, program: Program, *, handheld: bool | None = None) -> None:
        """Start a program. `handheld` is as for Monitors."""
        program.check(self._limits)
        self._machine.require(State.IDLE, "start")
        if self._load_cell is None:
            raise Conflict("Cannot start: the load cell is not calibrated, so force is unwatched.")
        if self._rail or self._alarm.suspected or self._latest is None:
            self._require_cleared("start")
        if self._latest:
            program.observe(self._latest)
        if isinstance(program, LoadProgram):
            self._warn_beyond_span(program.load)
        self._machine.start()
        self._outcome, self._pending = "completed", None
        lead_s = self._config.daq.lead_s
        drive = ToneDrive if self._config.fgen else Drive
        self._drive = drive(program, self._motor, self._machine, self._limits, lead_s)
        with self._failing_safe():
            self._monitors = Monitors(
                self._config.monitors,
                max_force_n=self._limits.max_force_n,
                range_v=self._range_v,
                rate_hz=self._sample_clock.rate_hz,
                expectation=self._drive.expectation,
                handheld=handheld,
                friction_n=program.friction_n,
            )
            self._drive_origin_s = self._clock.monotonic() - self._sample_clock.origin_s
            self._drive.start()
            played_s = self._motor.played() / self._motor.rate_hz
            self._drive_origin_s = self._clock.monotonic() - played_s - self._sample_clock.origin_s

    def change(self, load: Load, glide_s: float) -> None:
        self._machine.require(State.RUNNING, "change the load")
        if self._drive is None or not isinstance(self._drive.program, LoadProgram):
            raise Conflict("A calibration is running, and it has no load to change.")
        self._drive.program.change(load, self._limits, glide_s)
        glide_s = max(glide_s, GLIDE_S) + 2 * FADE_S
        self._monitors.handle.load_changes(self._config.daq.lead_s + glide_s)
        self._warn_beyond_span(load)

    def stop(self, fault: Fault | None = None) -> None:
        """End the program. A fault is latched at once if it cuts, and else after the ramp."""
        if fault and reaction_to(fault).stop == "cut":
            self.interrupt(fault)
        elif self._drive:
            self._pending = self._pending or fault
            if self._machine.state is State.RUNNING:
                self._outcome = "stopped"
                self._drive.program.ramp_out()
                self._machine.stop()
                log.info("Ramping down. %s", fault.cause if fault else "A stop was asked for.")

    def take_over(self, fault: Fault, *, under_load: bool) -> None:
        """Inherit the latch of a control process that was lost."""
        self.interrupt(fault)
        if under_load:
            self._alarm.drive_cut()

    def interrupt(self, fault: Fault = EMERGENCY_STOP) -> None:
        """Latch and cut, at once. The loop tidies up on its next step."""
        self._machine.trip(fault)
        try:
            if self._motor_open:
                self._motor.cut()
        except DeviceError as error:
            log.error("Cutting the drive failed. The driver said: %s", error.__cause__)
        except Exception:
            log.exception("Cutting the drive failed")

    def reset(self) -> None:
        if self._machine.fault is None:
            return
        self._end_if_faulted()
        self._require_cleared("reset yet")
        log.info("Reset after %s", self._machine.fault.code)
        self._machine.reset()

    def step(self) -> None:
        if not self._sensors and self._clock.monotonic() < self._reopen_at_s:
            self._clock.sleep(self._config.daq.block_s)
            return
        with self._failing_safe():
            blocks = self._read()
            if self._machine.fault is None and self._open_sensors().stop_button_open():
                self.stop(faults.STOP_BUTTON)
            for block in blocks:
                if self._drive and self._machine.may_drive:
                    self._watch(block, blocks[0].start_s)
            if self._drive and self._machine.may_drive:
                self._advance(self._drive, blocks)

    def drain(self) -> list[Message]:
        messages, self._outbox = self._outbox, []
        state = StateChanged(self._machine.state, self._machine.fault, self._alarm.alarm)
        if state != self._reported:
            self._reported = state
            messages.append(state)
        return messages

    def close(self) -> None:
        if self._motor_open:
            self._motor_open = False
            with suppress(DeviceError):
                self._motor.close()
        sensors, self._sensors = self._sensors, None
        if sensors:
            sensors.close()

    def _open(self) -> None:
        self._motor, self._motor_open = self._hardware.open_motor(), True
        try:
            self._open_sensors()
        except DeviceError:
            self.close()
            raise

    def _open_sensors(self) -> Sensors:
        """Open them if they are closed. The alarm needs them while a fault keeps the motor shut."""
        if self._sensors is None:
            self._reopen_at_s = self._clock.monotonic() + REOPEN_S
            self._sensors = self._hardware.open_sensors()
            self._sample_clock = SampleClock(self._sensors.rate_hz, self._clock.monotonic())
            self._alarm.encoder_restarted()
        return self._sensors

    def _require_cleared(self, action: str) -> None:
        """Look afresh at the rig, and refuse while the cause of a fault still stands."""
        try:
            if not self._motor_open:
                self._open()
            self._read()  # it may be older than the repair
            load_cell_v = self._read()[-1].load_cell_v
            while self._alarm.suspected and not self._alarm.alarm:  # it soon goes, or it lasts
                self._read()
            button_open = self._open_sensors().stop_button_open()
        except DeviceError as error:
            self._lose_device(error)
            raise Conflict(f"Cannot {action}. {error}") from None
        unchanged = bool(np.all(load_cell_v == self._last_v))
        seen = AtRest(self._alarm.alarm, button_open, self._rail, unchanged)
        require_cleared(action, self._machine.fault, seen)

    def _read(self) -> list[RigBlock]:
        """The next block, or all that are due: the driver would let a slow loop lag for seconds."""
        sensors = self._open_sensors()
        clock = self._sample_clock
        size = round(self._config.daq.block_s * clock.rate_hz)
        due = (self._clock.monotonic() - clock.origin_s) * clock.rate_hz - clock.samples
        count = max(int(due / size), 1)
        samples = np.array(sensors.read(count * size))
        sensor_s = (clock.samples + np.arange(count * size)) / clock.rate_hz
        clock.stamp(count * size, self._clock.monotonic())
        return [self._block(*rows) for rows in np.hsplit(np.vstack([sensor_s, samples]), count)]

    def _block(self, sensor_s: Array, load_cell_v: Array, angle_deg: Array) -> RigBlock:
        samples, rate_hz = len(sensor_s), self._sample_clock.rate_hz
        start_s = self._sample_clock.origin_s + float(sensor_s[0])
        unknown = np.full(samples, np.nan)
        force_n = self._load_cell.force_n(load_cell_v) if self._load_cell else unknown
        program_s, sent = unknown, list(np.zeros((3, samples)))
        if self._drive:
            sent = self._drive.sent_at(sensor_s - self._drive_origin_s)
            program_s = sensor_s - self._drive_origin_s - self._drive.program.delay_s
        block = RigBlock(
            start_s, rate_hz, load_cell_v, force_n, angle_deg, sent[0], sent[1], sent[2], program_s
        )
        self._outbox.append(block)
        rail = at_rail(load_cell_v, *self._range_v)
        if rail and not self._rail and self._machine.state is State.IDLE:
            self._outbox.append(Notice(rail.code, rail.cause))  # with the drive off, no danger
        self._rail, self._latest = rail, block
        if not self._drive:
            self._watch_rest(block)
        return block

    def _watch_rest(self, block: RigBlock) -> None:
        readings, raised = _readings(block), self._alarm.alarm
        if self._machine.fault == faults.LOAD_CELL_FROZEN and not np.ptp(block.load_cell_v):
            readings = readings._replace(force_n=0 * block.force_n)  # it tells of no force
        self._alarm.observe(readings)
        if (alarm := self._alarm.alarm) and not raised:
            self.stop(alarm)

    def _warn_beyond_span(self, load: Load) -> None:
        peak_n = load.baseline_n + load.amplitude_n
        if self._load_cell and (warning := self._load_cell.beyond_span(peak_n)):
            self._outbox.append(Notice("load_cell_extrapolated", warning))

    def _watch(self, block: RigBlock, oldest_s: float) -> None:
        self._last_v = block.load_cell_v[-1]
        check = self._monitors.check if block.program_s[-1] >= 0 else self._monitors.check_take_up
        if (fault := check(_readings(block))) and fault != self._pending:
            if self._clock.monotonic() - oldest_s > self._config.daq.lead_s:
                self._motor.played()  # raises after a stall, which is then the real cause
            self.stop(fault)
            log.warning(
                "%s tripped %.3f s into the program. Commanded %.1f N, measured %.1f to %.1f N "
                "(%.3f V), at %.1f degrees.",
                fault.code,
                block.program_s[-1],
                block.commanded_n.mean(),
                block.force_n.min(),
                block.force_n.max(),
                block.load_cell_v.mean(),
                block.angle_deg[-1],
            )

    def _advance(self, drive: Drive, blocks: list[RigBlock]) -> None:
        if blocks[-1].program_s[-1] >= drive.program.end_s:
            self._motor.cut()
            if self._pending:
                self._machine.trip(self._pending)
            self._end(drive, "faulted" if self._pending else self._outcome)
            return
        taking_up = blocks[-1].program_s[-1] < 0
        if not taking_up:  # the output comes first, except while every block of delay counts
            drive.top_up(self._clock.monotonic())
        for block in blocks:
            drive.program.observe(block)
        if taking_up:
            drive.top_up(self._clock.monotonic())
        self._outbox += drive.program.notices
        drive.program.notices = []
        if drive.program.ramping_out:
            self._machine.stop()

    @contextmanager
    def _failing_safe(self) -> Iterator[None]:
        """Turn whatever goes wrong inside into a latched fault and no force."""
        try:
            yield
        except DeviceError as error:
            # An emergency stop aborts the output under the loop's feet. The card is then sound.
            if not (self._drive and self._machine.fault):
                self._lose_device(error)
        except GateClosed as error:
            self.interrupt(Fault("gate", str(error), "Lower the load or recalibrate, then reset."))
        except Exception as error:
            cause = f"The control loop failed: {error!r}."
            self.interrupt(Fault("internal", cause, "Keep the log for a bug report, then reset."))
            log.exception("The control loop failed")
        self._end_if_faulted()

    def _lose_device(self, error: DeviceError) -> None:
        if self._motor_open:  # or it is only the next try to read that has failed
            log.warning("%s: %s", error.fault.code, error.__cause__ or error.fault.cause)
        self.interrupt(error.latched)
        self._end_if_faulted()
        self.close()

    def _end_if_faulted(self) -> None:
        if self._drive and self._machine.fault:
            self.interrupt()  # again: the drive may have been enabled just after the first cut
            self._end(self._drive, "faulted")

    def _end(self, drive: Drive, outcome: Outcome) -> None:
        log.info("The program ended (%s). Loop: %s", outcome, drive.timing(self._clock.monotonic()))
        self._drive = None
        self._alarm.drive_cut()
        self._motor.release()
        self._machine.finish()
        self._outbox.append(ProgramEnded(outcome, self._machine.fault, self._clock.monotonic()))


def _readings(block: RigBlock) -> Readings:
    return Readings(block.load_cell_v, block.force_n, block.angle_deg, block.commanded_n)
