"""Starts sessions on a station, and takes the operator's commands."""

import secrets
import threading
import time
from typing import Literal

from pydantic import Field

from calibration.files import new_id
from rig.messages import Update
from rig.protocols.check import Timeline, check
from rig.protocols.progress import Progress, progress_of
from rig.protocols.protocol import Protocol, expand
from rig.protocols.runner import Request, Runner, reach_of
from rig.protocols.session import Session, SessionStore
from rig.protocols.steps import MvcStep, Step
from rig.protocols.study import Study, study
from rig.protocols.trials import SessionResults, session_results
from rig.station import Station
from rig.subjects import SubjectStore
from safety.errors import Conflict, Refused

OBEY_S = 10.0
POLL_S = 0.01
RESTARTED = "The service ended while this was running."

Action = Literal["pause", "resume", "abort", "skip", "repeat", "confirm"]


class Plan(Timeline):
    protocol: str
    subject: str | None
    seed: int = Field(description="Start with this seed to get this order")
    warnings: list[str]


def plan(
    station: Station,
    protocol: Protocol,
    subject: str | None,
    seed: int | None = None,
    mvc_n: float | None = None,
) -> Plan:
    """Check a protocol for a subject, with the given MVC or else their latest."""
    seed = next(s for s in (seed, protocol.seed, secrets.randbelow(1_000_000)) if s is not None)
    steps = expand(protocol, seed)
    known = SubjectStore(station.data_dir).find(subject) if subject else None
    warnings = []
    if subject and not known:
        warnings.append(f"{subject} is a new subject, so the right arm is assumed.")
    latest = known.latest_mvc(simulated=station.bench is not None) if known else None
    if mvc_n is None and latest:
        mvc_n = latest.mvc_n
        if _needs_earlier_mvc(steps):
            when = f"{latest.measured_at.astimezone():%Y-%m-%d}"
            warnings.append(f"Percentages refer to the MVC of {when}, {mvc_n:.0f} N.")
    timeline = check(enumerate(steps, 1), mvc_n, reach_of(station))
    return Plan(
        **dict(timeline), protocol=protocol.name, subject=subject, seed=seed, warnings=warnings
    )


def _needs_earlier_mvc(steps: list[Step]) -> bool:
    for step in steps:
        if step.relative or (isinstance(step, MvcStep) and step.reference):
            return step.relative
    return False


