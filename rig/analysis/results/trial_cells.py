"""A trial's cells in the table: what was commanded, and what was measured."""

from typing import Any

from rig.analysis.fatigue.result import Analysis
from rig.analysis.results.measures import emg_measures
from rig.analysis.results.trials import Trial
from rig.emg.methods import LABELS, Method

Cells = dict[str, Any]

OF_THE_HEADLINE = ("differs_from_fit", "canceller_louder")  # warnings about one method alone


def vibrated(trial: Trial) -> bool:
    return bool(trial.load and trial.load.amplitude_n)


def force_cells(trial: Trial, rested_mvc_n: float | None) -> Cells:
    if not (load := trial.load):
        return {"target_n": trial.target_n, "mean_force_n": trial.mean_force_n}
    delivered = trial.force.delivered if trial.force else None
    cells: Cells = {
        "baseline_n": load.baseline_n,
        "baseline_pct_mvc": rested_mvc_n and round(100 * load.baseline_n / rested_mvc_n, 6),
        "amplitude_n": load.amplitude_n,
        "duration_s": load.duration_s,
        "delivered_baseline_n": delivered and delivered.baseline_n,
    }
    if vibrated(trial):
        cells["frequency_hz"] = None if trial.type == "sweep" else load.frequency_hz
        cells |= {"shape": load.shape, "delivered_amplitude_n": delivered and delivered.amplitude_n}
    return cells


def emg_cells(trial: Trial, analysis: Analysis | None, method: Method | None) -> Cells:
    """The EMG's cells, by `method` or the run's own. `withheld` says why a slope is missing."""
    if not analysis:
        return {"withheld": trial.skipped.get("run") or trial.skipped.get("fatigue")}
    method = method or analysis.method
    if method not in analysis.treatments and not vibrated(trial):
        method = "none"  # there is no artifact to treat
    cells = {"method": method, **emg_measures(analysis, method, vibrated=vibrated(trial))}
    if cells["mf_slope_hz_per_s"] is None:
        why = analysis.skipped.get(method) or analysis.skipped.get("mf_slope_hz_per_s", "")
        cells["withheld"] = f"There is no slope by {LABELS[method]}. {why}".strip()
    return cells


def warnings_of(trial: Trial, analysis: Analysis | None, method: Method | None) -> list[str]:
    """A trial's warnings, less those about the run's own method if the row goes by another."""
    notices = analysis.warnings if analysis and method not in (None, analysis.method) else []
    beside_the_point = {notice.text for notice in notices if notice.code in OF_THE_HEADLINE}
    return [text for text in trial.warnings if text not in beside_the_point]
