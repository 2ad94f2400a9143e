"""Each way of treating the artifact, side by side."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rig.analysis.fatigue.locking import PhaseLocking, measure_locking
from rig.analysis.fatigue.notices import mains_notice
from rig.analysis.fatigue.result import Treatment
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.analysis.fatigue.trends import Measured, Trends
from rig.emg.cancel import Cleaned, clean
from rig.emg.methods import ADAPTIVE_METHODS, FIT, LABELS, METHODS, OPTIONS, Method
from rig.emg.source import Source
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.notice import Notice, Text
from vibrig_base.progress import Progress, unwatched

GROUP_VALUES = 8_000_000  # cleaned at once, which bounds the memory
UNSTEADY_SHARE = 0.1  # of the power: harmonics that hold this much are a vibration, as in a sweep


@dataclass
class Comparison:
    treatments: dict[Method, Treatment] = field(default_factory=dict)
    warnings: list[Notice | None] = field(default_factory=list)  # about the headline
    phase_locking: PhaseLocking | None = None
    skipped: dict[str, str] = field(default_factory=dict)


def choose_methods(
    source: Source, settings: AnalysisSettings, vibration_hz: float | None
) -> tuple[list[Method], dict[str, str]]:
    """The methods that the recording allows, the headline's first, and why not the others."""
    lacking: dict[str, str] = {}
    if not source.accel:
        lacking = dict.fromkeys(ADAPTIVE_METHODS, "That needs an accelerometer.")
    if not vibration_hz:
        lacking["bandstop"] = "No steady vibration was found."
    wanted: list[Method] = [settings.method, "none", *settings.compare]
    methods = [method for method in dict.fromkeys(wanted) if method not in lacking]
    return methods, {name: why for name, why in lacking.items() if name in wanted}


def compare_treatments(
    signals: Array,
    source: Source,
    span: range,
    contractions: list[range],
    trends: Trends,
    settings: AnalysisSettings,
    progress: Progress = unwatched,
    inspect: Callable[[Array, Measured], object] = lambda treated, measured: None,
) -> Comparison:
    """Treat the montage's `signals`, which cover `span` of the source, in every way asked for.

    `fit` runs even if it was not, since it checks the headline and gives the phase locking.
    `inspect` is shown the headline's signals, which are not kept.
    """
    found = Comparison()
    accel = source.accel(span.start, span.stop) if source.accel else None  # without a wider copy
    methods = [method for method in METHODS if method in (*settings.compare, "fit")]
    treated = np.empty(signals.shape, np.float32)
    untreated_power = 0.0
    for place, method in enumerate(methods, 1):
        done = _treat(signals, accel, source.rate_hz, method, settings, treated)
        measured = trends.windows(done.cleaned)
        if method == "none":
            untreated_power = measured.power
        if method == settings.method:
            found.warnings += [*done.warnings, mains_notice(measured)]
            inspect(done.cleaned, measured)
        line = measured.trend.fits.get("mf_hz")
        found.treatments[method] = Treatment(
            mf_slope_hz_per_s=line.slope if line else None,
            power_removed=1 - measured.power / untreated_power if untreated_power else None,
            windows=measured.trend,
            epochs=trends.epochs(done.cleaned, settings.epochs) if settings.epochs else None,
            spectrum=measured.spectrum,
            parameters=done.settings,
        )
        if method == "fit":
            within = [range(c.start - span.start, c.stop - span.start) for c in contractions]
            _add_locking(found, done, source.rate_hz, settings, within)
        del done
        progress(place / len(methods))
    found.warnings.append(_disagreement(settings.method, found.treatments))
    found.treatments = {m: one for m, one in found.treatments.items() if m in settings.compare}
    return found


def _treat(
    signals: Array,
    accel: Array | None,
    rate_hz: float,
    method: Method,
    settings: AnalysisSettings,
    out: np.typing.NDArray[np.floating],
) -> Cleaned:
    wanted = {"vibration_hz", "mains_hz", "remove_mains", *OPTIONS[method]}
    options = settings.model_dump(include=wanted, exclude_none=True)
    group, warnings = max(GROUP_VALUES // signals.shape[1], 1), []
    for first in range(0, len(signals), group):
        rows = slice(first, first + group)
        done = clean(signals[rows], accel, rate_hz, method, **options)
        out[rows] = done.cleaned
        warnings += done.warnings
    return Cleaned(signals, out, done.settings, warnings, done.phase)  # type: ignore[arg-type]


def _add_locking(
    found: Comparison,
    done: Cleaned,
    rate_hz: float,
    settings: AnalysisSettings,
    contractions: list[range],
) -> None:
    shaken = settings.vibration_hz or (found.treatments["fit"].power_removed or 0) > UNSTEADY_SHARE
    if not (shaken and done.phase):
        found.skipped["phase_locking"] = "No vibration with a frequency was found."
        return
    try:
        found.phase_locking = measure_locking(
            done.cleaned, done.phase, rate_hz, settings.band_hz, contractions
        )
    except Refused as refusal:
        found.skipped["phase_locking"] = str(refusal)


def _disagreement(method: Method, treatments: dict[Method, Treatment]) -> Notice | None:
    line = treatments[method].windows.fits.get("mf_hz")
    best = treatments["fit"].mf_slope_hz_per_s
    if not line or best is None or line.slope_low <= best <= line.slope_high:
        return None
    how = "untreated" if method == "none" else f"after {LABELS[method]}"
    return Notice(
        "differs_from_fit",
        f"The MF slope is {line.slope:.3f} Hz/s {how} (95% CI {line.slope_low:.3f} to "
        f"{line.slope_high:.3f}), but {best:.3f} Hz/s after the fit, which removes an artifact "
        "most exactly. The treatment decides this result: consider " + Text.of(FIT, "."),
    )
