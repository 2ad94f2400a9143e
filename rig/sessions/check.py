"""What a list of steps would ask of the rig and the subject, found before anything moves."""

from collections import deque
from collections.abc import Iterable, Sequence
from functools import cache

from pydantic import BaseModel, Field

from rig.config.fixtures import Fixture
from rig.control.admission import Admission
from rig.protocols.steps import HoldStep, LoadStep, MvcStep, PulsedStep, Step, SweepStep
from rig.store.subjects import DIRECTIONS
from vibrig_base.errors import Refused, VibrigError

CANDIDATE_MVCS_N = range(20, 1001, 5)
TYPICAL_MVC_N = 150.0


class CheckedStep(BaseModel):
    step: int = Field(description="Counted from 1, with repeats written out")
    type: str
    label: str
    fixture: Fixture | None
    start_s: float
    duration_s: float = Field(description="The longest, waiting for the operator aside")
    peak_force_n: float | None = Field(description="Null with no set force, or no MVC yet")
    problem: str | None
    provisional: bool = Field(description="The problem rests on an MVC that is measured anew first")


class Timeline(BaseModel):
    ok: bool
    duration_s: float
    peak_force_n: float | None = Field(description="Null if any force waits for an MVC")
    mvc_n: float | None = Field(description="What percentages were taken of")
    mvc_range_n: tuple[float, float] | None = Field(
        description="The MVCs, to 5 N, that keep every percentage within reach"
    )
    steps: list[CheckedStep]

    def problems(self, *, provisional_too: bool = True) -> str:
        """The first problem in full, and the numbers of the others."""
        bad = [s for s in self.steps if s.problem and (provisional_too or not s.provisional)]
        if not bad:
            return ""
        others = ", ".join(str(step.step) for step in bad[1:])
        also = f" Nor can these steps: {others}." if others else ""
        return f"Step {bad[0].step} ({bad[0].label}) cannot run. {bad[0].problem}{also}"


def step_problem(step: Step, mvc_n: float | None, admission: Admission) -> str | None:
    """Why the step cannot run with this MVC, or None if it can."""
    if step.relative and mvc_n is None:
        return "It needs an MVC, and none is known for this arm. An MVC test must come first."
    admission = admission.assuming(mvc_n)
    try:
        if isinstance(step, LoadStep | SweepStep):
            program = admission.admit(step.load(mvc_n, DIRECTIONS[admission.side]))
            if isinstance(step, SweepStep):
                end = program.load.model_copy(update={"frequency_hz": step.end_hz})
                program.change(admission.admit(end).load, program.limits, step.duration_s)
        elif isinstance(step, MvcStep | HoldStep | PulsedStep):
            admission.admit_pull(target_n := _peak_n(step, mvc_n) or 0.0)
            if isinstance(step, PulsedStep) and step.force_n("low", mvc_n) >= target_n:
                raise Refused("The low level must be under the high one.")
    except VibrigError as error:
        return f"With an MVC of {mvc_n:.0f} N, {error}" if step.relative else str(error)
    return None


def check(steps: Iterable[tuple[int, Step]], mvc_n: float | None, admission: Admission) -> Timeline:
    """Check numbered steps against the MVC known so far."""

    @cache
    def suits_someone(step: Step) -> bool:
        likeliest_n = sorted(CANDIDATE_MVCS_N, key=lambda mvc_n: abs(mvc_n - TYPICAL_MVC_N))
        return any(not step_problem(step, candidate_n, admission) for candidate_n in likeliest_n)

    checked, relative = [], []
    time_s, measured_anew = 0.0, False
    for number, step in steps:
        if step.relative and mvc_n is None and measured_anew:
            problem = None if suits_someone(step) else step_problem(step, TYPICAL_MVC_N, admission)
            provisional = False
        else:
            problem = step_problem(step, mvc_n, admission)
            provisional = bool(problem and measured_anew and suits_someone(step))
        checked.append(
            CheckedStep(
                step=number,
                type=step.type,
                label=step.label,
                fixture=step.needs,
                start_s=time_s,
                duration_s=step.length_s,
                peak_force_n=_peak_n(step, mvc_n),
                problem=problem,
                provisional=provisional,
            )
        )
        time_s += step.length_s
        measured_anew |= isinstance(step, MvcStep) and step.reference
        if step.relative:
            relative.append(step)
    usable = _usable_mvcs(relative, admission) if relative else None
    peaks_n = [step.peak_force_n for step in checked if step.peak_force_n]
    return Timeline(
        ok=not any(step.problem for step in checked),
        duration_s=time_s,
        peak_force_n=None if relative and mvc_n is None else max(peaks_n, default=None),
        mvc_n=mvc_n,
        mvc_range_n=(usable[0], usable[-1]) if usable else None,
        steps=checked,
    )


def _usable_mvcs(steps: Sequence[Step], admission: Admission) -> deque[int]:
    """The MVCs with which every step can run. They form one interval, so its ends are trimmed."""
    usable = deque(CANDIDATE_MVCS_N)
    for step in dict.fromkeys(steps):
        while usable and step_problem(step, usable[0], admission):
            usable.popleft()
        while usable and step_problem(step, usable[-1], admission):
            usable.pop()
    return usable


def _peak_n(step: Step, mvc_n: float | None) -> float | None:
    if not step.forces or (step.relative and mvc_n is None):
        return None
    forces_n = [step.force_n(force, mvc_n) for force in step.forces]
    return forces_n[0] if isinstance(step, PulsedStep) else sum(forces_n)
