"""Walks an operator through one calibration at a time: measure, propose, then accept or cancel."""

import logging
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Literal

from pydantic import BaseModel, Field

from rig.calibrate.actuator import ActuatorMethod, calibrate_actuator
from rig.calibrate.load_cell import propose_load_cell, read_point_v, tare
from rig.calibrate.measure import Cancelled, ProcedureContext
from rig.config.fixtures import Fixture
from rig.runtime.messages import Update
from rig.station.simulator_controls import SimulatorControls
from rig.station.station import POLL_S, Station
from rig.store.calibrations import CalibrationRecord, Kind, Method
from vibrig_base.errors import Conflict, NotFound, Refused, VibrigError

log = logging.getLogger(__name__)

MAX_POINTS = 200
SETTLE_S = 0.2
CANCELLED = "Cancelled. The calibration in force stays."

ProcedureState = Literal["waiting", "running", "proposed", "accepted", "cancelled", "failed"]
OPEN = ("waiting", "running", "proposed")


class Point(BaseModel):
    force_n: float
    voltage_v: float | None = Field(default=None, description="Null until it is taken")


class Procedure(BaseModel):
    kind: Kind
    method: Method
    state: ProcedureState = Field(description="`waiting` is for the operator to take a point")
    prompt: str = Field(description="What is going on, or what to do next")
    progress: float = Field(default=0.0, description="From 0 to 1")
    points: list[Point] = []
    next_index: int | None = Field(default=None, description="The first point not yet taken")
    problem: str | None = Field(default=None, description="Why nothing is proposed, and a remedy")
    proposal: CalibrationRecord | None = None


