"""Collecting sensor samples while a procedure holds the rig."""

import numpy as np

from rig.control.program import RAMP_S, Playback
from rig.messages import Message, RigBlock
from rig.station import POLL_S, Claim, Station
from safety.errors import Conflict
from safety.gate import Array


class _Collector:
    def __init__(self) -> None:
        self.blocks: list[RigBlock] = []

    def __call__(self, message: Message) -> None:
        if isinstance(message, RigBlock):
            self.blocks.append(message)

    def column(self, name: str) -> Array:
        return np.concatenate([getattr(block, name) for block in self.blocks])


def mean_load_cell_v(station: Station, duration_s: float) -> float:
    collector = _Collector()
    with station.listening(collector):
        station.clock.sleep(duration_s + POLL_S)
    if not collector.blocks:
        raise Conflict("The load cell delivered no samples. Check the rig's status.")
    return float(collector.column("load_cell_v").mean())


def play_and_measure(station: Station, claim: Claim, program: Playback) -> tuple[Array, Array]:
    """Return (time_s, force_n), with time counted from the program's first given sample."""
    collector = _Collector()
    with station.listening(collector):
        station.play(program, claim)
        station.wait()
    ending = station.last_ending
    if ending is None or ending.outcome != "completed":
        cause = ending.fault.cause if ending and ending.fault else "It was stopped."
        raise Conflict(f"The calibration did not finish. {cause}")
    return collector.column("program_s") - RAMP_S, collector.column("force_n")
