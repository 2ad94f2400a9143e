"""Studies: their design, their subjects and visits, and their backups."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse
from pydantic import Field

from api.bodies import FILE_BODY, save_body
from api.downloads import ARCHIVE, Route, file_reply, scratch_folder
from api.idempotency import IdempotencyKey, IdempotentCalls
from api.listings import name_unreadable
from api.offline import Offline
from api.protocol_choice import ProtocolChoice
from rig.analysis.results.schedule import Schedule
from rig.protocols.study_design import MOST_VISITS, StudyDesign, StudyOutline, Visit, VisitOutline
from rig.sessions.plan import Plan
from rig.sessions.progress import Progress
from rig.sessions.visits import Visits
from rig.station.station import Station
from rig.store import enrolment
from rig.store.backup import Restoration, adopt, back_up, unpack
from rig.store.ids import Code
from rig.store.protocol_library import ProtocolLibrary
from rig.store.sessions import Session
from rig.store.studies import Enrolment, EnrolmentChange, StudyRecord
from vibrig_base.errors import NotFound, Refused
from vibrig_base.strict import Strict

VisitNumber = Annotated[int | None, Query(ge=1, le=MOST_VISITS, description="By default the next")]


class VisitRequest(VisitOutline):
    protocol: str | dict[str, Any] = Field(
        description="The name of a built-in or saved protocol, or a whole one. The study copies it"
    )

    def visit(self, library: ProtocolLibrary) -> Visit:
        try:
            protocol = ProtocolChoice(protocol=self.protocol).chosen(library)
        except (Refused, NotFound) as error:
            raise Refused(f"{self.name}: {error}", "visits") from None
        return Visit(**dict(self) | {"protocol": protocol})


class StudyRequest(StudyOutline):
    visits: list[VisitRequest] = Field(min_length=1, max_length=MOST_VISITS)

    def design(self, library: ProtocolLibrary) -> StudyDesign:
        return StudyDesign(**dict(self) | {"visits": [each.visit(library) for each in self.visits]})


class VisitStart(Strict):
    visit: int | None = Field(
        default=None, ge=1, description="By default the next, which is refused before it is due"
    )
    unattended: bool = Field(default=False, description="The simulator answers the prompts")
    lease: bool = Field(default=False, description="Pause unless POST /lease keeps renewing it")


def build_offline(offline: Offline) -> APIRouter:
    router = APIRouter(prefix="/studies", tags=["studies"])
    data, data_dir, now = offline.data, offline.data.path, offline.clock.now
    studies, library = data.studies, data.protocols

    @router.get("")
    def list_studies(response: Response) -> list[StudyRecord]:
        """List the studies, oldest first."""
        found = studies.files.listing()
        name_unreadable(response, found.unreadable)
        return found.records

    @router.post("")
    def create_study(request: StudyRequest) -> StudyRecord:
        return studies.create(request.design(library), now())

    @router.post("/restore", openapi_extra=FILE_BODY)
    async def restore_study(request: Request, route: Route) -> Restoration:
        """The body is a backup's bytes. Nothing that is here is overwritten."""

        def restore(path: Path) -> Restoration:
            stage = offline.analyst.watch(route, "Restoring the study", unpack, data_dir, path)
            return adopt(data_dir, stage)

        scratch = scratch_folder()
        try:
            await save_body(request, path := Path(scratch.name, "backup.zip"))
            return await run_in_threadpool(restore, path)
        finally:
            await run_in_threadpool(scratch.cleanup)

    @router.get("/{study_id}")
    def get_study_record(study_id: str) -> StudyRecord:
        return studies.get(study_id)

    @router.put("/{study_id}")
    def revise_study(study_id: str, request: StudyRequest) -> StudyRecord:
        """What subjects have been allocated by, or have done, can no longer change."""
        return studies.revise(study_id, request.design(library))

    @router.delete("/{study_id}", status_code=204)
    def delete_study(study_id: str) -> None:
        """Delete a study, before its first visit."""
        studies.delete(study_id)

    @router.put("/{study_id}/subjects/{code}")
    def enrol(study_id: str, code: Code, change: EnrolmentChange | None = None) -> Enrolment:
        """Enrol a subject, who is created if need be, or change their enrolment."""
        return enrolment.enrol(data, study_id, code, change or EnrolmentChange(), now())

    @router.delete("/{study_id}/subjects/{code}", status_code=204)
    def unenrol(study_id: str, code: Code) -> None:
        """Take back an enrolment, before the first visit. After it, mark it as withdrawn."""
        enrolment.unenrol(data, study_id, code)

    @router.get("/{study_id}/backup", **ARCHIVE)
    def back_up_study(study_id: str, route: Route) -> FileResponse:
        """One zip file with all that the study has recorded."""
        study = studies.get(study_id)
        sessions = (data.sessions.files.get_or_problem(link.session_id) for link in study.links)
        offline.corrector.require_ended(each for each in sessions if isinstance(each, Session))
        name = f"backup-{study.design.name}-{now().astimezone():%Y-%m-%d}.zip"
        write = partial(back_up, data_dir, study_id)
        return file_reply(offline.analyst, route, "Backing up the study", name, write)

    return router


def build(station: Station) -> APIRouter:
    router = APIRouter(prefix="/studies", tags=["studies"])
    visits, idempotent = Visits(station), IdempotentCalls(station.data_dir)

    @router.get("/{study_id}/schedule")
    def get_schedule(study_id: str) -> Schedule:
        """Where each subject stands, and who is due for what."""
        return visits.schedule(study_id)

    @router.get("/{study_id}/subjects/{code}/plan")
    def check_visit(study_id: str, code: Code, visit: VisitNumber = None) -> Plan:
        """The visit's timeline, with the conditions in this subject's order. Nothing moves."""
        return visits.check(study_id, code, visit)

    @router.post("/{study_id}/subjects/{code}/start")
    def start_visit(
        study_id: str, code: Code, request: VisitStart | None = None, key: IdempotencyKey = None
    ) -> Progress:
        """Begin the visit as a session, which the routes under /sessions then control."""
        given = request or VisitStart()
        start = partial(visits.start, study_id, code, **dict(given))
        return idempotent(key, (study_id, code, given), Progress, start)

    return router
