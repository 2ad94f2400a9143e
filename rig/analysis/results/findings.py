"""An analysis together with what it was of, and its one-line summary."""

from pathlib import PurePath
from typing import Any

import numpy as np
from pydantic import Field

from rig.analysis.fatigue.result import Analysis
from rig.analysis.results.delivered import Delivery
from rig.analysis.results.measures import MEASURES, emg_measures
from rig.emg.methods import LABELS
from rig.store.run_record import RunRecord
from vibrig_base.charts import Axis, Dots, Figure, Mark, Plot, Polyline
from vibrig_base.charts.palette import COLOURS
from vibrig_base.shown import Columns, Shown
from vibrig_base.strict import AnyText


class Findings(Shown, Analysis):
    source: str = Field(description="The file or the run's folder")
    emg_channels: list[str] = Field(description="What channel 1, 2, ... are called there")
    accel_channels: list[str]
    notes: list[AnyText] = Field(default_factory=list, description="What was chosen or assumed")
    run: RunRecord | None = Field(default=None, description="Null for a file")
    force: Delivery | None = None

    def _headline(self) -> dict[str, object]:
        fit, locking = self.cleaned.windows.fits.get("mf_hz"), self.phase_locking
        optional = {
            "ci95": fit and (fit.slope_low, fit.slope_high),
            "vibration_hz": self.vibration_hz,
            "phase_locking": locking and locking.depth,
            "verdict": self.verdict,
        }
        return {
            "source": PurePath(self.source).name,
            "method": self.method,
            "mf_slope_hz_per_s": self.mf_slope_hz_per_s,
            **{name: value for name, value in optional.items() if value is not None},
        }

    def _cautions(self) -> list[str]:
        withheld = self.skipped.get("mf_slope_hz_per_s")
        return list(dict.fromkeys(filter(None, [withheld, *(w.text for w in self.warnings)])))

    def _columns(self) -> Columns:
        """A row for each window, after the headline's treatment."""
        windows = self.cleaned.windows
        return {"time_s": windows.time_s, "time_pct": windows.time_pct, **windows.values}

    def _figure(self) -> Figure:
        course: list[Mark] = []
        spectra: list[Mark] = []
        for method in dict.fromkeys(("none", self.method)):
            treated, colour = self.treatments[method], COLOURS[method]
            time_s, fit = np.array(treated.windows.time_s), treated.windows.fits.get("mf_hz")
            if "mf_hz" in treated.windows.values:
                course.append(Dots(time_s, treated.windows.values["mf_hz"], colour))
            if fit and treated.mf_slope_hz_per_s is not None:
                line_hz = fit.intercept + fit.slope * (time_s - self.start_s)
                label = f"{LABELS[method]}: {fit.slope:+.3f} Hz/s"
                course.append(Polyline(time_s, line_hz, colour, label=label))
            if found := treated.spectrum:
                spectra.append(Polyline(found.frequency_hz, found.density, colour, width=0.9))
        top = max((np.max(np.asarray(line.y)) for line in spectra), default=0) or 1
        power = Axis(f"Power ({self.unit or 'unit'}²/Hz)", (top / 1e7, 2 * top), log=True)
        title = "" if self.mf_slope_hz_per_s is not None else "No slope is given: see the warnings"
        trend = Plot(course, Axis("Time (s)"), Axis("Mean frequency (Hz)"), title)
        return Figure([[trend, Plot(spectra, Axis("Frequency (Hz)"), power)]])


def run_row(record: RunRecord, force: Delivery | None) -> dict[str, Any]:
    row: dict[str, Any] = {
        "run_id": record.id,
        "subject": record.subject,
        "started_at": record.started_at.isoformat(timespec="seconds"),
        "outcome": record.outcome,
        "simulated": record.simulated,
        **{key: record.context.get(key) for key in ("session_id", "protocol", "step", "type")},
    }
    for name in ("baseline_n", "amplitude_n", "frequency_hz"):
        row[f"commanded_{name}"] = getattr(force.commanded, name) if force else None
        row[f"delivered_{name}"] = getattr(force.delivered, name) if force else None
    return row


def analysis_row(analysis: Analysis, record: RunRecord | None = None) -> dict[str, Any]:
    """The cells of a table with a row for each recording."""
    across = analysis.repetitions.fits.get("mf_hz") if analysis.repetitions else None
    vibrated = not record or bool(record.load and record.load.amplitude_n)
    measured = emg_measures(analysis, analysis.method, vibrated=vibrated)
    return {
        "method": analysis.method,
        **measured,
        **{MEASURES[name].alias: measured[name] for name in measured if MEASURES[name].alias},
        **{f"{m}_mf_slope_hz_per_s": t.mf_slope_hz_per_s for m, t in analysis.treatments.items()},
        "unit": analysis.unit,
        "contractions": len(analysis.contractions_s),
        "repetitions_mf_slope_hz_per_s": across and across.slope,
        "analysed_s": analysis.endurance_s,
        "endurance_s": analysis.endurance_s if _tests_endurance(analysis, record) else None,
        "vibration_hz": analysis.vibration_hz,
        "power_removed": analysis.power_removed,
        "warnings": " ".join(notice.text for notice in analysis.warnings),
    }


def _tests_endurance(analysis: Analysis, record: RunRecord | None) -> bool:
    """A run says so itself. Of a file, the user says so by asking for endurance epochs."""
    return bool(record.context.get("until_failure") if record else analysis.parameters.epochs)
