"""A plan, a session's results and the study, as tables for the terminal."""

import math

from rig.analysis.results.study import Study
from rig.analysis.results.trials import SessionResults, Trial, trial_name
from rig.emg.methods import LABELS
from rig.sessions.plan import Plan
from vibrig.cli.options.common import print_table, print_warnings


def clock_time(seconds: float) -> str:
    minutes, second = divmod(math.ceil(seconds - 1e-6), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}".removeprefix("0:")


def print_plan(plan: Plan) -> None:
    rows = [
        [
            step.step,
            clock_time(step.start_s),
            clock_time(step.duration_s),
            step.label,
            _number(step.peak_force_n, ".0f"),
            "CANNOT RUN" if step.problem else "",
        ]
        for step in plan.steps
    ]
    title = f"{plan.protocol}, in the order of --seed {plan.seed}"
    print_table(title, ["step", "starts", "lasts", "", "peak N", ""], rows)
    print(f"It takes up to {clock_time(plan.duration_s)}, waiting for the operator aside.")
    if plan.peak_force_n:
        basis = f", with an MVC of {plan.mvc_n:.0f} N" if plan.mvc_n else ""
        print(f"The peak force is {plan.peak_force_n:.0f} N{basis}.")
    elif plan.mvc_range_n:
        print("The peak force depends on the MVC, and none is known yet. Try one with --mvc.")
    if plan.mvc_range_n:
        weakest_n, strongest_n = plan.mvc_range_n
        print(f"Every percentage is within reach for an MVC of {weakest_n:g} to {strongest_n:g} N.")
    print_warnings(plan.warnings)


def print_results(results: SessionResults) -> None:
    rows = [
        [
            trial.step,
            trial_name(trial),
            _force(trial),
            _number(trial.mvc_before_n, ".0f"),
            _number(trial.mvc_after_n, ".0f"),
            _number(trial.mvc_fall_pct, ".1f"),
            _number(trial.mf_slope_hz_per_s, "+.3f"),
            (">" if trial.reached_failure is False else "") + _number(trial.endurance_s, ".0f"),
        ]
        for trial in results.trials
    ]
    header = ["step", "trial", "force N", "MVC before", "MVC after", "fall %", "MF Hz/s", "held s"]
    filled = [n for n in range(len(header)) if any(row[n] for row in rows)]
    if rows:
        title = f"{results.protocol}, {results.subject}" + (
            " (simulation)" if results.simulated else ""
        )
        print_table(title, [header[n] for n in filled], ([row[n] for n in filled] for row in rows))
    for trial in results.trials:
        print_warnings(f"step {trial.step}: {warning}" for warning in trial.warnings)


def print_study(study: Study) -> None:
    rows = [
        [
            LABELS[row.method],
            _number(row.r, ".2f"),
            _number(row.p, ".2g"),
            _number(row.mean_subject_r, ".2f"),
            f"{row.mean_mf_slope_hz_per_s:+.3f}",
        ]
        for row in study.rows
    ]
    title = "Fall in MVC against MF slope" + (" (simulation)" if study.simulated else "")
    print_table(title, ["treatment", "r", "p", "mean r per subject", "mean slope Hz/s"], rows)
    print(
        f"Subjects: {len(study.subjects)}. Trials: {study.trials}, and {study.left_out} left out. "
        f"Mean fall in MVC: {_number(study.mean_mvc_fall_pct, '.1f')}%."
    )
    if study.without_vibration:
        print(f"Shams and other steady loads: {study.without_vibration}. --table lists them too.")
    print_warnings(map(str, study.unreadable))


def _force(trial: Trial) -> str:
    if not trial.force:
        return _number(trial.mean_force_n, ".1f")
    delivered = trial.force.delivered
    swing = f" + {delivered.amplitude_n:.1f}" if delivered.amplitude_n else ""
    return f"{delivered.baseline_n:.1f}{swing}"


def _number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)
