"""Each boundary, from both sides."""

import math

import pytest
from pydantic import ValidationError

from safety.limits import ARM_SWING, RAMP_S, Limits, Load, check_limits, require_at_most
from vibrig_base.errors import Refused

A_LITTLE = 1e-4


def load(**changes):
    values = {"baseline_n": 100, "amplitude_n": 0, "frequency_hz": 30, "duration_s": 1}
    return Load(**values | changes)


@pytest.mark.parametrize("field", Limits.model_fields)
def test_limits_stay_under_the_ceiling(field):
    ceiling = Limits(**{field: 5})
    check_limits(ceiling, ceiling)
    with pytest.raises(Refused, match=f"{field} .* ceiling"):
        check_limits(Limits(**{field: 5 + A_LITTLE}), ceiling)


@pytest.mark.parametrize("bad", [-A_LITTLE, math.nan, math.inf])
def test_no_field_takes_a_bad_number(bad):
    for field in ("baseline_n", "amplitude_n", "frequency_hz", "duration_s"):
        with pytest.raises(ValidationError):
            load(**{field: bad})
    for field in Limits.model_fields:
        with pytest.raises(ValidationError):
            Limits(**{field: bad})


def test_limits_cannot_be_altered_after_their_check():
    with pytest.raises(ValidationError):
        Limits().max_force_n = 1000


def test_the_ramp_is_the_reference_rigs_one_second():
    assert RAMP_S == 1


def test_the_defaults_and_bounds_are_those_that_the_manual_states():
    assert list(dict(Limits()).values()) == [300, 80, 10, 1800]
    assert (Limits(max_frequency_hz=1).max_frequency_hz, ARM_SWING) == (1, 1.3)


def test_the_largest_value_is_rounded_down_to_a_tenth():
    with pytest.raises(Refused) as refused:
        require_at_most("baseline_n", 100, 71.29, "the limit")
    assert refused.value.largest == 71.2
