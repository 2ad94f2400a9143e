"""A study in one zip file, laid out as a data directory, and its way into another."""

import hashlib
import re
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

from pydantic import BaseModel, Field

from rig.store.directory import DataDirectory
from rig.store.ids import child
from rig.store.merging import merge_subjects
from rig.store.record_folder import FileProblem, RecordFolder
from rig.store.run_record import SIGNALS_FILE, RunRecord
from rig.store.sessions import Session
from rig.store.subjects import Subject
from rig.store.transaction import move_in
from vibrig_base.errors import Conflict, NotFound, Refused
from vibrig_base.files import remove, replacing
from vibrig_base.json_files import BadFile, Stored, read_json
from vibrig_base.progress import Progress, unwatched

MANIFEST = "backup.json"
MAX_MANIFEST_BYTES = 200_000_000
SPARE_BYTES = 1_000_000_000  # left on the disk for recording
PIECE_BYTES = 1 << 20
_BROKEN = (zipfile.BadZipFile, zlib.error, BadFile, EOFError, KeyError, RuntimeError, UnicodeError)
_MEMBER = re.compile(
    r"(?P<folder>(studies|sessions|runs)/[\w-]+)/\w[\w ().-]{0,100}(?<![ .])"
    r"|(subjects|subjects/force-models|calibrations)/(?!in-force\.)[\w-]+\.json",
    re.ASCII | re.IGNORECASE,
)


class BackupManifest(Stored):
    study_id: str
    made_at: datetime
    sha256: dict[str, str] = Field(default_factory=dict, description="Of each file, by its path")
    left_out: list[FileProblem] = Field(default_factory=list)


class Restoration(BaseModel):
    study_id: str
    name: str
    subjects: int
    sessions: int
    left_out: list[FileProblem] = Field(description="What could not be backed up at the time")


def back_up(
    data_dir: Path, study_id: str, path: Path, progress: Progress = unwatched
) -> BackupManifest:
    """The study, its subjects, sessions and runs with their corrections, and their calibrations."""
    manifest = BackupManifest(study_id=study_id, made_at=datetime.now(UTC))
    files: dict[str, Path] = {}
    for name, source in _contents(DataDirectory(data_dir), study_id, manifest.left_out):
        if source.is_file() and _MEMBER.fullmatch(name):
            files[name] = source
        else:
            remedy = "Copy it yourself, if it matters."
            problem = "is no file of vibrig's, and was not backed up"
            manifest.left_out.append(
                FileProblem(path=name, code="foreign", problem=problem, remedy=remedy)
            )
    total, done = sum(source.stat().st_size for source in files.values()), 0
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", strict_timestamps=False) as archive:
        for name, source in files.items():
            entry = zipfile.ZipInfo.from_file(source, name, strict_timestamps=False)
            # Signals are mostly noise, which takes long to deflate and hardly shrinks.
            entry.compress_type = (
                zipfile.ZIP_STORED if source.name == SIGNALS_FILE else zipfile.ZIP_DEFLATED
            )
            with source.open("rb") as file, archive.open(entry, "w") as packed:
                manifest.sha256[name] = _copy(file, packed)
            progress((done := done + entry.file_size) / total)
        archive.writestr(MANIFEST, manifest.model_dump_json(indent=1), zipfile.ZIP_DEFLATED)
    return manifest


def restore(data_dir: Path, path: Path, progress: Progress = unwatched) -> Restoration:
    """Restore a backup. No record is overwritten, and a refused backup adds nothing."""
    return adopt(data_dir, unpack(data_dir, path, progress))


def unpack(data_dir: Path, path: Path, progress: Progress = unwatched) -> Path:
    """The slow half of restoring: into a hidden folder of the data directory, checked."""
    if not path.is_file():
        raise NotFound(f"There is no file {path}.")
    stage = data_dir / f".restoring-{secrets.token_hex(4)}"
    stage.mkdir(parents=True)
    try:
        try:
            with zipfile.ZipFile(path) as archive:
                _extract(archive, stage, progress)
        except _BROKEN:
            raise Refused("This is not a whole backup of a vibrig study.") from None
    except BaseException:
        remove(stage)
        raise
    return stage


