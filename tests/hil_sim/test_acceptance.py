import pytest

from hil_sim.plant import Plant
from tests.hil_sim.acceptance import accept

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [0, 1046, 1062, 1069])
def test_a_random_rig_calibrates_and_meets_every_target(seed):
    """On 1046 friction keeps the slack's tug in the rope. The last two have unsteady arms."""
    assert [verdict.passed for verdict in accept(seed, block_s=0.05)] == [True] * 3


def test_an_unsteady_arm_on_a_rough_rig_peaks_over_by_about_the_friction():
    """It misses the target of 10% for peaks: friction turns sway into force, too fast to trim."""
    verdicts = accept(4, block_s=0.05)
    assert any(verdict.by_sway for verdict in verdicts)
    for verdict in verdicts:
        assert verdict.accurate
        assert verdict.passed or verdict.by_sway
        assert verdict.excess_n < 1.5 * Plant.drawn(4).friction_n
