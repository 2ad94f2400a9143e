"""A session's results, trial by trial. They derive from its record and its runs."""

from collections.abc import Callable, Sequence
from itertools import takewhile
from statistics import fmean

from pydantic import BaseModel, Field

from rig.analysis.results.delivered import Delivery
from rig.analysis.results.measures import label_of
from rig.analysis.results.summary import Results
from rig.emg.methods import Method
from rig.emg.regression import LineFit
from rig.protocols.steps import HoldStep, LoadStep, MvcStep, PulsedStep, SweepStep
from rig.store.sessions import Attempt, Mvc, Session, SessionState
from safety.limits import Load
from vibrig_base.charts import Figure
from vibrig_base.errors import VibrigError
from vibrig_base.shown import Columns, Shown, by_label, columns_of

AFTER_S = 300.0  # an MVC any later would show the recovery, not the trial

ResultsOf = Callable[[str], Results]
TrialStep = LoadStep | SweepStep | HoldStep | PulsedStep


class Trial(BaseModel):
    """One go at a load, a sweep, a hold or a pulsed step."""

    step: int
    type: str
    label: str
    run_id: str
    outcome: str
    superseded: bool = Field(description="A later attempt at the step takes its place")
    excluded: str | None = Field(default=None, description="Why, if the operator excluded it")
    load: Load | None
    mvc_before_n: float | None = None
    mvc_after_n: float | None = None
    mvc_fall_pct: float | None = Field(default=None, description="Of the MVC before")
    endurance_s: float | None
    reached_failure: bool | None
    force: Delivery | None = Field(default=None, description="If the motor pulled")
    target_n: float | None = Field(description="If the subject pulled; the high level if pulsed")
    mean_force_n: float | None = Field(description="What they held at that target")
    mf_slope_hz_per_s: float | None = None
    mf_slopes_hz_per_s: dict[Method, float | None] = Field(
        default_factory=dict, description="By treatment of the artifact"
    )
    indices: dict[str, LineFit] = Field(
        default_factory=dict, description="Each one's line, on seconds"
    )
    warnings: list[str] = Field(default_factory=list, description="About the force or the EMG")
    skipped: dict[str, str] = Field(default_factory=dict, description="Why a measure is null")

    @property
    def left_out(self) -> str | None:
        """Why it is in no total, if it is not. Of all the attempts at a step, one at most is."""
        if self.excluded:
            return self.excluded
        if self.outcome != "completed":
            return f"It was cut short ({self.outcome})."
        return "It was done again." if self.superseded else None


class SessionResults(Shown, BaseModel):
    session_id: str
    protocol: str
    subject: str
    simulated: bool
    state: SessionState
    trials: list[Trial]

    def _headline(self) -> dict[str, object]:
        about = self.model_dump(include={"protocol", "subject", "state", "simulated"})
        return about | {"trials": len(self.trials)}

    def _cautions(self) -> list[str]:
        return [f"Step {trial.step}: {text}" for trial in self.trials for text in trial.warnings]

    def _columns(self) -> Columns:
        nested = {"load", "force", "mf_slopes_hz_per_s", "indices", "warnings", "skipped"}
        return columns_of(t.model_dump(exclude=nested) | dict(t.load or {}) for t in self.trials)

    def _figure(self) -> Figure:
        labels = [f"{trial.step}: {trial.label}" for trial in self.trials]
        slopes = [trial.mf_slope_hz_per_s for trial in self.trials]
        return by_label(labels, slopes, label_of("mf_slope_hz_per_s"))


def session_results(session: Session, results_of: ResultsOf) -> SessionResults:
    """Gather a session's trials. `results_of` gives a run's results from its id."""
    return SessionResults(
        session_id=session.id,
        protocol=session.protocol.name,
        subject=session.subject,
        simulated=session.simulated,
        state=session.state,
        trials=[
            _trial(session, place, results_of)
            for place, attempt in enumerate(session.attempts)
            if attempt.outcome and _is_trial(session, attempt)
        ],
    )


def trial_name(trial: Trial) -> str:
    """A trial's label, with whatever keeps it out of the totals."""
    cut_short = trial.outcome if trial.outcome != "completed" else ""
    marks = [
        cut_short,
        "done again" if trial.superseded else "",
        "excluded" if trial.excluded else "",
    ]
    return f"{trial.label} ({', '.join(filter(None, marks))})" if any(marks) else trial.label


