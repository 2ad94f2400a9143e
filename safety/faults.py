"""What the monitors can find, in the operator's words."""

from safety.state import Fault

# Either of the two may be wrong, and only a known force can tell which.
RECALIBRATE = "calibrate the load cell against known forces, and only then the actuator."

STOP_BUTTON = Fault(
    "stop_button",
    "The stop button is pressed, or its circuit is open.",
    "Check the subject, release the button or mend its wire, then reset.",
)
LOAD_CELL_RAIL = Fault(
    "load_cell_rail",
    "The load cell reads the top of its range: it is overloaded or broken.",
    "Check the subject. If the motor was on, its drive may have run away, so let nobody hold the "
    "handle until the drive has been checked. Check the cell and its amplifier, then reset.",
)
LOAD_CELL_UNPLUGGED = Fault(
    "load_cell_unplugged",
    "The load cell reads the bottom of its range: it is unplugged or has no power.",
    "Check its cable and its amplifier's power and offset, then reset.",
)
LOAD_CELL_FROZEN = Fault(
    "load_cell_frozen",
    "The load cell's reading stopped changing under load.",
    "Check its amplifier and the card's input, then reset.",
)
ENCODER_DEAD = Fault(
    "encoder_dead",
    "The angle does not change under load: the encoder is dead, or the bar is blocked.",
    "Take out any wedge, move the handle and see that the angle follows, then reset.",
)
LET_GO = Fault(
    "let_go",
    "The handle moved too fast: the subject let go, or the rope came off.",
    "Check the subject and the rope, then reset.",
)
ROPE_LOOSE = Fault(
    "rope_loose",
    "The bar kept turning, and the rope did not come taut.",
    "See that somebody holds the handle, and that the rope is on and rigged for this direction. "
    "Then reset. If the motor unwinds the rope, run vibrig doctor to find its polarity.",
)
VIBRATION_MISSING = Fault(
    "vibration_missing",
    "The load cell does not show the vibration that the motor is told to make.",
    "Check the cell's cable: an unplugged input can float at a likely force. Then reset.",
)
FORCE_REMAINS = Fault(
    "force_remains",
    "The drive is switched off, but the load cell still reads force. vibrig cannot end it.",
    "Press the hard-wired stop now. Keep the drive's power off until its enable circuit and the "
    "load cell have been checked.",
)


def over_force(force_n: float, limit_n: float) -> Fault:
    return Fault(
        "over_force",
        f"The load cell measured {force_n:.0f} N, and the limit is {limit_n:g} N.",
        f"Check the subject and the drive. Reset, {RECALIBRATE}",
    )


def force_low(missing_n: float) -> Fault:
    return Fault(
        "force_low",
        f"The force fell {missing_n:.0f} N short of the command.",
        "Look for a slack rope, a drive without power or wedge B. Reset, and if there was none, "
        f"{RECALIBRATE}",
    )


def force_high(excess_n: float) -> Fault:
    return Fault(
        "force_high",
        f"The force rose {excess_n:.0f} N above the command.",
        f"Check the subject and the drive's gain. Reset, {RECALIBRATE}",
    )


def gave_way(travel_deg: float) -> Fault:
    return Fault(
        "gave_way",
        f"The handle moved more than {travel_deg:g} degrees: the subject gave way.",
        "Check the subject, let them rest or lower the load, then reset.",
    )
