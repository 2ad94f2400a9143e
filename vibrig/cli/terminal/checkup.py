"""The doctor at a terminal: what it asks of the operator, and what it found."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from hil_sim.remote import RemoteSimulator
from rig.doctor.commission import Ask, Chore
from rig.store.commissioning import Finding
from vibrig.cli.options.common import print_table
from vibrig_base.errors import Refused, VibrigError


def tell(text: str) -> None:
    """Print on stderr, which leaves stdout to the result."""
    print(text, file=sys.stderr, flush=True)


@contextmanager
def asking(sim_url: str | None) -> Iterator[Ask]:
    """Ask the operator, or have the simulator do each chore."""
    if sim_url is None:
        yield _ask_operator
        return
    simulator = RemoteSimulator(sim_url)

    def ask(chore: Chore, text: str) -> None:
        tell(f"\n{text}\nThe simulator does that.")
        simulator.carry_out(chore)

    try:
        yield ask
    finally:
        with suppress(VibrigError):
            simulator.carry_out("leave")


def _ask_operator(chore: Chore, text: str) -> None:
    """A word, since an Enter that was pressed too often must not start the motor."""
    tell(f"\n{text}")
    while chore != "turn":
        tell("Type done when that is so, or press Ctrl-C to give up.")
        if not (line := sys.stdin.readline()):
            raise Refused("--loopback needs somebody at the terminal. Nothing was stored.")
        if line.strip().lower() == "done":
            tell("Testing.")
            return


def print_findings(title: str, findings: Sequence[Finding]) -> None:
    rows = [
        (item.check, item.level, item.text + (f"\nRemedy: {item.remedy}" if item.remedy else ""))
        for item in findings
    ]
    print_table(title, ("Check", "Result", "Finding"), rows)
