"""Each boundary, from both sides."""

import math

import pytest

from safety.admission import (
    Bounds,
    Demand,
    Strength,
    admit_load,
    admit_pull,
    admit_stimulus,
    largest_amplitude,
    largest_force,
)
from safety.limits import Limits
from tests.safety.test_limits import A_LITTLE, load
from vibrig_base.errors import Refused


def check(asked, *, n_per_v=40.0, swing_n_per_v=100.0, idle_n=0.0, beside=None, **limits):
    demand = Demand((asked.baseline_n - idle_n) / n_per_v, 1 / swing_n_per_v, n_per_v)
    admit_load(asked, demand, Bounds(Limits(**limits), **(beside or {})))


@pytest.mark.parametrize(
    ("field", "largest", "others", "rig", "cause"),
    [
        ("duration_s", 1800, {}, {}, "longest duration"),
        ("frequency_hz", 80, {}, {}, "frequency limit"),
        ("frequency_hz", 45, {}, {"max_frequency_hz": 45}, "frequency limit"),
        ("baseline_n", 300, {}, {}, "force limit"),
        ("baseline_n", 160, {}, {"n_per_v": 16}, "reach with 10 V"),
        ("amplitude_n", 30.5, {}, {"max_force_n": 130.5}, "force limit"),
        ("amplitude_n", 24, {"baseline_n": 280}, {"swing_n_per_v": 8, "max_force_n": 400}, "10 V"),
    ],
)
def test_a_limit_is_reached_and_not_passed(field, largest, others, rig, cause):
    check(load(**others, **{field: largest}), **rig)
    with pytest.raises(Refused, match=cause) as refusal:
        check(load(**others, **{field: largest + A_LITTLE}), **rig)
    assert (refusal.value.field, refusal.value.largest) == (field, largest)


@pytest.mark.parametrize(
    ("bound_n", "swing_n_per_v", "cause"), [(100, 100, "stay below"), (20, 8, "cross 0 V")]
)
def test_the_motor_never_reverses(bound_n, swing_n_per_v, cause):
    check(load(amplitude_n=bound_n - A_LITTLE), swing_n_per_v=swing_n_per_v)
    with pytest.raises(Refused, match=cause) as refusal:
        check(load(amplitude_n=bound_n), swing_n_per_v=swing_n_per_v)
    assert refusal.value.largest == bound_n - 0.1


def test_only_a_steady_load_may_be_slower_than_one_hertz():
    check(load(frequency_hz=0))
    check(load(frequency_hz=1, amplitude_n=A_LITTLE))
    with pytest.raises(Refused, match="at least 1"):
        check(load(frequency_hz=1 - A_LITTLE, amplitude_n=A_LITTLE))


@pytest.mark.parametrize("baseline_n", [1, 3])
def test_a_baseline_must_exceed_the_force_at_rest(baseline_n):
    check(load(baseline_n=3 + A_LITTLE), idle_n=3)
    with pytest.raises(Refused, match=r"must exceed 3\.00"):
        check(load(baseline_n=baseline_n), idle_n=3)


@pytest.mark.parametrize(
    ("field", "largest", "others"),
    [("baseline_n", 190, {}), ("amplitude_n", 50, {"baseline_n": 125})],
)
def test_a_load_stays_inside_the_load_cell(field, largest, others):
    check(load(**others, **{field: largest}), beside={"full_scale_n": 200})
    with pytest.raises(Refused, match="ends at 200 N") as refusal:
        check(load(**others, **{field: largest + A_LITTLE}), beside={"full_scale_n": 200})
    assert (refusal.value.field, refusal.value.largest) == (field, largest)


def test_a_baseline_far_out_of_reach_is_told_the_reach():
    with pytest.raises(Refused) as refusal:
        check(load(baseline_n=280), n_per_v=16)
    assert str(refusal.value).endswith("The largest that works is 160.")


