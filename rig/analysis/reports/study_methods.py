"""A study's Methods text, written from the subjects and the trials that were really used."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from statistics import fmean, stdev

from rig.analysis.reports.trial_methods import emg_of_trials, loads_of_trials
from rig.analysis.reports.wording import counted, listed
from rig.analysis.results.trial_row import TrialRow
from rig.analysis.results.trials import ResultsOf
from rig.analysis.results.visits import Attendance
from rig.protocols.steps import MvcStep
from rig.store.studies import Enrolment, StudyRecord

STATISTICS = (
    "A subject's trials in one condition or visit were averaged, so that the subject was the unit "
    "of analysis. Differences within subjects were tested with paired t tests, and those between "
    "groups with Welch's t test. Tests were two-sided, and used the subjects who had both values. "
    "Confidence intervals are 95% and uncorrected. Each outcome's p values are also given with "
    "Holm's correction."
)


def study_methods(
    study: StudyRecord,
    visits: Sequence[Attendance],
    rows: Sequence[TrialRow],
    results_of: ResultsOf,
) -> list[str]:
    """Write the Methods text from the `visits` that count, and the `rows` of all trials."""
    codes = {each.session.subject for each in visits}
    people = [each for each in study.enrolments if each.subject in codes]
    used = [row for row in rows if not row.excluded]
    simulated = (
        "These are simulated subjects. " if any(each.session.simulated for each in visits) else ""
    )
    paragraphs = [
        simulated + _subjects(people, visits),
        _design(study, people, visits),
        " ".join([*_mvc_tests(visits), *loads_of_trials(used), _attrition(rows)]),
        *emg_of_trials(used, results_of),
        STATISTICS,
    ]
    return [paragraph.strip() for paragraph in paragraphs if paragraph.strip()]


def _subjects(people: Sequence[Enrolment], visits: Sequence[Attendance]) -> str:
    known = [each.descriptors for each in people]
    details = [
        _tally(each.sex for each in known),
        _spread("age", [each.age_years for each in known], "years"),
        _spread("height", [each.height_cm for each in known], "cm"),
        _spread("mass", [each.mass_kg for each in known], "kg"),
        _tally(each.dominant_side and f"{each.dominant_side}-handed" for each in known),
    ]
    described = "; ".join(filter(None, details))
    described += "; mean ± SD" if "±" in described else ""
    arms = {(each.session.subject, each.session.side) for each in visits}
    sides = [
        f"the {side} arm in {counted(count, 'subject')}"
        for side, count in Counter(side for _, side in arms).items()
    ]
    text = f"{counted(len(people), 'subject')} took part{f' ({described})' if described else ''}."
    if gone := sum(each.withdrawn for each in people):
        text += f" Of these, {gone} withdrew, and their data up to then were kept."
    return f"{text} The tests were on {listed(sorted(sides))}."


def _tally(values: Iterable[str | None]) -> str:
    tally = sorted(Counter(filter(None, values)).items())
    return ", ".join(f"{count} {value}" for value, count in tally)


def _spread(name: str, values: Sequence[float | None], unit: str) -> str:
    if not (known := [value for value in values if value is not None]):
        return ""
    spread = f" ± {stdev(known):.1f}" if len(known) > 1 else ""
    partly = f", known for {len(known)}" if len(known) < len(values) else ""
    return f"{name} {fmean(known):.1f}{spread} {unit}{partly}"


def _design(study: StudyRecord, people: Sequence[Enrolment], visits: Sequence[Attendance]) -> str:
    design, sizes = study.design, Counter(each.group for each in people)
    sentences = []
    if design.groups:
        groups = [
            f"{group.name} (n = {sizes[group.name]}"
            + (f", condition {group.condition})" if group.condition else ")")
            for group in design.groups
        ]
        sentences.append(f"The groups were {listed(groups, 99)}.")
    by_protocol = defaultdict(list)
    for number in sorted({each.visit for each in visits}):
        visit = design.visits[number - 1]
        by_protocol[visit.protocol.name].append(visit.name)
    sentences += [
        f'The protocol "{name}" was used at {listed(names)}.' for name, names in by_protocol.items()
    ]
    if design.counterbalanced and len(design.conditions) > 1:
        how = {
            "latin_square": "from the rows of a balanced Latin square (Williams design)",
            "shuffled": f"at random, from the seed {design.seed}",
        }[design.ordering]
        names = listed([condition.name for condition in design.conditions], 99)
        sentences.append(f"Each subject's order of the conditions ({names}) was assigned {how}.")
    return " ".join(sentences)


def _mvc_tests(visits: Sequence[Attendance]) -> list[str]:
    kinds = {
        f"{counted(step.efforts, 'effort')} of {step.duration_s:g} s"
        for each in visits
        for attempt in each.session.attempts
        if attempt.mvc and isinstance(step := each.session.step(attempt.step), MvcStep)
    }
    dropped = sum(
        len(attempt.recorded_mvc.efforts_n) - len(attempt.mvc.efforts_n if attempt.mvc else [])
        for each in visits
        for attempt in each.session.attempts
        if attempt.recorded_mvc
    )
    text = (
        f"The maximum voluntary contraction (MVC) was the mean of {' or '.join(sorted(kinds))} "
        f"against a blocked bar{f' ({dropped} excluded in all)' if dropped else ''}, and "
        "mechanical fatigue was its fall across a trial."
    )
    return [text] if kinds else []


def _attrition(rows: Sequence[TrialRow]) -> str:
    causes = Counter(_cause(row) for row in rows if row.excluded)
    if not causes:
        return ""
    parts = listed([f"{count} {cause}" for cause, count in causes.items()])
    return f"Of {counted(len(rows), 'attempt')}, {causes.total()} did not count: {parts}."


def _cause(row: TrialRow) -> str:
    if row.outcome != "completed":
        return "cut short"
    return "replaced by a repeat" if row.repeated else "excluded"
