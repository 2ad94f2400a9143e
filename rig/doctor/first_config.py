"""A first rig.toml, from the cards that the driver finds."""

import json
from collections.abc import Sequence
from pathlib import Path

from rig.config.channels import Terminal
from rig.config.emg import MAX_AXES, GridConfig
from rig.devices.daqmx import Daqmx
from rig.devices.inventory import InstalledCard, installed_cards
from rig.doctor.cards import family_of
from vibrig_base.errors import Conflict, Refused

FIRST_CEILING_N = 100.0


def write_first_config(daqmx: Daqmx, path: Path) -> None:
    text = first_config(installed_cards(daqmx))
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise Conflict(f"{path} exists, and is left as it is. Name another file.") from None
    except OSError as error:
        raise Refused(f"Cannot write {path}: {error.strerror}.") from None


def first_config(cards: Sequence[InstalledCard]) -> str:
    """Write a first rig.toml. It never waives a guard: that is the lab's to decide."""
    listing = ", ".join(f"{card.name} ({card.product})" for card in cards) or "none"
    able = [c for c in cards if c.outputs and c.counters and c.output_lines and len(c.inputs) >= 3]
    if not able:
        raise Refused(
            "No card has all of an analog output, three analog inputs, a counter and a digital "
            f"line. Found: {listing}. For CompactDAQ modules, start from examples/rig.toml."
        )
    motor = min(able, key=lambda card: (bool(_lack(card)), len(card.inputs)))
    others = [card for card in cards if card is not motor and card.inputs]
    sections = [
        f"# Written by vibrig doctor, which found: {listing}.\n"
        "# Compare each line with your wiring. docs/hardware.md explains every key.\n"
        'name = "rig"\nmains_hz = 50  # or 60',
        f"[ceiling]\nmax_force_n = {FIRST_CEILING_N}  # low for a start: raise it to what you need",
        _motor_sections(motor),
        _emg_sections(max(others, key=lambda card: len(card.inputs), default=None)),
    ]
    return "\n\n".join(sections) + "\n"


def _motor_sections(card: InstalledCard) -> str:
    terminal = _terminal(card)
    inputs = [_short(name) for name in card.inputs_for(terminal)]
    lack = f"# {_lack(card)}: see the table of cards.\n" if _lack(card) else ""
    return f"""\
[daq]
{lack}device = {json.dumps(card.name)}
output_channel = "{_short(card.outputs[0])}"
enable_line = "{_short(card.output_lines[0])}"
loopback_inputs = "{", ".join(inputs[:8][-2:])}"
pull_sign = 1  # vibrig doctor --loopback says whether this and encoder.sign are right

[load_cell]
channel = "{inputs[0]}"
terminal = "{terminal}"

[encoder]
counter = "{_short(card.counters[0])}"
step_deg = 0.28  # check it with vibrig doctor --turn 90
sign = 1"""


def _emg_sections(card: InstalledCard | None) -> str:
    if card is None:
        return (
            "# There is no second card, so the EMG is taken to come over LSL.\n"
            '[emg]\nsource = "lsl"\nstream = "SAGA"'
        )
    terminal = _terminal(card)
    inputs, usual = len(card.inputs_for(terminal)), GridConfig()
    axes = MAX_AXES if inputs > MAX_AXES else 0
    electrodes = min(inputs - axes, usual.channels)
    rows = min(usual.rows, electrodes)
    return f"""\
[grid]  # both are 1 for one bipolar pair
rows = {rows}
columns = {electrodes // rows}
spacing_mm = {usual.spacing_mm}

[emg]  # the grid from ai0 upward, and then the accelerometer
device = {json.dumps(card.name)}
terminal = "{terminal}"
amplifier_gain = 500.0
accel_channels = {json.dumps(["X", "Y", "Z"][:axes])}  # [] if there is no accelerometer"""


def _lack(card: InstalledCard) -> str | None:
    family = family_of(card)
    return family.lacks if family else "vibrig does not know this card"


def _terminal(card: InstalledCard) -> Terminal:
    choices: tuple[Terminal, ...] = ("rse", "diff", "pseudo_diff", "nrse")
    return next((terminal for terminal in choices if card.inputs_for(terminal)), "rse")


def _short(name: str) -> str:
    return name.partition("/")[2]