def trial_attempts(session: Session) -> list[Attempt]:
    """The attempts at trials that have ended."""
    return [each for each in session.attempts if each.outcome and _is_trial(session, each)]


def _is_trial(session: Session, attempt: Attempt) -> bool:
    return isinstance(session.step(attempt.step), TrialStep) and bool(attempt.run_ids)


def _trial(session: Session, place: int, results_of: ResultsOf) -> Trial:
    attempt, later = session.attempts[place], session.attempts[place + 1 :]
    step = session.step(attempt.step)
    target_n = max((plateau.target_n for plateau in attempt.plateaus), default=None)
    held_n = [plateau.mean_force_n for plateau in attempt.plateaus if plateau.target_n == target_n]
    trial = Trial(
        step=attempt.step,
        type=step.type,
        label=step.label,
        run_id=attempt.run_ids[0],
        outcome=str(attempt.outcome),
        superseded=any(_replaces(other, attempt) for other in later),
        excluded=attempt.excluded or session.excluded,
        load=attempt.load,
        endurance_s=attempt.endurance_s,
        reached_failure=attempt.reached_failure,
        target_n=target_n,
        mean_force_n=fmean(held_n) if held_n else None,
    )
    before = _mvc_before(session, session.attempts[:place])
    _add_mvcs(trial, before, _mvc_after(session, attempt, later))
    try:
        _add_measures(trial, results_of(trial.run_id))
    except VibrigError as error:
        trial.skipped["run"] = str(error)
    return trial


def _replaces(later: Attempt, attempt: Attempt) -> bool:
    """A repeat that was itself cut short or excluded leaves a finished trial standing."""
    again = later.step == attempt.step and bool(later.run_ids)
    sound = later.outcome == "completed" and not later.excluded
    return again and (sound or attempt.outcome != "completed")


def _mvc_tests(session: Session, attempts: Sequence[Attempt]) -> list[Attempt]:
    """The attempts at an MVC test among them, up to the first trial."""
    between = takewhile(lambda attempt: not _is_trial(session, attempt), attempts)
    return [attempt for attempt in between if isinstance(session.step(attempt.step), MvcStep)]


def _mvc_before(session: Session, earlier: Sequence[Attempt]) -> Mvc | None:
    """The MVC before a trial. If the nearest test is missing, no tired one stands in."""
    tests = _mvc_tests(session, earlier[::-1])
    fitting = (
        test.mvc
        for test in tests
        if test.step == tests[0].step or getattr(session.step(test.step), "reference", False)
    )
    return next(filter(None, fitting), None)


def _mvc_after(session: Session, own: Attempt, later: Sequence[Attempt]) -> Mvc | None:
    """A test that the operator repeated counts as it came out last."""
    ended_at = own.ended_at or own.started_at
    soon = [
        test
        for test in _mvc_tests(session, later)
        if test.mvc and (test.started_at - ended_at).total_seconds() <= AFTER_S
    ]
    return next((test.mvc for test in reversed(soon) if test.step == soon[0].step), None)


def _add_mvcs(trial: Trial, before: Mvc | None, after: Mvc | None) -> None:
    trial.mvc_before_n = before.mvc_n if before else None
    trial.mvc_after_n = after.mvc_n if after else None
    if not (before and after):
        trial.skipped["mvc_fall_pct"] = (
            f"That needs an MVC test before the trial and one within {AFTER_S:g} s after it, "
            "with no other trial in between."
        )
    elif before.saturated or after.saturated:
        trial.skipped["mvc_fall_pct"] = "The load cell saturated in an MVC test."
    else:
        trial.mvc_fall_pct = 100 * (1 - after.mvc_n / before.mvc_n)


def _add_measures(trial: Trial, results: Results) -> None:
    trial.force = results.force
    trial.skipped |= results.skipped
    if results.force and results.force.warning:
        trial.warnings.append(results.force.warning)
    if fatigue := results.fatigue:
        trial.warnings += [notice.text for notice in fatigue.warnings]
        trial.mf_slope_hz_per_s = fatigue.mf_slope_hz_per_s
        trial.mf_slopes_hz_per_s = {
            method: treatment.mf_slope_hz_per_s for method, treatment in fatigue.treatments.items()
        }
        trial.indices = fatigue.cleaned.windows.fits
        if reason := fatigue.skipped.get("mf_slope_hz_per_s"):
            trial.skipped["mf_slope_hz_per_s"] = reason
    trial.warnings = list(dict.fromkeys([*trial.warnings, *(n.text for n in results.damage)]))
