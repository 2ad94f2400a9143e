"""Shows what `vibrig analyze` found."""

from typing import Any

from rig.analysis.jobs.analyses import Analyses, signal_of
from rig.analysis.reports import wording
from rig.analysis.results.findings import Findings
from rig.emg.methods import LABELS
from rig.emg.regression import LineFit
from vibrig.cli.options.batch import printable, say, warn
from vibrig.cli.options.common import print_table


def print_analyses(analyses: Analyses) -> None:
    named = list(zip(map(printable, analyses.names), analyses.findings, strict=True))
    if analyses.single:
        _print_one(*named[0])
    elif named:
        _print_many(named)


def _print_one(name: str, findings: Findings) -> None:
    warn(notice.text for notice in findings.warnings)
    rows = []
    for method, treatment in findings.treatments.items():
        fit = treatment.windows.fits.get("mf_hz")
        cells = [_slope(fit.slope if fit else None), _interval(findings, method)]
        cells += [f"{fit.r2:.2f}", wording.p_value(fit.p)] if fit else ["-", "-"]
        removed = treatment.power_removed if method != "none" else None
        marked = " *" if method == findings.method and len(findings.treatments) > 1 else ""
        rows.append([LABELS[method] + marked, *cells, "" if removed is None else f"{removed:z.0%}"])
    header = ["method", "MF slope\n(Hz/s)", "95% CI", "R2", "p", "power\nremoved"]
    print_table(f"{name}: {printable(signal_of(findings))}", header, rows)
    spans = [f"{start_s:.1f}-{end_s:.1f} s" for start_s, end_s in findings.measured_s]
    say("Analysed", [wording.listed(spans)] if spans else [])
    if across := findings.repetitions:
        fit = across.fits.get("mf_hz")
        trend = f"; MF slope across them {_slope(fit.slope)} Hz/s ({_bounds(fit)})" if fit else ""
        say("Contractions", [f"{len(findings.contractions_s)}{trend}"])
    if findings.mf_slope_hz_per_s is None and (rms := findings.cleaned.windows.values["rms"]):
        say("RMS", [f"{rms[0]:.4g} at first, and {rms[-1]:.4g} {findings.unit} at the end"])
    if findings.vibration_hz:
        verdict = f"; muscle or artifact: {findings.verdict}" if findings.verdict else ""
        say("Vibration", [f"{findings.vibration_hz:.1f} Hz{verdict}"])
    if locking := findings.phase_locking:
        say("Phase locking", [f"depth {locking.depth:.2f} (p: {wording.p_value(locking.p)})"])
    if findings.velocity:
        say("Conduction velocity", [f"{findings.velocity.velocity_m_s:.2f} m/s"])
    say("Note", [*findings.notes, *wording.skipped_lines(findings.skipped)])


def _print_many(named: list[tuple[str, Findings]]) -> None:
    """What many inputs share is said once."""
    warned: dict[str, list[str]] = {}
    noted: dict[str, list[str]] = {}
    for name, findings in named:
        for notice in findings.warnings:
            warned.setdefault(notice.text, []).append(name)
        for text in (*findings.notes, *wording.skipped_lines(findings.skipped)):
            noted.setdefault(text, []).append(name)
    warn((f"{wording.listed(names, 3)}: " + text for text, names in warned.items()))
    rows = [
        [
            name + (" !" if findings.warnings else ""),
            LABELS[findings.method],
            _slope(findings.mf_slope_hz_per_s),
            _interval(findings, findings.method),
            f"{findings.vibration_hz:.1f}" if findings.vibration_hz else "-",
        ]
        for name, findings in named
    ]
    header = ["recording", "method", "MF slope\n(Hz/s)", "95% CI", "vibration\n(Hz)"]
    print_table("Fatigue" + (" (! has warnings)" if warned else ""), header, rows)
    say("Note", (f"{wording.listed(names, 3)}: " + text for text, names in noted.items()))


def _slope(value_hz_per_s: float | None) -> str:
    return "-" if value_hz_per_s is None else f"{value_hz_per_s:+.3f}"


def _interval(findings: Findings, method: Any) -> str:
    fit = findings.treatments[method].windows.fits.get("mf_hz")
    return _bounds(fit) if fit else "-"


def _bounds(fit: LineFit) -> str:
    return f"{_slope(fit.slope_low)} to {_slope(fit.slope_high)}"
