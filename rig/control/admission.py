"""Admits loads for one subject on this rig. Whoever asks whether a load may run asks here."""

from dataclasses import dataclass, replace
from typing import Self

from rig.config import RigConfig
from rig.control.load_program import LoadProgram
from rig.store.calibrations import Calibration
from rig.store.subjects import DIRECTIONS, SIDES, Side, Subject
from safety.admission import Bounds, Strength, admit_pull
from safety.limits import Direction, Limits, Load


@dataclass(frozen=True)
class Admission:
    """The rig and the subject as they stood when it was made, so make one for each question."""

    config: RigConfig
    calibration: Calibration
    limits: Limits
    subject: Subject | None  # None for a load with no subject, or under an unknown code
    side: Side
    simulated: bool
    assumed_mvc_n: float | None = None  # in place of the subject's own

    def assuming(self, mvc_n: float | None) -> Self:
        return replace(self, assumed_mvc_n=mvc_n)

    def directed(self, load: Load) -> Load:
        """The load in its own direction if it was given one, and otherwise in that of the arm."""
        given = "direction" in load.model_fields_set
        return load if given else load.model_copy(update={"direction": DIRECTIONS[self.side]})

    def bounds(self, direction: Direction | None = None) -> Bounds:
        side, strength = SIDES[direction] if direction else self.side, Strength()
        if self.subject:
            strength = self.subject.strength(side, simulated=self.simulated)
        strength = replace(strength, mvc_n=self.assumed_mvc_n or strength.mvc_n)
        full_scale_n = self.calibration.require_load_cell().force_n(self.config.load_cell.max_v)
        return Bounds(self.limits, strength, full_scale_n, sine_only=bool(self.config.fgen))

    def admit(self, load: Load, *, trim: bool = False) -> LoadProgram:
        """Refuse the load, or return the program that plays it."""
        model, load = self.calibration.require_actuator(), self.directed(load)
        return LoadProgram(load, model, self.bounds(load.direction), trim=trim)

    def admit_pull(self, target_n: float) -> None:
        """Refuse a force that the subject is to hold on the blocked bar."""
        admit_pull(target_n, self.bounds())
