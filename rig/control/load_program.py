"""Plays a load in newtons, and glides to another with continuous phase and no step."""

from itertools import pairwise

import numpy as np

from calibration.actuator import ActuatorModel
from rig.control.feedback import Feedback
from rig.control.headroom import Headroom
from rig.control.overshoot import Overshoot
from rig.control.program import FullLoad, Program
from rig.control.take_up import TakeUp
from rig.control.waveform import ORDERS, Phasors, Setpoint, demand, peak
from rig.runtime.messages import RigBlock
from safety.admission import Bounds, admit_load
from safety.gate import Dynamics
from safety.limits import RAMP_S, Limits, Load
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

GLIDE_S = 1.0
FADE_S = 0.25

Course = list[tuple[float, Setpoint]]  # straight lines between (time_s, setpoint)


class LoadProgram(Program):
    def __init__(
        self, load: Load, model: ActuatorModel, bounds: Bounds, *, trim: bool, slack: bool = True
    ):
        self.load, self._model = load, model
        self._admit(load, bounds)
        limits = self.limits = bounds.run_limits
        take_up = TakeUp.calibrated(model, load.baseline_n, limits) if slack else None
        super().__init__(load.duration_s, load.direction, take_up)
        self.friction_n, self.rest_n = model.friction_n, model.rest_n
        self._course: Course = [(0.0, Setpoint.of(load, limits.max_frequency_hz))]
        self._headroom = Headroom(limits.max_force_n / model.gain_margin)
        self._overshoot = Overshoot(model.friction_n)
        self._point = self._headroom.fit(self._course[0][1], 0.0)
        self._output = self._point.volts(model)
        self.full_tone_v = (self._output.baseline_v, peak(self._output.harmonics_v))
        self._phase_rad = 0.0
        self._feedback = Feedback(model, limits, load.frequency_hz) if trim else None

    def _learn(self, block: RigBlock) -> None:
        self.notices += self._headroom.observe(block) + self._overshoot.observe(block)
        if self._feedback and not self.ramping_out:
            self.notices += self._feedback.observe(block, self.take_up)

    def check(self, limits: Limits) -> None:
        self._admit(self.load, Bounds(limits))

    def _admit(self, load: Load, bounds: Bounds) -> None:
        admit_load(load, demand(load, self._model, bounds.limits.max_frequency_hz), bounds)

    def change(self, load: Load, limits: Limits, glide_s: float = GLIDE_S) -> None:
        self._admit(load, Bounds(limits))
        if load.direction != self.direction:
            raise Refused("direction cannot change under load. Stop first.", "direction")
        if load.duration_s + RAMP_S < self.rendered_s:
            elapsed_s = self.rendered_s - RAMP_S
            raise Refused(f"duration_s must exceed the {elapsed_s:.1f} s played.", "duration_s")
        target = Setpoint.of(load, limits.max_frequency_hz)
        course = self._plan(target, limits.max_frequency_hz, max(glide_s, GLIDE_S))
        self._check_course(course, limits)
        self.load, self._course = load, course
        self._headroom.assume_worst_until(self.rendered_s + GLIDE_S + FADE_S)
        self.end_s = load.duration_s + 2 * RAMP_S

    def _plan(self, target: Setpoint, band_hz: float, glide_s: float) -> Course:
        """Plan a glide. Harmonics that it takes out of the band fade out before, or in after."""
        time_s = self.rendered_s
        present = self._setpoint(time_s)
        top_hz = max(present.frequency_hz, target.frequency_hz)
        leaving, arriving = present.within(band_hz, top_hz), target.within(band_hz, top_hz)
        course = [(time_s, present)]
        if not np.array_equal(leaving.harmonics_n, present.harmonics_n):
            time_s += FADE_S
            course.append((time_s, leaving))
        return [*course, (time_s + glide_s, arriving), (time_s + glide_s + FADE_S, target)]

    def _check_course(self, course: Course, limits: Limits) -> None:
        for (_, start), (_, end) in pairwise(course):
            for fraction in np.linspace(0, 1, 17):
                point = start.toward(end, fraction)
                baseline_v, phasors_v = point.volts(self._model)
                if peak(phasors_v) > min(baseline_v, limits.max_output_v - baseline_v):
                    raise Refused(
                        f"On the way there, near {point.frequency_hz:.0f} Hz, the actuator cannot "
                        "reach the amplitude. Lower amplitude_n first, then change the rest.",
                        "amplitude_n",
                    )

    def _setpoint(self, time_s: float) -> Setpoint:
        for (start_s, start), (end_s, end) in pairwise(self._course):
            if time_s < end_s:
                return start.toward(end, (time_s - start_s) / (end_s - start_s))
        return self._course[-1][1]

    def _at_full_load(self, time_s: Array, rate_hz: float) -> FullLoad:
        first, last = self._point, self._setpoint(time_s[-1] + 1 / rate_hz)
        last = self._headroom.fit(last, len(time_s) / rate_hz)
        first_v = self._output
        if self._feedback:
            last_v = self._feedback.output(last, len(time_s) / rate_hz)
        else:
            last_v = last.volts(self._model)
        self._point, self._output = last, last_v

        fraction = np.arange(len(time_s)) / len(time_s)
        frequency_hz = first.frequency_hz + fraction * (last.frequency_hz - first.frequency_hz)
        phase_rad = self._phase_rad + 2 * np.pi * np.cumsum(frequency_hz) / rate_hz
        self._phase_rad = float(phase_rad[-1])
        if self._feedback:
            self._feedback.sent(float(time_s[-1]), self._phase_rad, last.frequency_hz, last_v)
        used = np.flatnonzero(np.abs(first.harmonics_n) + np.abs(last.harmonics_n))
        turns = np.exp(1j * np.outer(ORDERS[used], phase_rad))

        def wave(baseline: float, phasors: Phasors | Array) -> Array:
            return np.asarray(baseline + (phasors[used] @ turns).imag)

        def blend(start: Array, end: Array) -> Array:
            return start + fraction * (end - start)

        tone = None
        if not used.any():  # the fundamental alone, if that
            start, end = ([[v.baseline_v], [abs(v.harmonics_v[0])]] for v in (first_v, last_v))
            tone = np.vstack([blend(np.array(start), np.array(end)), frequency_hz])
        return FullLoad(
            blend(wave(*first_v), wave(*last_v)),
            blend(
                wave(first.baseline_n, first.harmonics_n), wave(last.baseline_n, last.harmonics_n)
            ),
            last_v.baseline_v,
            tone,
        )

    def _dynamics(self, baseline_v: float) -> Dynamics:
        return self._model.dynamics(baseline_v)
