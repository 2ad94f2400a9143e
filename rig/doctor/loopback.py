"""The card tested against itself: two jumpers lead the output and the enable line to inputs.

The drive is disconnected. Should the motor stir all the same, the test ends at once.
"""

import multiprocessing
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

import numpy as np

from rig.config import RigConfig
from rig.config.channels import AnalogInput, input_names
from rig.devices.base import DeviceError
from rig.devices.hardware import Hardware
from rig.doctor.findings import ENCODER_REMEDY, failed, passed
from rig.doctor.loopback_verdicts import (
    FAILING_LEAD_S,
    HIGH_V,
    LINE,
    LOW_V,
    OUTPUT,
    SEEN_S,
    ZERO_V,
    LoopbackVerdicts,
    StepResponse,
)
from rig.doctor.probe import Probe, Watch, probe_limits, probing
from rig.runtime.workers import set_priority
from rig.store.commissioning import Finding
from safety.limits import RAMP_S, Direction
from safety.state import Fault

STEP_SHARE = 0.45  # of the probe's highest voltage: the gate allows for a step's overshoot
WAIT_S = 1.0  # for an edge
TURN_DEG, TURN_WAIT_S, FASTEST_DEG_PER_S = 5.0, 30.0, 3000.0
START_WAIT_S, HOLD_S = 60.0, 10.0  # of the process that is killed

_DRIVE_CONNECTED = Fault(
    "drive_connected",
    "The force or the angle changed, so the test was stopped.",
    "Disconnect the drive from the card, and keep everybody off the handle.",
)


class Victim(Protocol):
    def is_alive(self) -> bool: ...
    def kill(self) -> None: ...
    def join(self) -> None: ...


def jumper_inputs(config: RigConfig) -> list[AnalogInput]:
    names = input_names(config.daq.device, config.daq.loopback_inputs)
    return [AnalogInput(name, config.load_cell.terminal, -10.0, 10.0) for name in names]


def step_v(config: RigConfig) -> float:
    return STEP_SHARE * probe_limits(config).max_output_v


def spawn_victim(hardware: Hardware) -> Victim:
    context = multiprocessing.get_context("spawn")
    process = context.Process(target=_drive_until_killed, args=(hardware,), daemon=True)
    process.start()
    return process


def _drive_until_killed(hardware: Hardware) -> None:
    set_priority(urgent=True)
    with suppress(DeviceError, KeyboardInterrupt), probing(hardware) as probe:
        probe.program.level_v = step_v(hardware.config)
        while probe.program.rendered_s < HOLD_S:
            hardware.clock.sleep(hardware.config.daq.block_s)
            probe.feed()


