"""Fits and calibration records, as the command line shows them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from calibration.actuator import ActuatorModel, average
from calibration.fitting import Fit
from calibration.response import PARAMETERS
from rig.store.calibrations import CalibrationRecord
from vibrig.cli.options.common import print_table


def line_json(fit: Fit) -> dict[str, Any]:
    return fit.parameters | fit.model_dump(include={"r", "ci95", "rmse", "residuals", "warnings"})


def responses_json(fits: Sequence[Fit]) -> dict[str, Any]:
    """The fits as JSON. With several curves, the top level is their mean, with no interval."""
    means = {name: np.mean([fit.parameters[name] for fit in fits]) for name in PARAMETERS}
    return means | {
        "r": np.mean([fit.r for fit in fits]),
        "ci95": fits[0].ci95 if len(fits) == 1 else None,
        "warnings": _warnings(fits),
        "baselines": [baseline.model_dump() for baseline in average(fits)],
        "fits": [fit.model_dump() for fit in fits],
    }


def print_fits(title: str, fits: Sequence[Fit]) -> None:
    if len(fits) == 1:
        _print_fit(title, fits[0])
    else:
        _print_baselines(title, fits)
    print_warnings(_warnings(fits))


def print_record(record: CalibrationRecord) -> None:
    if record.line:
        _print_fit("Load cell" if record.kind == "load_cell" else "Steady force", record.line)
    if isinstance(record.model, ActuatorModel):
        _print_baselines("Response", record.responses)
    if record.drift:
        rows = [
            [name, f"{drift.previous:.5g}", f"{drift.current:.5g}", percent(drift.change_percent)]
            for name, drift in record.drift.items()
        ]
        print_table(f"Drift since {record.previous_id}", ["", "before", "now", "change"], rows)
    print_warnings(record.warnings)


def print_warnings(warnings: Sequence[str]) -> None:
    for warning in warnings:
        print(f"Warning: {warning}")


def percent(change_percent: float | None) -> str:
    return "" if change_percent is None else f"{change_percent:+.2f}%"


def _print_fit(title: str, fit: Fit) -> None:
    rows = [
        [name, f"{value:.5g}", "{:.5g} to {:.5g}".format(*fit.ci95[name])]
        for name, value in fit.parameters.items()
    ]
    worst = int(np.abs(fit.residuals).argmax())
    rows += [
        ["r", f"{fit.r:.6f}", ""],
        ["RMS residual", f"{fit.rmse:.2g}", ""],
        [f"largest residual (point {worst + 1})", f"{fit.residuals[worst]:+.2g}", ""],
    ]
    print_table(f"{title}, {len(fit.x)} points", ["", "value", "95% interval"], rows)


def _print_baselines(title: str, fits: Sequence[Fit]) -> None:
    rows = [
        [
            "" if mean.baseline_v is None else f"{mean.baseline_v:g} V",
            *(
                f"{getattr(mean, name):.4g}" + (f" ± {mean.sd[name]:.2g}" if mean.sd else "")
                for name in PARAMETERS
            ),
            f"{mean.r:.5f}",
        ]
        for mean in average(fits)
    ]
    header = ["baseline", "N/V", "resonance, Hz", "damping", "r"]
    spread = " (mean ± SD)" if len(fits) > len(rows) else ""
    print_table(f"{title}, {len(fits)} curves{spread}", header, rows)


def _warnings(fits: Sequence[Fit]) -> list[str]:
    return list(dict.fromkeys(warning for fit in fits for warning in fit.warnings))
