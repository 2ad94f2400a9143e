"""Results across sessions: the table of trials, a study's report, and a subject's progress."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import FileResponse, HTMLResponse

from api.downloads import PAGE, SPREADSHEET, Download, Route, file_reply, page_reply
from api.offline import Offline
from api.released_clients import ForClient
from rig.analysis.export.trial_table import TrialTable
from rig.analysis.jobs import studies as jobs
from rig.analysis.results.archive import SessionChoice
from rig.analysis.results.history import SubjectHistory
from rig.analysis.results.study import Study
from rig.emg.methods import Method

SessionIds = Annotated[list[str] | None, Query(description="By default all the sessions")]
TableFormat = Annotated[
    Literal["xlsx", "csv", "zip"],
    Query(alias="format", description="zip holds the CSV with its data dictionary"),
]

TABULATING = "Making the table"


@dataclass
class _TableQuery:
    session: SessionIds = None
    study: Annotated[str | None, Query(description="A study's id")] = None
    protocol: str | None = None
    subject: str | None = None
    method: Annotated[Method | None, Query(description="By default the study's or the run's")] = (
        None
    )


TableQuery = Annotated[_TableQuery, Depends()]


def build_offline(offline: Offline) -> APIRouter:
    router = APIRouter(tags=["studies"])
    data, simulated = offline.data, offline.simulated

    def chosen(query: _TableQuery) -> SessionChoice:
        kind = None if query.study else simulated
        return SessionChoice(query.session or (), query.study, query.protocol, query.subject, kind)

    @router.get("/study", tags=["sessions"], response_model=Study)
    def get_study(
        route: Route, for_client: ForClient, protocol: str | None = None, session: SessionIds = None
    ) -> Response:
        """The fall in MVC against the MF slope, for each treatment. By default of all sessions."""
        choice = SessionChoice(session or (), protocol=protocol, simulated=simulated)
        return for_client(offline.analyst.watch(route, TABULATING, jobs.correlation, data, choice))

    @router.get("/trials", response_model=TrialTable)
    def get_trials(route: Route, query: TableQuery) -> Response:
        """A row for each trial of the chosen sessions, in a study or not."""
        given = data, chosen(query), query.method
        table = offline.analyst.watch_json(route, TABULATING, jobs.table_of, *given)
        return Response(table, media_type="application/json")

    @router.get("/trials/export", **SPREADSHEET)
    def export_trials(route: Route, query: TableQuery, kind: TableFormat = "csv") -> FileResponse:
        """The same table as a file. Only xlsx and zip can also say what could not be read."""
        of = f"-{data.studies.get(query.study).design.name}" if query.study else ""
        write = partial(jobs.save_table, data, chosen(query), query.method)
        return file_reply(offline.analyst, route, TABULATING, f"trials{of}.{kind}", write)

    @router.get("/studies/{study_id}/results")
    def get_study_results(study_id: str, route: Route) -> jobs.StudyResults:
        """The report's numbers: each subject's means, and the contrasts."""
        return offline.analyst.watch(route, TABULATING, jobs.study_results, data, study_id)

    @router.get("/studies/{study_id}/report", **PAGE)
    def get_study_report(study_id: str, route: Route, download: Download = False) -> HTMLResponse:
        """One self-contained HTML page, of the visits so far."""
        name = f"report-{data.studies.get(study_id).design.name}"
        given = jobs.study_html, data, study_id
        return page_reply(
            offline.analyst.watch(route, "Preparing the report", *given), name, download
        )

    @router.get("/subjects/{code}/history")
    def get_history(code: str, route: Route) -> SubjectHistory:
        """The subject's visits, one line each, to follow them over the weeks."""
        data.subject(code, or_recorded=True)
        given = jobs.subject_history, data, code, simulated
        return offline.analyst.watch(route, "Reading the visits", *given)

    return router
