"""Runs a session's remaining steps on a thread, until they end or something stops them."""

import logging
import threading
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Literal

from rig.config.fixtures import Fixture
from rig.protocols.steps import MvcStep, PromptStep, RestingStep, RestStep, Step
from rig.sessions.check import check
from rig.sessions.perform import perform
from rig.sessions.standing import Standing, standing_of
from rig.sessions.step_context import Cut, StepContext
from rig.station.station import Station
from rig.store.enrolment import note_mvc
from rig.store.mvc_history import entry_of
from rig.store.sessions import Attempt, RecordedSession, SessionState
from rig.store.transaction import editing
from vibrig_base.errors import Conflict, VibrigError

log = logging.getLogger(__name__)

LONG_REST_S = 120.0  # after a longer one, nobody can be assumed to be in place
FITTING: dict[Fixture, str] = {
    "arm": "Remove the wedge, and check that the subject is ready at the handle.",
    "relaxed_arm": "Remove the wedge. Rest the relaxed arm, with the grid, on the exercising one.",
    "wedge_b": "Fit wedge B, so that the bar is blocked, and check that the subject is ready.",
}


@dataclass
class OperatorRequest:
    action: Literal["pause", "abort", "skip", "repeat"]
    step: int = 0
    obeyed: threading.Event = field(default_factory=threading.Event)


class _Halt(Exception):
    def __init__(self, state: SessionState, reason: str | None):
        self.state, self.reason = state, reason


