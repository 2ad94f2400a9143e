"""Steps in which the subject pulls on the blocked bar, with the drive off."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rig.protocols.steps import COUNTDOWN_S, HoldStep, MvcStep, PulsedStep
from rig.runtime.messages import Message, RigBlock
from rig.sessions.progress import Cue, Pacer, Target
from rig.sessions.step_context import StepContext
from rig.store.events import Plateau, PlateauHeld
from rig.store.sessions import Mvc
from rig.store.subjects import STRONGEST_MVC_N, WEAKEST_MVC_N
from vibrig_base.errors import Conflict

ALL_OUT_N = 1e6
PEAK_WINDOW_S = 1.0
SATURATED_SHARE = 0.995  # of the input's range
SMOOTHING_S = 0.25
REACH_S = 15.0
TRYING_SHARE = 0.2  # of the target: under this, the subject has stopped trying


class _Gauge:
    """A listener that keeps the load cell's readings."""

    def __init__(self) -> None:
        self.time_s: list[float] = []
        self.force_n: list[float] = []  # the mean of each block
        self.top_v = -math.inf
        self._block_s = 1.0

    def __call__(self, message: Message) -> None:
        if isinstance(message, RigBlock):
            self._block_s = len(message.force_n) / message.rate_hz
            self.force_n.append(float(message.force_n.mean()))
            self.time_s.append(message.start_s)
            self.top_v = max(self.top_v, float(message.load_cell_v.max()))

    def present_n(self) -> float:
        recent_n = self.force_n[-self._blocks(SMOOTHING_S) :]
        return sum(recent_n) / len(recent_n) if recent_n else 0.0

    def mean_n(self, start_s: float, end_s: float) -> float:
        first, last = np.searchsorted(self.time_s, [start_s, end_s])
        return float(np.mean(self.force_n[first:last] or self.present_n()))

    def peak_n(self) -> float:
        window = self._blocks(PEAK_WINDOW_S)
        if len(self.force_n) < window:
            raise Conflict("The load cell delivered too few samples. Check the rig's status.")
        return float(sliding_window_view(self.force_n, window).mean(axis=1).max())

    def _blocks(self, seconds: float) -> int:
        return max(round(seconds / self._block_s), 1)


def measure_mvc(context: StepContext, step: MvcStep) -> Mvc:
    gauges = []
    for effort in range(1, step.efforts + 1):
        if effort > 1:
            context.wait(step.rest_s, "rest", "Rest")
        context.wait(COUNTDOWN_S, "countdown", f"Get ready for effort {effort} of {step.efforts}")
        gauges.append(_Gauge())
        with context.recording(), context.station.listening(gauges[-1]):
            context.cue_pull(ALL_OUT_N)
            context.wait(step.duration_s, "pull", "Pull as hard as you can")
        if gauges[-1].peak_n() < WEAKEST_MVC_N:
            raise Conflict(
                f"Effort {effort} stayed under {WEAKEST_MVC_N:g} N. "
                "Check that wedge B is fitted and that the subject pulls."
            )
    efforts_n = [gauge.peak_n() for gauge in gauges]
    mvc_n = float(np.mean(efforts_n))
    if mvc_n > STRONGEST_MVC_N:
        raise Conflict(f"No arm pulls {mvc_n:.0f} N. Check the load cell's calibration.")
    cell = context.station.config.load_cell
    full_v = cell.min_v + SATURATED_SHARE * (cell.max_v - cell.min_v)
    mvc = Mvc(
        mvc_n=mvc_n,
        efforts_n=efforts_n,
        spread_pct=100 * float(np.ptp(efforts_n)) / mvc_n,
        saturated=any(gauge.top_v >= full_v for gauge in gauges),
    )
    if mvc.saturated:
        text = f"The load cell saturated, so the MVC is more than {mvc_n:.0f} N."
        context.warn("mvc_saturated", text)
    if mvc.spread_pct > step.max_spread_pct:
        listed = ", ".join(f"{effort_n:.0f}" for effort_n in efforts_n)
        text = f"The efforts ({listed} N) differ by {mvc.spread_pct:.0f}%."
        context.warn("mvc_spread", f"{text} Consider repeating the step.")
    return mvc


def hold(context: StepContext, step: HoldStep) -> None:
    target = _target(step, step.force_n("target", context.session.mvc_n))
    with _tracking(context, step, target) as tracker:
        failed = not tracker.keep(target, step.duration_s, judged=step.until_failure)
    tracker.conclude(failed=failed)
    held_n = context.attempt.plateaus[-1].mean_force_n
    sags = step.until_failure and step.failure == "stopped_trying"  # as that test allows
    if held_n > target.high_n or (held_n < target.low_n and not sags):
        text = f"{held_n:.0f} N was held, not {target.force_n:.0f} N."
        context.warn("off_target", text)


