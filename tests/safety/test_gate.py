from contextlib import nullcontext

import numpy as np
import pytest
from scipy import signal

from safety.gate import Dynamics, GateClosed, Momentum, gate, ringing
from safety.limits import Limits

RATE_HZ = 2000
RESONANT = Dynamics(23.1, 40, 0.1)
TIME_S = np.arange(RATE_HZ) / RATE_HZ


def through(pull_v, **changes):
    arguments = {
        "permitted": True,
        "direction": "forward",
        "limits": Limits(),
        "dynamics": RESONANT,
        "momentum": Momentum(),
    }
    return gate(np.asarray(pull_v, float), rate_hz=RATE_HZ, **arguments | changes)


@pytest.mark.parametrize("bad_v", [np.nan, np.inf, -np.inf, -1e-9, 10.000001])
def test_a_bad_sample_holds_back_the_block(bad_v):
    with pytest.raises(GateClosed, match="0 to 10 V"):
        through([1, bad_v, 1])


def test_nothing_passes_without_permission():
    with pytest.raises(GateClosed, match="state"):
        through([1.0], permitted=False)


def test_the_same_volts_pass_off_resonance_and_not_on_it():
    through(TIME_S * (6 + 2 * np.sin(2 * np.pi * 10 * TIME_S)))
    with pytest.raises(GateClosed, match="300 N"):
        through(TIME_S * (6 + 2 * np.sin(2 * np.pi * 40 * TIME_S)))


def test_the_prediction_matches_scipy():
    pull_v = np.random.default_rng(0).uniform(0, 3, RATE_HZ)
    omega = 2 * np.pi * 40
    system = [23.1 * omega**2], [1, 0.2 * omega, omega**2]
    _, force_n, _ = signal.lsim(system, pull_v, TIME_S, interp=False)
    _, momentum = through(pull_v[:700])
    assert through(pull_v[700:-1], momentum=momentum)[1].force_n == pytest.approx(
        force_n[-1], rel=1e-10
    )


def test_both_ends_of_the_voltage_range_pass():
    assert through([0.0, 10.0])[0].tolist() == [0, 10]


def test_the_direction_gives_the_sign():
    assert through([1.0, 2.0], direction="reverse")[0].tolist() == [-1, -2]


@pytest.mark.parametrize("offset_n", [-8.0, 0.0, 8.0])
@pytest.mark.parametrize("force_n", [290, 300, 302.6, 302.8, 310])
def test_a_steady_force_is_judged_with_its_offset(force_n, offset_n):
    dynamics = Dynamics(40, 40, 0.1, offset_n)
    steady = {"dynamics": dynamics, "momentum": Momentum(force_n - offset_n)}
    pull_v = np.full(10, (force_n - offset_n) / 40)
    with pytest.raises(GateClosed) if force_n > 302.7 else nullcontext():
        through(pull_v, **steady)


@pytest.mark.parametrize("natural_hz", [8, 20.3, 60])
def test_a_ramp_to_the_limit_rings_within_the_allowance(natural_hz):
    dynamics = Dynamics(30, natural_hz, 0.001)
    time_s = np.arange(2 * RATE_HZ) / RATE_HZ
    through(10 * np.minimum(time_s, 1) * (1 - ringing(dynamics)), dynamics=dynamics)


def test_a_rig_at_rest_stays_at_rest():
    assert through([0.0])[1] == (0, 0)
    assert RESONANT.offset_n == 0


def test_a_prediction_that_is_not_a_number_closes_the_gate():
    with pytest.raises(GateClosed, match="predicted"):
        through([1.0], momentum=Momentum(np.nan))


def test_the_response_matches_scipy():
    omega, frequency_hz = 2 * np.pi * 40, np.array([0.0, 7, 40, 80])
    _, expected = signal.freqs(
        [23.1 * omega**2], [1, 0.2 * omega, omega**2], 2 * np.pi * frequency_hz
    )
    assert RESONANT.response(frequency_hz) == pytest.approx(expected)
