"""The report of one session: its trials side by side, and then each in detail."""

from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from rig.analysis.reports import wording
from rig.analysis.reports.page import Fact, Facts, Report, ReportTable, Section
from rig.analysis.reports.run import correction_notes, run_report, warning_texts
from rig.analysis.reports.session_plots import minutes_in, mvc_plot, slopes_plot
from rig.analysis.reports.trial_methods import emg_of_trials, loads_of_trials
from rig.analysis.reports.wording import DASH, fixed, number, slope
from rig.analysis.results.dose import measure_dose
from rig.analysis.results.summary import results_of
from rig.analysis.results.trials import (
    ResultsOf,
    Trial,
    session_results,
    trial_attempts,
    trial_name,
)
from rig.analysis.results.visits import Attendance, trial_rows
from rig.emg.methods import LABELS, METHODS
from rig.store.directory import DataDirectory
from rig.store.runs import RunStore
from rig.store.sessions import Session, read_session
from vibrig_base.errors import VibrigError
from vibrig_base.progress import Progress

MOST_CHAPTERS = 24


def session_report(folder: Path, progress: Progress) -> Report:
    session = read_session(folder)
    data = DataDirectory.around(folder)
    runs = data.runs
    results = cache(lambda run_id: results_of(runs.get(run_id).folder))
    runs_of_trials = [each.run_ids[0] for each in trial_attempts(session)]
    for done, run_id in enumerate(runs_of_trials):  # which is the slow part, if any is new
        progress(done / len(runs_of_trials))
        with suppress(VibrigError):
            results(run_id)
    trials = session_results(session, results).trials
    stored = [trial for trial in trials if "run" not in trial.skipped]
    chapters: list[Report] = []
    for trial in stored[:MOST_CHAPTERS]:
        report = run_report(runs.get(trial.run_id), results(trial.run_id), brief=True)
        title = f"Step {trial.step}: {trial_name(trial)}"
        chapters.append(replace(report, title=title))
    cut = f"Only the first {MOST_CHAPTERS} trials are shown in detail. Each run has its own report."
    return Report(
        title=f"{session.subject}: {session.protocol.name}",
        about=[
            wording.moment(session.started_at),
            f"{session.side} arm",
            session.state,
            f"session {session.id}",
        ],
        simulated=session.simulated,
        warnings=_warnings(session, trials, runs, results),
        notes=correction_notes(session) + ([cut] if len(stored) > MOST_CHAPTERS else []),
        sections=[
            Section("Summary", [session.protocol.description, _facts(session, trials, runs)]),
            _trials(trials, results),
            _mvcs(session),
            _resting(session, results),
            _methods(session, data, results),
            _steps(session),
        ],
        chapters=chapters,
    )


def _warnings(
    session: Session, trials: list[Trial], runs: RunStore, results: ResultsOf
) -> list[str]:
    found = list(session.warnings)
    if session.state != "completed":
        found.insert(0, f"The session is {session.state}, not completed. {session.reason or ''}")
    if session.excluded:
        found.insert(0, f"The session is excluded from all results: {session.excluded}")
    steps_by_text: dict[str, list[str]] = {}
    for trial in trials:
        texts = [trial.skipped["run"]] if "run" in trial.skipped else []
        for text in texts or warning_texts(runs.get(trial.run_id), results(trial.run_id)):
            steps_by_text.setdefault(text, []).append(str(trial.step))
    return found + [
        f"Step{'s' if len(steps) > 1 else ''} {wording.listed(steps)}: {text}"
        for text, steps in steps_by_text.items()
    ]


def _facts(session: Session, trials: list[Trial], runs: RunStore) -> Facts:
    counting = sum(not trial.left_out for trial in trials)
    facts = [Fact("Trials", str(len(trials)), f"{counting} of which count")]
    if first := next((attempt.mvc for attempt in session.attempts if attempt.mvc), None):
        facts.append(Fact("First MVC", fixed(first.mvc_n, 1, "N"), "maximum voluntary contraction"))
    if session.ended_at:
        minutes = (session.ended_at - session.started_at).total_seconds() / 60
        facts.append(Fact("Length", fixed(minutes, 0 if minutes > 10 else 1, "min"), "with rests"))
    with suppress(VibrigError, OSError):
        day = session.started_at.astimezone().date()
        dose = measure_dose(runs, session.subject, day, simulated=session.simulated)
        detail = f"measured on the grid; action value {dose.action_m_s2:g}"
        if dose.duration_s:
            facts.append(Fact("The day's dose A(8)", fixed(dose.a8_m_s2, 2, "m/s²"), detail))
    return Facts(facts)


