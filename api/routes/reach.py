"""What a load would do, asked before starting it."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from rig.control.reach import Preview, Reach, preview, reach
from rig.station.station import Station
from rig.store.ids import Code
from safety.limits import Load, Shape
from safety.reactions import why_locked

ABSURD_N = 1e6


class PreviewRequest(Load):
    baseline_n: float = Field(gt=0, le=ABSURD_N)
    amplitude_n: float = Field(ge=0, le=ABSURD_N)
    subject: Code | None = None


def build(station: Station) -> APIRouter:
    router = APIRouter(tags=["motion"])

    @router.get("/reach")
    def get_reach(
        baseline_n: Annotated[float, Query(gt=0, le=ABSURD_N)],
        shape: Shape = "sine",
        subject: Code | None = None,
    ) -> Reach:
        """The largest amplitude at each frequency, on this baseline and for this subject."""
        return reach(baseline_n, shape, station.admission(subject))

    @router.post("/preview")
    def preview_load(load: PreviewRequest) -> Preview:
        """Show three cycles of a load, and whether a start would take it. Nothing moves."""
        admission = station.admission(load.subject)
        shown = preview(load, admission, trim=station.settings.trim)
        shown.refusal = shown.refusal or why_locked(station.lockout.fault)
        if load.subject and (unknown := station.data.unknown_subject(load.subject)):
            shown.unknown_subject = unknown.text
        return shown

    return router
