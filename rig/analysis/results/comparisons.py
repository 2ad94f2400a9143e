"""A study's outcomes by condition, by visit and by group. The unit is the subject."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Literal, NamedTuple

from pydantic import BaseModel, Field

from rig.analysis.results.contrasts import Contrast, independent, paired, with_holm
from rig.analysis.results.history import mean_of
from rig.analysis.results.trial_row import TrialRow
from rig.analysis.results.visits import Attendance, rested_mvc_n
from rig.protocols.study_design import StudyDesign
from rig.store.studies import StudyRecord

TRIAL_OUTCOMES = ("mvc_fall_pct", "mf_slope_hz_per_s", "endurance_s", "phase_locking_depth")
MOST_PAIRED = 5  # of more levels than this, each is set against the first alone

Factor = Literal["condition", "visit", "group"]
Means = dict[str, dict[str, float]]  # by subject, then by level


class Comparison(BaseModel):
    factor: Factor
    scope: str = Field(description="The visits or trials that it covers")
    outcome: str = Field(description="A column of the table, or mvc_n for the rested MVC")
    levels: list[str] = Field(description="The conditions, visits or groups")
    means: Means = Field(description="Of each subject's trials that count, by level")
    contrasts: list[Contrast]


class _Value(NamedTuple):
    outcome: str
    subject: str
    level: str
    value: float | None


def comparisons(study: StudyRecord, attendances: Sequence[Attendance]) -> list[Comparison]:
    kept = [each for each in attendances if not each.left_out]
    return [*_by_condition(study.design, kept), *_by_visit_or_group(study, kept)]


def _by_condition(design: StudyDesign, attendances: Sequence[Attendance]) -> Iterator[Comparison]:
    """Each visit on its own, but the visits of a crossover together."""
    scopes: dict[str, list[TrialRow]] = defaultdict(list)
    for each in sorted(attendances, key=lambda each: each.visit):
        visit = design.visits[each.visit - 1]
        scope = "Crossover visits" if design.sharing(visit) == "next" else visit.name
        for row in each.main_rows:
            if row.condition:
                scopes[scope + (f", {row.type} trials" if row.type != "load" else "")].append(row)
    for scope, rows in scopes.items():
        named = [condition.name for condition in design.conditions]
        found = [row.condition for row in sorted(rows, key=lambda row: row.frequency_hz or 0)]
        shams = {row.condition for row in rows if row.sham}
        order = sorted(dict.fromkeys(filter(None, named + found)), key=lambda n: n not in shams)
        values = (value for row in rows for value in _values(row, str(row.condition)))
        for outcome, levels, means in _tabulated(values, order):
            if any(len(own) > 1 for own in means.values()):
                pairs = _pairs(levels, against_first=levels[0] in shams)
                contrasts = [
                    paired(f"{later} minus {first}", [*_changes(means, first, later).values()])
                    for first, later in pairs
                ]
                yield _comparison("condition", scope, outcome, levels, means, contrasts)


def _by_visit_or_group(
    study: StudyRecord, attendances: Sequence[Attendance]
) -> Iterator[Comparison]:
    """Compare visits or groups. Only visits of one protocol are set side by side."""
    design = study.design
    group_of = {each.subject: each.group for each in study.enrolments}
    shams = {g.name for g in design.groups if g.condition and design.condition(g.condition).sham}
    groups = sorted((group.name for group in design.groups), key=lambda name: name not in shams)
    visits = [visit for visit in design.visits if design.sharing(visit) != "next"]
    for protocol in dict.fromkeys(visit.protocol.name for visit in visits):
        names = [visit.name for visit in visits if visit.protocol.name == protocol]
        values = _visit_values([each for each in attendances if each.visit_name in names])
        for outcome, levels, means in _tabulated(values, names):
            first, last = levels[0], levels[-1]
            if first != last:
                changes = _grouped(_changes(means, first, last), group_of, groups or [""])
                within = [
                    paired(f"{group}{': ' if group else ''}{last} minus {first}", own)
                    for group, own in changes.items()
                ]
                contrasts = [*within, *_between(changes, shams, "Change: ")]
                yield _comparison(
                    "visit", f"Visits of {protocol}", outcome, levels, means, contrasts
                )
            elif len(groups) > 1:
                only = {subject: own[first] for subject, own in means.items()}
                contrasts = _between(_grouped(only, group_of, groups), shams)
                means = {subject: {str(group_of[subject]): only[subject]} for subject in only}
                yield _comparison("group", first, outcome, groups, means, contrasts)


def _values(row: TrialRow, level: str) -> list[_Value]:
    return [_Value(name, row.subject, level, getattr(row, name)) for name in TRIAL_OUTCOMES]


def _visit_values(attendances: Sequence[Attendance]) -> Iterator[_Value]:
    """Each visit's values. If it was done again, the later MVC counts, as later trials do."""
    mvcs_n = {
        (each.session.subject, str(each.visit_name)): mvc_n
        for each in attendances
        if (mvc_n := rested_mvc_n(each.session))
    }
    yield from (_Value("mvc_n", *whose, mvc_n) for whose, mvc_n in mvcs_n.items())
    for each in attendances:
        yield from (value for row in each.main_rows for value in _values(row, str(each.visit_name)))


def _tabulated(
    values: Iterable[_Value], order: Sequence[str]
) -> Iterator[tuple[str, list[str], Means]]:
    """Each outcome that has values, with its levels that have some."""
    cells: dict[tuple[str, str, str], list[float | None]] = defaultdict(list)
    for outcome, subject, level, value in values:
        cells[outcome, subject, level].append(value)
    outcomes: dict[str, Means] = {name: {} for name in ("mvc_n", *TRIAL_OUTCOMES)}
    for (outcome, subject, level), own in sorted(cells.items()):
        if (mean := mean_of(own)) is not None:
            outcomes[outcome].setdefault(subject, {})[level] = mean
    for outcome, means in outcomes.items():
        if means:
            yield outcome, [n for n in order if any(n in own for own in means.values())], means


def _pairs(levels: Sequence[str], *, against_first: bool) -> list[tuple[str, str]]:
    if against_first or len(levels) > MOST_PAIRED:
        return [(levels[0], later) for later in levels[1:]]
    return list(combinations(levels, 2))


def _changes(means: Means, first: str, later: str) -> dict[str, float]:
    return {who: own[later] - own[first] for who, own in means.items() if {first, later} <= {*own}}


def _grouped(
    values: Mapping[str, float], group_of: Mapping[str, str | None], groups: Sequence[str]
) -> dict[str, list[float]]:
    return {
        group: [value for who, value in values.items() if (group_of[who] or "") == group]
        for group in groups
    }


def _between(
    values: Mapping[str, list[float]], shams: set[str], lead: str = ""
) -> list[Contrast | None]:
    return [
        independent(f"{lead}{later} minus {first}", values[later], values[first])
        for first, later in _pairs(list(values), against_first=bool(shams))
    ]


def _comparison(
    factor: Factor,
    scope: str,
    outcome: str,
    levels: list[str],
    means: Means,
    contrasts: Sequence[Contrast | None],
) -> Comparison:
    named = {"factor": factor, "scope": scope, "outcome": outcome, "levels": levels}
    return Comparison.model_validate(named | {"means": means, "contrasts": with_holm(contrasts)})