def pulse(context: StepContext, step: PulsedStep) -> None:
    mvc_n = context.session.mvc_n
    high, low = (_target(step, step.force_n(level, mvc_n)) for level in ("high", "low"))
    with _tracking(context, step, high) as tracker:
        for _ in range(step.cycles):
            if failed := not tracker.keep(high, step.high_s, judged=step.until_failure, sign="+"):
                break
            tracker.keep(low, step.low_s, judged=False, sign="-")
    tracker.conclude(failed=failed)


class _Tracker:
    """Leads the subject from level to level, and applies the failure rule."""

    def __init__(
        self, context: StepContext, step: HoldStep | PulsedStep, gauge: _Gauge, origin_s: float
    ):
        self._context, self._step, self._gauge, self._origin_s = context, step, gauge, origin_s
        self._reached_s = self._held_s = self._next_s = origin_s

    def reach(self, target: Target) -> None:
        context = self._context
        context.cue_pull(target.force_n)
        while self._gauge.present_n() < target.low_n:
            if context.clock.monotonic() - self._origin_s > REACH_S:
                raise Conflict(
                    f"The target of {target.force_n:.0f} N was not reached in {REACH_S:g} s. "
                    "Check that wedge B is fitted and that the subject pulls."
                )
            context.tick(Cue(phase="reach", instruction="Pull up to the band", target=target))
        self._reached_s = self._held_s = self._next_s = context.clock.monotonic()

    def keep(self, target: Target, seconds: float, *, judged: bool, sign: str = "") -> bool:
        """One plateau. Return False if it is judged and fails."""
        context = self._context
        context.cue_pull(target.force_n)
        start_s = passed_s = self._next_s
        self._next_s += seconds  # on a fixed grid, so that the pacer does not drift
        rule = self._step.failure if judged else None
        floor_n = TRYING_SHARE * target.force_n if rule == "stopped_trying" else target.low_n
        instruction = "Keep trying for the band" if floor_n < target.low_n else "Stay in the band"
        timed, kept = rule in ("below_band", "stopped_trying"), True
        while kept and (now_s := context.clock.monotonic()) < self._next_s:
            if judged and self._gauge.present_n() >= floor_n:
                self._held_s = passed_s = now_s
            kept = not timed or now_s - passed_s < self._step.failure_after_s
            pacer = {"count": int(now_s - start_s) + 1, "of": math.ceil(seconds), "sign": sign}
            # Knowing the time would bias a test of endurance.
            left_s = None if judged and not sign else self._next_s - now_s
            cue = Cue(phase="hold", instruction=instruction, phase_left_s=left_s)
            cue.target, cue.pacer = target, Pacer.model_validate(pacer) if sign else None
            context.tick(cue)
        if rule == "not_reached":
            kept = passed_s > start_s
            self._held_s = self._next_s if kept else self._held_s
        end_s = self._next_s if kept else passed_s
        if end_s > start_s or not context.attempt.plateaus:
            self._note(target.force_n, start_s, end_s)
        return kept

    def conclude(self, *, failed: bool) -> None:
        if self._step.until_failure:
            self._context.attempt.endurance_s = self._held_s - self._reached_s
            self._context.attempt.reached_failure = failed

    def _note(self, target_n: float, start_s: float, end_s: float) -> None:
        plateau = Plateau(
            target_n=target_n,
            start_s=start_s - self._origin_s,
            end_s=end_s - self._origin_s,
            mean_force_n=self._gauge.mean_n(start_s, end_s),
        )
        self._context.attempt.plateaus.append(plateau)
        self._context.station.mark(PlateauHeld(**dict(plateau)))


@contextmanager
def _tracking(
    context: StepContext, step: HoldStep | PulsedStep, first: Target
) -> Iterator[_Tracker]:
    context.wait(COUNTDOWN_S, "countdown", "Get ready to pull", first)
    gauge = _Gauge()
    with context.recording() as origin_s, context.station.listening(gauge):
        tracker = _Tracker(context, step, gauge, origin_s)
        tracker.reach(first)
        yield tracker


def _target(step: HoldStep | PulsedStep, force_n: float) -> Target:
    margin_n = force_n * step.tolerance_pct / 100
    return Target(force_n=force_n, low_n=force_n - margin_n, high_n=force_n + margin_n)
