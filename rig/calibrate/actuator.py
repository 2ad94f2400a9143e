"""Calibrating the actuator against wedge A: is it blocked, DC steps, then the response."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

from calibration.actuator import ActuatorModel, average, fit_dc
from calibration.fitting import Fit
from rig.calibrate.excitation import Baseline, Points, multisine, stepped_sines
from rig.calibrate.measure import ProcedureContext
from rig.calibrate.review import settle_sensitivity, unconfirmed
from rig.calibrate.wedge import HEADROOM, SHAKE_HZ, Wedged, at_rest, check_blocked, require_assumed
from rig.control.playback import Stimulus
from rig.store.calibrations import CalibrationRecord
from vibrig_base.errors import Refused

ActuatorMethod = Literal["fast", "grid"]

DC_TOP_V, DC_STEPS = 8.25, 11
DC_SLIDE_S, DC_DWELL_S, DC_READ_S = 0.25, 0.6, 0.2
SMALLEST_RANGE_N, FEWEST_FREQUENCIES = 72.0, 6
DISAGREEMENT = 0.1


@dataclass(frozen=True)
class SineSteps:
    """The published one."""

    baselines_v: tuple[float, ...] = (3.0, 4.0, 5.0)
    frequencies_hz: tuple[float, ...] = tuple(float(f) for f in range(5, 81, 3))
    amplitudes_v: tuple[float, ...] = tuple(n / 10 for n in range(11))


PUBLISHED = SineSteps()


def calibrate_actuator(
    context: ProcedureContext, method: ActuatorMethod, grid: SineSteps = PUBLISHED
) -> CalibrationRecord:
    station = context.station
    load_cell = station.calibration.require_load_cell()
    rig = at_rest(context)
    asked, (grid, top_v) = grid, _within_limits(rig, grid)
    dc_share = 0.35 if method == "fast" else 0.04  # of the time

    context.report("Checking that the bar is blocked", 0.0)
    rig = check_blocked(rig)
    context.report("DC steps", dc_share / 4)
    dc, friction_n, points = _dc_steps(rig, top_v)
    sensitivity = dc.parameters["sensitivity_n_per_v"]
    require_assumed(rig, sensitivity)
    unconfirmed_from = settle_sensitivity(
        sensitivity, station.calibrations, station.clock.now(), rig.worst.sensitivity_n_per_v
    )
    gain_margin = (unconfirmed_from or sensitivity) / sensitivity

    fits: list[Fit] = []
    for n, baseline_v in enumerate(grid.baselines_v):

        def report(done: float, n: int = n) -> None:
            progress = dc_share + (1 - dc_share) * (n + done) / len(grid.baselines_v)
            context.report(f"Response on a baseline of {grid.baselines_v[n]:g} V", progress)

        report(0.0)
        on = Baseline(rig, baseline_v, np.array(grid.frequencies_hz), dc, friction_n, gain_margin)
        if method == "grid":
            own, columns = stepped_sines(on, grid.amplitudes_v, report)
        elif station.config.fgen:  # a function generator plays one sine at a time
            own, columns = stepped_sines(on, [max(grid.amplitudes_v) / 2], report)
        else:
            own, columns = multisine(on, fits[-1] if fits else None)
        fits += own
        points["baseline_v"] += [baseline_v] * len(columns["frequency_hz"])
        for name, column in columns.items():
            points[name] += column

    model = ActuatorModel(
        **dc.parameters,
        responses=average(fits),
        friction_n=friction_n,
        rest_n=rig.rest_n,
        unconfirmed_from_n_per_v=unconfirmed_from,
    )
    warnings = [warning for fit in (dc, *fits) for warning in fit.warnings]
    if grid != asked:
        warnings.append(
            f"The limits confined the response to {max(grid.baselines_v):g} V and "
            f"{max(grid.frequencies_hz):g} Hz. Beyond that, the model is extrapolated."
        )
    return context.propose(
        "actuator",
        method=method,
        model=model,
        points=points,
        line=dc,
        responses=fits,
        load_cell=load_cell,
        warnings=[
            *dict.fromkeys(warnings),
            *_disagreement(model),
            *filter(None, [unconfirmed(model)]),
        ],
    )


def _within_limits(rig: Wedged, grid: SineSteps) -> tuple[SineSteps, float]:
    """The grid and the top DC step, made smaller if the limits do not allow them."""
    limits, bound = rig.context.station.limits, rig.worst.sensitivity_n_per_v
    frequencies_hz = tuple(f for f in grid.frequencies_hz if f <= limits.max_frequency_hz)
    safe_v = min(rig.safe_v, DC_TOP_V)
    if len(frequencies_hz) < FEWEST_FREQUENCIES or safe_v * bound < SMALLEST_RANGE_N:
        raise Refused(
            f"Calibrating the actuator needs limits of at least {SMALLEST_RANGE_N / bound:.2f} V, "
            f"{math.ceil((SMALLEST_RANGE_N + rig.worst.offset_n) / HEADROOM)} N and 20 Hz. "
            "Raise them while it runs."
        )
    scale = min(safe_v / (1.1 * max(grid.baselines_v)), 1.0)
    baselines_v, amplitudes_v = (
        tuple(round(scale * volts, 3) for volts in levels_v)
        for levels_v in (grid.baselines_v, grid.amplitudes_v)
    )
    return SineSteps(baselines_v, frequencies_hz, amplitudes_v), safe_v


def _dc_steps(rig: Wedged, top_v: float) -> tuple[Fit, float, Points]:
    """Go up through the published steps, and down every second one to find the friction."""
    rising_v = np.linspace(0, top_v, DC_STEPS)
    nominal_v = np.concatenate([rising_v, rising_v[-3:0:-2]])
    heading = np.where(np.arange(len(nominal_v)) < DC_STEPS, 1.0, -1.0)
    levels_v = np.maximum(nominal_v, rig.taut_v)  # or the rope would fall slack again
    rate_hz = rig.context.station.config.daq.output_rate_hz
    time_s = np.arange(round(len(levels_v) * DC_DWELL_S * rate_hz)) / rate_hz
    step, into_s = np.divmod(time_s, DC_DWELL_S)
    slid = np.sin(np.pi / 2 * np.minimum(into_s / DC_SLIDE_S, 1)) ** 2  # smooth, so as not to ring
    baseline_v = np.interp(step - 1 + slid, np.arange(len(levels_v)), levels_v)
    measured = rig.play(Stimulus.sine(baseline_v, 0, SHAKE_HZ, rate_hz))
    ends_s = DC_DWELL_S * np.arange(1, len(levels_v) + 1) - 0.02
    force_n = np.array([measured.between(end - DC_READ_S, end).force_n.mean() for end in ends_s])
    # Until the pull has changed by twice the friction, the bar may not have slid at all.
    slipping = np.where(heading > 0, nominal_v, top_v - nominal_v) > 2 * rig.taut_v
    if np.count_nonzero(slipping & (heading < 0)) == 0:
        raise Refused(
            f"The bar needs {rig.taut_v:.2f} V to move at all, and the limits allow only "
            f"{top_v:.2f} V. Raise them while the calibration runs, or lessen the friction."
        )
    dc, friction_n = rig.context.station.analyst.run(
        fit_dc, levels_v[slipping], force_n[slipping], heading[slipping]
    )
    points = {"dc_output_v": levels_v.tolist(), "dc_force_n": force_n.tolist()}
    return dc, friction_n, defaultdict(list, points)


def _disagreement(model: ActuatorModel) -> list[str]:
    vibrating = np.mean([response.sensitivity_n_per_v for response in model.responses])
    if abs(vibrating / model.sensitivity_n_per_v - 1) <= DISAGREEMENT:
        return []
    return [
        f"The sensitivity is {vibrating:.1f} N/V under vibration and "
        f"{model.sensitivity_n_per_v:.1f} N/V at DC. Keep the trim on."
    ]
