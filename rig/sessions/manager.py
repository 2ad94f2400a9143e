"""Starts sessions on a station, and takes the operator's commands."""

import threading
import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from weakref import WeakValueDictionary

from rig.analysis.results.archive import Archive
from rig.analysis.results.trials import SessionResults
from rig.protocols.protocol import MAX_HOURS, Protocol, expand
from rig.runtime.messages import Update
from rig.sessions.check import check
from rig.sessions.plan import plan
from rig.sessions.progress import Progress, progress_of
from rig.sessions.runner import OperatorRequest, Runner
from rig.sessions.standing import standing_of
from rig.station.station import Station
from rig.store.enrolment import note_mvc
from rig.store.ids import new_id
from rig.store.record_folder import Listing
from rig.store.sessions import Action, RecordedSession, Session
from rig.store.subjects import MvcEntry, Side
from safety.reactions import require_unlocked
from vibrig_base.errors import Conflict, Refused

OBEY_S = 10.0
POLL_S = 0.01
ANOTHER_DAY = timedelta(hours=MAX_HOURS)


class Sessions:
    """Starts and commands sessions, from any thread. One runs at most, and none resumes itself."""

    def __init__(self, station: Station):
        self._station, self._data = station, station.data
        self._archive = Archive(station.data, station.analyst.results)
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
        side: Side | None = None,
        link: Callable[[str], None] = lambda session_id: None,
    ) -> Progress:
        """Check the protocol and begin. `link` stores what refers to the new session."""
        station = self._station
        if unattended and not station.simulated:
            raise Refused("Only a simulated rig can answer its own prompts.", "unattended")
        planned = plan(station, protocol, subject, seed, side=side)
        if problems := planned.problems(provisional_too=False):
            raise Refused(problems, "protocol")
        if problems := planned.problems():
            planned.warnings.append(f"Unless the MVC has changed: {problems}")
        steps, now = expand(protocol, planned.seed), station.clock.now()
        session = RecordedSession(
            id=new_id(now),
            subject=subject,
            side=station.admission(subject, side).side,
            simulated=station.simulated,
            unattended=unattended,
            started_at=now,
            warnings=planned.warnings,
            mvc_n=None,
            protocol=protocol,
            seed=planned.seed,
            steps=steps,
            remaining=list(range(1, len(steps) + 1)),
        )

        def prepare() -> None:
            added_by = session.id if self._data.unknown_subject(subject) else None
            with self._data.edit_subject(subject, create=True) as stored:
                stored.added_by_session = added_by
            link(session.id)
            session.mvc_n = standing_of(station, session, subject).mvc_n

        with self._commanding:
            return self._launch(session, prepare, lease)

    def get(self, session_id: str) -> Session:
        running = self._running(session_id)  # asked first, in case it ends during the read
        session = self._data.sessions.get(session_id)
        return self._data.with_mvc(session if running else session.abandoned())

    def progress(self, session_id: str) -> Progress:
        runner = self._running(session_id)
        return runner.context.progress if runner else progress_of(self.get(session_id))

    def overview(self) -> Listing[Progress]:
        def progress(session: Session) -> Progress:
            running = session.state == "running"
            return (
                self.progress(session.id) if running else progress_of(self._data.with_mvc(session))
            )

        return self._data.sessions.files.listing(progress)

    def results(self, session_id: str) -> SessionResults:
        return self._archive.results(self.get(session_id))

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
                return self._resume(session_id, lease)
            if action == "confirm":
                self._confirm(session_id, step)
                return self.progress(session_id)
            try:
                self._carry_out(session_id, OperatorRequest(action, step or session.current or 0))
            except OSError as error:
                if session.state != "running" or action not in ("pause", "abort"):
                    raise
                progress = self.progress(session_id)
                progress.warnings.append(f"The rig has stopped, but nothing was stored: {error}")
                return progress
            return self.progress(session_id)

    def use_mvc(self, session_id: str, mvc_n: float | None) -> Progress:
        """Take the percentages that remain of this MVC; by default of the subject's latest."""
        station = self._station
        with self._commanding, self._data.transaction():
            corrected, session = self.get(session_id), self._recorded(session_id)
            if corrected.state not in ("paused", "interrupted"):
                raise Conflict(f"Cannot change the MVC: the session is {corrected.state}.")
            if mvc_n is None:
                session.uses_stored_mvc = True
            else:
                about = {"side": session.side, "simulated": station.simulated}
                entry = MvcEntry(mvc_n=mvc_n, measured_at=station.clock.now(), **about)
                entry.typed_in_session = session_id
                note_mvc(self._data, corrected.subject, entry)
            standing = standing_of(station, session, corrected.subject)
            if not standing.mvc:
                raise Refused(f"{corrected.subject} has no stored MVC. Give one.", "mvc_n")
            steps = [(number, session.step(number)) for number in session.remaining]
            timeline = check(steps, standing.mvc_n, standing.admission)
            if problems := timeline.problems(provisional_too=False):
                raise Refused(problems, "mvc_n")
            measured = f"measured on {standing.mvc.measured_at.astimezone():%Y-%m-%d}"
            session.mvc_n, session.reason = (
                standing.mvc_n,
                "The MVC was changed. Resume when ready.",
            )
            session.warnings.append(
                f"From step {session.current} on, percentages refer to {session.mvc_n:.0f} N, "
                f"{'as typed in' if mvc_n else measured}."
            )
            return self._save(session)

    def _recorded(self, session_id: str) -> RecordedSession:
        """The record to change, of a session that nothing is running."""
        return self._data.sessions.recorded(session_id).abandoned()

    def _running(self, session_id: str) -> Runner | None:
        runner = self._runner
        active = runner and runner.session.id == session_id and not runner.finished.is_set()
        return runner if active else None

    def _launch(
        self, session: RecordedSession, prepare: Callable[[], None], lease: bool
    ) -> Progress:
        if self._runner and not self._runner.finished.is_set():
            raise Conflict(f"Session {self._runner.session.id} is running. Pause or abort it.")
        if any(session.step(number).drives_motor for number in session.remaining):
            require_unlocked(self._station.lockout.fault)  # now, and not after the MVC tests
        runner = self._runner = Runner(self._station, session, prepare, lease=lease)
        progress = runner.context.progress
        runner.start()
        return progress

    def _resume(self, session_id: str, lease: bool) -> Progress:
        if self._running(session_id):
            raise Conflict("Cannot resume: the session is running.")
        session = self._recorded(session_id)
        if session.simulated != self._station.simulated:
            began = "a simulated" if session.simulated else "the real"
            raise Conflict(f"Cannot resume: the session began on {began} rig, and this is not.")
        if session.mvc_n and self._station.clock.now() - session.started_at > ANOTHER_DAY:
            when = f"{session.started_at.astimezone():%Y-%m-%d}"
            session.warnings.append(f"This session began on {when}. Consider a new MVC test.")
        session.state, session.reason = "running", None
        return self._launch(session, partial(self._require_resumable, session), lease)

    def _require_resumable(self, session: RecordedSession) -> None:
        corrected = self._data.sessions.get(session.id)
        if corrected.archived:
            raise Conflict("This session is archived. Restore it first.")
        standing = standing_of(self._station, session, corrected.subject)
        if problem := standing.next_step_problem(session):
            raise Refused(problem, None if standing.mvc else "mvc_n")

    def _confirm(self, session_id: str, step: int | None) -> None:
        runner = self._running(session_id)
        asked = runner.context.progress if runner else None
        if not (runner and asked and asked.prompt and step in (None, asked.step)):
            raise Conflict("Cannot confirm: no prompt is waiting.")
        runner.context.confirmed.set()
        deadline = time.monotonic() + OBEY_S
        while time.monotonic() < deadline and runner.context.progress.same_prompt(asked):
            time.sleep(POLL_S)

    def _carry_out(self, session_id: str, request: OperatorRequest) -> None:
        if runner := self._running(session_id):
            runner.ask(request)
            deadline = time.monotonic() + OBEY_S
            while not (request.obeyed.is_set() or runner.finished.wait(POLL_S)):
                if time.monotonic() > deadline:
                    raise Conflict("The session has not obeyed yet. To stop the motor, use stop.")
            if request.obeyed.is_set():
                return
        session, now = self._recorded(session_id), self._station.clock.now()
        if request.action == "skip":
            session.skip(request.step, now)
        elif request.action == "repeat":
            session.repeat(request.step)
        if request.action == "abort":
            session.halt("aborted", None, now)
            station = self._station
            if station.simulator and not (station.busy or station.status().activity):
                station.simulator.fit("arm")  # as an operator would, for whoever comes next
        elif request.action != "pause":
            session.halt("paused", "The operator changed what comes next.", now)
        self._save(session)

    def _save(self, session: RecordedSession) -> Progress:
        self._data.sessions.save(session)
        progress = self.progress(session.id)
        self._station.publish(Update("session", progress.model_dump(mode="json")))
        return progress


_in_use: WeakValueDictionary[Station, Sessions] = WeakValueDictionary()


def sessions_of(station: Station) -> Sessions:
    """The one that knows the station's running session. Keep it for as long as you need it."""
    return _in_use.setdefault(station, Sessions(station))
