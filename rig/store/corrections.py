"""corrections.json: mended mistakes, kept beside a record that stays as it was recorded."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AwareDatetime,
    BaseModel,
    Field,
    PositiveInt,
    StringConstraints,
    model_validator,
)

from rig.store.ids import Code
from rig.store.transaction import write
from vibrig_base.errors import Refused
from vibrig_base.json_files import Stored, read_json
from vibrig_base.strict import Strict

CORRECTIONS_FILE = "corrections.json"

Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=10_000)]
Target = Literal["run", "session", "subject"]


Span = tuple[float, float]


class Selection(Strict):
    """What to analyse of a run. What is left out is chosen automatically."""

    start_s: float | None = Field(default=None, ge=0, description="After the start of the run")
    end_s: float | None = Field(default=None, gt=0)
    montage: str | None = Field(
        default=None, max_length=100, description="The channels, such as 3, 3-11 or single:2"
    )
    bad_channels: tuple[PositiveInt, ...] = Field(default=(), max_length=1024, description="From 1")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start_s is not None and self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError("end_s must come after start_s")
        return self

    def within(self, spans_s: list[Span], recorded_s: Span) -> list[Span]:
        """Put the chosen stretch in place of a single effort, or cut several efforts to it."""
        if self.start_s is None and self.end_s is None:
            return spans_s
        efforts_s = spans_s or [recorded_s]
        start_s = efforts_s[0][0] if self.start_s is None else self.start_s
        end_s = self.end_s or efforts_s[-1][1]
        bounds_s = spans_s if len(spans_s) > 1 else [recorded_s]
        cut_s = [(max(begin, start_s), min(end, end_s)) for begin, end in bounds_s]
        if held_s := [(begin, end) for begin, end in cut_s if begin < end]:
            return held_s
        raise Refused(
            f"The chosen stretch holds no effort: it lies outside {bounds_s[0][0]:g} to "
            f"{bounds_s[-1][1]:g} s, or between efforts. Choose another.",
            "start_s",
        )


class Annotation(Strict):
    kind: Literal["note"] = "note"
    text: Words


class Exclusion(Strict):
    """The trial or MVC effort stays listed, and counts in no result but the vibration dose."""

    kind: Literal["exclude"] = "exclude"
    reason: Words


class Archiving(Strict):
    """Out of the lists and of a study's totals, until it is undone."""

    kind: Literal["archive"] = "archive"


class Move(Strict):
    """Gives a record to the subject whom it was really of."""

    kind: Literal["move"] = "move"
    subject: Code


class Renaming(Strict):
    kind: Literal["rename"] = "rename"
    code: Code = Field(description="The new code")


class Selecting(Strict):
    kind: Literal["select"] = "select"
    selection: Selection


class MvcCorrection(Strict):
    """Corrects an MVC that was typed in. A measured one changes when an effort is excluded."""

    kind: Literal["mvc"] = "mvc"
    entry: int = Field(ge=0, description="Its place in mvc_history, from 0")
    mvc_n: float | None = Field(gt=0, description="Null withdraws the entry")


Change = Annotated[
    Annotation | Exclusion | Archiving | Move | Renaming | Selecting | MvcCorrection,
    Field(discriminator="kind"),
]
Kind = TypeVar("Kind", bound=Strict)


class Correction(BaseModel):
    id: str = Field(description="The same on every record that it reaches")
    made_at: AwareDatetime
    made_on: Target = Field(description="One made on a subject or a session reaches its runs too")
    change: Change
    former_code: str | None = Field(default=None, description="Before a move or a renaming")
    undone_at: AwareDatetime | None = None


class Correctable(Stored):
    """A record as it is read: with its corrections applied."""

    corrections: list[Correction] = Field(default_factory=list, description="Oldest first")
    archived: bool = False

    def standing(self, kind: type[Kind]) -> list[Kind]:
        """The changes of one kind that have not been undone, oldest first."""
        return standing(self.corrections, kind)


class SubjectsRecord(Correctable):
    """A run or a session."""

    excluded: str | None = Field(default=None, description="Why it is left out of the results")
    recorded_subject: str | None = Field(default=None, description="Before any correction")


class _CorrectionsFile(Stored):
    corrections: list[Correction]


def read_corrections(folder: Path) -> list[Correction]:
    if not (path := folder / CORRECTIONS_FILE).exists():
        return []
    remedy = "Restore it from a backup, or delete it and make its corrections again."
    return read_json(path, _CorrectionsFile, remedy).corrections


def write_corrections(folder: Path, corrections: list[Correction]) -> None:
    write(folder / CORRECTIONS_FILE, _CorrectionsFile(corrections=corrections))


def standing(corrections: Iterable[Correction], kind: type[Kind]) -> list[Kind]:
    changes = (each.change for each in corrections if not each.undone_at)
    return [change for change in changes if isinstance(change, kind)]


def exclusion_reason(corrections: Iterable[Correction]) -> str | None:
    return "; ".join(each.reason for each in standing(corrections, Exclusion)) or None


def corrected_fields(recorded_subject: str | None, folder: Path) -> dict[str, Any]:
    """What the corrections in a run's or a session's folder make of its record."""
    corrections = read_corrections(folder)
    return {
        "corrections": corrections,
        "subject": _subject_after(recorded_subject, corrections),
        "recorded_subject": recorded_subject,
        "archived": bool(standing(corrections, Archiving)),
        "excluded": exclusion_reason(corrections),
    }


def possible_owners(record: SubjectsRecord) -> set[str | None]:
    """The present codes of its subject, and of those to whom undoing its moves would return it."""
    codes = {record.recorded_subject}
    for each in record.corrections:
        if isinstance(each.change, Move) and not each.undone_at:
            codes.add(each.change.subject)
        else:
            codes = {_subject_after(code, [each]) for code in codes}
    return codes


def _subject_after(code: str | None, corrections: Iterable[Correction]) -> str | None:
    for each in corrections:
        if each.undone_at:
            continue
        if isinstance(each.change, Move):
            code = each.change.subject
        elif isinstance(each.change, Renaming) and each.former_code == code:
            code = each.change.code
    return code