@pytest.mark.parametrize(
    ("demand", "baseline_n", "largest_n", "words"),
    [
        (Demand(5, 0.01, 20, 4, 3), 260, 36, "friction"),
        (Demand(5, 0.01, 20, 4, 9), 260, 31, "friction"),
        (Demand(5, 0.01, 20, 4, 9), 295, 0, "friction"),
        (Demand(2, 0.1, 20, 4, 9), 100, 11, "cross 0 V"),
        (Demand(7, 0.1, 20, 4, 9), 100, 21, "with 10 V"),
        (Demand(5, 0.01, 20, gain_margin=1.25), 200, 40, "300 N, less 20% until the load cell"),
    ],
)
def test_friction_and_an_unconfirmed_sensitivity_lower_the_limit(
    demand, baseline_n, largest_n, words
):
    amplitude_n, cause = largest_amplitude(baseline_n, demand, Bounds(Limits()))
    assert amplitude_n == pytest.approx(largest_n)
    assert words in cause


def test_a_plain_rig_has_the_whole_limit():
    assert largest_force(Demand(5, 0.01, 20), Bounds(Limits())) == (300, "the force limit of 300 N")


@pytest.mark.parametrize(
    ("strength", "field", "largest", "cause"),
    [
        (Strength(mvc_n=110), "baseline_n", 110, "subject's MVC of 110 N"),
        (Strength(max_force_n=110), "baseline_n", 110, "subject's limit of 110 N"),
        (Strength(200, 130), "amplitude_n", 30, "subject's limit of 130 N"),
        (Strength(400, 500), "baseline_n", 300, "force limit of 300 N"),
    ],
)
def test_a_subjects_strength_is_reached_and_not_passed(strength, field, largest, cause):
    check(load(**{field: largest}), beside={"strength": strength})
    with pytest.raises(Refused, match=cause) as refusal:
        check(load(**{field: largest + A_LITTLE}), beside={"strength": strength})
    assert (refusal.value.field, refusal.value.largest) == (field, largest)


@pytest.mark.parametrize(
    ("strength", "limit_n"),
    [(Strength(), 300), (Strength(100), 230), (Strength(100, 90), 90), (Strength(200, 400), 300)],
)
def test_a_runs_limit_is_the_lowest_of_the_rigs_and_the_subjects(strength, limit_n):
    limits = Bounds(Limits(max_duration_s=9), strength).run_limits
    assert (limits.max_force_n, limits.max_duration_s) == (pytest.approx(limit_n), 9)


@pytest.mark.parametrize(
    ("beside", "cause"),
    [
        ({"strength": Strength(mvc_n=400)}, "MVC of 400 N"),
        ({"strength": Strength(max_force_n=400)}, "limit of 400 N"),
        ({"full_scale_n": 400}, "ends at 400 N"),
    ],
)
def test_a_pull_is_bounded_by_the_subject_and_the_cell_but_not_by_the_motors_limit(beside, cause):
    admit_pull(400, Bounds(Limits(), **beside))
    with pytest.raises(Refused, match=cause):
        admit_pull(400 + A_LITTLE, Bounds(Limits(), **beside))


@pytest.mark.parametrize("strength", [Strength(mvc_n=100), Strength(max_force_n=100)])
def test_the_rounding_of_a_percentage_is_forgiven(strength):
    admit_pull(math.nextafter(100, 200), Bounds(Limits(), strength))


def test_a_function_generator_plays_only_a_sine():
    check(load(), beside={"sine_only": True})
    check(load(shape="square"))
    with pytest.raises(Refused, match="only a sine"):
        check(load(shape="square"), beside={"sine_only": True})


@pytest.mark.parametrize("place", range(3))
def test_a_calibrations_stimulus_keeps_each_limit(place):
    asked = [1800, 10, 300]
    admit_stimulus(*asked, Limits())
    asked[place] += A_LITTLE
    with pytest.raises(Refused, match="Raise"):
        admit_stimulus(*asked, Limits())
