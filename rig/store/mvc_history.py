"""Which MVC a session goes by, and how a subject's MVCs follow the corrections."""

from collections.abc import Sequence

from rig.protocols.steps import MvcStep, needs_earlier_mvc
from rig.store.corrections import Archiving, MvcCorrection
from rig.store.sessions import Attempt, Mvc, RecordedSession, Session
from rig.store.subjects import MvcEntry, Subject, mvc_in_force
from vibrig_base.errors import Conflict, Refused


def session_mvc(
    session: RecordedSession, history: Sequence[MvcEntry], at: Attempt | None = None
) -> MvcEntry | None:
    """The MVC that a session's percentages refer to: now, or `at` an attempt, as corrected since.

    `history` is its subject's. A protocol that begins with a test takes no MVC from before the
    session, so that an old one cannot stand in for a test that is skipped or excluded.
    """
    if not any(entry.session_id == session.id for entry in history):  # it was copied away from them
        tests = [entry_of(session, each, each.mvc) for each in session.attempts if each.mvc]
        history = merged(history, tests)
    own = [place for place, entry in enumerate(history) if entry.belongs_to(session.id)]
    stored_too = session.uses_stored_mvc or needs_earlier_mvc(session.steps)
    history = history[0 if stored_too else min(own, default=len(history)) :]
    if at:
        # The entry that it went by marks the place, since the clock may have been set meanwhile.
        known = [
            n for n, entry in enumerate(history, 1) if entry.measured_at == at.reference_mvc_at
        ]
        until = at.ended_at or at.started_at
        earlier = [entry for entry in history if entry.measured_at <= until]
        history = history[: known[-1]] if known else earlier
    return mvc_in_force(history, session.side, simulated=session.simulated)


def session_mvc_n(
    session: RecordedSession, history: Sequence[MvcEntry], at: Attempt | None = None
) -> float | None:
    """The MVC for results. Where its entry cannot be traced, what was recorded stands."""
    if entry := session_mvc(session, history, at):
        return entry.mvc_n
    tested = any(each.mvc or each.recorded_mvc for each in session.attempts)
    traceable = tested or (history and at and at.reference_mvc_at)
    return at.reference_mvc_n if at and not traceable else None


def entry_of(session: RecordedSession, test: Attempt, mvc: Mvc) -> MvcEntry:
    step = session.step(test.step)
    return MvcEntry(
        mvc_n=mvc.mvc_n,
        measured_at=test.ended_at or test.started_at,
        side=session.side,
        reference=isinstance(step, MvcStep) and step.reference,
        session_id=session.id,
        saturated=mvc.saturated,
        simulated=session.simulated,
    )


def merged(history: Sequence[MvcEntry], others: Sequence[MvcEntry]) -> list[MvcEntry]:
    """The history, in its own order, with the others put in by their dates."""
    entries = list(history)
    for other in others:
        later = (n for n, entry in enumerate(entries) if entry.measured_at > other.measured_at)
        entries.insert(next(later, len(entries)), other)
    return entries


def typed_entry(subject: Subject, place: int) -> MvcEntry:
    if place >= len(subject.mvc_history):
        count = len(subject.mvc_history)
        raise Refused(f"{subject.code} has {count} MVCs, which are counted from 0.", "entry")
    entry = subject.mvc_history[place]
    if entry.session_id:
        raise Conflict(
            f"That MVC was measured in session {entry.session_id}. Exclude the efforts that "
            "went wrong there, or note a new MVC."
        )
    return entry


def apply_corrections(subject: Subject) -> Subject:
    """Apply the subject's own corrections, as they now stand."""
    subject.archived = bool(subject.standing(Archiving))
    for entry in subject.mvc_history:
        values_n: list[float | None] = [_recorded_n(entry)]
        values_n += [
            each.change.mvc_n
            for each in subject.corrections
            if each.id in entry.corrected_by and not each.undone_at
            if isinstance(each.change, MvcCorrection)
        ]
        if entry.corrected_by:
            _set(entry, values_n[-1])
    return subject


def hand_over(session_id: str, holder: Subject, owner: Subject) -> None:
    """Give the MVCs measured or typed in a session to its owner, with their corrections."""
    moving = [entry for entry in holder.mvc_history if entry.belongs_to(session_id)]
    ids = {correction_id for entry in moving for correction_id in entry.corrected_by}
    owner.mvc_history = merged(owner.mvc_history, moving)
    owner.corrections += [each for each in holder.corrections if each.id in ids]
    holder.mvc_history = [entry for entry in holder.mvc_history if entry not in moving]
    holder.corrections = [each for each in holder.corrections if each.id not in ids]


def follow_exclusions(session: Session, owner: Subject) -> None:
    """Make the MVCs that were measured in a session rest on the efforts that count."""
    now_n = {
        recorded.mvc_n: attempt.mvc.mvc_n if attempt.mvc else None
        for attempt in session.attempts
        if (recorded := attempt.recorded_mvc or attempt.mvc)
    }
    for entry in owner.mvc_history:
        if entry.session_id == session.id:
            _set(entry, now_n.get(_recorded_n(entry), entry.mvc_n))


def _recorded_n(entry: MvcEntry) -> float:
    return entry.recorded_mvc_n or entry.mvc_n


def _set(entry: MvcEntry, mvc_n: float | None) -> None:
    recorded_n = _recorded_n(entry)
    entry.excluded, entry.mvc_n = mvc_n is None, mvc_n or recorded_n
    entry.recorded_mvc_n = None if entry.mvc_n == recorded_n else recorded_n
