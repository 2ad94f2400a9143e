"""Reports and exports of what a rig has stored. The service runs these in the analyst's process."""

import zipfile
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Literal

from rig.analysis.export.csv_run import RUNS_FILE, export_csv, gather_summaries
from rig.analysis.jobs.batch import Failure, each
from rig.analysis.results.archive import Archive, SessionChoice
from rig.analysis.results.summary import results_of
from rig.analysis.results.trial_row import TrialRow
from rig.store.calibrations import CalibrationRecord
from rig.store.directory import DataDirectory
from rig.store.runs import StoredRun, is_run
from rig.store.sessions import is_session
from vibrig_base.errors import Conflict, NotFound, Refused, VibrigError
from vibrig_base.json_files import read_json
from vibrig_base.progress import Progress, unwatched

Format = Literal["csv", "bids"]

WRITING = 0.7  # the share of an archive's time that goes into its files


def report_html(path: Path, progress: Progress = unwatched) -> str:
    """Make the report of a run's folder, a session's folder or a calibration's file."""
    from rig.analysis.reports.run import run_report
    from rig.analysis.reports.session import session_report

    if is_run(path):
        return run_report(StoredRun(path), results_of(path, progress)).html()
    if is_session(path):
        return session_report(path, progress).html()
    if not path.exists():
        raise NotFound(f"{path} is neither a path nor the id of a run, session or calibration.")
    if path.suffix == ".json":
        return calibration_html(read_json(path, CalibrationRecord))
    raise Refused(
        f"{path} is not a run, a session or a calibration. For other recordings, use "
        "vibrig analyze FILE --report OUT.html."
    )


def calibration_html(record: CalibrationRecord) -> str:
    from rig.analysis.reports.calibration import calibration_report

    return calibration_report(record).html()


def export_runs(
    folders: Sequence[Path], kind: Format, out: Path, progress: Progress = unwatched
) -> list[Path | Failure]:
    """Where each run went. One at a time, since they share the dataset's tables."""
    archive_of, trials_of = cache(lambda path: Archive(DataDirectory(path))), cache(_trials_by_run)

    def export(folder: Path) -> Path:
        if not folder.exists():
            raise NotFound(f"{folder} is neither a path nor the id of a run or session.")
        if not is_run(folder):
            raise Refused(f"{folder} is not a run. To convert a recording, use vibrig clean.")
        run, results = StoredRun(folder), results_of(folder)
        if kind == "bids":
            from rig.analysis.export.bids import export_bids  # slow to import

            return export_bids(run, results, out)
        archive = archive_of(DataDirectory.around(folder).path)
        trials = trials_of(archive, run.record.session_id or "")
        return export_csv(run, results, out, trials.get(run.record.id))

    done = each(export, folders, 1, progress)
    if kind == "csv":
        gather_summaries(out)
    return done


def shared_files(kind: Format, out: Path) -> list[Path]:
    """What an export would replace at the top of `out`, where a user may keep files too."""
    if kind == "csv":
        return [out / RUNS_FILE]
    fresh = not (out / "dataset_description.json").exists()
    return [out / name for name in ("participants.json", "participants.tsv", "scans.json") if fresh]


def _trials_by_run(archive: Archive, session_id: str) -> dict[str, TrialRow]:
    """A session's trials by run. Empty for a run outside a session, or copied away from it."""
    with suppress(VibrigError):
        visits = archive.visits(SessionChoice([session_id])).records
        return {row.run_id: row for visit in visits for row in visit.rows}
    return {}


def export_zip(
    folders: Sequence[Path], kind: Format, archive: Path, progress: Progress = unwatched
) -> None:
    """A run that could not be exported is named in the archive, unless none could.

    The files are stored as they are: deflating them would take four times as long as making them.
    """
    out = archive.with_suffix("")
    done = export_runs(folders, kind, out, lambda share: progress(WRITING * share))
    failures = [
        f"{folder.name}: {result.error}"
        for folder, result in zip(folders, done, strict=True)
        if isinstance(result, Failure)
    ]
    if len(failures) == len(folders):
        raise Conflict(f"Nothing could be exported. {' '.join(failures[:3]) or 'It has no runs.'}")
    paths = sorted(filter(Path.is_file, out.rglob("*")))
    with zipfile.ZipFile(archive, "w") as packed:
        for count, path in enumerate(paths):
            progress(WRITING + (1 - WRITING) * count / len(paths))
            packed.write(path, path.relative_to(out.parent))
            path.unlink()
        if failures:
            packed.writestr("NOT-EXPORTED.txt", "\n".join(failures) + "\n")