def adopt(data_dir: Path, stage: Path) -> Restoration:
    """The quick half of restoring: moves what was unpacked into its places, all or nothing."""
    try:
        manifest = read_json(stage / MANIFEST, BackupManifest)
        here, coming = DataDirectory(data_dir), DataDirectory(stage)
        study = coming.studies.get(manifest.study_id)
        with here.transaction():
            if here.studies.files.find(study.id):
                raise Conflict(f"{study.design.name} is here already, and is never overwritten.")
            here.studies.refuse_namesake(study.id, study.design.name)
            merge_subjects(here, coming)
            for kind in coming.record_folders:
                for entry in sorted(kind.folder.glob("*/" if kind.file else "*.json")):
                    if not (place := data_dir / entry.relative_to(stage)).exists():
                        move_in(entry, place)
    finally:
        remove(stage)
    return Restoration(
        study_id=study.id,
        name=study.design.name,
        subjects=len(study.enrolments),
        sessions=len(
            {_record_of(name) for name in manifest.sha256 if name.startswith("sessions/")}
        ),
        left_out=manifest.left_out,
    )


def _contents(
    data: DataDirectory, study_id: str, left_out: list[FileProblem]
) -> Iterator[tuple[str, Path]]:
    """Each file with its name in the backup. A damaged record goes in as it is, and is named."""
    study = data.studies.get(study_id)
    calibrations = data.calibrations().files
    wanted: dict[RecordFolder[Any], list[str]] = {
        data.studies.files: [study_id],
        data.sessions.files: [link.session_id for link in study.links],
        data.runs.files: [],
        data.subjects: [each.subject for each in study.enrolments],
        calibrations: [],
    }
    for files, ids in wanted.items():
        for record_id in dict.fromkeys(ids):
            path, name = files.path(record_id), files.usual_path(record_id).relative_to(data.path)
            if isinstance(record := files.get_or_problem(record_id), FileProblem):
                left_out.append(record)
            elif isinstance(record, Session):
                wanted[data.runs.files] += (run for each in record.attempts for run in each.run_ids)
                wanted[data.subjects].append(record.subject)
            elif isinstance(record, RunRecord):
                wanted[calibrations] += record.calibration.values()
            elif isinstance(record, Subject) and data.force_models.usual_path(record_id).exists():
                model = data.force_models.usual_path(record_id)
                yield model.relative_to(data.path).as_posix(), model
            if files.file:
                inside = sorted(path.parent.glob("[!.]*"))
                yield from ((f"{name.parent.as_posix()}/{each.name}", each) for each in inside)
            elif path.exists():
                yield name.as_posix(), path


def _extract(archive: zipfile.ZipFile, stage: Path, progress: Progress) -> None:
    misplaced = any(entry.header_offset < 0 for entry in archive.infolist())
    if misplaced or archive.getinfo(MANIFEST).file_size > MAX_MANIFEST_BYTES:
        raise zipfile.BadZipFile
    (stage / MANIFEST).write_bytes(archive.read(MANIFEST))
    sums = read_json(stage / MANIFEST, BackupManifest).sha256
    total, done = sum(archive.getinfo(name).file_size for name in sums), 0
    if total > shutil.disk_usage(stage).free - SPARE_BYTES:
        raise Conflict(f"The study takes {total / 1e9:.1f} GB, and 1 GB must stay free. Make room.")
    for name, expected in sums.items():
        if not _MEMBER.fullmatch(name):
            raise Refused(f"The backup holds {name[:200]!r}, which is no part of a study.")
        child(stage, Path(_record_of(name)).stem)  # refuses what Windows could not store
        (stage / name).parent.mkdir(parents=True, exist_ok=True)
        with archive.open(name) as packed, (stage / name).open("wb") as file:
            if _copy(packed, file) != expected:
                raise Refused(f"In the backup, {name} has changed since it was made.")
        progress((done := done + archive.getinfo(name).file_size) / max(total, 1))


def _copy(source: IO[bytes], target: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while piece := source.read(PIECE_BYTES):
        digest.update(piece)
        target.write(piece)
    return digest.hexdigest()


def _record_of(name: str) -> str:
    """The folder or the file that moves as one."""
    match = _MEMBER.fullmatch(name)
    return (match and match["folder"]) or name
