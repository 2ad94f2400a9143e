"""Makes one subject of a person who is both in a data directory and in a backup."""

from datetime import UTC, datetime
from functools import partial

from rig.store.corrections import Renaming
from rig.store.corrector import Corrector
from rig.store.directory import DataDirectory
from rig.store.mvc_history import apply_corrections, merged
from rig.store.subjects import Subject
from vibrig_base.errors import Conflict

NEVER = datetime.min.replace(tzinfo=UTC)


def merge_subjects(here: DataDirectory, coming: DataDirectory) -> None:
    """Give each such person one code on both sides, and add here what only the backup knows.

    Refuses a code that may be two people's: the MVC of one could then set the other's load.
    """
    now = partial(datetime.now, UTC)
    known = {record.id for record in coming.recorded(lambda _: True)}
    for theirs in coming.subjects.listing().records:
        ours = next((s for s in here.subjects.listing().records if _same_person(s, theirs)), None)
        if ours is None:
            others = [each for each in here.recorded_for(theirs.code) if each.id not in known]
            if others or here.subjects.find(theirs.code) not in (None, theirs):
                raise Conflict(
                    f"There is a subject {theirs.code} here who may be another person. Rename "
                    "that one first, or restore into an empty data directory."
                )
            continue
        code = theirs.code if _last_renamed_at(theirs) > _last_renamed_at(ours) else ours.code
        for data, subject in ((here, ours), (coming, theirs)):
            if subject.code != code:
                Corrector(data, now).correct_subject(subject.code, Renaming(code=code))
        with here.edit_subject(code) as subject:
            _add_to(subject, coming.subject(code), here)


def _same_person(ours: Subject, theirs: Subject) -> bool:
    """Whether they are one person. Files from before `person_id` show it by a shared MVC."""
    if ours.person_id and ours.person_id == theirs.person_id:
        return True
    tested = {entry.measured_at for entry in ours.mvc_history}
    shared = any(entry.measured_at in tested for entry in theirs.mvc_history)
    return shared and bool(ours.codes & theirs.codes)


def _last_renamed_at(subject: Subject) -> datetime:
    renamings = (each for each in subject.corrections if isinstance(each.change, Renaming))
    return max((each.undone_at or each.made_at for each in renamings), default=NEVER)


def _add_to(ours: Subject, theirs: Subject, here: DataDirectory) -> None:
    """Add what a backup knows. The lower limit holds, and a session here keeps its MVCs."""
    ours.max_force_n = min(filter(None, (ours.max_force_n, theirs.max_force_n)), default=None)
    ours.notes = ours.notes or theirs.notes
    if (theirs.side_changed_at or NEVER) > (ours.side_changed_at or NEVER):
        ours.side, ours.side_changed_at = theirs.side, theirs.side_changed_at
    held = {entry.measured_at: entry for entry in ours.mvc_history}
    new = []
    for entry in theirs.mvc_history:
        session_id = entry.session_id or entry.typed_in_session
        if twin := held.get(entry.measured_at):
            twin.corrected_by += [c for c in entry.corrected_by if c not in twin.corrected_by]
        elif not (session_id and here.sessions.files.find(session_id)):
            new.append(entry)
    ours.mvc_history = merged(ours.mvc_history, new)
    corrections = {each.id: each for each in (*theirs.corrections, *ours.corrections)}
    ours.corrections = sorted(corrections.values(), key=lambda each: each.made_at)
    apply_corrections(ours)