class LoopbackTest:
    """Each trial returns its findings, and leaves its numbers in `measured`."""

    def __init__(self, hardware: Hardware, watch: Watch, measured: dict[str, float]):
        self._hardware, self._watch, self._measured = hardware, watch, measured
        self._daq, self._now = hardware.config.daq, hardware.clock.monotonic
        self._step_v = step_v(hardware.config)
        self._judge = LoopbackVerdicts(hardware.config, self._step_v, measured)
        watch.take_rest()

    def output(self) -> list[Finding]:
        """A step each way, which is then cut. If a wire is wrong, times would mean nothing."""
        forward, reverse = self._step("forward"), self._step("reverse")
        found = [self._judge.gain(forward, reverse)]
        if self._daq.enable_line:
            found.append(self._judge.line(forward, reverse))
        if all(item.level == "ok" for item in found):
            found += [self._judge.lead(forward, reverse), self._judge.cut(forward, reverse)]
        return found

    def starved(self) -> list[Finding]:
        with probing(self._hardware) as probe:
            self._run(2 * self._daq.watchdog_s + SEEN_S, probe)
            self._run(WAIT_S)
        trace = self._watch.since(probe.fed_s - SEEN_S)
        return [self._judge.watchdog("watchdog_starved", "the last feed", trace, probe.fed_s)]

    def killed(self, spawn: Callable[[Hardware], Victim]) -> list[Finding]:
        victim = spawn(self._hardware)
        try:
            self._run(START_WAIT_S, until=lambda: not victim.is_alive() or self._is_driving())
            driving = victim.is_alive() and self._is_driving()
            killed_s = self._now()
        finally:
            victim.kill()
            victim.join()
        if not driving:
            text = "A second process could not drive the output, so none could be killed."
            return [failed("watchdog_killed", text, "Close other programs, and try again.")]
        self._run(WAIT_S)
        trace = self._watch.since(killed_s - SEEN_S)
        return [self._judge.watchdog("watchdog_killed", "the kill", trace, killed_s)]

    def reopened(self) -> list[Finding]:
        """Check the card as vibrig's next start finds it."""
        left_v = float(self._watch.latest_v[OUTPUT])
        motor = self._hardware.open_motor()
        try:
            self._run(SEEN_S)
            _, output_v, line_v = self._watch.latest_v
        finally:
            motor.close()
        with probing(self._hardware) as probe:
            enabled = self._run(WAIT_S, probe, until=lambda: self._watch.latest_v[LINE] > HIGH_V)
        text = f"The killed process left {left_v:.2f} V. Reopened, the output is {output_v:.2f} V"
        remedy = "After a crash, reset the device in NI MAX before the drive is powered."
        if abs(output_v) > ZERO_V or line_v > LOW_V:
            return [failed("reopening", f"{text}, and the enable line {line_v:.1f} V.", remedy)]
        if not enabled:
            return [failed("reopening", f"{text}, but the enable line stays low.", remedy)]
        return [passed("reopening", f"{text}, and the enable line works again.")]

    def encoder(self) -> list[Finding]:
        """Check the encoder while a hand turns it. The count was zero when the test began."""
        began_s, seen = self._now(), set()

        def both_ways() -> bool:
            if abs(travel_deg := self._watch.travel_deg) >= TURN_DEG:
                seen.add(travel_deg > 0)
            return len(seen) == 2

        self._watch.run(TURN_WAIT_S, both_ways)
        trace = self._watch.since(began_s)
        low_deg, high_deg = float(trace.angle_deg.min()), float(trace.angle_deg.max())
        self._measured |= {"encoder_lowest_deg": low_deg, "encoder_highest_deg": high_deg}
        text = f"It counted from {low_deg:.1f} to {high_deg:.1f} degrees"
        jump_deg = np.abs(np.diff(trace.angle_deg)).max()
        step_deg = self._hardware.config.encoder.step_deg
        if jump_deg > step_deg + FASTEST_DEG_PER_S * (trace.time_s[1] - trace.time_s[0]):
            remedy = "Shield its cable, and set encoder.filter_s."
            return [failed("encoder_zero", f"{text}, with a jump of {jump_deg:.3g}.", remedy)]
        if len(seen) < 2:
            remedy = f"Turn it {TURN_DEG:g} degrees to each side. If you did: {ENCODER_REMEDY}"
            return [failed("encoder_zero", f"{text}.", remedy)]
        return [passed("encoder_zero", f"{text}, through zero and with no jump.")]

    def _run(
        self,
        seconds: float,
        probe: Probe | None = None,
        until: Callable[[], object] = lambda: False,
    ) -> bool:
        def each_pass() -> object:
            if abs(self._watch.pull) >= 1 or self._watch.moved:
                raise DeviceError(_DRIVE_CONNECTED)
            if probe:
                probe.feed()
            return until()

        return self._watch.run(seconds, each_pass)

    def _step(self, direction: Direction) -> StepResponse:
        began_s = self._now()
        with probing(self._hardware, direction) as probe:
            self._run(RAMP_S, probe)
            # The queue has just been filled, which is when a change waits longest.
            probe.program.level_v, changed_s = self._step_v, self._now()
            self._run(self._daq.lead_s + FAILING_LEAD_S + 2 * SEEN_S, probe)
            cut_s = self._now()
            probe.motor.cut()
            self._run(FAILING_LEAD_S + 2 * SEEN_S)
        return StepResponse(self._watch.since(began_s), changed_s, cut_s)

    def _is_driving(self) -> bool:
        _, output_v, line_v = self._watch.latest_v
        return bool(abs(output_v) > 0.9 * self._step_v and line_v > HIGH_V)
