"""The report of a recording from elsewhere, and of many inputs at once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rig.analysis.reports import emg_plots, wording
from rig.analysis.reports.emg import emg_sections, headline
from rig.analysis.reports.methods import emg_methods, parameters
from rig.analysis.reports.page import Facts, Report, ReportTable, Section
from rig.analysis.reports.wording import fixed, slope
from rig.analysis.results.findings import Findings
from rig.emg.methods import LABELS
from rig.emg.source import Source


def file_report(findings: Findings, source: Source, kind: str) -> Report:
    names = findings.emg_channels
    signal = wording.signal_name(findings.parameters.montage, names)
    row = _first_used(findings)
    blocks = source.blocks(range(source.samples), 1)
    values = np.concatenate([source.read_emg(block)[row].copy() for block in blocks])
    time_s = source.start_s + np.arange(len(values), dtype=float) / source.rate_hz
    axes = f"accelerometer {wording.listed(findings.accel_channels)}"
    return Report(
        title=Path(findings.source).name,
        about=[
            signal or f"{findings.channels} EMG channels",
            f"{findings.duration_s:.1f} s at {findings.rate_hz:.6g} Hz",
            axes if findings.accel_channels else "no accelerometer",
            kind and f"read as {kind}",
        ],
        warnings=[notice.text for notice in findings.warnings],
        notes=[*findings.notes, *wording.skipped_lines(findings.skipped)],
        sections=[
            Section(
                "Summary",
                [Facts(headline(findings)), emg_plots.signal(findings, names[row], time_s, values)],
            ),
            *emg_sections(findings),
            Section("Methods", [*emg_methods(findings, signal), parameters(findings)]),
        ],
    )


def batch_report(
    done: Sequence[tuple[str, Findings, Report | None]], failures: Mapping[str, str]
) -> Report:
    """Each result comes with its name, and with its own report if it is to have a chapter."""
    rows = [
        [
            name,
            LABELS[findings.method],
            slope(findings.mf_slope_hz_per_s),
            wording.slope_interval(findings.cleaned.windows.fits.get("mf_hz")),
            slope(findings.untreated.mf_slope_hz_per_s),
            fixed(findings.vibration_hz, 1),
            fixed(findings.endurance_s, 1),
            str(len(findings.warnings)),
        ]
        for name, findings, _ in done
    ]
    header = ["Recording", "Method", "MF slope (Hz/s)", "95% CI", "Untreated (Hz/s)"]
    header += ["Vibration (Hz)", "Analysed (s)", "Warnings"]
    chapters = [replace(report, title=name) for name, _, report in done if report]
    cut = f"Only {len(chapters)} of them are shown in detail."
    return Report(
        title="Fatigue analysis",
        about=[f"{len(done)} analysed", f"{len(failures)} failed" if failures else ""],
        warnings=[
            *(f"{name} was not analysed. {error}" for name, error in failures.items()),
            *(f"{name}: {notice.text}" for name, one, _ in done for notice in one.warnings),
        ],
        notes=[cut] if len(chapters) < len(done) else [],
        sections=[Section("Summary", [ReportTable("", header, rows, prose=(0, 1))])],
        chapters=chapters,
    )


def _first_used(findings: Findings) -> int:
    """The montage's own channel, or on a grid the first good one."""
    first = findings.parameters.montage.partition("-")[0]
    bad = {item.channel - 1 for item in findings.bad_channels}
    good = (row for row in range(findings.channels) if row not in bad)
    return int(first) - 1 if first.isdigit() else next(good, 0)
