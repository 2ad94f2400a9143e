"""Reports to read, and exports to download."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import FileResponse, HTMLResponse

from api.downloads import ARCHIVE, PAGE, Download, Route, file_reply, page_reply
from api.offline import Offline
from rig.analysis.jobs.stored import Format, calibration_html, export_zip, report_html
from rig.station.analyst import Task
from rig.store.runs import read_run_record
from rig.store.sessions import session_runs
from vibrig_base.errors import Conflict, VibrigError

FormatQuery = Annotated[Format, Query(alias="format", description="Plain CSV, or EMG-BIDS")]

REPORTING = "Preparing the report"


def build_offline(offline: Offline) -> APIRouter:
    router = APIRouter(tags=["reports and exports"])
    sessions = offline.data.sessions

    def ended_run(run_id: str) -> Path:
        run = offline.data.runs.get(run_id)
        if not run.record.outcome:
            raise Conflict(f"Run {run_id} has not ended yet.")
        return run.folder

    def session(session_id: str) -> Path:
        sessions.get(session_id)
        return sessions.folder(session_id)

    def archive(route: str, folders: list[Path], kind: Format, name: str) -> FileResponse:
        write = partial(export_zip, folders, kind)
        return file_reply(
            offline.analyst, route, f"Exporting {kind.upper()}", f"{name}-{kind}.zip", write
        )

    @router.get("/tasks")
    async def list_tasks() -> list[Task]:
        """The reports, exports, tables and backups that are being made, and how far they are."""
        return offline.analyst.tasks()

    @router.get("/runs/{run_id}/report", **PAGE)
    def get_run_report(run_id: str, route: Route, download: Download = False) -> HTMLResponse:
        """One self-contained HTML page, once the run has ended."""
        html = offline.analyst.watch(route, REPORTING, report_html, ended_run(run_id))
        return page_reply(html, f"run-{run_id}", download)

    @router.get("/sessions/{session_id}/report", **PAGE)
    def get_session_report(
        session_id: str, route: Route, download: Download = False
    ) -> HTMLResponse:
        """One self-contained HTML page, of the trials so far."""
        html = offline.analyst.watch(route, REPORTING, report_html, session(session_id))
        return page_reply(html, f"session-{session_id}", download)

    @router.get("/calibrations/{calibration_id}/report", **PAGE)
    def get_calibration_report(calibration_id: str, download: Download = False) -> HTMLResponse:
        """One self-contained HTML page."""
        html = offline.analyst.run(
            calibration_html, offline.data.calibrations().get(calibration_id)
        )
        return page_reply(html, f"calibration-{calibration_id}", download)

    @router.get("/runs/{run_id}/export", **ARCHIVE)
    def export_run(run_id: str, route: Route, kind: FormatQuery = "csv") -> FileResponse:
        """A zip archive, once the run has ended."""
        return archive(route, [ended_run(run_id)], kind, f"run-{run_id}")

    @router.get("/sessions/{session_id}/export", **ARCHIVE)
    def export_session(session_id: str, route: Route, kind: FormatQuery = "csv") -> FileResponse:
        """A zip archive of the runs that have ended."""
        folders = session_runs(session(session_id))
        with suppress(VibrigError):  # a run that cannot be read is named in the archive
            if folders and not read_run_record(folders[-1]).outcome:
                folders.pop()
        return archive(route, folders, kind, f"session-{session_id}")

    return router
