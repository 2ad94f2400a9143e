"""session.json: one subject's visit, with everything done so far and everything still to do."""

from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from statistics import fmean
from typing import Annotated, Literal, Self

from pydantic import AwareDatetime, BaseModel, Field, model_validator

from rig.protocols.protocol import Protocol
from rig.protocols.steps import PromptStep, RestStep, Step
from rig.runtime.messages import Outcome
from rig.store.corrections import (
    SubjectsRecord,
    corrected_fields,
    exclusion_reason,
    read_corrections,
)
from rig.store.events import Plateau
from rig.store.ids import ID_PATTERN
from rig.store.record_folder import RecordFolder
from rig.store.runs import RunStore
from rig.store.subjects import Side
from rig.store.transaction import write
from safety.limits import Load
from vibrig_base.errors import Conflict, Refused
from vibrig_base.json_files import Stored, read_json

SESSION_FILE = "session.json"
RESTARTED = "The service ended while this was running."

SessionState = Literal["running", "paused", "interrupted", "completed", "aborted"]
Action = Literal["pause", "resume", "abort", "skip", "repeat", "confirm"]


class Mvc(BaseModel):
    mvc_n: float
    efforts_n: list[float]
    spread_pct: float = Field(description="Strongest minus weakest effort, of their mean")
    saturated: bool = Field(description="If so, the true MVC is higher")

    def of(self, efforts_n: list[float]) -> Self | None:
        """The same test, had it consisted of these efforts alone."""
        if not efforts_n:
            return None
        mvc_n = fmean(efforts_n)
        spread_pct = 100 * (max(efforts_n) - min(efforts_n)) / mvc_n
        return self.model_copy(
            update={"mvc_n": mvc_n, "efforts_n": efforts_n, "spread_pct": spread_pct}
        )


class Attempt(BaseModel):
    """One go at a step. A step that was cut short or repeated has several."""

    step: int
    started_at: AwareDatetime
    ended_at: AwareDatetime | None = None
    outcome: Outcome | Literal["skipped"] | None = None
    run_ids: list[Annotated[str, Field(pattern=ID_PATTERN)]] = Field(default_factory=list)
    reference_mvc_n: float | None = Field(default=None, description="What percentages were of")
    reference_mvc_at: AwareDatetime | None = Field(
        default=None, description="The measured_at of the subject's MVC that was in force"
    )
    mvc: Mvc | None = Field(default=None, description="Of the efforts that are not excluded")
    recorded_mvc: Mvc | None = Field(default=None, description="Of all, if one is excluded")
    excluded: str | None = Field(default=None, description="Why, if all of its runs are")
    load: Load | None = None
    plateaus: list[Plateau] = Field(default_factory=list)
    endurance_s: float | None = Field(default=None, description="Only if held until failure")
    reached_failure: bool | None = Field(default=None, description="If not, the time ran out")


