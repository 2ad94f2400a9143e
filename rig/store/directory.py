"""The data directory as a whole: every kind of record, and who a subject's code stands for."""

import difflib
import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

from rig.store.calibrations import SIMULATED, CalibrationStore
from rig.store.commissioning import CommissioningStore
from rig.store.force_models import SubjectForceModel, force_model_files
from rig.store.mvc_history import session_mvc_n
from rig.store.protocol_library import ProtocolLibrary
from rig.store.record_folder import FileProblem, RecordFolder
from rig.store.run_record import RunRecord
from rig.store.runs import RunStore
from rig.store.sessions import Session, SessionStore
from rig.store.studies import StudyStore
from rig.store.subjects import MvcEntry, Subject
from rig.store.transaction import editing, recover, transaction
from rig.store.uploads import UploadStore
from vibrig_base.errors import Conflict, NotFound, VibrigError
from vibrig_base.json_files import BadFile
from vibrig_base.notice import Notice

Recorded = RunRecord | Session


class DataDirectory:
    """Builds every store. It holds no state but its path, so other processes can be handed it."""

    def __init__(self, path: Path):
        self.path = path
        self.runs, self.sessions = RunStore(path / "runs"), SessionStore(path)
        self.subjects = RecordFolder(path / "subjects", Subject, "subject", key="code")
        self.force_models, self.studies = force_model_files(path), StudyStore(path)
        self.protocols, self.uploads = ProtocolLibrary(path), UploadStore(path)
        self.commissioning = CommissioningStore(path)

    @classmethod
    def around(cls, record_folder: Path) -> "DataDirectory":
        """The one that holds a run's or a session's folder."""
        return cls(record_folder.resolve().parent.parent)

    def calibrations(self, rig_name: str = "", *, simulated: bool = False) -> CalibrationStore:
        """The calibrations of one rig. A simulator's must never drive a real motor."""
        device = rig_name + SIMULATED if simulated else rig_name
        return CalibrationStore(self.path / "calibrations", device)

    @property
    def record_folders(self) -> list[RecordFolder[Any]]:
        stores = (self.runs, self.sessions, self.studies, self.calibrations())
        others = (self.commissioning, self.protocols, self.uploads)
        return [self.subjects, self.force_models, *(store.files for store in (*stores, *others))]

    def transaction(self) -> AbstractContextManager[None]:
        return transaction(self.path)

    def unfinished_restores(self) -> list[Path]:
        return sorted(self.path.glob(".restoring-*"))

    def unreadable(self) -> list[FileProblem]:
        listings = (kind.listing(lambda _: True) for kind in self.record_folders)
        return [problem for listing in listings for problem in listing.unreadable]

    # Who is this subject?

    def resolve(self, code: str) -> Subject | None:
        """The subject who has this code now, or None if nobody has had it.

        A code that somebody no longer has is refused, as is one that differs from theirs only in
        case. Either would get a load without that person's limits.
        """
        with editing:
            recover(self.path)
            if subject := self.stored_subject(code):
                return subject
            for other in self.subjects.listing().records:
                if code.lower() in other.codes:
                    raise Conflict(
                        f"{code} has been renamed to {other.code}, whose limits would not apply. "
                        f"Use that code. If this is somebody else, add a new subject {code} first."
                    )
        return None

    def stored_subject(self, code: str) -> Subject | None:
        """The file under this very code."""
        subject = self.subjects.find(code)
        return subject and self.with_arms(subject)

    def with_arms(self, subject: Subject) -> Subject:
        """Give each MVC of an older file its arm: its session's, or else the subject's."""
        for entry in subject.mvc_history:
            if entry.session_id and not entry.side:
                with suppress(VibrigError):
                    entry.side = self.sessions.recorded(entry.session_id).side
            entry.side = entry.side or subject.side
        return subject

    def subject(self, code: str, *, or_recorded: bool = False) -> Subject:
        """A subject who must exist. `or_recorded` also takes a code that only runs are under."""
        with editing:
            recover(self.path)
            if subject := self.stored_subject(code):
                return subject
            if or_recorded and self.recorded_for(code):
                return Subject(code=code)
            try:
                self.resolve(code)
            except Conflict as renamed:
                raise NotFound(str(renamed)) from None
        raise NotFound(f"There is no subject {code}.")

    def subject_for_load(self, code: str) -> Subject | None:
        """Resolve a code, and refuse an archived subject too."""
        if (subject := self.resolve(code)) and subject.archived:
            raise Conflict(f"The subject {code} is archived. Restore them under Records first.")
        return subject

    def unknown_subject(self, code: str) -> Notice | None:
        """A notice if the code is nobody's, or only that of a session which has been moved."""
        if subject := self.resolve(code):
            if not subject.added_by_session:
                return None
            session = self.sessions.files.find(subject.added_by_session)
            if session and session.subject == code:
                return None
        others = (each.code for each in self.subjects.listing().records if each.code != code)
        codes = {other.lower(): other for other in others}
        alike = [codes[match] for match in difflib.get_close_matches(code.lower(), codes)]
        return Notice(
            "unknown_subject",
            f"{code} is a new subject, so the right arm is assumed, and only the rig's limits "
            "apply." + (f" Did you mean {' or '.join(alike)}?" if alike else ""),
            (code, *alike),
        )

    @contextmanager
    def edit_subject(self, code: str, *, create: bool = False) -> Iterator[Subject]:
        """What the block changes is saved, unless it raises."""
        with self.transaction():
            subject = (self.resolve(code) or Subject(code=code)) if create else self.subject(code)
            yield subject
            self.save_subject(subject)

    def save_subject(self, subject: Subject) -> Subject:
        subject.person_id = subject.person_id or secrets.token_hex(8)
        return self.subjects.save(subject)

    def mvc_history(self, code: str) -> list[MvcEntry]:
        """A subject's MVCs, or none if their file is unreadable: results are still given."""
        with suppress(VibrigError):
            if subject := self.stored_subject(code):
                return subject.mvc_history
        return []

    def force_model(self, code: str) -> SubjectForceModel:
        if not (model := self.force_models.find(code)):
            raise NotFound(f"{code} has no force model. Run the emg-force protocol, then fit one.")
        session = self.sessions.files.find(model.session_id)
        if session and (session.subject != code or session.excluded):
            raise NotFound(
                f"The force model of {code} rests on a session that has since been moved or "
                "excluded. Fit another."
            )
        return model

    # Runs and sessions

    def with_mvc(self, session: Session) -> Session:
        """The session with the MVC in force, or once it has ended, with the one at its end."""
        at = session.attempts[-1] if session.ended_at and session.attempts else None
        mvc_n = session_mvc_n(session, self.mvc_history(session.subject), at)
        return session.model_copy(update={"mvc_n": mvc_n})

    def recorded(self, wanted: Callable[[Recorded], bool]) -> list[Recorded]:
        """The runs that are wanted, then the sessions, archived or not."""
        kinds: list[RecordFolder[Any]] = [self.runs.files, self.sessions.files]
        listings = (kind.listing(lambda each: each if wanted(each) else None) for kind in kinds)
        return [record for listing in listings for record in listing.records]

    def recorded_for(self, code: str) -> list[Recorded]:
        return self.recorded(lambda record: record.subject == code)

    def runs_of(self, session: Session) -> list[Recorded]:
        """A session's runs, also one that a crash kept it from noting."""
        return self.recorded(
            lambda run: isinstance(run, RunRecord) and run.session_id == session.id
        )

    def folder(self, record: Recorded) -> Path:
        return (self.sessions if isinstance(record, Session) else self.runs).folder(record.id)

    def unreadable_naming(self, code: str) -> list[Path]:
        """The files of the runs and sessions that cannot be read, but still show the code."""
        mark, found = re.compile(rf'"subject":\s*"{re.escape(code)}"'.encode()), []
        for kind in (self.runs.files, self.sessions.files):
            for path, record in kind.each_file():
                with suppress(OSError):
                    if isinstance(record, BadFile) and mark.search(path.read_bytes()):
                        found.append(path)
        return found
