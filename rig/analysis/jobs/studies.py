"""The table, the report and the progress of a study. The service runs these in the analyst."""

import zipfile
from collections.abc import Sequence
from pathlib import Path

from pydantic import BaseModel

from rig.analysis.export.trial_table import TrialTable
from rig.analysis.results.archive import Archive, SessionChoice
from rig.analysis.results.comparisons import Comparison, comparisons
from rig.analysis.results.history import SubjectHistory, summaries
from rig.analysis.results.study import Study
from rig.analysis.results.visits import visit_rows
from rig.emg.methods import METHODS, Method
from rig.store.directory import DataDirectory
from rig.store.record_folder import FileProblem
from vibrig_base.errors import NotFound, Refused
from vibrig_base.notice import Text
from vibrig_base.progress import Progress, unwatched


class StudyResults(BaseModel):
    comparisons: list[Comparison]
    unreadable: list[FileProblem]


def trial_table(
    data_dir: str | Path,
    session_ids: Sequence[str] = (),
    *,
    study: str | None = None,
    protocol: str | None = None,
    method: Method | None = None,
    progress: Progress = unwatched,
) -> TrialTable:
    """A row for each trial in a data directory, or of some sessions, a study or a protocol.

    `study` is a name or an id. `method` is by default the study's, or else each run's own.

        table = vibrig.trial_table("data", study="Frequencies")
        table.save("trials.xlsx")
    """
    folder = Path(data_dir)
    if not folder.is_dir():
        raise NotFound(f"There is no data directory {folder}.")
    named = [session_ids] if isinstance(session_ids, str) else session_ids
    data = DataDirectory(folder)
    study_id = data.studies.named(study).id if study else None
    return table_of(data, SessionChoice(named, study_id, protocol), method, progress)


def table_of(
    data: DataDirectory, choice: SessionChoice, method: str | None, progress: Progress = unwatched
) -> TrialTable:
    known = next((each for each in METHODS if each == method), None)
    if method and not known:
        raise Refused(Text("{method}") + f" must be one of {', '.join(METHODS)}.", "method")
    found = Archive(data).visits(choice, known, progress)
    visits = sorted(found.records, key=lambda each: (each.session.subject, each.visit))
    rows = [row for each in visits for row in each.rows]
    return TrialTable(rows=rows, visits=visit_rows(visits), unreadable=found.unreadable)


def save_table(
    data: DataDirectory,
    choice: SessionChoice,
    method: Method | None,
    path: Path,
    progress: Progress,
) -> None:
    """Save as .xlsx, or as a .zip of the CSV, its dictionary and what could not be read."""
    table = table_of(data, choice, method, progress)
    if path.suffix != ".zip":
        table.write(path)
        return
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for written in table.write(path.with_suffix(".csv")):
            archive.write(written, written.name)
        if table.unreadable:
            archive.writestr("NOT-READ.txt", "".join(f"{each}\n" for each in table.unreadable))


def correlation(
    data: DataDirectory, choice: SessionChoice, progress: Progress = unwatched
) -> Study:
    return Archive(data).correlation(choice, progress)


def study_results(
    data: DataDirectory, study_id: str, progress: Progress = unwatched
) -> StudyResults:
    found = Archive(data).visits(SessionChoice(study_id=study_id), None, progress)
    compared = comparisons(data.studies.get(study_id), found.records)
    return StudyResults(comparisons=compared, unreadable=found.unreadable)


def study_html(data: DataDirectory, study_id: str, progress: Progress = unwatched) -> str:
    from rig.analysis.reports.study import study_report

    archive = Archive(data)
    found = archive.visits(SessionChoice(study_id=study_id), None, lambda s: progress(0.6 * s))
    return study_report(data.studies.get(study_id), found, archive.run_results).html()


def subject_history(
    data: DataDirectory, code: str, simulated: bool, progress: Progress = unwatched
) -> SubjectHistory:
    choice = SessionChoice(subject=code, simulated=simulated)
    found = Archive(data).visits(choice, None, progress)
    return SubjectHistory(
        subject=code, visits=summaries(found.records), unreadable=found.unreadable
    )
