"""The sections that present an EMG analysis, whether of a run or of a file."""

from rig.analysis.fatigue.result import Analysis, Harmonic, Trend
from rig.analysis.reports import emg_plots, wording
from rig.analysis.reports.locking import locking_fact, locking_section
from rig.analysis.reports.page import Block, Fact, ReportTable, Section
from rig.analysis.reports.wording import DASH, FIT_HEADER, fit_cells, fixed, number, percent
from rig.emg.methods import LABELS

EACH_REPETITION = ("mf_hz", "mpf_hz", "mdf_hz", "rms", "force_n")
MOST_REPETITIONS = 100
VERDICTS = {
    "artifact": "The vibration peaks do not travel along the fibres, which points to motion "
    "artifact. Removing them is appropriate.",
    "muscle": "The vibration peaks travel along the fibres, which points to muscle activity locked "
    "to the vibration. Every treatment removes that activity too: consider the untreated result.",
    "mixed": "The EMG holds both an artifact and muscle activity that is locked to the vibration. "
    "The untreated result holds the artifact, and the treated ones lack some muscle activity.",
    "undecided": "The grid does not show clearly whether the vibration peaks are artifact or "
    "muscle activity. Report the treated and the untreated result.",
}


def headline(analysis: Analysis) -> list[Fact]:
    facts = []
    for method in dict.fromkeys([analysis.method, "none"]):
        fit = analysis.treatments[method].windows.fits.get("mf_hz")
        name = "untreated" if method == "none" else f"after {LABELS[method]}"
        interval = f"95% CI {wording.slope_interval(fit)}" if fit else "see the notes"
        facts.append(
            Fact(f"MF slope, {name}", wording.slope(fit.slope if fit else None, "Hz/s"), interval)
        )
    if analysis.vibration_hz:
        overall = ", all channels" if analysis.channels > 1 else ""
        removed = f"{percent(analysis.power_removed)} of the power removed{overall}"
        detail = "left in" if analysis.method == "none" else removed
        facts.append(Fact("Vibration", fixed(analysis.vibration_hz, 1, "Hz"), detail))
    if analysis.phase_locking:
        facts.append(locking_fact(analysis.phase_locking))
    if analysis.velocity:
        speed = fixed(analysis.velocity.velocity_m_s, 2, "m/s")
        facts.append(Fact("Conduction velocity", speed, "median over time"))
    if analysis.verdict:
        facts.append(
            Fact(
                "Muscle or artifact?",
                analysis.verdict.capitalize(),
                "the vibration peaks in the EMG",
            )
        )
    if len(facts) < 3:
        count = len(analysis.contractions_s)
        detail = f"from {analysis.start_s:.1f} s, in {count} contraction{'s' if count > 1 else ''}"
        facts.append(Fact("Analysed", fixed(analysis.endurance_s, 1, "s"), detail))
    return facts


def emg_sections(analysis: Analysis) -> list[Section | None]:
    measured = bool(analysis.untreated.windows.time_s)
    maps = analysis.maps
    return [
        Section("Spectra", [emg_plots.spectra(analysis)]) if measured else None,
        Section("Fatigue", _fatigue(analysis)) if measured else None,
        _repetitions(analysis),
        _epochs(analysis),
        _velocity(analysis),
        Section("Grid maps", [emg_plots.maps(analysis, maps)]) if maps else None,
        locking_section(analysis.phase_locking),
        _verdict(analysis),
    ]


def _fatigue(analysis: Analysis) -> list[Block | None]:
    windows = analysis.cleaned.windows
    rows = [
        [LABELS[method], *fit_cells(fit, fewest=3), percent(treatment.power_removed)]
        for method, treatment in analysis.treatments.items()
        if (fit := treatment.windows.fits.get("mf_hz"))
    ]
    header = ["Method", "Slope (Hz/s)", "95% CI", "Intercept (Hz)", "R²", "p", "Power removed"]
    caption = (
        f"Every index, {_after(analysis)}, over {len(windows.time_s)} windows. Slopes are per "
        f"second, and intercepts are at {analysis.start_s:.1f} s."
    )
    return [
        emg_plots.trends(analysis),
        ReportTable("The MF slope by method.", header, rows) if len(rows) > 1 else None,
        _fits(caption, analysis, windows, per_pct=False),
    ]


def _after(analysis: Analysis) -> str:
    return "untreated" if analysis.method == "none" else f"after {LABELS[analysis.method]}"


def _fits(caption: str, analysis: Analysis, trend: Trend, *, per_pct: bool) -> ReportTable | None:
    fits, rows = trend.fits_pct if per_pct else trend.fits, []
    for index in (index for index in wording.INDEX_ORDER if index in fits):
        label, factor = wording.index_label(index, analysis.unit)
        fewest = 3 if index.endswith("_hz") else 0
        mean = factor * sum(trend.values[index]) / len(trend.time_s)
        rows.append([label, number(mean, digits=4), *fit_cells(fits[index], factor, fewest)])
    return ReportTable(caption, ["Index", "Mean", *FIT_HEADER], rows) if rows else None