def _trials(trials: list[Trial], results: ResultsOf) -> Section | None:
    if not trials:
        return None
    methods = [m for m in METHODS if any(m in t.mf_slopes_hz_per_s for t in trials)]
    forces, fatigue = [], []
    for trial in trials:
        name = [str(trial.step), trial_name(trial)]
        newtons = [fixed(trial.target_n, 1), fixed(trial.mean_force_n, 1)]
        if trial.force:
            newtons = [wording.force(trial.force.commanded), wording.force(trial.force.delivered)]
        outlasted = "≥ " if trial.reached_failure is False and trial.endurance_s is not None else ""
        forces.append([*name, *newtons, outlasted + fixed(trial.endurance_s, 1)])
        slopes = (slope(trial.mf_slopes_hz_per_s.get(method)) for method in methods)
        fatigue.append([*name, fixed(trial.mvc_fall_pct, 1), *slopes])
    compared = [
        trial for trial in trials if trial.mf_slope_hz_per_s is not None and not trial.left_out
    ]
    blocks = [
        ReportTable(
            "Fatigue: the fall in MVC, and the MF slope in Hz/s after each treatment.",
            ["Step", "Trial", "Fall in MVC (%)", *(LABELS[method] for method in methods)],
            fatigue,
            prose=(0, 1),
        ),
        slopes_plot(compared, methods, results) if len(compared) > 1 else None,
        ReportTable(
            "Force, as baseline ± amplitude.",
            ["Step", "Trial", "Commanded (N)", "Delivered (N)", "Endurance (s)"],
            forces,
            prose=(0, 1),
        ),
    ]
    return Section("Trials", blocks)


def _mvcs(session: Session) -> Section | None:
    rows = []
    for attempt in session.attempts:
        if recorded := attempt.recorded_mvc or attempt.mvc:
            mvc = attempt.mvc
            efforts = [
                fixed(effort_n, 1)
                + (" (excluded)" if not mvc or effort_n not in mvc.efforts_n else "")
                for effort_n in recorded.efforts_n
            ]
            rows.append(
                [
                    str(attempt.step),
                    session.step(attempt.step).label
                    + (" (load cell saturated)" if recorded.saturated else ""),
                    fixed(mvc.mvc_n if mvc else None, 1),
                    ", ".join(efforts),
                    fixed(mvc.spread_pct if mvc else None, 1),
                ]
            )
    table = ReportTable(
        "", ["Step", "Test", "MVC (N)", "Efforts (N)", "Spread (%)"], rows, prose=(0, 1)
    )
    figure = mvc_plot(session) if sum(bool(each.mvc) for each in session.attempts) > 2 else None
    return Section("Maximum voluntary contraction", [table, figure]) if rows else None


def _resting(session: Session, results: ResultsOf) -> Section | None:
    rows = []
    for attempt in session.attempts:
        if session.step(attempt.step).type == "resting" and attempt.outcome and attempt.run_ids:
            with suppress(VibrigError):
                fatigue = results(attempt.run_ids[0]).fatigue
                rms_v = fatigue.untreated.windows.values["rms"] if fatigue else []
                mean = number(1e6 * sum(rms_v) / len(rms_v)) if rms_v else DASH
                rows.append([str(attempt.step), fixed(minutes_in(session, attempt), 1), mean])
    header = ["Step", "Time (min)", f"RMS ({wording.MICROVOLTS})"]
    return Section("Resting EMG", [ReportTable("", header, rows)]) if rows else None


def _methods(session: Session, data: DataDirectory, results: ResultsOf) -> Section:
    rows = trial_rows(Attendance(session, 1), data, results, None)
    used = [row for row in rows if not row.excluded]
    protocol = (
        f"The protocol was {session.protocol.name}, on the {session.side} arm, with the steps "
        f"listed below. Any random order came from the seed {session.seed}. An MVC was the mean of "
        "its efforts against a blocked bar, and mechanical fatigue was its fall across a trial."
    )
    blocks = [protocol, " ".join(loads_of_trials(used)), *emg_of_trials(used, results)]
    return Section("Methods", blocks)


def _steps(session: Session) -> Section:
    rows = [
        [
            str(attempt.step),
            session.step(attempt.step).label,
            fixed(minutes_in(session, attempt), 1),
            attempt.outcome or "not ended",
            ", ".join(attempt.run_ids),
        ]
        for attempt in session.attempts
    ]
    rows += [[str(n), session.step(n).label, DASH, "not done", ""] for n in session.remaining]
    header = ["Step", "What", "Time (min)", "Outcome", "Runs"]
    return Section("Steps", [ReportTable("", header, rows, prose=(0, 1, 3, 4))])
