"""Adding and changing subjects, and enrolling them in studies."""

from datetime import UTC, datetime

from pydantic import Field

from rig.protocols.allocation import choose_group, choose_order
from rig.store.directory import DataDirectory
from rig.store.studies import Descriptors, Enrolment, EnrolmentChange, StudyRecord
from rig.store.subjects import MvcEntry, Side, Subject, check_plausible_mvc
from vibrig_base.errors import Conflict, Refused
from vibrig_base.strict import Strict


class SubjectChange(Strict):
    side: Side | None = None
    notes: str | None = Field(default=None, max_length=10_000)
    max_force_n: float | None = Field(
        default=None, gt=0, description="No load's peak may exceed it. Null removes the limit"
    )


def add_subject(data: DataDirectory, code: str, change: SubjectChange) -> Subject:
    """Add a subject on purpose, which may give them a code that somebody else has had."""
    with data.transaction():
        if data.stored_subject(code):
            raise Conflict(f"There is a subject {code} already. Choose another code.")
        data.save_subject(Subject(code=code))
        return change_subject(data, code, change)


def change_subject(data: DataDirectory, code: str, change: SubjectChange) -> Subject:
    """Create the subject if need be. What is left out stays as it is."""
    with data.edit_subject(code, create=True) as subject:
        subject.added_by_session = None
        if change.side:
            _change_side(data, subject, change.side, in_every_study=False)
        if change.notes is not None:
            subject.notes = change.notes
        if "max_force_n" in change.model_fields_set:
            subject.max_force_n = change.max_force_n
    return subject


def note_mvc(data: DataDirectory, code: str, entry: MvcEntry) -> Subject:
    """Add an MVC to the history, by default as one of the subject's own arm."""
    check_plausible_mvc(entry.mvc_n)
    with data.edit_subject(code) as subject:
        if not (entry.session_id or entry.typed_in_session or data.unknown_subject(code)):
            entry.typed_in_session = subject.added_by_session  # if that moves, this goes along
        subject.mvc_history.append(entry.model_copy(update={"side": entry.side or subject.side}))
    return subject


def enrol(
    data: DataDirectory, study_id: str, code: str, change: EnrolmentChange, now: datetime
) -> Enrolment:
    """Enrol a subject, who is created if need be, or change their enrolment."""
    with data.transaction():
        side = change.side or (None if data.resolve(code) else change.dominant_side)
        with data.edit_subject(code, create=True) as subject:
            subject.added_by_session = None
            _change_side(data, subject, side or subject.side, in_every_study=True)
        with data.studies.edit(study_id) as study:
            groups = [group.name for group in study.design.groups]
            if change.group and change.group not in groups:
                known = ", ".join(groups) or "it has none"
                raise Refused(f"The study has no group {change.group} ({known}).", "group")
            if not (enrolment := study.find(code)):
                number = max((each.number for each in study.enrolments), default=0) + 1
                enrolment = Enrolment(subject=code, number=number, enrolled_at=now)
                _allocate(study, enrolment, change.group)
                study.enrolments.append(enrolment)
            elif change.group not in (None, enrolment.group):
                if _has_begun(data, study, code):
                    raise Conflict(
                        f"{code} has begun a visit, so their group can no longer change."
                    )
                _allocate(study, enrolment, change.group)
            given = change.model_dump(include=set(Descriptors.model_fields), exclude_unset=True)
            enrolment.descriptors = enrolment.descriptors.model_copy(update=given)
            enrolment.side = change.side or enrolment.side
            if change.withdrawn is not None:
                enrolment.withdrawn = change.withdrawn
    return enrolment


def unenrol(data: DataDirectory, study_id: str, code: str) -> None:
    """Take back an enrolment that was a mistake."""
    with data.studies.edit(study_id) as study:
        if _has_begun(data, study, code):
            raise Conflict(f"{code} has begun a visit, so mark them as withdrawn instead.")
        study.enrolments.remove(study.enrolment(code))


def _change_side(
    data: DataDirectory, subject: Subject, side: Side, *, in_every_study: bool
) -> None:
    """Change the subject's own arm. The studies that they have begun keep the one they had."""
    if side == subject.side:
        return
    for study in data.studies.files.listing().records:
        enrolment = study.find(subject.code)
        if enrolment and (in_every_study or _has_begun(data, study, subject.code)):
            enrolment.side = enrolment.side or subject.side
            data.studies.files.save(study)
    subject.side, subject.side_changed_at = side, datetime.now(UTC)


def _has_begun(data: DataDirectory, study: StudyRecord, code: str) -> bool:
    sessions = (data.sessions.files.find(link.session_id) for link in study.links)
    return any(session and session.subject == code for session in sessions)


def _allocate(study: StudyRecord, enrolment: Enrolment, group: str | None) -> None:
    design, number = study.design, enrolment.number
    others = [each for each in study.enrolments if each is not enrolment and not each.withdrawn]
    enrolment.group = group or choose_group(design, number, [each.group for each in others])
    taken = [each.order for each in others if each.group == enrolment.group]
    enrolment.order = choose_order(design, number, taken)