class Runner:
    """Holds the rig while it runs. A paused session has no runner: it is only its file.

    `prepare` may refuse the session, or store what goes with it, as one change with its first save.
    """

    def __init__(
        self,
        station: Station,
        session: RecordedSession,
        prepare: Callable[[], None],
        *,
        lease: bool,
    ):
        self.session = session
        self.finished = threading.Event()
        self._station = station
        self._request: OperatorRequest | None = None
        self._fitted: Fixture | None = None
        self._idle_s = 0.0
        with ExitStack() as held:
            claim = held.enter_context(station.claim("session"))
            with station.data.transaction():
                prepare()
                station.data.sessions.save(session)
            self.context = StepContext(station, claim, session)
            claim.review = self._review
            held.enter_context(station.listening(self.context.note_notice))
            if lease:
                station.take_lease()
            self._held = held.pop_all()

    def start(self) -> None:
        threading.Thread(target=self._run, name="session", daemon=True).start()

    def ask(self, request: OperatorRequest) -> None:
        self._request = request
        self.context.called_off.set()

    def _run(self) -> None:
        halt = _Halt("completed", None)
        try:
            with self._held:
                self._station.watch_dose(self.context.subject)
                while self.session.remaining:
                    self._next()
                if self._station.simulator:
                    self._station.simulator.fit("arm")
        except _Halt as reason:
            halt = reason
        except (VibrigError, OSError) as error:
            halt = _Halt("interrupted", str(error))
        except Exception as error:
            log.exception("The session failed")
            halt = _Halt("interrupted", f"The session failed: {error!r}. Keep the log.")
        try:
            self.session.halt(halt.state, halt.reason, self._station.clock.now())
            self.context.save()
        except OSError as error:
            log.error("The end of the session could not be stored: %s", error)
        finally:
            self.context.show()
            self.finished.set()

    def _next(self) -> None:
        session, context = self.session, self.context
        number = session.remaining[0]
        step = session.step(number)
        try:
            context.check()
            self._admit_step()
            if step.needs and step.needs != self._fitted:
                context.ask(FITTING[step.needs], step.needs)
                self._fitted = step.needs
            self._attempt(number, step)
        except Cut:
            self._obey()
            return
        except VibrigError as error:
            state: SessionState = "interrupted" if context.fault else "paused"
            raise _Halt(state, f"Step {number}: {error}") from None
        waited = isinstance(step, RestStep | RestingStep)
        self._idle_s = self._idle_s + step.length_s if waited else 0.0
        if isinstance(step, PromptStep):
            self._fitted = step.fixture  # whatever else was asked for may have moved the wedge
        elif self._idle_s > LONG_REST_S:
            self._fitted = None
        elif isinstance(step, MvcStep) and step.reference:
            self._check_again()

    def _standing(self) -> Standing:
        return standing_of(self._station, self.session, self.context.subject)

    def _admit_step(self) -> Standing:
        """Pause unless the next step may run, for the subject as they stand now."""
        standing = self._standing()
        if standing.mvc_n and self.session.mvc_n not in (None, standing.mvc_n):
            self.session.warnings.append(
                f"From step {self.session.current} on, percentages refer to {standing.mvc_n:.0f} N."
            )
        self.session.mvc_n = standing.mvc_n
        if problem := standing.next_step_problem(self.session):
            raise _Halt("paused", problem)
        return standing

    def _review(self) -> None:
        """Raise if a change to the records has left the session, or the step under way, invalid."""
        mvc_n, attempts = self._standing().mvc_n, self.session.attempts
        went_by_n = attempts[-1].reference_mvc_n if attempts and not attempts[-1].outcome else None
        if went_by_n and went_by_n != mvc_n:
            now = f"is now {mvc_n:.0f} N" if mvc_n else "no longer counts"
            raise Conflict(f"The step went by an MVC of {went_by_n:.0f} N, which {now}.")

    def _attempt(self, number: int, step: Step) -> None:
        session, context, station = self.session, self.context, self._station
        attempt = Attempt(step=number, started_at=station.clock.now())
        with editing:  # the prompt may have waited long. From here on, `_review` sees each change
            mvc = self._admit_step().mvc
            attempt.reference_mvc_at = mvc.measured_at if mvc else None
            attempt.reference_mvc_n = session.mvc_n if step.relative else None
            session.attempts.append(attempt)
        context.save()
        context.begin_step()
        try:
            perform(context, step)
            attempt.outcome = "completed"
            session.remaining.pop(0)
        except BaseException:
            station.stop(claim=context.claim)
            attempt.outcome = "faulted" if context.fault else "stopped"
            station.wait()
            raise
        finally:
            attempt.ended_at = max(station.clock.now(), attempt.started_at)  # clocks get set back
            self._store_attempt(attempt)

    def _store_attempt(self, attempt: Attempt) -> None:
        """Save the session, and give the subject any MVC that was measured, as one change."""
        data, context = self._station.data, self.context
        if not attempt.mvc:
            context.save()
            return
        entry = entry_of(self.session, attempt, attempt.mvc)
        try:
            with data.transaction():
                note_mvc(data, context.subject, entry)
                if entry.reference:
                    self.session.mvc_n, attempt.reference_mvc_at = entry.mvc_n, entry.measured_at
                context.save()
        except (VibrigError, OSError):  # the test is to be done again
            attempt.mvc, attempt.outcome = None, "interrupted"
            self.session.remaining.insert(0, attempt.step)
            raise

    def _obey(self) -> None:
        """Find out why the step was cut short, and do what was asked."""
        self.context.called_off.clear()
        request, self._request = self._request, None
        if request:
            if request.action == "skip":
                self.session.skip(request.step, self._station.clock.now())
            elif request.action == "repeat":
                self.session.repeat(request.step)
            self.context.save()
            self.context.show()
            self._fitted = None  # the plan has changed, so ask before anything moves
            if request.action == "abort":
                raise _Halt("aborted", None)
            if request.action != "pause":
                request.obeyed.set()
        if fault := self.context.fault:
            raise _Halt("interrupted", f"{fault.cause} {fault.remedy}")
        if request and request.action == "pause":
            raise _Halt("paused", "The operator paused it.")
        if not request or self.context.claim.stop_requested.is_set():
            raise _Halt("paused", self.context.claim.stop_reason or "The rig was stopped.")

    def _check_again(self) -> None:
        session = self.session
        steps = [(number, session.step(number)) for number in session.remaining]
        timeline = check(steps, session.mvc_n, self._standing().admission)
        if problems := timeline.problems(provisional_too=False):
            raise _Halt("paused", problems)
