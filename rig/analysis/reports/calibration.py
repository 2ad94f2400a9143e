"""The report of one calibration."""

from typing import Any

import numpy as np

from calibration.actuator import HEADLINE_BASELINE_V, ActuatorModel
from calibration.fitting import Fit
from calibration.response import PARAMETERS
from rig.analysis.reports import wording
from rig.analysis.reports.fit_plots import AXES, line_figure, response_figure
from rig.analysis.reports.page import Block, Fact, Facts, Report, ReportTable, Section
from rig.analysis.reports.wording import DASH, fixed, number
from rig.store.calibrations import SIMULATED, CalibrationRecord

QUANTITIES = {
    "gain_v_per_n": ("Gain", "V/N"),
    "offset_v": ("Offset", "V"),
    "sensitivity_n_per_v": ("Sensitivity", "N/V"),
    "offset_n": ("Offset", "N"),
    "natural_frequency_hz": ("Natural frequency", "Hz"),
    "damping_ratio": ("Damping ratio", ""),
}


def calibration_report(record: CalibrationRecord) -> Report:
    fits = [fit for fit in (record.line, *record.responses) if fit]
    warnings = [*record.warnings, *(warning for fit in fits for warning in fit.warnings)]
    detail = f"at a baseline of {HEADLINE_BASELINE_V:g} V"
    facts = [
        Fact(
            QUANTITIES[name][0],
            number(value, QUANTITIES[name][1], 4),
            detail if name in PARAMETERS[1:] else "",
        )
        for name, value in record.model.headline().items()
    ]
    if fits:
        worst = "the worst of the fits" if len(fits) > 1 else ""
        facts.append(Fact("Correlation r", f"{min(fit.r for fit in fits):.5f}", worst))
    return Report(
        title=f"{'Actuator' if record.kind == 'actuator' else 'Load-cell'} calibration",
        about=[
            f"Rig {record.device}",
            wording.moment(record.created_at),
            f"method: {record.method}",
            f"calibration {record.id}",
        ],
        simulated=record.device.endswith(SIMULATED),
        warnings=list(dict.fromkeys(warnings)),
        sections=[
            Section("Summary", [Facts(facts), _drift(record)]),
            _line(record, record.line) if record.line else None,
            _response(record.model, record.responses)
            if isinstance(record.model, ActuatorModel) and record.responses
            else None,
            Section("Methods", [_methods(record)]),
        ],
    )


def _label(name: str) -> str:
    quantity, unit = QUANTITIES[name]
    return f"{quantity} ({unit})" if unit else quantity


def _drift(record: CalibrationRecord) -> Block:
    if not record.drift:
        return "There was no earlier calibration to compare it with."
    rows = [
        [
            _label(name),
            number(drift.previous, digits=5),
            number(drift.current, digits=5),
            number(drift.current - drift.previous, digits=2, signed=True),
            fixed(drift.change_percent, 2, signed=True),
        ]
        for name, drift in record.drift.items()
    ]
    header = ["Parameter", "Before", "Now", "Change", "Change (%)"]
    return ReportTable(f"Drift since calibration {record.previous_id}.", header, rows)


def _line(record: CalibrationRecord, fit: Fit) -> Section:
    rows = []
    for name, value in fit.parameters.items():
        low, high = fit.ci95[name]
        places = int(np.clip(1 - np.floor(np.log10(high - low or 1e-6)), 0, 9))
        interval = f"{fixed(low, places)} to {fixed(high, places)}"
        rows.append([_label(name), fixed(value, places), interval])
    scatter = number(fit.rmse, AXES[record.kind][3], 2)
    caption = f"{len(fit.x)} points, r = {fit.r:.6f}, RMS residual {scatter}."
    table = ReportTable(caption, ["Parameter", "Value", "95% CI"], rows)
    title = "Steady force" if record.kind == "actuator" else "Straight line"
    return Section(title, [line_figure(fit, record.kind), table])


def _response(model: ActuatorModel, fits: list[Fit]) -> Section:
    def cell(values: Any, name: str) -> str:
        spread = f" ± {number(values.sd[name], digits=2)}" if values.sd else ""
        return number(getattr(values, name), digits=4) + spread

    means = [
        [fixed(mean.baseline_v, 2), *(cell(mean, name) for name in PARAMETERS), f"{mean.r:.4f}"]
        for mean in model.responses
    ]
    each = [
        [
            fixed(fit.baseline_v, 2),
            fixed(fit.amplitude_v, 2),
            *(
                f"{number(fit.parameters[name], digits=4)} "
                f"({DASH.join(number(value, digits=4) for value in fit.ci95[name])})"
                for name in PARAMETERS
            ),
            f"{fit.r:.4f}",
        ]
        for fit in fits
    ]
    names = [_label(name) for name in PARAMETERS]
    averaged = "The model on each baseline: the mean ± SD of its fits."
    return Section(
        "Frequency response",
        [
            response_figure(fits),
            ReportTable(averaged, ["Baseline (V)", *names, "r"], means)
            if len(each) > len(means)
            else None,
            ReportTable(
                "Each fit, with 95% CI.", ["Baseline (V)", "Amplitude (V)", *names, "r"], each
            ),
        ],
    )


def _methods(record: CalibrationRecord) -> str:
    line, fits, sentences = record.line, record.responses, []
    if record.method == "tare":
        sentences.append(
            "The load cell's offset was measured again with no load. Its gain is that of "
            f"{wording.moment(record.measured_at)}."
        )
    elif line and record.kind == "load_cell":
        sentences.append(
            f"With the bar blocked, {len(line.x)} known forces from {min(line.x):g} to "
            f"{max(line.x):g} N were applied to the load cell, and a straight line was fitted to "
            "its voltage by least squares."
        )
    elif line:
        sentences.append(
            f"With the load cell blocked, {len(line.x)} steady outputs from {min(line.x):.3g} to "
            f"{max(line.x):.3g} V were applied to the drive, and a straight line was fitted to "
            "the force by least squares."
        )
    if fits:
        hertz = sorted({frequency for fit in fits for frequency in fit.x})
        volts = [f"{v:.3g}" for v in sorted({fit.baseline_v for fit in fits if fit.baseline_v})]
        sentences.append(
            f"The gain was measured at {len(hertz)} frequencies from {hertz[0]:g} to "
            f"{hertz[-1]:g} Hz, on baselines of {wording.listed(volts)} V. The second-order model "
            f"|H(f)| = K / √((1 {wording.MINUS} (f/fn)²)² + (2ζf/fn)²), with sensitivity K, "
            "natural frequency fn and damping ratio ζ, was fitted by least squares."
        )
    if isinstance(record.model, ActuatorModel) and record.model.friction_n:
        sentences.append(
            f"The rising and falling outputs showed {record.model.friction_n:.1f} N of Coulomb "
            "friction, whose effect was removed from the forces and the gains before fitting."
        )
    if cell := record.load_cell:
        sentences.append(
            f"Force was read with a load cell of gain {cell.gain_v_per_n:.5g} V/N and offset "
            f"{number(cell.offset_v, 'V', 4)}."
        )
    return " ".join(sentences)
