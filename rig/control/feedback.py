"""Puts the trim in a load's loop: pairs readings with what was sent, and saturates the output."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from calibration.actuator import ActuatorModel
from rig.config.actuator import AMPLITUDE_TOLERANCE, BASELINE_TOLERANCE_N
from rig.control.take_up import TakeUp
from rig.control.trim import SMALLEST_HARMONIC_N, WINDOW_S, Correction, ExpectedForce, Trim
from rig.control.waveform import ORDERS, Output, Phasors, Setpoint, peak
from rig.runtime.messages import RigBlock
from safety.limits import RAMP_S, Limits
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice

PATIENCE_S = 1.0  # how long a trouble must last before the operator is told
KEPT_BLOCKS = 400  # the longest window and the longest lead, in the shortest blocks
INSIDE = 1 - 1e-9  # keeps rounding from crossing a limit

LIMITED = Notice(
    "trim_limited",
    "The load is not fully delivered: correcting it would pass the voltage or the force limit. "
    "Lower the amplitude or the baseline, or recalibrate.",
)
HELD = Notice(
    "trim_held",
    "The load cell reads less than the calibration can explain, so the trim adds no force. "
    "Check the cell and the rope, then tare or recalibrate.",
)


class _Sent(NamedTuple):
    time_s: float
    phase_rad: float
    frequency_hz: float
    output: Output


def trimmed(
    point: Setpoint, correction: Correction, model: ActuatorModel, limits: Limits
) -> tuple[Output, bool]:
    """Return the corrected volts, held inside the limits, and whether that cost accuracy.

    The force limit is applied as the gate applies it, by the model. A load cell that reads low
    therefore cannot carry the force past it.
    """
    plain = point.volts(model)
    wanted_v = model.baseline_v(point.baseline_n * correction.baseline)
    asked_n, max_force_n = point.asked_n(model), limits.max_force_n / model.gain_margin
    harmonics_n = asked_n * correction.harmonics_at(point.frequency_hz)
    swing_n = peak(harmonics_n)

    def volts_on(baseline_v: float) -> Phasors:
        return harmonics_n / model.dynamics(baseline_v).response(ORDERS * point.frequency_hz)

    # The baseline comes first, but takes no room from the vibration as it would be untrimmed.
    highest_v = min(
        limits.max_output_v - min(peak(plain.harmonics_v), peak(volts_on(wanted_v))),
        model.baseline_v(max_force_n - max(min(peak(asked_n), swing_n), model.friction_n)),
    )
    baseline_v = max(min(wanted_v, highest_v), 0.0)
    harmonics_v = volts_on(baseline_v)
    share = 1.0
    if swing_n:
        headroom_v = min(baseline_v, limits.max_output_v - baseline_v)
        headroom_n = max_force_n - model.baseline_n(baseline_v)
        share = min(share, INSIDE * headroom_v / peak(harmonics_v), headroom_n / swing_n)
    missing_n = (wanted_v - baseline_v) * model.sensitivity_n_per_v
    # Half of each tolerance is left for the trim's own error.
    limited = missing_n > BASELINE_TOLERANCE_N / 2 or share < 1 - AMPLITUDE_TOLERANCE / 2
    return Output(baseline_v * INSIDE, harmonics_v * share * INSIDE), limited


class Feedback:
    def __init__(self, model: ActuatorModel, limits: Limits, frequency_hz: float):
        self._model, self._limits = model, limits
        self._trim = Trim(frequency_hz, model.friction_n)
        self._sent: deque[_Sent] = deque(maxlen=KEPT_BLOCKS)
        self._window: list[RigBlock] = []
        self._limited = False
        self._wanted_n = self._lost_n = 0.0
        self._zero_n: float | None = None
        self._troubled_s = {LIMITED: 0.0, HELD: 0.0}

    def output(self, point: Setpoint, elapsed_s: float) -> Output:
        correction = self._trim.advance(elapsed_s)
        output, self._limited = trimmed(point, correction, self._model, self._limits)
        self._wanted_n, self._lost_n = float(point.harmonics_n[0]), point.lost_n(self._model)
        return output

    def sent(self, time_s: float, phase_rad: float, frequency_hz: float, output: Output) -> None:
        if not self._sent:
            start_rad = phase_rad - 2 * np.pi * frequency_hz * time_s
            self._sent.append(_Sent(0.0, start_rad, frequency_hz, output))
        self._sent.append(_Sent(time_s, phase_rad, frequency_hz, output))

    def observe(self, block: RigBlock, take_up: TakeUp | None) -> list[Notice]:
        """Take in readings. `take_up` knows the reading at rest, and the pull before the ramp."""
        rest_n, taut_v = (take_up.lowest_n, take_up.level_v) if take_up else (None, 0.0)
        # A rope cannot push, so a reading under the bar's weight is the cell's error.
        if self._zero_n is None:
            if rest_n is None:
                rest_n = float(block.force_n[: len(block.force_n) // 2].mean())
            lightest_n = max(self._model.rest_n - self._model.friction_n, 0.0)
            self._zero_n = min(rest_n - lightest_n, 0.0)
        self._window.append(block)
        frequency_hz = max(self._sent[-1].frequency_hz, 1.0)
        whole_cycles_s = math.ceil(WINDOW_S * frequency_hz) / frequency_hz
        if not self._sent[-1].output.harmonics_v.any():
            whole_cycles_s = WINDOW_S
        window_s = len(self._window) * len(block.force_n) / block.rate_hz
        if window_s < whole_cycles_s:
            return []
        time_s, ramp, force_n = np.hstack([[b.program_s, b.ramp, b.force_n] for b in self._window])
        self._window = []
        predicted = self._predict(time_s, ramp, taut_v)
        self._trim.learn(force_n - self._zero_n, predicted, window_s, at_full_load=ramp[0] >= 1)
        return self._news(window_s) if ramp[0] >= 1 else []

    def _predict(self, time_s: Array, ramp: Array, taut_v: float) -> ExpectedForce:
        while len(self._sent) > 2 and self._sent[1].time_s < time_s[0]:
            self._sent.popleft()
        times_s, phases_rad, frequencies_hz, outputs = zip(*self._sent, strict=True)
        baseline_v = ramp * np.interp(time_s, times_s, [output.baseline_v for output in outputs])
        baseline_v += taut_v * np.maximum(1 - time_s / RAMP_S, 0)  # or the trim would take it off
        phase_rad = np.interp(time_s, times_s, phases_rad)
        frequency_hz = float(np.interp(time_s.mean(), times_s, frequencies_hz))
        response = self._model.dynamics(float(baseline_v.mean())).response(ORDERS * frequency_hz)
        sent_v = np.array([output.harmonics_v for output in outputs]).T
        harmonics_n = np.zeros((len(ORDERS), len(time_s)), dtype=np.complex128)
        for n in np.flatnonzero(sent_v.any(axis=1)):
            volts = ramp * np.interp(time_s, times_s, sent_v[n])
            harmonics_n[n] = volts * response[n] * np.exp(1j * ORDERS[n] * phase_rad)
        height = float(ramp.mean())
        return ExpectedForce(
            self._model.baseline_n(baseline_v),
            harmonics_n,
            frequency_hz,
            resonance=float(abs(response[0])) / self._model.sensitivity_n_per_v,
            # A glide to no vibration gets there a lead before the readings do.
            wanted_n=max(height * self._wanted_n, SMALLEST_HARMONIC_N),
            lost_n=height * self._lost_n,
        )

    def _news(self, window_s: float) -> list[Notice]:
        """Each trouble is told once, when it has lasted."""
        news = []
        for notice, present in ((LIMITED, self._limited), (HELD, self._trim.implausible)):
            if notice in self._troubled_s:
                self._troubled_s[notice] = self._troubled_s[notice] + window_s if present else 0.0
                if self._troubled_s[notice] >= PATIENCE_S:
                    del self._troubled_s[notice]
                    news.append(notice)
        return news
