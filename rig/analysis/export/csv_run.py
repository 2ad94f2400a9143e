"""One run as a folder of CSV files."""

import csv
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

from rig.analysis.export.signals import Stream
from rig.analysis.export.tables import write_signals
from rig.analysis.fatigue.result import Analysis
from rig.analysis.results.findings import analysis_row, run_row
from rig.analysis.results.run_warnings import run_warnings
from rig.analysis.results.summary import Results
from rig.analysis.results.timeline import describe, timeline
from rig.analysis.results.trial_row import TrialRow
from rig.store.corrections import Annotation
from rig.store.ids import child
from rig.store.run_record import SIGNALS_FILE
from rig.store.runs import StoredRun
from rig.store.signal_groups import open_groups
from vibrig_base.csv_rows import write_rows
from vibrig_base.errors import NotFound, Refused
from vibrig_base.files import write_text

RUNS_FILE = "runs.csv"
SUMMARY_FILE = "summary.csv"
SUFFIXES = {"emg": "_v", "cleaned": "_v", "rig": "", "accel": "_m_s2"}  # by group


def export_csv(run: StoredRun, results: Results, out: Path, trial: TrialRow | None = None) -> Path:
    """Export a run as CSV. `trial` is its row in the table of trials, if it has one."""
    folder = child(out, run.record.id)
    if folder.resolve() == run.folder.resolve():
        raise Refused(f"{out} is where the run itself is kept. Export to another folder.")
    with ThreadPoolExecutor(2) as pool:  # NumPy and the disk do the work, and free Python's lock
        list(pool.map(partial(_write_group, run, folder), SUFFIXES))
    events = [
        {name: event.pop(name) for name in ("time_s", "duration_s", "event")}
        | {"details": describe(event)}
        for event in timeline(run)
    ]
    write_rows(folder / "events.csv", events)
    if results.fatigue and (indices := _indices(results.fatigue)):
        write_rows(folder / "indices.csv", indices)
    write_rows(folder / SUMMARY_FILE, [_summary(run, results, trial)])
    write_text(folder / "record.json", run.record.model_dump_json(indent=1))
    return folder


def _write_group(run: StoredRun, folder: Path, group: str) -> None:
    with suppress(NotFound), open_groups(run.folder / SIGNALS_FILE, group) as (pieces,):
        labels = [name + SUFFIXES[group] for name in pieces.names]
        stream = Stream.stored(pieces)
        if any(pieces.late_s) and group != "cleaned":  # a multiplexed card's skew is still in them
            skews = zip(labels, pieces.late_s, strict=True)
            rows = [{"channel": label, "converted_after_s": late_s} for label, late_s in skews]
            write_rows(folder / f"{group}_skew.csv", rows)
        write_signals(folder / f"{group}.csv", stream, labels, scientific=group != "rig")


def gather_summaries(out: Path) -> None:
    """One table of all the runs that are in `out`, earlier exports included."""
    rows: list[dict[str, str]] = []
    for path in sorted(out.glob(f"*/{SUMMARY_FILE}")):
        with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            rows += (row for row in csv.DictReader(file) if "run_id" in row)
    if rows:
        write_rows(out / RUNS_FILE, rows)


def _summary(run: StoredRun, results: Results, trial: TrialRow | None) -> dict[str, object]:
    record, fatigue = run.record, results.fatigue
    notices = run_warnings(run, results.force) + (fatigue.warnings if fatigue else [])
    left_out = trial.exclusion_reason if trial else record.excluded
    return {
        **run_row(record, results.force),
        **(analysis_row(fatigue) if fatigue else {}),
        "analysed_s": fatigue and fatigue.endurance_s,
        "endurance_s": trial and trial.endurance_s,
        "condition": trial and trial.condition,
        "excluded": bool(left_out),
        "exclusion_reason": left_out,
        "notes": " ".join(note.text for note in record.standing(Annotation)),
        "warnings": " ".join(dict.fromkeys(notice.text for notice in notices)),
    }


def _indices(analysis: Analysis) -> list[dict[str, object]]:
    names = {"rms": "rms_v", "arv": "arv_v"}
    return [
        {"method": method, "kind": kind, "time_s": time_s, "time_pct": trend.time_pct[n]}
        | {names.get(name, name): values[n] for name, values in trend.values.items()}
        for method, treatment in analysis.treatments.items()
        for kind, trend in (("window", treatment.windows), ("epoch", treatment.epochs))
        if trend
        for n, time_s in enumerate(trend.time_s)
    ]
