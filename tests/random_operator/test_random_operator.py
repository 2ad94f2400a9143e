"""A short, seeded run. benchmarks/random_operator.py makes a long one."""

from collections import Counter

import pytest
from hypothesis import Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from tests.random_operator.machine import Operator


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 2])
def test_no_order_of_steps_confuses_one_person_with_another(number):
    done = Counter()
    short = settings(max_examples=6, stateful_step_count=30, phases=[Phase.generate])
    run_state_machine_as_test(seed(number)(lambda: Operator(done)), settings=short)
    assert len(done) > 12, done  # or nearly all was refused, which proves little
