"""Subjects, their MVC history and their vibration dose."""

from datetime import date

from fastapi import APIRouter, Response
from pydantic import Field

from api.listings import name_unreadable
from api.offline import Offline
from rig.analysis.results.dose import Dose, measure_dose
from rig.store import enrolment
from rig.store.enrolment import SubjectChange
from rig.store.ids import Code
from rig.store.subjects import MvcEntry, Subject
from vibrig_base.strict import Strict


class CurrentSubject(Subject):
    mvc_in_force: MvcEntry | None = Field(description="What percentages of their own arm refer to")


class NewSubject(SubjectChange):
    code: Code


class KnownMvc(Strict):
    mvc_n: float = Field(gt=0, le=2000)


def build_offline(offline: Offline) -> APIRouter:
    router = APIRouter(prefix="/subjects", tags=["subjects"])
    data, simulated = offline.data, offline.simulated

    def current(subject: Subject) -> CurrentSubject:
        return CurrentSubject(**dict(subject), mvc_in_force=subject.latest_mvc(simulated=simulated))

    @router.get("")
    def list_subjects(response: Response, archived: bool = False) -> list[CurrentSubject]:
        found = data.subjects.listing(data.with_arms)
        name_unreadable(response, found.unreadable)
        return [current(subject) for subject in found.records if archived or not subject.archived]

    @router.post("")
    def add_subject(new: NewSubject) -> CurrentSubject:
        """Add a subject. Their code may be one that a renamed subject has had."""
        return current(enrolment.add_subject(data, new.code, new))

    @router.get("/{code}")
    def get_subject(code: str) -> CurrentSubject:
        return current(data.subject(code))

    @router.put("/{code}")
    def save_subject(code: str, change: SubjectChange) -> CurrentSubject:
        """Create or change a subject. What is left out stays as it is."""
        return current(enrolment.change_subject(data, code, change))

    @router.post("/{code}/mvc")
    def add_mvc(code: str, known: KnownMvc) -> CurrentSubject:
        """Note an MVC of the subject's own arm that was measured elsewhere."""
        entry = MvcEntry(mvc_n=known.mvc_n, measured_at=offline.clock.now(), simulated=simulated)
        return current(enrolment.note_mvc(data, code, entry))

    @router.get("/{code}/dose")
    def get_dose(code: Code, day: date | None = None) -> Dose:
        """The hand-arm vibration dose A(8), by default today's."""
        day = day or offline.clock.now().astimezone().date()
        dose = offline.analyst.run(measure_dose, offline.data.runs, code, day, simulated=simulated)
        if not (dose.duration_s or dose.unmeasured_runs or dose.unreadable):
            data.subject(code, or_recorded=True)  # a mistyped code must not read as no dose
        return dose

    return router
