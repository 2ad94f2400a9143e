"""results.json: every measure of a run, computed once it has ended."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from pydantic import Field

from rig.analysis.fatigue.result import Analysis
from rig.analysis.results.delivered import Delivery, measure_delivery
from rig.analysis.results.findings import Findings
from rig.runtime.pools import CalledOff
from rig.store.corrections import Selection
from rig.store.run_record import SIGNALS_FILE, RunRecord
from rig.store.runs import StoredRun, is_run, read_run_record
from vibrig_base.charts import Figure
from vibrig_base.errors import Refused, VibrigError
from vibrig_base.json_files import Stored, read_json, write_json
from vibrig_base.notice import Notice
from vibrig_base.progress import Progress, unwatched
from vibrig_base.shown import Columns, Shown

RESULTS_FILE = "results.json"

T = TypeVar("T")


class Results(Stored):
    analysed_with: str = Field(default=version("vibrig"), description="vibrig's version")
    force: Delivery | None = None
    fatigue: Analysis | None = None
    skipped: dict[str, str] = Field(default_factory=dict, description="Why a measure is null")
    selection: Selection = Field(default=Selection(), description="What was chosen for analysis")
    damage: list[Notice] = Field(default_factory=list, description="Of the files that were read")


class Run(Shown, RunRecord, Results):
    """A run's record, with its results once it has ended."""

    def _headline(self) -> dict[str, object]:
        slope = self.fatigue and self.fatigue.mf_slope_hz_per_s
        about = self.model_dump(include={"id", "subject", "outcome"})
        load = self.load.model_dump(exclude={"shape", "direction"}) if self.load else {}
        return about | load | {"mf_slope_hz_per_s": slope}

    def _cautions(self) -> list[str]:
        of_force = [self.force.warning] if self.force and self.force.warning else []
        return of_force + [
            notice.text for notice in (self.fatigue.warnings if self.fatigue else [])
        ]

    def _columns(self) -> Columns:
        return self._findings()._columns()

    def _figure(self) -> Figure:
        return self._findings()._figure()

    def _findings(self) -> Findings:
        if self.fatigue is None:
            raise Refused(f"Run {self.id} has no EMG results. {self.skipped.get('fatigue', '')}")
        return Findings(**dict(self.fatigue), source=self.id, emg_channels=[], accel_channels=[])


def stored_results(folder: Path) -> Results | None:
    """The stored results, if they can be given at once, with no look at the signals."""
    with suppress(OSError):
        written_ns = [(folder / name).stat().st_mtime_ns for name in (SIGNALS_FILE, RESULTS_FILE)]
        if written_ns[0] <= written_ns[1] and (kept := _kept(folder)) and not kept.damage:
            return kept
    return None


def results_of(folder: Path, progress: Progress = unwatched) -> Results:
    return stored_results(folder) or summarize(folder, progress)


def summarize(folder: Path, progress: Progress = unwatched) -> Results:
    """Compute and store a run's results. Those from before a file was damaged are kept."""
    run, results = StoredRun(folder), _kept(folder)
    damage = run.damage_warnings()
    if results is None or results.damage not in ([], damage):
        results = _measure(run, damage, progress)
        if run.record.outcome and is_run(folder):  # it may have been erased meanwhile
            with suppress(OSError, VibrigError):  # it is read-only, or holds a newer vibrig's
                write_json(folder / RESULTS_FILE, results)
    results.damage = damage
    if fatigue := results.fatigue:
        fatigue.warnings = list(dict.fromkeys(damage + fatigue.warnings))
    return results


def _kept(folder: Path) -> Results | None:
    """The stored results, if they are whole, of this selection, and of this version."""
    with suppress(VibrigError):
        results = read_json(folder / RESULTS_FILE, Results)
        current = version("vibrig"), read_run_record(folder).selection
        return results if (results.analysed_with, results.selection) == current else None
    return None


def _measure(run: StoredRun, damage: list[Notice], progress: Progress) -> Results:
    from rig.analysis.results.plan import measure_fatigue  # stored results need none of it

    results = Results(selection=run.record.selection, damage=damage)

    def attempt(name: str, measure: Callable[[StoredRun], T]) -> T | None:
        try:
            return measure(run)
        except CalledOff:
            raise
        except VibrigError as error:
            results.skipped[name] = str(error)
            return None

    results.force = attempt("force", measure_delivery)
    results.fatigue = attempt("fatigue", partial(measure_fatigue, progress=progress))
    return results
