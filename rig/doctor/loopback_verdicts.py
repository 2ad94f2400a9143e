"""Judging what the two jumpers carried."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.config import RigConfig
from rig.config.channels import input_names
from rig.doctor.findings import failed, passed, warning
from rig.doctor.probe import InputTrace
from rig.store.commissioning import Finding
from vibrig_base.arrays import Array

OUTPUT, LINE = 1, 2  # rows of a trace, after the load cell's
HIGH_V, LOW_V = 2.0, 0.8  # the levels of a logic line
GAIN_TOLERANCE, ZERO_V = 0.03, 0.05
LATE_LEAD_S, FAILING_LEAD_S = 0.05, 0.15  # beyond daq.lead_s
CUT_S = 0.1
WATCHDOG_MARGIN_S = 0.05
SEEN_S = 0.2  # of a steady level

_HELD_HIGH = "Something holds the line high. Do not run the rig until it falls."


@dataclass(frozen=True)
class StepResponse:
    """What the jumpers carried when a step was written, held and cut."""

    trace: InputTrace
    changed_s: float
    cut_s: float

    @property
    def held_v(self) -> Array:
        time_s = self.trace.time_s
        held = (time_s > self.cut_s - SEEN_S) & (time_s < self.cut_s)
        return np.asarray(np.median(self.trace.volts[:, held], axis=1))

    @property
    def after_v(self) -> Array:
        after = self.trace.time_s > self.trace.time_s[-1] - SEEN_S / 2
        return np.asarray(np.median(self.trace.volts[:, after], axis=1))

    @property
    def lead_s(self) -> float:
        risen = np.abs(self.trace.volts[OUTPUT]) > abs(self.held_v[OUTPUT]) / 2
        return float(self.trace.time_s[risen.argmax()]) - self.changed_s

    def fall_s(self, row: int, below_v: float) -> float:
        fallen_s = _settles_s(self.trace.time_s, np.abs(self.trace.volts[row]) > below_v)
        return max(fallen_s - self.cut_s, 0.0)


class LoopbackVerdicts:
    """Each verdict leaves its numbers in `measured`."""

    def __init__(self, config: RigConfig, step_v: float, measured: dict[str, float]):
        self._config, self._daq = config, config.daq
        self._step_v, self._measured = step_v, measured
        self._names = input_names(config.daq.device, config.daq.loopback_inputs)

    def gain(self, forward: StepResponse, reverse: StepResponse) -> Finding:
        high_v, low_v = forward.held_v[OUTPUT], reverse.held_v[OUTPUT]
        gain = self._daq.pull_sign * float(high_v - low_v) / (2 * self._step_v)
        offset_v = float(high_v + low_v) / 2
        self._measured |= {"output_gain": gain, "output_offset_v": offset_v}
        text = f"{self._names[0]} shows a gain of {gain:.3f} and an offset of {offset_v:.3f} V."
        if abs(gain) < 0.1:
            text = f"{self._names[0]} does not follow the output. It reads {offset_v:.2f} V."
            remedy = "Check its jumper, daq.output_channel and daq.loopback_inputs."
        elif gain < 0:
            remedy = "The sign is inverted. Swap the two wires of the output or of the jumper."
        elif abs(gain - 1) > GAIN_TOLERANCE:
            remedy = "Look for a divider, a poor jumper or a card that is out of calibration."
            if self._config.fgen:
                remedy = "fgen.load_ohm must be the impedance that the generator really drives."
        elif abs(offset_v) > ZERO_V:
            remedy = "Join the output's ground to the input's, and check load_cell.terminal."
        else:
            return passed("output_gain", text)
        return failed("output_gain", text, remedy)

    def line(self, *steps: StepResponse) -> Finding:
        high_v = min(float(step.held_v[LINE]) for step in steps)
        low_v = max(abs(float(step.after_v[LINE])) for step in steps)
        self._measured |= {"enable_high_v": high_v, "enable_low_v": low_v}
        text = f"{self._names[1]} reads {high_v:.1f} V when enabled, and {low_v:.1f} V after a cut."
        if high_v < HIGH_V:
            remedy = "Check its jumper, daq.enable_line and daq.loopback_inputs."
            return failed("enable_line", text, remedy)
        if low_v > LOW_V:
            return failed("enable_line", text, _HELD_HIGH)
        return passed("enable_line", text)

    def lead(self, *steps: StepResponse) -> Finding:
        lead_s = max(step.lead_s for step in steps)
        self._measured["lead_s"] = lead_s
        text = f"A change reaches the pin in {_ms(lead_s)}. daq.lead_s is {_ms(self._daq.lead_s)}."
        remedy = "The card queues more than it says. Raise daq.output_rate_hz, or use a PCIe card."
        if lead_s <= self._daq.lead_s + LATE_LEAD_S:
            return passed("lead", text)
        failing = lead_s > self._daq.lead_s + FAILING_LEAD_S
        return (failed if failing else warning)("lead", text, remedy)

    def cut(self, *steps: StepResponse) -> Finding:
        """Judge a cut. Whichever comes first ends the force, but the line is the one to rely on."""
        zero_s = max(step.fall_s(OUTPUT, self._step_v / 2) for step in steps)
        cut_s, text = zero_s, f"The output is zero after {_ms(zero_s)}."
        if zero_s == np.inf:
            return failed("cut", "The output keeps its voltage.", "Do not use this card.")
        if self._daq.enable_line:
            cut_s = max(step.fall_s(LINE, LOW_V) for step in steps)
            if cut_s == np.inf:
                return failed("cut", "The enable line does not stay low.", _HELD_HIGH)
            text = f"The enable line is low after {_ms(cut_s)}. {text}"
        self._measured |= {"cut_s": cut_s, "output_zero_s": zero_s}
        remedy = f"A cut must take under {_ms(CUT_S)}. Close other programs, or use a PCIe card."
        if cut_s > CUT_S:
            return failed("cut", text, remedy)
        return warning("cut", text, remedy) if zero_s > CUT_S else passed("cut", text)

    def watchdog(self, check: str, moment: str, trace: InputTrace, from_s: float) -> Finding:
        """Judge the watchdog. `trace` begins a little before `from_s`, when the feeding ended."""
        line_v, before = trace.volts[LINE], trace.time_s < from_s
        if line_v[before].min() < HIGH_V:
            text = "The enable line fell while the watchdog was being fed."
            return failed(check, text, "Close other programs, or raise daq.watchdog_s.")
        fall_s = _settles_s(trace.time_s, np.abs(line_v) > LOW_V) - from_s
        remedy = "After a crash the motor would pull on. Do not use this card for the motor."
        if fall_s == np.inf:
            return failed(check, f"The enable line is still high a second after {moment}.", remedy)
        self._measured[f"{check}_s"] = fall_s
        text = f"The enable line is low {_ms(fall_s)} after {moment}."
        if fall_s > self._daq.watchdog_s + WATCHDOG_MARGIN_S:
            return failed(check, f"{text} It was set to {_ms(self._daq.watchdog_s)}.", remedy)
        return passed(check, text)


def _settles_s(time_s: Array, high: NDArray[np.bool_]) -> float:
    """When a signal was low for good. Infinite if it is still high at the end."""
    return np.inf if high[-1] else float(time_s[np.flatnonzero(high).max(initial=-1) + 1])


def _ms(seconds: float) -> str:
    return f"{1000 * seconds:.0f} ms"
