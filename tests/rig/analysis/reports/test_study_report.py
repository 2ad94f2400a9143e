"""A study's contrasts against statsmodels, and what its report says."""

from datetime import timedelta

import numpy as np
import pytest
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.weightstats import CompareMeans, DescrStatsW

from rig.analysis.jobs.studies import study_html, study_results, subject_history
from rig.analysis.reports.trial_methods import _merged
from rig.analysis.results.contrasts import paired
from rig.store.corrections import Exclusion
from tests.rig.analysis.scenes import Page
from tests.rig.analysis.studies import CONDITIONS, MadeUpStudy

HOSTILE = "<script>alert(1)</script>"
NAMES = [condition["name"] for condition in CONDITIONS]
GROUPS = [{"name": "Shaken", "condition": "40 Hz"}, {"name": "Control", "condition": "Sham"}]


def found(study, outcome):
    (only,) = (c for c in study_results(study.data, study.id).comparisons if c.outcome == outcome)
    return only


def numbers(contrast):
    return [contrast.difference, contrast.low, contrast.high, contrast.p]


def by_statsmodels(these, those=None):
    if those is None:
        one = DescrStatsW(these)
        return [one.mean, *one.tconfint_mean(), one.ttest_mean()[1]]
    two = CompareMeans.from_data(these, those)
    interval, test = two.tconfint_diff(usevar="unequal"), two.ttest_ind(usevar="unequal")
    return [np.mean(these) - np.mean(those), *interval, test[1]]


@pytest.mark.parametrize("visits", [[{}], [{"conditions": "next"}] * 3], ids=["one", "crossover"])
def test_paired_contrasts_against_the_sham(tmp_path, recorded, visits):
    study = MadeUpStudy(tmp_path, recorded, visits=visits)
    falls_pct = np.random.default_rng(1).normal([12, 9, 14], 2, (4, 3))
    for code, own in zip("ABCD", falls_pct, strict=True):
        study.enrol(code)
        for number in range(1, len(visits) + 1):
            study.visit(code, number, dict(zip(NAMES, own, strict=True)))
    for run in study.data.runs.records():
        if run.subject == "D" and run.load and run.load.frequency_hz == 40:
            study.corrector.correct_run(run.id, Exclusion(reason="Electrode loose"))
    slow, fast = found(study, "mvc_fall_pct").contrasts
    assert [(c.name, c.subjects) for c in (slow, fast)] == [
        ("20 Hz minus Sham", 4),
        ("40 Hz minus Sham", 3),
    ]
    assert numbers(slow) == pytest.approx(by_statsmodels(falls_pct[:, 0] - falls_pct[:, 1]))
    assert numbers(fast) == pytest.approx(by_statsmodels(falls_pct[:3, 2] - falls_pct[:3, 1]))
    holm = multipletests([slow.p, fast.p], method="holm")[1]
    assert [slow.p_holm, fast.p_holm] == pytest.approx(holm)
    page = Page(study_html(study.data, study.id))
    assert f"{fast.low:+.2f} to {fast.high:+.2f}" in page.text
    assert "Electrode loose" in page.texts


def test_a_training_programme_compares_its_groups_changes(tmp_path, recorded):
    study = MadeUpStudy(tmp_path, recorded, visits=[{"conditions": "group"}] * 2, groups=GROUPS)
    gains_n = {"Shaken": [21, 14, 30], "Control": [5, -2]}
    for group, own in gains_n.items():
        for n, gain_n in enumerate(own):
            study.enrol(code := f"{group}{n}", group=group)
            study.visit(code, 1, mvc_n=150 + 20 * n)
            study.now += timedelta(weeks=6)
            study.visit(code, 2, mvc_n=150 + 20 * n + gain_n)
    _, shaken, between = found(study, "mvc_n").contrasts
    assert numbers(shaken) == pytest.approx(by_statsmodels(gains_n["Shaken"]))
    assert (between.name, between.paired) == ("Change: Shaken minus Control", False)
    assert numbers(between) == pytest.approx(by_statsmodels(*gains_n.values()))
    visits = subject_history(study.data, "Shaken1", simulated=True).visits
    assert [(round(each.week), each.mvc_n) for each in visits] == [(0, 170), (6, 184)]


def test_groups_that_come_once_are_compared_with_each_other(tmp_path, recorded):
    study = MadeUpStudy(tmp_path, recorded, visits=[{"conditions": "group"}], groups=GROUPS)
    for code, fall_pct in zip("ABCD", (11, 15, 4, 7), strict=True):
        study.enrol(code, group="Shaken" if fall_pct > 10 else "Control")
        study.visit(code, falls_pct=dict.fromkeys(NAMES, fall_pct))
    (between,) = found(study, "mvc_fall_pct").contrasts
    assert numbers(between) == pytest.approx(by_statsmodels([11, 15], [4, 7]))
    assert "By group: Visit 1" in Page(study_html(study.data, study.id)).texts


@pytest.mark.parametrize("differences", [[2.0], [2.0, 2.0, 2.0]])
def test_with_no_spread_there_is_no_interval(differences):
    assert numbers(paired("", differences)) == [2, None, None, None]


def test_trials_texts_merge_into_ranges_but_channels_do_not():
    same = "The analysed signal (channel {} alone) was band-pass filtered."
    texts = [f"It had {n} taps. Locking was found. {same.format(3)}" for n in (9, 12)]
    assert _merged([*texts, f"It had 10 taps. Nothing shook. {same.format(5)}"], vibrated=2) == (
        f"It had 9 to 12 taps. Locking was found. {same.format(3)} Nothing shook [in the trials "
        f"without vibration]. {same.format(5)[:-1]} [in the trials without vibration]."
    )


def test_the_methods_tell_of_the_trials_that_were_used(tmp_path, recorded):
    study = MadeUpStudy(tmp_path, recorded, name=HOSTILE, conditions=CONDITIONS[1:])
    assert "Nothing can be compared yet" in Page(study_html(study.data, study.id)).text
    study.enrol("A", age_years=20, sex="male")
    study.enrol("B", age_years=30, sex="female")
    study.enrol("Absent", age_years=90)
    study.visit("A", twice=[2], mvc_n=180), study.visit("B", mvc_n=220)
    page = Page(study_html(study.data, study.id))
    assert page.self_contained
    assert HOSTILE in page.texts
    for said in (
        "2 subjects took part (1 female, 1 male; age 25.0 ± 7.1 years",
        "balanced Latin square",
        "110 N (50% of MVC) and no vibration (sham)",
        "40 Hz (2 trials)",
        "sine vibration at 40 Hz, of 20 N peak amplitude",
        "Of 5 attempts, 1 did not count: 1 replaced by a repeat.",
        "whole-recording",
    ):
        assert said in page.text
    assert "NLMS" not in page.text