class RecordedSession(Stored):
    """A session as it was recorded. Only this is ever written to session.json."""

    software_version: str = Field(default_factory=lambda: version("vibrig"))
    id: str = Field(pattern=ID_PATTERN)
    subject: str
    side: Side
    simulated: bool
    unattended: bool = Field(description="The simulator answers the prompts")
    started_at: AwareDatetime
    ended_at: AwareDatetime | None = None
    state: SessionState = "running"
    reason: str | None = Field(default=None, description="Why it is paused or interrupted")
    warnings: list[str] = Field(default_factory=list)
    mvc_n: float | None = Field(description="What percentages refer to now")
    uses_stored_mvc: bool = Field(default=False, description="In place of a test that was skipped")
    protocol: Protocol
    seed: int
    steps: list[Step] = Field(description="Written out in their order. Step 1 is the first")
    remaining: list[int] = Field(description="The steps still to do, the current one first")
    attempts: list[Attempt] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        numbers = [*self.remaining, *(attempt.step for attempt in self.attempts)]
        if not all(1 <= number <= len(self.steps) for number in numbers):
            raise ValueError(f"its steps are numbered from 1 to {len(self.steps)}")
        return self

    @property
    def current(self) -> int | None:
        return self.remaining[0] if self.remaining else None

    def step(self, number: int) -> Step:
        return self.steps[number - 1]

    def skip(self, number: int, now: datetime) -> None:
        if number == self.current:  # or it ended while the request was on its way
            self.remaining.pop(0)
            self.attempts.append(
                Attempt(step=number, started_at=now, ended_at=now, outcome="skipped")
            )

    def repeat(self, number: int) -> None:
        if number != self.current:
            self.remaining.insert(0, number)

    def to_repeat(self, number: int | None) -> int:
        """The step to repeat: by default the last one begun that is more than a wait."""
        begun = [attempt.step for attempt in self.attempts]
        if number is None:
            worked = [n for n in begun if not isinstance(self.step(n), RestStep | PromptStep)]
            if not worked:
                raise Conflict("There is nothing to repeat yet.")
            return worked[-1]
        if number not in begun:
            raise Refused(f"Step {number} has not been reached, so it cannot be repeated.", "step")
        return number

    def halt(self, state: SessionState, reason: str | None, now: datetime) -> None:
        """Leave `running`. With nothing left to do, there is nothing to resume either."""
        if not self.remaining and state != "aborted":
            state, reason = "completed", None
        self.state, self.reason = state, reason
        now = max(now, self.started_at)  # the clock may have been set back
        self.ended_at = now if state in ("completed", "aborted") else None

    def abandoned(self) -> Self:
        """Mark it as interrupted if it says `running`: call it only if nothing is running it."""
        if self.state == "running":
            for attempt in self.attempts:
                attempt.outcome = attempt.outcome or "interrupted"
            last = self.attempts[-1].ended_at if self.attempts else None
            self.halt("interrupted", RESTARTED, last or self.started_at)
        return self


class Session(RecordedSession, SubjectsRecord):
    """A session with its own corrections applied, and those of its runs."""


class SessionStore:
    def __init__(self, data_dir: Path):
        self.files = RecordFolder(
            data_dir / "sessions", Session, "session", file=SESSION_FILE, read_folder=read_session
        )

    def folder(self, session_id: str) -> Path:
        return self.files.path(session_id).parent

    def recorded(self, session_id: str) -> RecordedSession:
        return read_json(self.files.path(session_id), RecordedSession)

    def save(self, session: RecordedSession) -> None:
        if isinstance(session, Session):
            raise TypeError("Corrections have a file of their own, and never go into session.json.")
        corrected = {"attempts": {"__all__": {"excluded", "recorded_mvc"}}}
        write(self.files.path(session.id), session, exclude=corrected)

    def get(self, session_id: str) -> Session:
        return self.files.get(session_id)


def read_session(folder: Path) -> Session:
    """The session with its corrections, wherever it has been copied to."""
    recorded = read_json(folder / SESSION_FILE, RecordedSession)
    runs = _runs_beside(folder)
    attempts = [_corrected(attempt, runs) for attempt in recorded.attempts]
    corrected = corrected_fields(recorded.subject, folder) | {"attempts": attempts}
    return Session(**dict(recorded) | corrected)


def _corrected(recorded: Attempt, runs: RunStore) -> Attempt:
    reasons = [exclusion_reason(read_corrections(runs.folder(each))) for each in recorded.run_ids]
    attempt = recorded.model_copy()
    if reasons and all(reasons):
        attempt.excluded = "; ".join(dict.fromkeys(filter(None, reasons)))
    if recorded.mvc and any(reasons):
        efforts = zip(recorded.mvc.efforts_n, reasons, strict=False)
        attempt.mvc = recorded.mvc.of([force_n for force_n, why in efforts if not why])
        attempt.recorded_mvc = recorded.mvc
    return attempt


def is_session(path: Path) -> bool:
    return (path / SESSION_FILE).is_file()


def session_runs(folder: Path) -> list[Path]:
    attempts, runs = (
        read_json(folder / SESSION_FILE, RecordedSession).attempts,
        _runs_beside(folder),
    )
    return [runs.folder(run_id) for attempt in attempts for run_id in attempt.run_ids]


def _runs_beside(session_folder: Path) -> RunStore:
    return RunStore(session_folder.resolve().parent.parent / "runs")
