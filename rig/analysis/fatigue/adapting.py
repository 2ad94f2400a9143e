"""The analysis of a file, whose settings follow from what it turns out to hold."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from rig.analysis.fatigue.analyze import analyze
from rig.analysis.fatigue.result import Analysis
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.emg.indices import WINDOW_S
from rig.emg.source import Source
from vibrig_base.errors import Refused
from vibrig_base.notice import Notice
from vibrig_base.progress import Progress
from vibrig_base.strict import explain

NOTABLE_REMOVAL = 0.1  # of the power, as in a sweep, which has no steady frequency
SHORT_WINDOWS_S = (1.0, 0.5)


def checked_settings(fields: Mapping[str, Any]) -> AnalysisSettings:
    try:
        return AnalysisSettings(**fields)
    except ValidationError as error:
        raise Refused(f"{explain(error)}.") from None


def analyze_adapted(source: Source, chosen: Mapping[str, Any], progress: Progress) -> Analysis:
    """The study's defaults, but where they do not suit the recording and were not asked for."""
    analysis, adapted = analyze(source, checked_settings(chosen), progress), dict[str, Any]()
    # Most accelerometers saw no vibration, and a canceller then only adds noise.
    idle = not analysis.vibration_hz and (analysis.power_removed or 0) < NOTABLE_REMOVAL
    if idle and analysis.method != "none" and "method" not in chosen:
        adapted["method"] = "none"
    longest_s = max(end_s - start_s for start_s, end_s in analysis.contractions_s)
    if not analysis.cleaned.windows.fits and not {"window_s", "hop_s"} & set(chosen):
        window_s = next((s for s in SHORT_WINDOWS_S if longest_s >= 2.5 * s), SHORT_WINDOWS_S[-1])
        adapted |= {"window_s": window_s, "hop_s": window_s / 2}
    if adapted:
        analysis = analyze(source, checked_settings({**chosen, **adapted}), progress)
    if "window_s" in adapted and analysis.mf_slope_hz_per_s is not None:
        analysis.warnings.append(_shortened_notice(longest_s, adapted["window_s"]))
    return analysis


def _shortened_notice(longest_s: float, window_s: float) -> Notice:
    if longest_s > 2 * WINDOW_S:
        text = f"Too few {WINDOW_S:g} s windows are free of gaps, so {window_s:g} s ones were used."
        return Notice("gaps", text)
    return Notice(
        "short_contraction",
        f"The contraction ({longest_s:.1f} s) is too short for a slope from {WINDOW_S:g} s "
        f"windows, so {window_s:g} s windows were used. So short a trend says little about "
        "fatigue: see its interval.",
    )
