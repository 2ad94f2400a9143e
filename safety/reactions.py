"""What each fault leads to: a cut or a ramp, whether it locks the rig, and when it may be reset."""

from dataclasses import dataclass
from typing import Literal

from safety import faults
from safety.state import Fault
from vibrig_base.errors import Conflict, Refused

TEST_N = 40.0  # the steady pull of the drive test
TEST_SHARE, TEST_NOISE_N = 0.15, 2.0  # by which the force may then differ, beside the friction


@dataclass(frozen=True)
class Reaction:
    stop: Literal["cut", "ramp"] = "cut"  # a cut jolts the subject, so it is kept for danger
    locks: bool = False  # the drive may have pulled harder than it was told to


# By the fault's code. Any other fault, such as one of a card, cuts and does not lock.
_REACTIONS = {
    "encoder_dead": Reaction(stop="ramp"),
    "recording_failed": Reaction(stop="ramp"),
    "service_frozen": Reaction(stop="ramp"),
    "over_force": Reaction(locks=True),
    "force_high": Reaction(locks=True),
    "force_remains": Reaction(locks=True),
    "load_cell_rail": Reaction(locks=True),
}


def reaction_to(fault: Fault) -> Reaction:
    return _REACTIONS.get(fault.code, Reaction())


@dataclass(frozen=True)
class AtRest:
    """What the sensors show with the drive off."""

    alarm: Fault | None
    stop_button_open: bool
    rail: Fault | None
    load_cell_unchanged: bool  # it still reads the very value that it last read under load


def require_cleared(action: str, latched: Fault | None, seen: AtRest) -> None:
    """Refuse a reset or a start while a cause that shows at rest still stands."""
    frozen = latched == faults.LOAD_CELL_FROZEN and seen.load_cell_unchanged
    for standing in (
        seen.alarm,
        faults.LOAD_CELL_FROZEN if frozen else None,
        faults.STOP_BUTTON if seen.stop_button_open else None,
        seen.rail,
    ):
        if standing:
            raise Conflict(f"Cannot {action}. {standing.cause} {standing.remedy}")


def why_locked(locked_by: Fault | None) -> str | None:
    if not locked_by:
        return None
    return (
        f"The rig is locked, because its drive may have misbehaved. {locked_by.cause} Have the "
        "drive checked. Then fit wedge A, keep everyone off the handle, and run the drive "
        "test: in the panel, or with vibrig calibrate drive-test."
    )


def require_unlocked(locked_by: Fault | None) -> None:
    """Refuse a load on a person while the rig is locked."""
    if why := why_locked(locked_by):
        raise Conflict(why)


def judge_drive_test(commanded_n: float, measured_n: float, friction_n: float) -> None:
    """Refuse unless the steady force of the drive test was the one commanded."""
    if not abs(measured_n - commanded_n) <= TEST_SHARE * commanded_n + TEST_NOISE_N + friction_n:
        raise Refused(
            f"The drive test failed: {commanded_n:.0f} N was commanded, and {measured_n:.0f} N was "
            f"measured. Check the drive. Then {faults.RECALIBRATE} Run the test again afterwards."
        )
