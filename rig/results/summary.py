"""results.json: every measure of a run, computed once it has ended."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from pydantic import Field

from calibration.files import Stored, write_json
from rig.emg.analysis.result import Analysis
from rig.recording.store import StoredRun
from rig.results.delivered import Delivery, measure_delivery
from rig.results.fatigue import measure_fatigue
from safety.errors import VibrigError

RESULTS_FILE = "results.json"

T = TypeVar("T")


class Results(Stored):
    force: Delivery | None = None
    fatigue: Analysis | None = None
    skipped: dict[str, str] = Field(default_factory=dict, description="Why a measure is null")


def summarize(folder: Path) -> Results:
    run = StoredRun(folder)
    results = Results()

    def attempt(name: str, measure: Callable[[StoredRun], T]) -> T | None:
        try:
            return measure(run)
        except VibrigError as error:
            results.skipped[name] = str(error)
            return None

    results.force = attempt("force", measure_delivery)
    results.fatigue = attempt("fatigue", measure_fatigue)
    write_json(folder / RESULTS_FILE, results)
    return results
