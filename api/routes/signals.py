"""The signal browser: the samples of runs, markers in them, and files from elsewhere."""

import shutil
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse
from pydantic import Field

from api.bodies import FILE_BODY, save_body
from api.downloads import PAGE, Download, Route, page_reply
from api.offline import Offline
from rig.analysis.jobs.browse import (
    POINTS,
    Browsed,
    SignalList,
    SignalWindow,
    close_cached,
    list_signals,
    signal_window_json,
)
from rig.analysis.jobs.clean import CleanedFile
from rig.analysis.jobs.uploads import clean_upload, upload_findings, upload_report
from rig.analysis.results.findings import Findings
from rig.store.uploads import Upload, UploadOptions
from vibrig_base.strict import Strict

MOST_TRACES = 128
MOST_POINTS = 4000
ANALYSING = "Analysing the file"


class WindowQuery(Strict):
    channel: list[str] = Field(max_length=MOST_TRACES, description="By name, once for each")
    start_s: float | None = None
    end_s: float | None = None
    points: int = Field(default=POINTS, ge=1, le=MOST_POINTS, description="For each channel, about")


def build_offline(offline: Offline) -> APIRouter:
    uploads, view = offline.data.uploads, offline.analyst.view

    @asynccontextmanager
    async def lifespan(_: object) -> AsyncIterator[None]:
        yield
        close_cached()

    router = APIRouter(tags=["signals and uploads"], lifespan=lifespan)

    def window(source: Browsed, asked: WindowQuery) -> Response:
        span = asked.start_s, asked.end_s, asked.points
        text = view(signal_window_json, source, asked.channel, *span)
        return Response(text, media_type="application/json")

    @router.get("/runs/{run_id}/signals")
    def get_run_signals(run_id: str) -> SignalList:
        """List a run's channels and events."""
        return view(list_signals, offline.data.runs.get(run_id).folder)

    @router.get("/runs/{run_id}/signals/window", response_model=SignalWindow)
    def get_run_window(run_id: str, asked: Annotated[WindowQuery, Query()]) -> Response:
        """A stretch of some channels: the samples, or where they are too many, their extremes."""
        return window(offline.data.runs.get(run_id).folder, asked)

    @router.post("/uploads", openapi_extra=FILE_BODY)
    async def upload_file(
        request: Request,
        name: Annotated[str, Query(min_length=1, max_length=255, description="Such as trial.csv")],
    ) -> Upload:
        """Keep a copy of a recording of up to 500 MB, whose bytes are the body."""
        upload = await run_in_threadpool(uploads.begin, name, offline.clock.now())
        try:
            size_bytes = await save_body(request, upload.original)
            record = upload.record.model_copy(update={"size_bytes": size_bytes})
            return await run_in_threadpool(uploads.files.save, record)
        except BaseException:
            shutil.rmtree(upload.folder, ignore_errors=True)
            raise

    @router.get("/uploads")
    def list_uploads() -> list[Upload]:
        """List the uploads, newest first."""
        return uploads.records()

    @router.get("/uploads/{upload_id}")
    def get_upload(upload_id: str) -> Upload:
        return uploads.get(upload_id).record

    @router.put("/uploads/{upload_id}/options")
    def set_upload_options(upload_id: str, options: UploadOptions) -> Upload:
        """How to read and analyse it. These replace the earlier ones."""
        if (upload := uploads.get(upload_id)).outdates_cleaned(options):
            view(close_cached, upload.folder)
        return uploads.set_options(upload_id, options)

    @router.delete("/uploads/{upload_id}", status_code=204)
    def delete_upload(upload_id: str) -> None:
        """Delete the service's copy."""
        view(close_cached, uploads.get(upload_id).folder)
        uploads.delete(upload_id)

    @router.get("/uploads/{upload_id}/signals")
    def get_upload_signals(upload_id: str) -> SignalList:
        """List an upload's channels, and whatever was assumed or is uncertain."""
        return view(list_signals, uploads.get(upload_id))

    @router.get("/uploads/{upload_id}/signals/window", response_model=SignalWindow)
    def get_upload_window(upload_id: str, asked: Annotated[WindowQuery, Query()]) -> Response:
        """Get a stretch of an upload's signals, as for a run."""
        return window(uploads.get(upload_id), asked)

    @router.post("/uploads/{upload_id}/clean")
    def clean_uploaded_file(upload_id: str, route: Route) -> CleanedFile:
        """Remove the vibration artifact. Its signals then include the cleaned EMG."""
        upload = uploads.get(upload_id)
        view(close_cached, upload.folder)
        return offline.analyst.watch(route, "Cleaning the EMG", clean_upload, upload)

    @router.get("/uploads/{upload_id}/findings")
    def get_upload_findings(upload_id: str, route: Route) -> Findings:
        """The fatigue analysis, as from `vibrig analyze`."""
        return offline.analyst.watch(route, ANALYSING, upload_findings, uploads.get(upload_id))

    @router.get("/uploads/{upload_id}/report", **PAGE)
    def get_upload_report(upload_id: str, route: Route, download: Download = False) -> HTMLResponse:
        """The same analysis, as one self-contained HTML page."""
        upload = uploads.get(upload_id)
        html = offline.analyst.watch(route, ANALYSING, upload_report, upload)
        return page_reply(html, upload.original.stem, download)

    return router
