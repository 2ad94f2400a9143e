import math
from dataclasses import replace

import pytest

from safety import faults
from safety.reactions import (
    TEST_N,
    AtRest,
    Reaction,
    judge_drive_test,
    reaction_to,
    require_cleared,
    require_unlocked,
)
from safety.state import EMERGENCY_STOP, Fault
from vibrig_base.errors import Conflict, Refused

SOUND = AtRest(alarm=None, stop_button_open=False, rail=None, load_cell_unchanged=False)


@pytest.mark.parametrize(
    ("fault", "stop", "locks"),
    [
        (faults.ENCODER_DEAD, "ramp", False),
        (Fault("recording_failed", "", ""), "ramp", False),
        (Fault("service_frozen", "", ""), "ramp", False),
        (faults.over_force(200, 100), "cut", True),
        (faults.force_high(50), "cut", True),
        (faults.FORCE_REMAINS, "cut", True),
        (faults.LOAD_CELL_RAIL, "cut", True),
        (faults.force_low(50), "cut", False),
        (faults.LET_GO, "cut", False),
        (EMERGENCY_STOP, "cut", False),
        (Fault("one that nobody has thought of", "", ""), "cut", False),
    ],
)
def test_each_fault_has_its_reaction(fault, stop, locks):
    assert reaction_to(fault) == Reaction(stop, locks)


@pytest.mark.parametrize(
    ("latched", "seen", "standing"),
    [
        (faults.LET_GO, {"alarm": faults.FORCE_REMAINS, "stop_button_open": True}, "hard-wired"),
        (faults.LET_GO, {"stop_button_open": True}, "stop button"),
        (None, {"rail": faults.LOAD_CELL_UNPLUGGED}, "unplugged"),
        (faults.LOAD_CELL_FROZEN, {"load_cell_unchanged": True}, "stopped changing"),
    ],
)
def test_a_reset_waits_for_a_cause_that_shows_at_rest(latched, seen, standing):
    require_cleared("reset", latched, SOUND)
    with pytest.raises(Conflict, match=f"Cannot reset.*{standing}"):
        require_cleared("reset", latched, replace(SOUND, **seen))


def test_an_unchanged_reading_is_no_cause_by_itself():
    assert require_cleared("reset", faults.LET_GO, replace(SOUND, load_cell_unchanged=True)) is None


def test_a_locked_rig_says_why_and_how_to_go_on():
    require_unlocked(None)
    with pytest.raises(Conflict, match=r"measured 500 N.*drive test"):
        require_unlocked(faults.over_force(500, 300))


@pytest.mark.parametrize("sign", [1, -1])
def test_the_drive_test_allows_a_share_the_noise_and_the_friction(sign):
    judge_drive_test(TEST_N, 40 + sign * 11, 3)
    for measured_n in (40 + sign * 11.01, math.nan):
        with pytest.raises(Refused, match="40 N was commanded"):
            judge_drive_test(TEST_N, measured_n, 3)


@pytest.mark.parametrize("record", [SOUND, Reaction()])
def test_what_was_judged_cannot_be_altered(record):
    with pytest.raises(AttributeError):
        record.locks = True