def _repetitions(analysis: Analysis) -> Section | None:
    trend = analysis.repetitions
    if not trend or not trend.time_s:
        return None
    labels = {
        i: wording.index_label(i, analysis.unit) for i in EACH_REPETITION if i in trend.values
    }
    rows = []
    for order, (start_s, end_s) in enumerate(analysis.contractions_s[:MOST_REPETITIONS], 1):
        at = next((n for n, time_s in enumerate(trend.time_s) if start_s < time_s < end_s), None)
        cells = [
            DASH if at is None else number(factor * trend.values[index][at], digits=4)
            for index, (_, factor) in labels.items()
        ]
        rows.append([str(order), fixed(start_s, 1), fixed(end_s - start_s, 1), *cells])
    header = ["Contraction", "Start (s)", "Length (s)", *(label for label, _ in labels.values())]
    each = f"Each contraction, {_after(analysis)}."
    if len(rows) < len(analysis.contractions_s):
        each += f" Only the first {len(rows)} are listed."
    across = f"The trend across {len(trend.time_s)} contractions. Slopes are per second."
    blocks: list[Block | None] = [
        emg_plots.repetitions(analysis, trend),
        _fits(across, analysis, trend, per_pct=False),
        ReportTable(each, header, rows),
    ]
    return Section("Repetitions", blocks)


def _epochs(analysis: Analysis) -> Section | None:
    trend = analysis.cleaned.epochs
    if not trend or not trend.time_s:
        return None
    caption = (
        f"{len(trend.time_s)} epochs, {_after(analysis)}. Slopes are per % of the endurance time, "
        f"{analysis.endurance_s:.1f} s."
    )
    indices = [index for index in wording.INDEX_ORDER if index in trend.correlation]
    names = [wording.index_name(index) for index in indices]
    rows = [
        [name, *(fixed(trend.correlation[one][other], 2) for other in indices)]
        for name, one in zip(names, indices, strict=True)
    ]
    blocks: list[Block | None] = [
        emg_plots.epochs(analysis, trend),
        _fits(caption, analysis, trend, per_pct=True) or "There are too few epochs for a line.",
        ReportTable("Pearson's r between the indices.", ["Index", *names], rows) if rows else None,
    ]
    return Section("Endurance epochs", blocks)


def _velocity(analysis: Analysis) -> Section | None:
    if not (found := analysis.velocity):
        return None
    text = f"The median is {found.velocity_m_s:.2f} m/s"
    if found.fit:
        change, interval, *_ = fit_cells(found.fit)
        text += f", and the slope {change} m/s per second (95% CI {interval})"
    columns = [str(column) for column in sorted({used.column for used in found.columns})]
    noun = "columns" if len(columns) > 1 else "column"
    text += f". It was measured in {noun} {wording.listed(columns, 16)}."
    if found.innervation_row:
        text += f" The innervation zone lies near row {found.innervation_row:.1f}."
    return Section("Conduction velocity", [text, emg_plots.velocity(analysis, found)])


def _verdict(analysis: Analysis) -> Section | None:
    if not analysis.harmonics:
        return None
    # Those with nothing to show would bury the rest.
    peaks = [h for h in analysis.harmonics if h.power_share >= 0.001 or h.muscle_share is not None]
    header = ["Harmonic", "Frequency (Hz)", "Share of power", "Removed"]
    if analysis.verdict:
        header += ["Travels at (m/s)", "Verdict"]
    rows = [_harmonic(peak)[: len(header)] for peak in peaks or analysis.harmonics[:1]]
    caption = (
        "The peaks at the vibration's frequency and its harmonics: the share of the untreated "
        "power in each, and how much of the power at that frequency was removed."
    )
    table = ReportTable(caption, header, rows, prose=(0, 5))
    if not analysis.verdict:
        return Section("Vibration peaks", [table])
    verdict = f"{analysis.verdict.capitalize()}. {VERDICTS[analysis.verdict]}"
    if analysis.muscle_share is not None:
        verdict += (
            f" About {percent(analysis.muscle_share)} of the peaks' power is muscle activity, and "
            f"{percent(analysis.artifact_share)} is artifact."
        )
    return Section("Muscle or artifact?", [verdict, table])


def _harmonic(peak: Harmonic) -> list[str]:
    return [
        f"{peak.order}{' (on mains)' if peak.on_mains else ''}",
        fixed(peak.frequency_hz, 1),
        percent(peak.power_share, 1),
        percent(peak.power_removed),
        fixed(peak.apparent_velocity_m_s, 1) if peak.apparent_velocity_m_s else DASH,
        f"{peak.verdict.capitalize()}. {peak.reason}",
    ]
