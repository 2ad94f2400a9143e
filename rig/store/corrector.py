"""Makes and undoes corrections, on every record that each one reaches or on none."""

import logging
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime

import numpy as np

from rig.emg.grid import Grid
from rig.emg.montage import make_montage
from rig.store import mvc_history
from rig.store.corrections import (
    Annotation,
    Archiving,
    Change,
    Correction,
    Exclusion,
    Move,
    MvcCorrection,
    Renaming,
    Selecting,
    Selection,
    Target,
    possible_owners,
    read_corrections,
    write_corrections,
)
from rig.store.directory import DataDirectory, Recorded
from rig.store.ids import child, new_id
from rig.store.run_record import RunRecord
from rig.store.sessions import Session
from rig.store.subjects import Subject, check_plausible_mvc
from rig.store.transaction import delete
from vibrig_base.errors import Conflict, NotFound, Refused

log = logging.getLogger(__name__)

_ALLOWED: dict[Target, tuple[str, ...]] = {
    "run": ("note", "exclude", "archive", "move", "select"),
    "session": ("note", "exclude", "archive", "move"),
    "subject": ("note", "archive", "rename", "mvc"),
}


class Corrector:
    """Makes and undoes corrections. `rig_in_use` tells an open record from a crashed one."""

    def __init__(
        self,
        data: DataDirectory,
        now: Callable[[], datetime],
        rig_in_use: Callable[[], bool] = lambda: False,
    ):
        self.data, self._now, self._rig_in_use = data, now, rig_in_use

    def correct_run(self, run_id: str, change: Change) -> Correction:
        with self.data.transaction():
            run = self.data.runs.files.get(run_id)
            correction = self._begin("run", run, change)
            sessions = self._sessions_of([run])
            if isinstance(change, Selecting):
                _check_fit(change.selection, run)
            elif sessions and isinstance(change, Move | Archiving):
                raise Conflict(
                    f"This run is part of session {run.session_id}, and stays with it. "
                    f"Either {change.kind} the whole session, or exclude the run."
                )
            elif isinstance(change, Exclusion):
                self.require_ended(sessions)
            return self._apply(correction, [run])

    def correct_session(self, session_id: str, change: Change) -> Correction:
        with self.data.transaction():
            session = self.data.sessions.get(session_id)
            correction = self._begin("session", session, change)
            runs = [] if isinstance(change, Annotation) else self.data.runs_of(session)
            return self._apply(correction, [*runs, session])

    def correct_subject(self, code: str, change: Change) -> Correction:
        with self.data.transaction():
            subject = self.data.subject(code, or_recorded=True)
            correction = self._begin("subject", subject, change)
            if isinstance(change, Renaming):
                self._rename(subject, correction, change.code)
            elif isinstance(change, Archiving):
                self._apply(correction, self.data.recorded_for(code))
            elif isinstance(change, MvcCorrection):
                if change.mvc_n is not None:
                    check_plausible_mvc(change.mvc_n)
                mvc_history.typed_entry(subject, change.entry).corrected_by.append(correction.id)
            subject.corrections.append(correction)
            self.data.save_subject(mvc_history.apply_corrections(subject))
            return correction

    def undo(self, correction_id: str) -> Correction:
        """Undo a correction. It stays on record, with the time at which it was undone."""

        def own(record: Recorded | Subject) -> list[Correction]:
            return [each for each in record.corrections if each.id == correction_id]

        with self.data.transaction():
            recorded = self.data.recorded(lambda record: bool(own(record)))
            subject = next(filter(own, self.data.subjects.listing().records), None)
            copies = [c for record in (*recorded, subject) if record for c in own(record)]
            if not copies:
                raise NotFound(f"There is no correction {correction_id[:80]}.")
            if all(each.undone_at for each in copies):
                raise Conflict("That correction has been undone already.")
            made = copies[-1]
            if isinstance(made.change, Renaming):
                _require_latest(made, subject)
            if not isinstance(made.change, Annotation | Selecting):
                self.require_ended([*recorded, *self._sessions_of(recorded)])
            undone_at = max(self._now(), made.made_at)
            for each in copies:
                each.undone_at = undone_at
            for record in recorded:
                write_corrections(self.data.folder(record), record.corrections)
            if subject and isinstance(made.change, Renaming) and made.former_code:
                # For what was recorded under the new code.
                back = self._new("subject", Renaming(code=made.former_code), subject.code)
                self._rename(subject, back, made.former_code, returning=recorded)
            if subject:
                self.data.save_subject(mvc_history.apply_corrections(subject))
            if isinstance(made.change, Move | Exclusion):
                self._follow(recorded)
            log.info("Correction %s was undone", correction_id)
            return made

    def require_ended(self, records: Iterable[Recorded]) -> None:
        for record in records if self._rig_in_use() else ():
            if isinstance(record, Session) and record.state == "running":
                raise Conflict(f"The session of {record.subject} is running. Pause it first.")
            if isinstance(record, RunRecord) and record.outcome is None:
                raise Conflict("A run that this concerns is being recorded. Wait for its end.")

    def _begin(self, target: Target, record: Recorded | Subject, change: Change) -> Correction:
        if change.kind not in _ALLOWED[target]:
            raise Refused(f"For a {target}, kind must be {', '.join(_ALLOWED[target])}.", "kind")
        if isinstance(change, Archiving) and record.archived:
            raise Conflict(f"This {target} is archived already.")
        code = record.code if isinstance(record, Subject) else record.subject
        if isinstance(change, Move):
            if change.subject == code:
                raise Conflict(f"This {target} belongs to {code} already.")
            # Or a second typing mistake would hide it.
            self.data.save_subject(self.data.subject(change.subject, or_recorded=True))
        return self._new(target, change, code if isinstance(change, Move | Renaming) else None)

    def _new(self, target: Target, change: Change, former_code: str | None) -> Correction:
        now = self._now()
        return Correction(
            id=new_id(now), made_at=now, made_on=target, change=change, former_code=former_code
        )

    def _apply(self, correction: Correction, records: Sequence[Recorded]) -> Correction:
        if not isinstance(correction.change, Annotation):
            self.require_ended(records)
        self._append(correction, records)
        if isinstance(correction.change, Move | Exclusion):
            self._follow(records)
        log.info("Correction %s was made: %s", correction.id, correction.change.kind)
        return correction

    def _append(self, correction: Correction, records: Iterable[Recorded]) -> None:
        for folder in map(self.data.folder, records):
            write_corrections(folder, [*read_corrections(folder), correction])

    def _follow(self, records: Sequence[Recorded]) -> None:
        """Bring the runs and the MVCs of these records' sessions into line with them."""
        for session in self._sessions_of(records):
            code = session.subject
            with self.data.edit_subject(code) as owner:
                for holder in self.data.subjects.listing().records:
                    holds = any(entry.belongs_to(session.id) for entry in holder.mvc_history)
                    if holds and holder.code != code:
                        with self.data.edit_subject(holder.code) as stored:
                            mvc_history.hand_over(session.id, stored, owner)
                mvc_history.follow_exclusions(session, owner)
            for run in self.data.runs_of(session):
                if run.subject != code:  # recorded after a move that has now been undone
                    self._append(self._new("session", Move(subject=code), run.subject), [run])

    def _sessions_of(self, records: Sequence[Recorded]) -> list[Session]:
        """The sessions among the records, and those of the runs, as they now stand."""
        ids = {each.id if isinstance(each, Session) else each.session_id for each in records}
        found = (self.data.sessions.files.find(session_id) for session_id in ids if session_id)
        return [session for session in found if session]

    def _rename(
        self, subject: Subject, renaming: Correction, code: str, returning: Sequence[Recorded] = ()
    ) -> None:
        """Change the code in `subject`, which the caller saves, and in all that bears it."""
        data, former = self.data, subject.code
        child(data.path, code)
        if code == former or code.lower() != former.lower():
            own = {record.id for record in returning}
            taken = data.recorded(lambda record: record.subject == code and record.id not in own)
            if data.subjects.find(code) or taken:
                raise Conflict(
                    f"There is a subject {code} already. Choose another code, or move the runs "
                    f"and sessions to {code}."
                )
        if paths := data.unreadable_naming(former):
            raise Conflict(
                f"A record of {former} in {paths[0].parent} cannot be read, so it would be left "
                "behind. Run vibrig check, and mend it first."
            )
        self._apply(renaming, data.recorded(lambda record: former in possible_owners(record)))
        data.studies.rename(former, code)
        if model := data.force_models.find(former):
            delete(data.force_models.path(former))
            data.force_models.save(model.model_copy(update={"subject": code}))
        delete(data.subjects.path(former))
        subject.code = code


def _require_latest(renaming: Correction, subject: Subject | None) -> None:
    if not (subject and renaming.former_code):
        raise Conflict("The subject who was renamed is no longer stored here.")
    standing = [c for c in subject.corrections if c.change.kind == "rename" and not c.undone_at]
    if standing and standing[-1].id != renaming.id:
        raise Conflict(f"The code has been changed again, to {subject.code}. Undo that first.")


def _check_fit(selection: Selection, run: RunRecord) -> None:
    length_s = ((run.ended_at or run.started_at) - run.started_at).total_seconds()
    if run.ended_at and (selection.start_s or 0) >= length_s:
        raise Refused(f"The run lasts {length_s:.1f} s, so the stretch lies after it.", "start_s")
    channels = run.grid.channels
    if any(number > channels for number in selection.bad_channels):
        raise Refused(f"The run has the channels 1 to {channels}.", "bad_channels")
    usable = ~np.isin(np.arange(1, channels + 1), selection.bad_channels)
    if not usable.any():
        raise Refused("With every channel bad, exclude the run instead.", "bad_channels")
    make_montage(selection.montage or "auto", Grid.of(run.grid), usable)
