"""Takes the frequencies out of a result in which they mean nothing."""

from typing import Any

from rig.analysis.fatigue.result import Analysis, Trend
from rig.emg.indices import AMPLITUDES


def withhold_frequencies(analysis: Analysis, reason: str) -> None:
    """Remove the frequencies from the results, in place. The amplitudes stay."""
    analysis.mf_slope_hz_per_s = None
    analysis.skipped["mf_slope_hz_per_s"] = reason
    analysis.warnings = [n for n in analysis.warnings if n.code != "differs_from_fit"]
    trends = [analysis.repetitions]
    for treatment in analysis.treatments.values():
        treatment.mf_slope_hz_per_s = None
        trends += [treatment.windows, treatment.epochs]
    for trend in filter(None, trends):
        _keep_amplitudes(trend)


def _keep_amplitudes(trend: Trend) -> None:
    tables: list[dict[str, Any]] = [trend.values, trend.fits, trend.fits_pct, trend.correlation]
    for by_index in (*tables, *trend.correlation.values()):
        for index in set(by_index) - set(AMPLITUDES):
            del by_index[index]
