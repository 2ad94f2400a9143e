import numpy as np
import pytest

from safety.alarm import ForceAlarm
from safety.monitor_config import MonitorConfig
from safety.readings import Readings


def after(*stretches, cut=False, alarm=None):
    """Each stretch is (milliseconds, force_n, angle_deg)."""
    alarm = alarm or ForceAlarm(MonitorConfig(), 1000)
    if cut:
        alarm.drive_cut()
    for samples, force_n, angle_deg in stretches:
        ones = np.ones(samples)
        angles_deg = np.append(np.zeros(samples - 1), angle_deg)
        alarm.observe(Readings(ones, force_n * ones, angles_deg, 0 * ones))
    return alarm


@pytest.mark.parametrize(
    ("stretches", "raised", "suspected"),
    [
        ([(150, 25.1, 0), (150, 300, 0)], True, True),
        ([(299, 300, 0)], False, True),
        ([(300, 25, 0)], False, False),
        ([(300, np.nan, 0)], False, False),  # a load cell that is not calibrated
        ([(300, 300, 0), (20, 5, 0)], False, False),
        ([(100, 90, 0), (20, 5, 0), (900, 300, 0)], False, False),  # a pull on the blocked bar
    ],
)
def test_force_that_outlasts_a_cut(stretches, raised, suspected):
    alarm = after(*stretches, cut=True)
    assert (alarm.alarm is not None, alarm.suspected) == (raised, suspected)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("samples", "moved_deg", "raised"), [(280, 3.01, True), (279, 3.01, False), (900, 3, False)]
)
def test_force_at_rest_is_the_motors_if_the_bar_moves_under_it(sign, samples, moved_deg, raised):
    alarm = after((20, 5, 40), (20, 300, 40 + sign * moved_deg), (samples, 300, 40))
    assert (alarm.alarm is not None) == raised


def test_a_pull_that_was_there_from_the_start_raises_nothing():
    assert after((900, 300, 40)).alarm is None


def test_a_new_cut_starts_the_count_again():
    alarm = after((299, 300, 0), cut=True, alarm=after((900, 300, 0)))
    assert alarm.alarm is None
    assert "hard-wired stop" in after((1, 300, 0), alarm=alarm).alarm.remedy


def test_an_encoder_that_counts_from_zero_again_has_not_moved_the_bar():
    alarm = after((20, 5, 40))
    alarm.encoder_restarted()
    assert after((900, 300, 0), alarm=alarm).alarm is None
