"""Carries out one step."""

from rig.protocols.steps import (
    COUNTDOWN_S,
    HoldStep,
    LoadStep,
    MvcStep,
    PromptStep,
    PulsedStep,
    RestingStep,
    RestStep,
    Step,
    SweepStep,
)
from rig.sessions import efforts
from rig.sessions.progress import Cue
from rig.sessions.step_context import Cut, StepContext
from rig.store.subjects import DIRECTIONS
from safety.limits import RAMP_S, Load


def perform(context: StepContext, step: Step) -> None:
    match step:
        case MvcStep():
            context.attempt.mvc = efforts.measure_mvc(context, step)
        case LoadStep() | SweepStep():
            _drive(context, step)
        case HoldStep():
            efforts.hold(context, step)
        case PulsedStep():
            efforts.pulse(context, step)
        case RestingStep():
            context.wait(COUNTDOWN_S, "countdown", "Get ready to relax the arm")
            with context.recording():
                context.wait(step.duration_s, "relax", "Relax the arm completely")
        case RestStep():
            context.wait(step.duration_s - _rested_s(context), "rest", "Rest")
        case PromptStep():
            context.ask(step.text, step.fixture)


def _drive(context: StepContext, step: LoadStep | SweepStep) -> None:
    station, session = context.station, context.session
    load = step.load(session.mvc_n, DIRECTIONS[session.side])
    context.attempt.load = load
    context.wait(COUNTDOWN_S, "countdown", "Take the handle: the motor is about to pull")
    context.start(load)
    try:
        _lead_through(context, step, load)
    except Cut:  # if it came after the load was delivered, the trial stands
        station.stop(claim=context.claim)
        station.wait()
    if not station.last_ending or station.last_ending.outcome != "completed":
        raise Cut


def _lead_through(context: StepContext, step: LoadStep | SweepStep, load: Load) -> None:
    station = context.station
    began_s = context.clock.monotonic()
    end_hz = step.end_hz if isinstance(step, SweepStep) else None
    while station.busy:
        played_s = context.clock.monotonic() - began_s
        # The output is rendered ahead, so the glide then begins as the ramp ends.
        if end_hz is not None and played_s >= RAMP_S - station.config.daq.lead_s:
            station.change({"frequency_hz": end_hz}, glide_s=step.duration_s, claim=context.claim)
            end_hz = None
        left_s = max(load.duration_s + 2 * RAMP_S - played_s, 0.0)
        context.tick(Cue(phase="load", instruction="Hold the handle still", phase_left_s=left_s))


def _rested_s(context: StepContext) -> float:
    """A rest goes on through a pause, since the arm does."""
    attempts = context.session.attempts
    since = attempts[-1].started_at
    for earlier in reversed(attempts[:-1]):
        if earlier.step != attempts[-1].step or earlier.outcome in ("completed", "skipped"):
            break
        since = earlier.started_at
    return max((attempts[-1].started_at - since).total_seconds(), 0.0)
