"""Sessions as visits: their place in a study, and their trials as rows of the table."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache

from rig.analysis.results.trial_cells import Cells, emg_cells, force_cells, vibrated, warnings_of
from rig.analysis.results.trial_row import TrialRow, VisitRow
from rig.analysis.results.trials import ResultsOf, Trial, TrialStep, session_results
from rig.emg.methods import Method
from rig.protocols.steps import LoadStep
from rig.store.corrections import Annotation
from rig.store.directory import DataDirectory
from rig.store.mvc_history import session_mvc_n
from rig.store.runs import RunStore
from rig.store.sessions import Session
from rig.store.studies import Enrolment, StudyRecord, VisitLink
from vibrig_base.errors import VibrigError

DONE_AGAIN = "The visit was done again."
OUTCOMES = {"mvc_before_n", "mvc_after_n", "mvc_fall_pct", "endurance_s", "reached_failure"}


@dataclass
class Attendance:
    """A session, with its place among its subject's visits."""

    session: Session
    visit: int
    study: StudyRecord | None = None
    link: VisitLink | None = None
    left_out: str | None = None  # why the whole of it is in no total
    rows: list[TrialRow] = field(default_factory=list)

    @property
    def enrolment(self) -> Enrolment | None:
        return self.study.find(self.session.subject) if self.study else None

    @property
    def main_rows(self) -> list[TrialRow]:
        """The rows that count, less the warm-ups and the artifact checks beside them."""
        loads = [row for row in self.rows if row.type == "load" and (row.sham or row.amplitude_n)]
        main = loads + [row for row in self.rows if row.type not in ("load", "artifact")]
        return [row for row in main or self.rows if not row.excluded]

    @property
    def slot(self) -> tuple[object, ...]:
        """The same for every go at one subject's visit."""
        session = self.session
        return self.study and self.study.id, session.subject, self.visit, session.simulated

    @property
    def visit_name(self) -> str | None:
        return self.study.design.visits[self.visit - 1].name if self.study else None


def trial_rows(
    attendance: Attendance, data: DataDirectory, results_of: ResultsOf, method: Method | None
) -> list[TrialRow]:
    """Make a visit's rows. `method` overrides the study's, or outside a study each run's."""
    session, results = attendance.session, cache(results_of)
    method = method or (attendance.study.design.method if attendance.study else None)
    trials = session_results(session, results).trials
    places = [n for n, step in enumerate(session.steps, 1) if isinstance(step, TrialStep)]
    attempts = {attempt.run_ids[0]: attempt for attempt in session.attempts if attempt.run_ids}
    history = data.mvc_history(session.subject)
    rows: list[TrialRow] = []
    for trial in trials:
        attempt, left_out = attempts[trial.run_id], attendance.left_out or trial.left_out
        analysis = None if "run" in trial.skipped else results(trial.run_id).fatigue
        cells = {
            **_who(attendance),
            **trial.model_dump(include={"step", "type", "label", "outcome", "run_id", *OUTCOMES}),
            **_condition(attendance, trial),
            **force_cells(trial, session_mvc_n(session, history, attempt)),
            **emg_cells(trial, analysis, method),
            "day": attempt.started_at.astimezone().date(),
            "order": places.index(trial.step) + 1,
            "attempt": 1 + sum(row.step == trial.step for row in rows),
            "excluded": bool(left_out),
            "exclusion_reason": left_out,
            "repeated": trial.superseded,
            "notes": " ".join(_notes(session, data.runs, trial.run_id)) or None,
            "warnings": " ".join(warnings_of(trial, analysis, method)) or None,
        }
        if trial.mvc_before_n or trial.mvc_after_n:  # or else the protocol asks for no fall
            reasons = cells.get("withheld"), trial.skipped.get("mvc_fall_pct")
            cells["withheld"] = " ".join(filter(None, reasons)) or None
        rows.append(TrialRow(**cells))
    return rows


def count_once(attendances: Sequence[Attendance]) -> None:
    """Where a study's visit was begun again, the last sound attempt at each trial counts."""
    attempts: Counter[object] = Counter()
    counted: dict[object, TrialRow] = {}
    for attendance in sorted(attendances, key=lambda each: each.session.started_at):
        for row in attendance.rows if attendance.study else ():
            key = attendance.slot, row.order, row.condition
            attempts[key] += 1
            row.attempt = attempts[key]
            if not row.excluded:
                if earlier := counted.get(key):
                    earlier.repeated = earlier.excluded = True
                    earlier.exclusion_reason = DONE_AGAIN
                counted[key] = row


def visit_rows(attendances: Sequence[Attendance]) -> list[VisitRow]:
    """Make a row for each visit, oldest first. If one was done again, the later MVC counts."""
    tested = {a.slot: a for a in attendances if not a.left_out and rested_mvc_n(a.session)}
    rows = []
    for each in attendances:
        replaced = tested.get(each.slot, each) is not each
        left_out = each.left_out or (DONE_AGAIN if replaced else None)
        day = each.session.started_at.astimezone().date()
        marks = {"excluded": bool(left_out), "exclusion_reason": left_out}
        rows.append(VisitRow.model_validate({**_who(each), "day": day, **marks}))
    return rows


def rested_mvc_n(session: Session) -> float | None:
    """The session's first test of a rested arm, as it came out last if it was repeated."""
    tests = [
        (attempt.step, attempt.mvc)
        for attempt in session.attempts
        if attempt.mvc and getattr(session.step(attempt.step), "reference", False)
    ]
    mvc = next((mvc for step, mvc in reversed(tests) if step == tests[0][0]), None)
    return mvc.mvc_n if mvc and not mvc.saturated else None


def _who(attendance: Attendance) -> Cells:
    session, enrolment = attendance.session, attendance.enrolment
    return {
        "study": attendance.study and attendance.study.design.name,
        "subject": session.subject,
        **({"group": enrolment.group, **dict(enrolment.descriptors)} if enrolment else {}),
        "side": session.side,
        "visit": attendance.visit,
        "visit_name": attendance.visit_name,
        "protocol": session.protocol.name,
        "rested_mvc_n": rested_mvc_n(session),
        "simulated": session.simulated,
        "session_id": session.id,
    }


def _condition(attendance: Attendance, trial: Trial) -> Cells:
    study, link = attendance.study, attendance.link
    if study and link and link.conditions:
        name = link.conditions.get(trial.step)
        return {"condition": name, "sham": bool(name and study.design.condition(name).sham)}
    if trial.load and vibrated(trial):
        name = "sweep" if trial.type == "sweep" else f"{trial.load.frequency_hz:g} Hz"
        return {"condition": name, "sham": False}
    sham = _is_sham(attendance.session, trial.step)
    return {"condition": "sham" if sham else "no vibration", "sham": sham}


def _is_sham(session: Session, number: int) -> bool:
    """A steady load is, unless the vibrating ones beside it differ in more, as from a warm-up."""
    step, alike = session.step(number), {"baseline_n", "baseline_pct_mvc", "duration_s"}
    loads = [each for each in session.steps if isinstance(each, LoadStep) and each.vibrates]
    twins = [each.model_dump(include=alike) == step.model_dump(include=alike) for each in loads]
    return isinstance(step, LoadStep) and (any(twins) or not loads)


def _notes(session: Session, runs: RunStore, run_id: str) -> list[str]:
    notes = session.standing(Annotation)
    with suppress(VibrigError):
        notes += runs.get(run_id).record.standing(Annotation)
    return list(dict.fromkeys(note.text for note in notes))
