"""The report of a study: each outcome with a line for each subject, and its contrasts."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import groupby
from statistics import fmean

import numpy as np

from rig.analysis.reports import wording
from rig.analysis.reports.page import Block, Fact, Facts, Report, ReportTable, Section
from rig.analysis.reports.study_methods import study_methods
from rig.analysis.reports.wording import DASH, fixed
from rig.analysis.results.archive import Attendances
from rig.analysis.results.comparisons import Comparison, comparisons
from rig.analysis.results.measures import MEASURES, label_of
from rig.analysis.results.trial_row import TrialRow
from rig.analysis.results.trials import ResultsOf
from rig.emg.methods import LABELS
from rig.store.studies import StudyRecord
from vibrig_base.charts import Axis, Dots, Figure, Mark, Plot, Polyline
from vibrig_base.charts.palette import series

LETTERS_ACROSS = 100  # of a plot's labels


def study_report(study: StudyRecord, found: Attendances, results_of: ResultsOf) -> Report:
    design, rows = study.design, [row for each in found.records for row in each.rows]
    counted = [row for row in rows if not row.excluded]
    visits = [each for each in found.records if not each.left_out]
    compared = comparisons(study, found.records)
    groups = {each.subject: each.group for each in study.enrolments}
    sections = [
        Section(f"By {factor}: {scope}", [_outcome(each, groups) for each in alike])
        for (factor, scope), alike in groupby(compared, lambda each: (each.factor, each.scope))
    ]
    days = sorted(each.session.started_at.astimezone().date() for each in visits)
    facts = [
        Fact(
            "Subjects",
            str(len({each.session.subject for each in visits})),
            f"with data, of {len(study.enrolments)} enrolled",
        ),
        Fact("Visits", str(len({each.slot for each in visits})), "begun or done"),
        Fact("Trials", str(len(counted)), f"that count; {len(rows) - len(counted)} left out"),
        Fact("Analysis method", LABELS[design.method], "for the vibration's artifact"),
    ]
    nothing = "Nothing can be compared yet: that takes two conditions, visits or groups with data."
    return Report(
        title=design.name,
        about=[
            "Study",
            " to ".join(dict.fromkeys(map(str, days[:1] + days[-1:]))) or "no visit yet",
        ],
        simulated=any(each.session.simulated for each in visits),
        warnings=[*map(str, found.unreadable), *_warnings(counted)],
        notes=[] if compared else [nothing],
        sections=[
            Section("Summary", [design.description, Facts(facts)]),
            *sections,
            _left_out(rows),
            Section("Methods", study_methods(study, visits, rows, results_of)) if visits else None,
        ],
    )


def _warnings(rows: Sequence[TrialRow]) -> list[str]:
    warned = Counter(row.subject for row in rows if row.warnings)
    lacking = Counter(row.subject for row in rows if row.withheld)
    outlasted = Counter(row.subject for row in rows if row.reached_failure is False)
    said = [
        (warned, "with a warning about the force or the EMG", "The table's warnings say what."),
        (lacking, "with a value withheld", "The table's column withheld says why."),
        (outlasted, "that ran out of time before failure", "Their endurance is a lower bound."),
    ]
    return [
        f"Trials {what}: {whose.total()}, of {wording.listed(sorted(whose))}. {where}"
        for whose, what, where in said
        if whose
    ]


def _outcome(comparison: Comparison, groups: Mapping[str, str | None]) -> Section:
    name, places = label_of(comparison.outcome), MEASURES[comparison.outcome].places

    def signed(value: float | None) -> str:
        return fixed(value, places, signed=True)

    rows = [
        [
            each.name,
            str(each.subjects),
            signed(each.difference),
            DASH if each.low is None else f"{signed(each.low)} to {signed(each.high)}",
            *(DASH if p is None else wording.p_value(p) for p in (each.p, each.p_holm)),
        ]
        for each in comparison.contrasts
    ]
    header = ["Contrast", "Subjects", "Difference", "95% CI", "p", "p (Holm)"]
    few = any(each.low is None for each in comparison.contrasts)
    caption = "An interval needs two subjects or more, whose values differ." if few else ""
    blocks: list[Block] = [_lines(comparison, name, groups)]
    return Section(name, blocks + ([ReportTable(caption, header, rows)] if rows else []))


def _lines(comparison: Comparison, name: str, groups: Mapping[str, str | None]) -> Figure:
    levels, places = comparison.levels, np.arange(len(comparison.levels))
    subjects: list[Mark] = []
    means: list[Mark] = []
    for group, (colour, marker) in zip(dict.fromkeys(groups.values()), series(), strict=False):
        members = [own for who, own in comparison.means.items() if groups[who] == group]
        for own in members:
            at = [place for place, level in enumerate(levels) if level in own]
            values = [own[levels[place]] for place in at]
            subjects.append(Polyline(at, values, colour, width=0.8, opacity=0.45))
            subjects.append(Dots(at, values, colour, marker=marker, radius=1.8, opacity=0.55))
        columns = [[own[level] for own in members if level in own] for level in levels]
        middle = [fmean(column) if column else None for column in columns]
        label = f"Mean of {group}" if group else "Mean"
        if members:
            means.append(Polyline(places, middle, colour, width=2.4))
            means.append(Dots(places, middle, colour, marker=marker, radius=4, label=label))
    across = Axis(comparison.factor.capitalize(), (-0.5, len(levels) - 0.5), ticks=_ticks(levels))
    lines = "a mark" if comparison.factor == "group" else "a thin line"
    caption = f"{name} by {comparison.factor}, with {lines} for each subject."
    return Figure([[Plot([*subjects, *means], across, Axis(name))]], caption, 190)


def _ticks(levels: Sequence[str]) -> dict[float, str]:
    """Every label if they fit, and otherwise every second or third."""
    names = [level if len(level) <= 24 else f"{level[:23]}…" for level in levels]
    every = -(-len(names) * (max(map(len, names)) + 2) // LETTERS_ACROSS)
    return {float(place): names[place] for place in range(0, len(names), every)}


def _left_out(rows: Sequence[TrialRow]) -> Section | None:
    cells = [
        [row.subject, row.visit_name or "", row.condition or row.label, row.exclusion_reason or ""]
        for row in rows
        if row.excluded
    ]
    table = ReportTable("", ["Subject", "Visit", "Trial", "Why"], cells, prose=(0, 1, 2, 3))
    return Section("Trials left out", [table]) if cells else None
