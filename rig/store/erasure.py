"""Erases a subject who has withdrawn. It is the one change that cannot be undone."""

import logging
import re
from collections.abc import Collection
from pathlib import Path

from pydantic import BaseModel, Field

from rig.store.corrector import Corrector
from rig.store.receipts import RECEIPTS_FOLDER, Receipt
from rig.store.record_folder import FileProblem
from rig.store.sessions import Session
from rig.store.transaction import delete, recover
from vibrig_base.errors import Conflict, Refused
from vibrig_base.files import patiently, remove
from vibrig_base.json_files import BadFile, read_json, write_json

log = logging.getLogger(__name__)


class Erasure(BaseModel):
    runs: int
    sessions: int
    unreadable: list[FileProblem] = Field(description="Any of these may still be the subject's")


def erase_subject(corrector: Corrector, code: str, typed_code: str) -> Erasure:
    """Erase a subject, with any copies in the data directory. Exports and backups stay."""
    if typed_code != code:
        raise Refused(f"To erase {code} for good, type the code exactly.", "confirm")
    try:
        with corrector.data.transaction():
            erasure = _erase(corrector, code)
        recover(corrector.data.path)  # raises if what was set aside could not be deleted
    except OSError as error:
        raise Conflict(
            f"{error.filename} could not be erased: {error.strerror}. Close whatever has it "
            "open, then erase the subject again."
        ) from None
    log.info("A subject was erased, with %d runs and sessions", erasure.runs + erasure.sessions)
    return erasure


def _erase(corrector: Corrector, code: str) -> Erasure:
    data = corrector.data
    try:
        corrections = data.subject(code, or_recorded=True).corrections
    except BadFile:
        corrections = []
    own = data.recorded_for(code)
    corrector.require_ended(own)
    sessions = [record for record in own if isinstance(record, Session)]
    ids = {record.id for record in own} | {
        path.parent.name for path in data.unreadable_naming(code)
    }
    ids |= {run_id for s in sessions for attempt in s.attempts for run_id in attempt.run_ids}
    # A former code that has gone to someone else since is theirs.
    taken = {subject.code for subject in data.subjects.listing().records}
    codes = {code} | {each.former_code for each in corrections if each.former_code} - taken

    data.studies.erase(code, [session.id for session in sessions])
    for path, model in data.force_models.each_file():
        if path.stem == code or (not isinstance(model, BadFile) and model.session_id in ids):
            delete(path)
    for kind in (data.runs.files, data.sessions.files):
        for path, record in kind.each_file():
            if (path.parent.name if isinstance(record, BadFile) else record.id) in ids:
                delete(path.parent)
    for path, subject in data.subjects.each_file():
        if code == (path.stem if isinstance(subject, BadFile) else subject.code):
            delete(path)
    # These come last, as they cannot be put back.
    mention = _whole_words(codes | ids)
    _blank_logs(data.path / "logs", mention)
    _blank_receipts(data.path / RECEIPTS_FOLDER, mention)
    for folder in data.unfinished_restores():
        remove(folder)
    runs = len(own) - len(sessions)
    return Erasure(runs=runs, sessions=len(sessions), unreadable=data.unreadable())


def _whole_words(words: Collection[str]) -> re.Pattern[bytes]:
    return re.compile(rf"(?<![\w-])({'|'.join(map(re.escape, words))})(?![\w-])".encode())


def _blank_logs(folder: Path, mention: re.Pattern[bytes]) -> None:
    """Blank lines in place and at their length, because other processes are appending."""
    for path in folder.glob("*.log*"):
        with path.open("r+b") as file:
            place = 0
            for line in file.read().splitlines(keepends=True):
                if mention.search(line):
                    length = len(line.rstrip(b"\r\n"))
                    file.seek(place)
                    file.write(b"[erased]".ljust(length)[:length])
                place += len(line)


def _blank_receipts(folder: Path, mention: re.Pattern[bytes]) -> None:
    """The receipt itself stays, or a late retry would start its load again."""
    for path in folder.glob("*.json"):
        if mention.search(patiently(path.read_bytes)):
            try:
                write_json(path, Receipt(request=read_json(path, Receipt).request))
            except BadFile:
                remove(path)