class Guide:
    """A thread holds the rig while a procedure measures. The load cell's holds it to the end,
    so that the drive stays off while points can still be retaken."""

    def __init__(self, station: Station):
        self._station = station
        self._acting = threading.RLock()  # one request at a time
        self._showing = threading.Lock()
        self._procedure: Procedure | None = None
        self._thread: threading.Thread | None = None
        self._job: ProcedureContext
        self._stand_in: SimulatorControls | None = None

    @property
    def started(self) -> bool:
        return self._procedure is not None

    @property
    def procedure(self) -> Procedure:
        if self._procedure is None:
            raise NotFound("No calibration has been started.")
        return self._procedure

    def start_load_cell(self, forces_n: Sequence[float], *, stand_in: bool = True) -> Procedure:
        points = [Point(force_n=force_n) for force_n in forces_n]
        procedure = Procedure(kind="load_cell", method="points", state="waiting", prompt="")
        with self._acting:
            self._start(procedure, self._hold, "wedge_b" if stand_in else None)
            return self._show_points(points)

    def start_tare(self, *, stand_in: bool = True) -> Procedure:
        procedure = Procedure(kind="load_cell", method="tare", state="running", prompt="Starting")
        self._station.calibration.require_load_cell()
        return self._start(procedure, tare, "wedge_b" if stand_in else None)

    def start_actuator(
        self, method: ActuatorMethod, *, stand_in: bool = True, lease: bool = False
    ) -> Procedure:
        procedure = Procedure(kind="actuator", method=method, state="running", prompt="Starting")
        self._station.calibration.require_load_cell()
        fixture: Fixture | None = "wedge_a" if stand_in else None
        return self._start(procedure, partial(calibrate_actuator, method=method), fixture, lease)

    def take_point(self, index: int | None = None, force_n: float | None = None) -> Procedure:
        """Read the next point, or retake one. One past the last adds a point."""
        with self._acting:
            points = list(self._taking_points().points)
            if index is None:
                index = self.procedure.next_index
                index = len(points) if index is None else index
            if index > (last := min(len(points), MAX_POINTS - 1)):
                raise Refused(f"index must be from 0 to {last}.", "index", last)
            if force_n is None:
                if index == len(points):
                    raise Refused("A new point needs force_n or mass_kg.", "force_n")
                force_n = points[index].force_n
            if self._stand_in:
                self._stand_in.hang(force_n)
            self._station.clock.sleep(SETTLE_S)
            points[index : index + 1] = [Point(force_n=force_n, voltage_v=read_point_v(self._job))]
            complete = self._show_points(points).next_index is None
            return self.fit() if complete else self.procedure

    def fit(self) -> Procedure:
        """Propose from the points taken so far."""
        with self._acting:
            points = self._taking_points().points
            taken = [(p.force_n, p.voltage_v) for p in points if p.voltage_v is not None]
            forces_n, voltages_v = [force for force, _ in taken], [volts for _, volts in taken]
            try:
                return self._propose(propose_load_cell(self._job, forces_n, voltages_v))
            except Refused as error:
                return self._show(problem=str(error))

    def accept(self) -> Procedure:
        with self._acting:
            proposal = self.procedure.proposal
            if proposal is None or self.procedure.state != "proposed":
                raise Conflict(f"Nothing is proposed: the calibration is {self.procedure.state}.")
            self._station.accept_calibration(proposal, claim=self._job.claim)
            self._show(state="accepted", prompt="The new calibration is in force.")
            return self.wait()

    def cancel(self) -> Procedure:
        """Ramp down and discard. The calibration in force stays."""
        if self.procedure.state not in OPEN:
            return self.procedure
        self._job.claim.stop_requested.set()  # before the lock, to end a reading under way
        with self._acting:
            self.wait()
            return self._show(state="cancelled", prompt=CANCELLED)

    def wait(self) -> Procedure:
        """Wait until the procedure has let go of the rig."""
        if self._thread:
            self._thread.join()
        return self.procedure

    def _start(
        self,
        procedure: Procedure,
        work: Callable[[ProcedureContext], CalibrationRecord | None],
        fixture: Fixture | None,
        lease: bool = False,
    ) -> Procedure:
        with self._acting, ExitStack() as stack:
            if self._procedure and self._procedure.state in OPEN:
                raise Conflict(
                    f"Another calibration is {self._procedure.state}. Accept or cancel it first."
                )
            claim = stack.enter_context(self._station.claim("calibration"))
            if lease:
                self._station.take_lease()
            self._job = ProcedureContext(self._station, claim, self._report)
            self._stand_in = self._station.simulator if fixture else None
            if self._stand_in and fixture:
                self._stand_in.fit(fixture)
            self._procedure = procedure
            self._show()
            self._thread = threading.Thread(
                target=self._run, args=(work, stack.pop_all()), name="calibration", daemon=True
            )
            self._thread.start()
            return procedure

    def _run(
        self, work: Callable[[ProcedureContext], CalibrationRecord | None], holding: ExitStack
    ) -> None:
        try:
            try:
                with holding:
                    proposal = work(self._job)
            finally:
                if self._stand_in:  # only now, with the motor at rest
                    self._stand_in.hang(0.0)
                    self._stand_in.fit("arm")
            if proposal:
                self._propose(proposal)
        except Cancelled:
            self._show(state="cancelled", prompt=CANCELLED)
        except Exception as error:
            if not isinstance(error, VibrigError):
                log.exception("The calibration failed")
            self._show(state="failed", prompt="The calibration in force stays.", problem=str(error))

    def _hold(self, context: ProcedureContext) -> None:
        """Keep the rig for as long as the operator takes points."""
        while self.procedure.state in OPEN:
            context.check()
            context.claim.stop_requested.wait(POLL_S)

    def _taking_points(self) -> Procedure:
        procedure = self.procedure
        if procedure.method != "points" or procedure.state not in OPEN:
            raise Conflict("No load-cell calibration is taking points. Start one first.")
        return procedure

    def _show_points(self, points: list[Point]) -> Procedure:
        waiting = [n for n, point in enumerate(points) if point.voltage_v is None]
        prompt = "Retake a point, or add one."
        if waiting:
            force_n = points[waiting[0]].force_n
            prompt = f"With wedge B fitted, apply {force_n:.4g} N, then take the point."
        return self._show(
            state="waiting",
            prompt=prompt,
            progress=1 - len(waiting) / len(points),
            points=points,
            next_index=waiting[0] if waiting else None,
            problem=None,
            proposal=None,
        )

    def _propose(self, record: CalibrationRecord) -> Procedure:
        prompt = "Review the result, then accept or cancel it."
        return self._show(state="proposed", prompt=prompt, progress=1.0, proposal=record)

    def _report(self, stage: str, progress: float) -> None:
        self._show(prompt=stage, progress=progress)

    def _show(self, **changes: object) -> Procedure:
        with self._showing:
            if self.procedure.state not in OPEN:  # a late request must not reopen it
                return self.procedure
            procedure = self._procedure = self.procedure.model_copy(update=changes)
        news = procedure.model_dump(mode="json", exclude={"proposal"})
        self._station.publish(Update("calibration", news))
        return procedure
