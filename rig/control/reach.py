"""What the actuator can deliver, worked out before anything moves."""

import math

import numpy as np
from pydantic import BaseModel, Field

from calibration.actuator import ActuatorModel
from rig.control.admission import Admission
from rig.control.waveform import ORDERS, Setpoint, demand, peak
from safety.admission import Bound, Bounds, largest_amplitude
from safety.limits import Load, Shape
from vibrig_base.errors import Refused

# An arm lowers the gain just below the resonance. These are the corrections that the simulator's
# lightest arm needs there, on an actuator that has lost a tenth of its gain.
RESERVE_BASELINE, RESERVE_AMPLITUDE = 1.11, 1.55
PREVIEW_CYCLES, PREVIEW_SAMPLES = 3, 601


class Reach(BaseModel):
    baseline_n: float
    shape: Shape
    frequency_hz: list[float]
    amplitude_n: list[float] = Field(description="The largest that a start accepts")
    limited_by: list[str]
    with_reserve_n: list[float] = Field(description="The largest that leaves the trim a reserve")


class Preview(BaseModel):
    refusal: str | None = Field(default=None, description="Why a start would be refused")
    field: str | None = None
    largest: float | None = Field(default=None, description="The largest `field` that works")
    warning: str | None = None
    unknown_subject: str | None = Field(default=None, description="Set if the code is nobody's")
    max_force_n: float = Field(description="The limit of this run: the rig's, or the subject's")
    peak_n: float
    peak_v: float
    time_s: list[float]
    force_n: list[float]
    output_v: list[float] = Field(description="By the inverse model, before any trim")


def reach(baseline_n: float, shape: Shape, admission: Admission) -> Reach:
    """The largest amplitude at each frequency, on this baseline."""
    model, bounds = admission.calibration.require_actuator(), admission.bounds()
    steady = Load(
        baseline_n=baseline_n, amplitude_n=0, frequency_hz=1, duration_s=1e-3, shape=shape
    )
    admission.admit(steady)
    frequencies_hz = [float(f) for f in range(1, math.floor(bounds.limits.max_frequency_hz) + 1)]
    loads = [steady.model_copy(update={"frequency_hz": f}) for f in frequencies_hz]
    largest = [_largest_amplitude(load, model, bounds) for load in loads]
    return Reach(
        baseline_n=baseline_n,
        shape=shape,
        frequency_hz=frequencies_hz,
        amplitude_n=[_round_down(amplitude_n) for amplitude_n, _ in largest],
        limited_by=[cause for _, cause in largest],
        with_reserve_n=[_with_reserve_n(load, model, bounds) for load in loads],
    )


def preview(load: Load, admission: Admission, *, trim: bool) -> Preview:
    """Compute three cycles of a load, and what a start would say to it."""
    model = admission.calibration.require_actuator()
    bounds = admission.bounds(admission.directed(load).direction)
    band_hz = bounds.limits.max_frequency_hz
    shown_hz = min(max(load.frequency_hz, 1.0), 10 * band_hz)
    point = Setpoint.of(load.model_copy(update={"frequency_hz": shown_hz}), band_hz)
    output = point.volts(model)
    time_s = np.linspace(0, PREVIEW_CYCLES / shown_hz, PREVIEW_SAMPLES)
    turns = np.exp(2j * np.pi * shown_hz * np.outer(ORDERS, time_s))
    shown = Preview(
        max_force_n=bounds.run_limits.max_force_n,
        peak_n=load.baseline_n + load.amplitude_n,
        peak_v=output.baseline_v + peak(output.harmonics_v),
        time_s=time_s.tolist(),
        force_n=(load.baseline_n + (point.harmonics_n @ turns).imag).tolist(),
        output_v=(output.baseline_v + (output.harmonics_v @ turns).imag).tolist(),
    )
    try:
        admission.admit(load)
    except Refused as error:
        shown.refusal, shown.field, shown.largest = str(error), error.field, error.largest
        return shown
    if trim and load.amplitude_n > (reserve_n := _with_reserve_n(load, model, bounds)):
        shown.warning = (
            f"Above {reserve_n:g} N of amplitude the trim may reach the output's limits. "
            "The run will say so if it does."
        )
    return shown


def _largest_amplitude(load: Load, model: ActuatorModel, bounds: Bounds) -> Bound:
    asked = demand(load, model, bounds.limits.max_frequency_hz)
    return largest_amplitude(load.baseline_n, asked, bounds)


def _with_reserve_n(load: Load, model: ActuatorModel, bounds: Bounds) -> float:
    raised = load.model_copy(update={"baseline_n": load.baseline_n * RESERVE_BASELINE})
    return _round_down(_largest_amplitude(raised, model, bounds)[0] / RESERVE_AMPLITUDE)


def _round_down(force_n: float) -> float:
    return math.floor(force_n * 10) / 10
