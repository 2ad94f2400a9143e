"""Where each subject of a study stands, and who is due for what."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Literal

from pydantic import BaseModel, Field

from rig.analysis.results.archive import Archive, SessionChoice
from rig.analysis.results.visits import Attendance
from rig.protocols.conditions import conditions_at
from rig.protocols.study_design import StudyDesign
from rig.store.directory import DataDirectory
from rig.store.record_folder import FileProblem
from rig.store.sessions import Session
from rig.store.studies import Enrolment
from rig.store.subjects import Side, Subject

VisitState = Literal["done", "open", "missed", "to_do"]


class PlannedVisit(BaseModel):
    visit: int = Field(description="From 1")
    name: str
    conditions: list[str] = Field(description="In this subject's order")
    state: VisitState = Field(description="open: its session has not ended. missed: passed over")
    session_id: str | None = Field(description="If it is done or open")
    started_at: datetime | None


class Participant(Enrolment):
    side: Side | None = Field(description="The arm to test. Null if the subject's file is gone")
    visits: list[PlannedVisit]
    next_visit: int | None = Field(description="The open one, if any. Null when none is left")
    due_on: date | None = Field(description="The first day for it, on the rig's calendar")
    due: bool = Field(description="That day has come")


class Schedule(BaseModel):
    study_id: str
    design: StudyDesign
    participants: list[Participant] = Field(description="In the order of enrolment")
    unreadable: list[FileProblem]


def schedule(data: DataDirectory, study_id: str, today: date, simulated: bool) -> Schedule:
    """A rehearsal is no visit on the real rig, nor is an aborted or excluded session anywhere."""
    study, subjects = data.studies.get(study_id), data.subjects.listing()
    found = Archive(data).attendances(SessionChoice(study_id=study_id, simulated=simulated))
    valid = [
        each
        for each in found.records
        if not (each.session.state == "aborted" or each.session.excluded or each.session.archived)
    ]
    by_code = {subject.code: subject for subject in subjects.records}
    participants = [
        _participant(study.design, enrolment, by_code.get(enrolment.subject), valid, today)
        for enrolment in study.enrolments
    ]
    return Schedule(
        study_id=study_id,
        design=study.design,
        participants=participants,
        unreadable=found.unreadable + subjects.unreadable,
    )


def _participant(
    design: StudyDesign,
    enrolment: Enrolment,
    subject: Subject | None,
    attendances: Sequence[Attendance],
    today: date,
) -> Participant:
    own = {a.visit: a.session for a in attendances if a.session.subject == enrolment.subject}
    reached = max(own, default=0)
    visits = [
        PlannedVisit(
            visit=number,
            name=visit.name,
            conditions=conditions_at(design, number, enrolment.order, enrolment.group),
            state=_state(session := own.get(number), passed=number < reached),
            session_id=session.id if session else None,
            started_at=session.started_at if session else None,
        )
        for number, visit in enumerate(design.visits, 1)
    ]
    left = [visit for visit in visits if visit.state in ("open", "to_do")]
    away = enrolment.withdrawn or (subject and subject.archived)
    coming = left[0] if left and not away else None
    due_on = None
    if coming:
        since = own[reached].started_at if reached else enrolment.enrolled_at
        wait = design.visits[coming.visit - 1].after_days * (coming.state == "to_do")
        due_on = since.astimezone().date() + timedelta(days=wait)
    return Participant(
        **dict(enrolment) | {"side": subject and (enrolment.side or subject.side)},
        visits=visits,
        next_visit=coming.visit if coming else None,
        due_on=due_on,
        due=bool(due_on and due_on <= today),
    )


def _state(session: Session | None, *, passed: bool) -> VisitState:
    if session:
        return "done" if session.state == "completed" else "open"
    return "missed" if passed else "to_do"