class Sessions:
    """Thread-safe. At most one session runs, and none ever resumes by itself."""

    def __init__(self, station: Station):
        self._station = station
        self._store = SessionStore(station.data_dir)
        self._commanding = threading.Lock()
        self._runner: Runner | None = None

    def start(
        self,
        protocol: Protocol,
        subject: str,
        seed: int | None = None,
        *,
        unattended: bool = False,
        lease: bool = False,
    ) -> Progress:
        station = self._station
        if unattended and not station.bench:
            raise Refused("Only a simulated rig can answer its own prompts.", "unattended")
        planned = plan(station, protocol, subject, seed)
        if problems := planned.problems(provisional_too=False):
            raise Refused(problems, "protocol")
        if problems := planned.problems():
            planned.warnings.append(f"Unless the MVC has changed: {problems}")
        steps, now = expand(protocol, planned.seed), station.clock.now()
        session = Session(
            id=new_id(now),
            subject=subject,
            side=SubjectStore(station.data_dir).save(subject).side,
            simulated=station.bench is not None,
            unattended=unattended,
            started_at=now,
            warnings=planned.warnings,
            # An old MVC must not stand in for a test that is then skipped.
            mvc_n=planned.mvc_n if _needs_earlier_mvc(steps) else None,
            protocol=protocol,
            seed=planned.seed,
            steps=steps,
            remaining=list(range(1, len(steps) + 1)),
        )
        with self._commanding:
            return self._launch(session, lease)

    def get(self, session_id: str) -> Session:
        running = self._running(session_id)  # asked first, in case it ends during the read
        return self._store.get(session_id) if running else _at_rest(self._store.get(session_id))

    def progress(self, session_id: str) -> Progress:
        runner = self._running(session_id)
        return runner.stage.progress if runner else progress_of(self.get(session_id))

    def overview(self) -> list[Progress]:
        """Newest first."""
        return [
            self.progress(session.id) if session.state == "running" else progress_of(session)
            for session in self._store.sessions()
        ]

    def results(self, session_id: str) -> SessionResults:
        station = self._station
        return session_results(
            self.get(session_id),
            lambda run_id: station.analyst.results(station.runs.get(run_id).folder),
        )

    def study(self, session_ids: list[str] | None = None, protocol: str | None = None) -> Study:
        """By default over every session that is as real, or as simulated, as this rig."""
        if session_ids:
            chosen = [self.get(session_id) for session_id in dict.fromkeys(session_ids)]
        else:
            simulated = self._station.bench is not None
            chosen = [one for one in self._store.sessions() if one.simulated == simulated]
        chosen = [one for one in chosen if protocol in (None, one.protocol.name)]
        return study([self.results(one.id) for one in chosen])

    def command(
        self, session_id: str, action: Action, step: int | None = None, *, lease: bool = False
    ) -> Progress:
        """Returns once it has taken effect. `step` is the one to repeat, or else a safeguard."""
        with self._commanding:
            session = self.get(session_id)
            if session.state == "aborted" or (session.state == "completed" and action != "repeat"):
                raise Conflict(f"Cannot {action}: the session is {session.state}.")
            if action == "repeat":
                step = session.to_repeat(step)
            elif step not in (None, session.current):
                raise Conflict(f"Cannot {action} step {step}: step {session.current} is current.")
            if action == "resume":
                return self._resume(session, lease)
            if action == "confirm":
                self._confirm(session_id, step)
            else:
                self._carry_out(session_id, Request(action, step or session.remaining[0]))
            return self.progress(session_id)

    def _running(self, session_id: str) -> Runner | None:
        runner = self._runner
        active = runner and runner.session.id == session_id and not runner.finished.is_set()
        return runner if active else None

    def _launch(self, session: Session, lease: bool) -> Progress:
        if self._runner and not self._runner.finished.is_set():
            raise Conflict(f"Session {self._runner.session.id} is running. Pause or abort it.")
        runner = self._runner = Runner(self._station, session, self._store, lease=lease)
        progress = runner.stage.progress
        runner.start()
        return progress

    def _resume(self, session: Session, lease: bool) -> Progress:
        if session.state == "running":
            raise Conflict("Cannot resume: the session is running.")
        step = session.step(session.remaining[0])
        if problem := reach_of(self._station).problem(step, session.mvc_n):
            raise Refused(f"Step {session.current} ({step.label}) cannot run. {problem}")
        session.state, session.reason = "running", None
        return self._launch(session, lease)

    def _confirm(self, session_id: str, step: int | None) -> None:
        runner = self._running(session_id)
        asked = runner.stage.progress if runner else None
        if not (runner and asked and asked.prompt and step in (None, asked.step)):
            raise Conflict("Cannot confirm: no prompt is waiting.")
        runner.stage.confirmed.set()
        deadline = time.monotonic() + OBEY_S
        while time.monotonic() < deadline and _same_prompt(runner.stage.progress, asked):
            time.sleep(POLL_S)

    def _carry_out(self, session_id: str, request: Request) -> None:
        if runner := self._running(session_id):
            runner.ask(request)
            deadline = time.monotonic() + OBEY_S
            while not (request.obeyed.is_set() or runner.finished.wait(POLL_S)):
                if time.monotonic() > deadline:
                    raise Conflict("The session has not obeyed yet. To stop the motor, use stop.")
            if request.obeyed.is_set():
                return
        session, now = self.get(session_id), self._station.clock.now()
        if request.action == "skip":
            session.skip(request.step, now)
        elif request.action == "repeat":
            session.repeat(request.step)
        if request.action == "abort":
            session.settle("aborted", None, now)
        elif request.action != "pause":
            session.settle("paused", "The operator changed what comes next.", now)
        self._store.save(session)
        self._station.publish(Update("session", progress_of(session).model_dump(mode="json")))


def _same_prompt(now: Progress, asked: Progress) -> bool:
    return (now.step, now.prompt) == (asked.step, asked.prompt)


def _at_rest(session: Session) -> Session:
    """A file that says `running`, with nothing running it, was left by a service that died."""
    if session.state == "running":
        for attempt in session.attempts:
            attempt.outcome = attempt.outcome or "interrupted"
        last = session.attempts[-1].ended_at if session.attempts else None
        session.settle("interrupted", RESTARTED, last or session.started_at)
    return session
