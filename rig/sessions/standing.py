"""A session's subject as they stand now: whether it may go on, and with which MVC."""

from dataclasses import dataclass

from rig.control.admission import Admission
from rig.sessions.check import step_problem
from rig.sessions.progress import progress_of
from rig.station.station import Station
from rig.store.mvc_history import session_mvc
from rig.store.sessions import RecordedSession
from rig.store.subjects import MvcEntry
from vibrig_base.errors import Conflict


@dataclass(frozen=True)
class Standing:
    admission: Admission
    mvc: MvcEntry | None  # what the session's percentages refer to

    @property
    def mvc_n(self) -> float | None:
        return self.mvc.mvc_n if self.mvc else None

    def next_step_problem(self, session: RecordedSession) -> str | None:
        """Why the session's next step cannot run, or None if it can."""
        if test := progress_of(session.model_copy(update={"mvc_n": self.mvc_n})).skipped_mvc_step:
            return (
                f"The MVC test (step {test}) was skipped or excluded, and the steps to come are "
                "percentages of it. Do the test after all, or give an MVC to use."
            )
        step = session.step(session.remaining[0])
        problem = step_problem(step, self.mvc_n, self.admission)
        return problem and f"Step {session.current} ({step.label}) cannot run. {problem}"


def standing_of(station: Station, session: RecordedSession, code: str) -> Standing:
    """Look afresh at the session's owner, `code`. Refuses if they may not go on at all."""
    admission = station.admission(code, session.side)
    if not (subject := admission.subject):  # a new file would have no limit
        raise Conflict(f"The file of {code} is missing. Restore it, or add the subject again.")
    study = station.data.studies.of_session(session.id)
    enrolment = study.find(code) if study else None
    if study and enrolment and enrolment.withdrawn:
        raise Conflict(f"{code} has withdrawn from {study.design.name}.")
    if (side := (enrolment and enrolment.side) or subject.side) != session.side:
        raise Conflict(
            f"This session tests the {session.side} arm, and {code} is now set to the {side}. Set "
            f"that back, or abort the session and begin another for the {side} arm."
        )
    return Standing(admission, session_mvc(session, subject.mvc_history))
