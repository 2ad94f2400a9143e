"""A subject's visits, one line each: how they progress over the weeks."""

from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from statistics import fmean

from pydantic import BaseModel, Field

from rig.analysis.results.visits import Attendance, rested_mvc_n
from rig.store.record_folder import FileProblem

AVERAGED = ("baseline_n", "mvc_fall_pct", "mf_slope_hz_per_s", "endurance_s")


class VisitSummary(BaseModel):
    """One visit. Its values are means over the trials that count, warm-ups aside."""

    session_id: str
    started_at: datetime
    week: float = Field(description="Since the subject's first visit")
    study: str | None
    visit_name: str | None
    protocol: str
    trials: int
    mvc_n: float | None = Field(description="The first rested test, unless the load cell saturated")
    baseline_n: float | None
    mvc_fall_pct: float | None
    mf_slope_hz_per_s: float | None
    endurance_s: float | None


class SubjectHistory(BaseModel):
    subject: str
    visits: list[VisitSummary] = Field(description="Oldest first. Not the excluded ones")
    unreadable: list[FileProblem]


def summaries(attendances: Sequence[Attendance]) -> list[VisitSummary]:
    """Summarise one subject's visits, which come oldest first."""
    kept = [each for each in attendances if not each.left_out]
    found = [_summary(each, kept[0].session.started_at) for each in kept]
    return [summary for summary in found if summary.trials or summary.mvc_n]


def mean_of(values: Iterable[float | None]) -> float | None:
    present = [value for value in values if value is not None]
    return fmean(present) if present else None


def _summary(attendance: Attendance, first_at: datetime) -> VisitSummary:
    session, rows = attendance.session, attendance.main_rows
    return VisitSummary(
        session_id=session.id,
        started_at=session.started_at,
        week=(session.started_at - first_at) / timedelta(weeks=1),
        study=attendance.study.design.name if attendance.study else None,
        visit_name=attendance.visit_name,
        protocol=session.protocol.name,
        trials=len(rows),
        mvc_n=rested_mvc_n(session),
        **{name: mean_of(getattr(row, name) for row in rows) for name in AVERAGED},
    )
