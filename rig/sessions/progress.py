"""Where a session stands: all that the operator's and the subject's screens show."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from rig.protocols.steps import MvcStep, needs_earlier_mvc
from rig.store.sessions import RecordedSession, SessionState

Phase = Literal["prompt", "countdown", "pull", "reach", "hold", "load", "relax", "rest"]


class Target(BaseModel):
    force_n: float
    low_n: float
    high_n: float


class Pacer(BaseModel):
    count: int = Field(description="Seconds into this level, from 1")
    of: int
    sign: Literal["+", "-"] = Field(description="High or low level. Sound a tone when it changes")


class Cue(BaseModel):
    """What the people at the rig should do now."""

    phase: Phase | None = None
    instruction: str | None = Field(default=None, description="For the subject")
    prompt: str | None = Field(default=None, description="For the operator, who must confirm it")
    phase_left_s: float | None = Field(default=None, description="Null if the end is open")
    target: Target | None = None
    pacer: Pacer | None = None


class Progress(Cue):
    session_id: str
    protocol: str
    subject: str
    started_at: datetime
    state: SessionState
    reason: str | None
    warnings: list[str]
    mvc_n: float | None
    step: int | None = Field(description="Null once none is left")
    step_count: int
    type: str | None
    label: str | None
    archived: bool = False
    excluded: str | None = Field(default=None, description="Why it counts in no result")
    skipped_mvc_step: int | None = Field(
        default=None,
        description="Steps lack the MVC of this test: repeat it, or PUT the session's mvc",
    )
    step_left_s: float = Field(description="At most, waiting for the operator aside")
    time_left_s: float = Field(description="Likewise, of the whole session")

    def same_prompt(self, other: "Progress") -> bool:
        return (self.step, self.prompt) == (other.step, other.prompt)

    def ending(self) -> str:
        """Why the session no longer runs."""
        where = f" at step {self.step}" if self.step else ""
        return f"Session {self.session_id} is {self.state}{where}. {self.reason or ''}".strip()


def progress_of(
    session: RecordedSession, cue: Cue | None = None, into_step_s: float = 0.0
) -> Progress:
    steps = [session.step(number) for number in session.remaining if session.state != "aborted"]
    step_left_s = max(steps[0].length_s - into_step_s, 0.0) if steps else 0.0
    if cue and cue.phase_left_s is not None and steps and steps[0].type == "rest":
        step_left_s = cue.phase_left_s  # shorter, if it went on through a pause
    return Progress(
        **dict(cue or Cue()),
        session_id=session.id,
        protocol=session.protocol.name,
        subject=session.subject,
        started_at=session.started_at,
        state=session.state,
        reason=session.reason,
        warnings=session.warnings,
        mvc_n=session.mvc_n,
        step=session.current if steps else None,
        step_count=len(session.steps),
        type=steps[0].type if steps else None,
        label=steps[0].label if steps else None,
        skipped_mvc_step=_skipped_mvc_step(session) if needs_earlier_mvc(steps) else None,
        **session.model_dump(include={"archived", "excluded"}),
        step_left_s=step_left_s,
        time_left_s=step_left_s + sum(step.length_s for step in steps[1:]),
    )


def _skipped_mvc_step(session: RecordedSession) -> int | None:
    tests = [a.step for a in session.attempts if isinstance(session.step(a.step), MvcStep)]
    return tests[-1] if tests and session.mvc_n is None else None
