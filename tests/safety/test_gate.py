import numpy as np
import pytest
from scipy import signal

from safety.gate import Dynamics, GateClosed, Momentum, gate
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
    assert through(pull_v[700:-1], momentum=momentum)[1].force_n == pytest.approx(force_n[-1])
