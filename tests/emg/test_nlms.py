import numpy as np
import padasip
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vibrig
from rig.emg.cancel import make_canceller

RATE_HZ = 2048


def test_it_equals_padasips_recursion():
    rng = np.random.default_rng(0)
    emg, accel = rng.standard_normal((2, 700)), rng.standard_normal((3, 700))
    expected = emg.copy()
    for axis in accel:
        history = padasip.input_from_history(np.r_[np.zeros(15), axis], 16)
        for channel in expected:
            peer = padasip.filters.FilterNLMS(16, mu=0.3, eps=0.01, w="zeros")
            channel[:] = peer.run(channel, history)[1]
    options = {"taps": 16, "step": 0.3, "epsilon": 0.01, "remove_offsets": False}
    assert np.abs(vibrig.cancel(emg, accel, RATE_HZ, **options) - expected).max() < 1e-9


@given(st.lists(st.integers(1, 2999), max_size=8, unique=True))
def test_any_split_into_blocks_gives_the_same_output(cuts):
    rng = np.random.default_rng(1)
    emg, accel = rng.standard_normal((2, 3000)) + 50, rng.standard_normal((3, 3000)) + 5
    canceller = make_canceller("nlms", 2, 3, RATE_HZ)
    blocks = zip(np.hsplit(emg, sorted(cuts)), np.hsplit(accel, sorted(cuts)), strict=True)
    streamed = np.hstack([canceller.process(*block) for block in blocks])
    assert np.abs(streamed - vibrig.cancel(emg, accel, RATE_HZ)).max() < 1e-9


@pytest.mark.parametrize("unit", [1, 1 / 9.81])
def test_gravity_offsets_and_a_still_motor_leave_the_emg_alone(unit):
    rng = np.random.default_rng(2)
    emg = rng.standard_normal((2, 5 * RATE_HZ))
    accel = unit * (rng.normal(0, 0.05, (3, 5 * RATE_HZ)) + np.array([[1], [-1], [9.7]]))
    error = vibrig.cancel(emg + 5000, accel, RATE_HZ) - emg
    assert error[:, RATE_HZ:].std() < 0.03
