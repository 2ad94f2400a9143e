"""study.json: a study's design, who is enrolled in it, and which sessions were its visits."""

import secrets
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from rig.protocols.conditions import check_design
from rig.protocols.study_design import Name, StudyDesign
from rig.store.ids import Code, new_id
from rig.store.record_folder import RecordFolder
from rig.store.subjects import Side
from rig.store.transaction import delete, transaction
from vibrig_base.errors import Conflict, NotFound, Refused
from vibrig_base.json_files import Stored
from vibrig_base.strict import Strict

STUDY_FILE = "study.json"

Sex = Literal["female", "male", "other"]


class Descriptors(Strict):
    """What a paper says of its subjects. There is no place for a name, on purpose."""

    age_years: float | None = Field(default=None, ge=5, le=120, description="At enrolment")
    sex: Sex | None = None
    height_cm: float | None = Field(default=None, ge=80, le=260)
    mass_kg: float | None = Field(default=None, ge=15, le=400)
    dominant_side: Side | None = None


class EnrolmentChange(Descriptors):
    """What is left out stays as it is."""

    side: Side | None = Field(
        default=None, description="The arm to test. For a new subject, by default the dominant one"
    )
    group: Name | None = Field(default=None, description="By default drawn among the smallest")
    withdrawn: bool | None = Field(default=None, description="No more visits. The data stay")


class Enrolment(BaseModel):
    subject: Code
    number: int = Field(description="In the order of enrolment, from 1")
    enrolled_at: datetime
    side: Side | None = Field(default=None, description="The arm to test. Null: the subject's own")
    group: str | None = None
    order: list[str] = Field(default_factory=list, description="Of the conditions")
    descriptors: Descriptors = Descriptors()
    withdrawn: bool = False


class VisitLink(BaseModel):
    """Ties a session to a visit. It names no subject, so a moved session takes its visit along."""

    session_id: str
    visit: int = Field(description="From 1")
    conditions: dict[int, str] = Field(default_factory=dict, description="By the session's step")


class StudyRecord(Stored):
    id: str
    created_at: datetime
    design: StudyDesign
    enrolments: list[Enrolment] = Field(default_factory=list)
    links: list[VisitLink] = Field(default_factory=list, description="Oldest first")

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Guard against a slip in editing the file by hand."""
        design = self.design
        if flaw := design.flaw():
            raise ValueError(flaw[0])
        used = {name for each in self.enrolments for name in each.order}
        used |= {name for link in self.links for name in link.conditions.values()}
        unknown = used - {condition.name for condition in design.conditions}
        groups: set[str | None] = {group.name for group in design.groups}
        groups = groups or {None}
        unknown |= {str(each.group) for each in self.enrolments if each.group not in groups}
        unknown |= {f"visit {k.visit}" for k in self.links if not 0 < k.visit <= len(design.visits)}
        if unknown:
            raise ValueError(f"its design has no {min(unknown)}")
        return self

    def find(self, code: str) -> Enrolment | None:
        return next((each for each in self.enrolments if each.subject == code), None)

    def enrolment(self, code: str) -> Enrolment:
        if found := self.find(code):
            return found
        raise NotFound(f"{code} is not enrolled in {self.design.name}.")


class StudyStore:
    def __init__(self, data_dir: Path):
        self.files = RecordFolder(data_dir / "studies", StudyRecord, "study", file=STUDY_FILE)

    def get(self, study_id: str) -> StudyRecord:
        return self.files.get(study_id)

    def named(self, name: str) -> StudyRecord:
        """Find a study by its name or its id."""
        listing = self.files.listing()
        for study in listing.records:
            if name.strip().casefold() in (study.id, study.design.name.casefold()):
                return study
        known = ", ".join(study.design.name for study in listing.records) or "none"
        problems = "".join(f" {problem}" for problem in listing.unreadable)
        raise NotFound(f"There is no study {name}. The studies here are: {known}.{problems}")

    def create(self, design: StudyDesign, now: datetime) -> StudyRecord:
        study_id = new_id(now)
        with transaction(self.files.data_dir):
            design = self._checked(study_id, design, secrets.randbelow(1_000_000))
            return self.files.save(StudyRecord(id=study_id, created_at=now, design=design))

    def revise(self, study_id: str, design: StudyDesign) -> StudyRecord:
        """What subjects have been allocated by, or have done, can no longer change."""
        with self.edit(study_id) as study:
            design = self._checked(study_id, design, study.design.seed)
            _refuse_rewriting(study, design)
            study.design = design
        return study

    def delete(self, study_id: str) -> None:
        with transaction(self.files.data_dir):
            if self.get(study_id).links:
                raise Conflict("Visits of this study have begun, so it cannot be deleted.")
            delete(self.files.path(study_id).parent)

    def of_session(self, session_id: str) -> StudyRecord | None:
        """The study of which the session is a visit, if any."""
        studies = self.files.listing().records
        return next((s for s in studies if any(k.session_id == session_id for k in s.links)), None)

    def rename(self, old: str, new: str) -> None:
        """Follow a subject's new code into every study."""
        for study in self.files.listing().records:
            if (enrolment := study.find(old)) and not study.find(new):
                enrolment.subject = new
                self.files.save(study)

    def erase(self, code: str, session_ids: Collection[str]) -> None:
        """Leave no trace of a subject and their sessions in any study that can be read."""
        for study in self.files.listing().records:
            kept = {
                "enrolments": [each for each in study.enrolments if each.subject != code],
                "links": [link for link in study.links if link.session_id not in session_ids],
            }
            if (without := study.model_copy(update=kept)) != study:
                self.files.save(without)

    @contextmanager
    def edit(self, study_id: str) -> Iterator[StudyRecord]:
        """What the block changes is saved, unless it raises."""
        with transaction(self.files.data_dir):
            yield (study := self.get(study_id))
            self.files.save(study)

    def refuse_namesake(self, study_id: str, name: str) -> None:
        with suppress(NotFound):
            if self.named(name).id != study_id:
                raise Refused(f"There is another study called {name}.", "name")

    def _checked(self, study_id: str, design: StudyDesign, seed: int | None) -> StudyDesign:
        check_design(design)
        self.refuse_namesake(study_id, design.name)
        return design if design.seed is not None else design.model_copy(update={"seed": seed})


def _refuse_rewriting(study: StudyRecord, new: StudyDesign) -> None:
    old = study.design
    for field in ("conditions", "groups", "ordering", "seed", "counterbalanced"):
        if study.enrolments and getattr(old, field) != getattr(new, field):
            what = "use of the conditions" if field == "counterbalanced" else field
            raise Conflict(f"Subjects have been allocated, so the {what} can no longer change.")
    begun = max((link.visit for link in study.links), default=0)
    for number, visit in enumerate(old.visits[:begun]):
        kept = [(each.protocol, each.conditions) for each in new.visits[number : number + 1]]
        if kept != [(visit.protocol, visit.conditions)]:
            raise Conflict(
                f"Subjects have reached {visit.name}, so only its name and its days can change."
            )
