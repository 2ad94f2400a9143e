"""Counterbalancing, and how a condition changes a protocol."""

from collections import Counter
from itertools import pairwise

import pytest

from rig.protocols.allocation import balanced_latin_square, choose_order
from rig.protocols.conditions import check_design, conditions_at, write_visit
from rig.protocols.files import built_in, validate_protocol
from tests.rig.analysis.studies import BLOCK, LOAD, MVC, SHAM, design
from vibrig_base.errors import Refused

TRIAL = LOAD | {"frequency_hz": 30}


def of(*steps):
    return {"protocol": validate_protocol({"name": "own", "steps": list(steps)})}


def loads(study, *names):
    written = write_visit(study, study.visits[0], names, 0)
    return [
        (written.conditions.get(number), step.label)
        for number, step in enumerate(written.protocol.steps, 1)
        if step.type in ("load", "hold")
    ]


@pytest.mark.parametrize("size", range(1, 10))
def test_each_condition_takes_each_place_and_follows_each_other_equally_often(size):
    rows = balanced_latin_square(size)
    times = len(rows) // size
    assert times == 1 + (size % 2 and size > 1)
    assert all(sorted(row) == list(range(size)) for row in rows)
    assert set(Counter(cell for row in rows for cell in enumerate(row)).values()) == {times}
    neighbours = Counter(pair for row in rows for pair in pairwise(row))
    assert list(neighbours.values()) == [times] * (size * (size - 1))


def test_a_shuffled_order_follows_from_the_seed_and_the_subject_s_number():
    def orders(seed):
        return [choose_order(design(ordering="shuffled", seed=seed), n, []) for n in range(60)]

    assert orders(1) == orders(1) != orders(2)
    assert len(set(map(tuple, orders(1)))) == 6


def test_conditions_take_the_place_of_the_frequencies_that_a_protocol_varies():
    study = design([{"protocol": built_in("vibration-fatigue")}])
    assert loads(study, "40 Hz", "Sham", "20 Hz") == [
        ("40 Hz", "Load 80% MVC + 40 N at 40 Hz"),
        ("Sham", "Load 80% MVC"),
        ("20 Hz", "Load 80% MVC + 40 N at 20 Hz"),
    ]
    assert loads(study, "Sham") == [("Sham", "Load 80% MVC")]
    steps = write_visit(study, study.visits[0], ["Sham", "20 Hz"], 0).protocol.steps
    assert [step.duration_s for step in steps if step.type == "rest"] == [120, 1500, 120]


def test_a_warm_up_is_left_alone_and_a_force_replaces_one_in_the_other_unit():
    strong = {"name": "Strong", "amplitude_pct_mvc": 20}
    study = design([{"protocol": built_in("training")}], conditions=[SHAM, strong])
    sets = [("Strong", "Load 80 N + 20% MVC at 30 Hz")] * 3
    assert loads(study, "Strong") == [(None, "Warm-up"), *sets]


def test_what_else_a_protocol_varies_is_done_under_each_condition():
    vary = {"frequency_hz": [25, 35], "baseline_n": [60, 90]}
    block = BLOCK | {"vary": vary, "steps": [LOAD | {"baseline_pct_mvc": None}]}
    assert [label for _, label in loads(design([of(block)]), "Sham", "20 Hz")] == [
        "Load 60 N",
        "Load 90 N",
        "Load 60 N + 20 N at 20 Hz",
        "Load 90 N + 20 N at 20 Hz",
    ]


def test_only_a_hold_after_the_vibration_belongs_to_the_condition():
    hold = {"type": "hold", "target_n": 50, "duration_s": 9}
    marked = loads(design([of(hold, TRIAL, hold)]), "Sham")
    assert [name for name, _ in marked] == [None, "Sham", "Sham"]


def test_a_crossover_passes_over_the_visits_that_take_no_condition():
    study = design([{"conditions": kind} for kind in ("none", "next", "next", "none", "next")])
    found = [conditions_at(study, number, "BCA", None) for number in range(1, 6)]
    assert found == [[], ["B"], ["C"], [], ["A"]]


SWEEP = LOAD | {"type": "sweep", "start_hz": 20, "end_hz": 30}


@pytest.mark.parametrize(
    ("choices", "why"),
    [
        ({"conditions": [SHAM, SHAM | {"name": "sham"}]}, "Two conditions are called"),
        ({"visits": [{"conditions": "next"}] * 2}, "3 conditions need 3 such visits"),
        ({"visits": [{"conditions": "group"}]}, "every group needs a condition"),
        ({"visits": [{"conditions": "none"}]}, "No visit uses"),
        ({"groups": [{"name": "A", "condition": "Other"}]}, "not one of the conditions"),
        ({"groups": [{"name": "A", "condition": "Sham"}]}, "no visit goes by"),
        ({"visits": [of(MVC)]}, "Visit 1: own has no vibrating load"),
        ({"visits": [of(MVC, TRIAL)]}, "inside one repeat"),
        ({"visits": [of(BLOCK | {"steps": [LOAD, SWEEP]})]}, "A sweep"),
        ({"visits": [of(BLOCK | {"times": 60})]}, "over 500 steps"),
    ],
)
def test_a_design_that_could_not_be_run_is_refused_at_once(choices, why):
    with pytest.raises(Refused, match=why):
        check_design(design(**choices))


def test_a_study_offers_every_method_and_fit_first():
    assert design().method == "fit"
