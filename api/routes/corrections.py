"""Mending mistakes in what was recorded."""

from fastapi import APIRouter
from pydantic import Field

from api.offline import Offline
from rig.store.corrections import Change, Correction, Selecting, Selection
from rig.store.directory import DataDirectory
from rig.store.erasure import Erasure, erase_subject
from rig.store.record_folder import FileProblem
from rig.store.verify import DirectoryCheck, check_directory
from vibrig_base.strict import Strict


class ErasureRequest(Strict):
    confirm: str = Field(max_length=200, description="The subject's code, typed again")


def build_offline(offline: Offline) -> APIRouter:
    router = APIRouter(tags=["corrections"])
    data, corrector = offline.data, offline.corrector

    @router.post("/runs/{run_id}/corrections")
    def correct_run(run_id: str, change: Change) -> Correction:
        """Annotate, exclude, move or archive a run. An MVC effort is a run too."""
        return corrector.correct_run(run_id, change)

    @router.post("/sessions/{session_id}/corrections")
    def correct_session(session_id: str, change: Change) -> Correction:
        """Annotate a session, or exclude, move or archive it with all of its runs."""
        return corrector.correct_session(session_id, change)

    @router.post("/subjects/{code}/corrections")
    def correct_subject(code: str, change: Change) -> Correction:
        """Annotate, rename or archive a subject, or correct an MVC that was typed in."""
        return corrector.correct_subject(code, change)

    @router.get("/runs/{run_id}/corrections")
    def list_run_corrections(run_id: str) -> list[Correction]:
        return data.runs.files.get(run_id).corrections

    @router.get("/sessions/{session_id}/corrections")
    def list_session_corrections(session_id: str) -> list[Correction]:
        return data.sessions.get(session_id).corrections

    @router.get("/subjects/{code}/corrections")
    def list_subject_corrections(code: str) -> list[Correction]:
        return data.subject(code).corrections

    @router.post("/corrections/{correction_id}/undo")
    def undo_correction(correction_id: str) -> Correction:
        """Undo a correction on every record that it reached. This also restores an archived one."""
        return corrector.undo(correction_id)

    @router.get("/runs/{run_id}/selection")
    def get_selection(run_id: str) -> Selection:
        """The stretch and the channels that the run's results use."""
        return offline.data.runs.files.get(run_id).selection

    @router.put("/runs/{run_id}/selection")
    def set_selection(run_id: str, selection: Selection) -> Selection:
        """Replace the choice. What is left out is chosen automatically."""
        if selection != get_selection(run_id):
            corrector.correct_run(run_id, Selecting(selection=selection))
        return selection

    @router.post("/subjects/{code}/erase")
    def erase(code: str, request: ErasureRequest) -> Erasure:
        """Delete the subject for good, with their runs, sessions, enrolments and log lines."""
        erasure = erase_subject(corrector, code, request.confirm)
        offline.forget_notices(personal=True)
        return erasure

    @router.get("/unreadable")
    def list_unreadable() -> list[FileProblem]:
        """The records that lists and totals leave out, and what to do about each."""
        return offline.read_all_runs(DataDirectory.unreadable)

    @router.get("/check")
    def check_data() -> DirectoryCheck:
        """Verify the whole data directory, checksums included. It reads every sample."""
        return offline.analyst.run(check_directory, data.path)

    return router
