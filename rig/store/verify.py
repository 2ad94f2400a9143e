"""Checks a whole data directory, and says what to do about each finding. It changes nothing."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, Field

from rig.store.corrections import CORRECTIONS_FILE
from rig.store.directory import DataDirectory
from rig.store.events import EVENTS_FILE
from rig.store.integrity import CHECKSUMS_FILE, Checksums, sha256
from rig.store.record_folder import FileProblem
from rig.store.run_record import RECORD_FILE, SIGNALS_FILE
from rig.store.runs import StoredRun
from rig.store.sessions import SESSION_FILE, Session
from rig.store.settings import SETTINGS_FILE, SPARE_FILE, read_settings
from rig.store.transaction import leftovers
from vibrig_base.errors import NotFound, VibrigError
from vibrig_base.json_files import BadFile, read_json
from vibrig_base.progress import Progress, unwatched

RESTORE = "Restore it from a backup."
_RUN_FILES = (RECORD_FILE, SIGNALS_FILE, EVENTS_FILE, CORRECTIONS_FILE)


class DirectoryCheck(BaseModel):
    ok: bool
    records: int = Field(description="Of every kind, that could be read")
    runs: int
    runs_without_checksums: int = Field(description="Older or interrupted: less can be checked")
    findings: list[FileProblem]


def check_directory(data_dir: Path, progress: Progress = unwatched) -> DirectoryCheck:
    data = DataDirectory(data_dir)
    if not any(kind.folder.is_dir() for kind in data.record_folders):
        raise NotFound(f"{data_dir} is not a data directory: it holds no records. Name another.")
    listings = [kind.listing(lambda _: True) for kind in data.record_folders]
    owners = dict(data.runs.files.listing(lambda run: (run.id, run.subject)).records)
    runs = [data.runs.folder(run_id) for run_id in owners]
    found = list(_of_directory(data))
    for folder in leftovers(data_dir):
        remedy = "Start the service, which undoes or finishes it. Do not delete the folder."
        found.append(BadFile(folder, "is left from a change that did not end", remedy, "leftover"))
    for folder in data.unfinished_restores():
        remedy = "Delete it, and restore the backup again."
        found.append(BadFile(folder, "is left from a restore that did not end", remedy, "leftover"))
    for done, folder in enumerate(runs, 1):
        found += _of_run(folder)
        progress(done / len(runs))
    for session in data.sessions.files.listing().records:
        found += _of_session(data, session, owners)
    findings = [problem for listing in listings for problem in listing.unreadable]
    findings += [FileProblem.of(error, data_dir) for error in found]
    findings = list({str(finding): finding for finding in findings}.values())
    return DirectoryCheck(
        ok=not findings,
        records=sum(len(listing.records) for listing in listings),
        runs=len(runs),
        runs_without_checksums=sum(not (folder / CHECKSUMS_FILE).exists() for folder in runs),
        findings=findings,
    )


def _of_directory(data: DataDirectory) -> Iterator[BadFile]:
    data_dir = data.path
    if not os.access(data_dir, os.W_OK):
        yield BadFile(data_dir, "is read-only", "Make it writable before serving it.", "read_only")
    try:
        if read_settings(data_dir)[1]:
            problem = "is missing or lacks a limit, so the settings last used stand in"
            remedy = "Check the limits in the panel's Settings, and save them."
            yield BadFile(data_dir / SETTINGS_FILE, problem, remedy, "missing")
    except BadFile as error:
        yield error
    try:
        for path in data.calibrations().missing_in_force():
            remedy = "Restore it from a backup, or calibrate again."
            yield BadFile(path, "is missing, and is a calibration in force", remedy, "missing")
    except BadFile as error:
        yield error
    yield from _conflicting_copies(data_dir, SETTINGS_FILE)


def _of_run(folder: Path) -> Iterator[BadFile]:
    damage = StoredRun(folder).damage()
    for name, problem in damage.items():
        remedy = f"{RESTORE} Until then, results use what is sound and warn of it."
        yield BadFile(folder / name, problem, remedy)
    yield from _conflicting_copies(folder, *_RUN_FILES)
    try:
        sums = read_json(folder / CHECKSUMS_FILE, Checksums, f"{RESTORE} Or delete it.").sha256
    except NotFound:
        return
    except BadFile as error:
        yield error
        return
    for name in sorted(sums.keys() & set(_RUN_FILES) - damage.keys()):
        if (folder / name).is_file() and sha256(folder / name) != sums[name]:
            remedy = (
                f"{RESTORE} Mend mistakes under Records in the panel, which keeps the original. "
                f"To accept the file as it is, delete the run's {CHECKSUMS_FILE}."
            )
            yield BadFile(folder / name, "has changed since it was recorded", remedy, "changed")


def _of_session(
    data: DataDirectory, session: Session, owners: dict[str, str | None]
) -> Iterator[BadFile]:
    yield from _conflicting_copies(data.folder(session), SESSION_FILE, CORRECTIONS_FILE)
    with suppress(VibrigError):  # the list of subjects names whatever else is wrong
        if not (path := data.subjects.path(session.subject)).exists():
            problem = "is missing, and with it the subject's side, limit and MVCs"
            yield BadFile(path, problem, f"{RESTORE} Or add the subject again.", "missing")
    for attempt in session.attempts:
        for folder in map(data.runs.folder, attempt.run_ids):
            if not folder.exists():
                problem = f"is missing, and is step {attempt.step} of session {session.id}"
                yield BadFile(folder, problem, "Copy the run's folder back here.", "missing")
            elif (owner := owners.get(folder.name, session.subject)) != session.subject:
                problem = f"belongs to {owner}, and its session to {session.subject}"
                remedy = f"Move the session {session.id} to the right subject, or away and back."
                yield BadFile(folder, problem, remedy, "owner")


def _conflicting_copies(folder: Path, *names: str) -> Iterator[BadFile]:
    """Find what a sync program leaves when two computers have changed a file."""
    for name in map(Path, names):
        for path in sorted(folder.glob(f"{name.stem}[ ._(-]*")):
            if path.suffix == name.suffix and path.name not in (name.name, SPARE_FILE):
                remedy = f"Keep the one that is right as {name}, and move the other away."
                yield BadFile(
                    path, f"is another version of {name}, and is not read", remedy, "copy"
                )
