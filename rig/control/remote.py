"""The control process as the service sees it: what it last said, and what to do if it dies."""

import logging

from calibration.load_cell import LoadCellModel
from rig.control.controller import Controller
from rig.control.program import Program
from rig.runtime.clock import Clock
from rig.runtime.messages import Message, ProgramEnded, RigBlock, StateChanged, WorkerLost
from rig.runtime.workers import Link, Sink
from safety.limits import Limits, Load
from safety.state import Fault, State
from vibrig_base.errors import Conflict

log = logging.getLogger(__name__)

POLL_S = 0.005
LONGEST_TAKE_UP_S = 15.0
CONTROL_LOST = Fault(
    "control_lost", "The control process died.", "Keep the log for a bug report, then reset."
)
CONTROL_FROZEN = Fault(
    "control_frozen",
    "The control process stopped answering: a driver call hung, or the computer is overloaded.",
    "Check the card's cable and close other programs, then reset.",
)


class RemoteControl:
    """The service's end of the control process. `stop` and `estop` take no lock, and never wait.

    Both are counted, so that one which overtakes a start or a reset is sent again behind it.
    """

    def __init__(self, link: Link[Controller], clock: Clock, sink: Sink):
        self._link, self._clock, self._sink = link, clock, sink
        self.reported = StateChanged(State.IDLE, None)
        self.latest: RigBlock | None = None
        self.driving = False
        self.pin_unattended = False  # it died under load, and the output holds its last value
        self.stops = self.estops = 0
        self._lost = self._ramping = False

    @property
    def pid(self) -> int | None:
        return self._link.pid

    def open(self, limits: Limits, load_cell: LoadCellModel | None) -> None:
        self._link.open(self._receive)
        self.configure(limits, load_cell)

    def close(self) -> None:
        self._link.close()

    def configure(self, limits: Limits, load_cell: LoadCellModel | None) -> None:
        self._limits, self._load_cell = limits, load_cell
        if self.pid:
            self._link.call(Controller.configure, limits, load_cell)

    def start(self, program: Program, stops: int, *, handheld: bool | None) -> None:
        """Return once the rope is taut and the ramp begins, so that callers can time the load.

        `stops` is the count from when the start was asked for.
        """
        if self.stops != stops:
            raise Conflict("A stop arrived during the start, so nothing was started.")
        self.driving, self._ramping = True, False
        try:
            self._link.call(Controller.start, program, handheld=handheld)
        except BaseException:
            self.driving = False
            raise
        if self.stops != stops:
            self.stop()
        deadline_s = self._clock.monotonic() + LONGEST_TAKE_UP_S
        while program.take_up and self.driving and not self._ramping:
            if self.stops != stops or self._clock.monotonic() > deadline_s:
                break
            self._clock.sleep(POLL_S)

    def change(self, load: Load, glide_s: float) -> None:
        self._link.call(Controller.change, load, glide_s)

    def stop(self, fault: Fault | None = None) -> None:
        self.stops += 1
        self._link.post(Controller.stop, fault)

    def estop(self) -> None:
        self.estops += 1
        self._link.interrupt()

    def reset(self, estops: int) -> None:
        """Clear the fault. `estops` is the count from when the reset was asked for."""
        self.revive()
        if self.estops == estops:
            self._link.call(Controller.reset)
        if self.estops != estops:
            self._link.call(Controller.interrupt)
            raise Conflict("An emergency stop arrived during the reset. Check the rig, then reset.")

    def revive(self) -> None:
        """Replace a lost process. The new one zeroes the pin, and inherits the latch."""
        under_load, self.pin_unattended = self.pin_unattended, False
        if self._lost:
            self._link.close()
            self.open(self._limits, self._load_cell)
            fault, pulling = self.reported.fault or CONTROL_LOST, under_load or self.reported.alarm
            self._link.call(Controller.take_over, fault, under_load=bool(pulling))
            self._lost = self.pid is None

    def _receive(self, message: Message) -> None:
        if isinstance(message, WorkerLost):
            self._lose(CONTROL_FROZEN if message.frozen else CONTROL_LOST)
            return
        if isinstance(message, StateChanged):
            if self._lost:
                return
            if (alarm := message.alarm) and not self.reported.alarm:
                log.critical("ALARM: %s %s", alarm.cause, alarm.remedy)  # on the terminal too
            self.reported = message
        elif isinstance(message, RigBlock):
            self.latest = message
            self._ramping |= bool(message.program_s[-1] >= 0)
        elif isinstance(message, ProgramEnded):
            self.driving = False
        self._sink(message)

    def _lose(self, cause: Fault) -> None:
        fault = self.reported.fault or cause
        self._lost, self.latest = True, None
        self.reported = StateChanged(State.FAULTED, fault, self.reported.alarm)
        self._sink(self.reported)
        if self.driving:
            self.pin_unattended = True
            self._receive(ProgramEnded("faulted", fault, self._clock.monotonic()))
