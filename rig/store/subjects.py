"""The people who use the rig, known by code alone: one file each."""

from collections.abc import Sequence
from typing import Literal

from pydantic import AwareDatetime, BaseModel, Field

from rig.store.corrections import Correctable, Renaming
from rig.store.ids import Code
from safety.admission import Strength
from safety.limits import Direction
from vibrig_base.errors import Refused

WEAKEST_MVC_N = 10.0
STRONGEST_MVC_N = 1000.0  # about twice what a very strong arm pulls at the hand

Side = Literal["right", "left"]
DIRECTIONS: dict[Side, Direction] = {"right": "forward", "left": "reverse"}
SIDES = {direction: side for side, direction in DIRECTIONS.items()}


class MvcEntry(BaseModel):
    mvc_n: float
    measured_at: AwareDatetime
    side: Side | None = Field(default=None, description="The arm. Older files do not say")
    reference: bool = Field(default=True, description="False after a trial, when the arm is tired")
    session_id: str | None = Field(default=None, description="Null if it was typed in")
    typed_in_session: str | None = Field(default=None, description="It then moves with that one")
    saturated: bool = Field(default=False, description="If so, the true MVC is higher")
    simulated: bool
    recorded_mvc_n: float | None = Field(default=None, description="If it was corrected since")
    excluded: bool = Field(default=False, description="If so, nothing goes by it")
    corrected_by: list[str] = Field(default_factory=list, description="Ids of corrections")

    def belongs_to(self, session_id: str) -> bool:
        return session_id in (self.session_id, self.typed_in_session)


class Subject(Correctable):
    code: Code
    person_id: str | None = Field(default=None, description="The same under every code and backup")
    side: Side = Field(default="right", description="For the left arm the motor turns in reverse")
    side_changed_at: AwareDatetime | None = None
    added_by_session: str | None = Field(
        default=None, description="If the code is known only from that session, so may be a slip"
    )
    notes: str = ""
    max_force_n: float | None = Field(
        default=None, gt=0, allow_inf_nan=False, description="No load's peak may exceed it"
    )
    mvc_history: list[MvcEntry] = Field(default_factory=list, description="Oldest first")

    @property
    def direction(self) -> Direction:
        return DIRECTIONS[self.side]

    @property
    def codes(self) -> set[str]:
        """Every code that they have had, in lower case. An undone renaming counts too."""
        codes = {self.code}
        for each in self.corrections:
            if isinstance(each.change, Renaming):
                codes |= {each.change.code, each.former_code or self.code}
        return {code.lower() for code in codes}

    def latest_mvc(self, *, simulated: bool, side: Side | None = None) -> MvcEntry | None:
        """The MVC in force for an arm, by default their own."""
        return mvc_in_force(self.mvc_history, side or self.side, simulated=simulated)

    def strength(self, side: Side, *, simulated: bool) -> Strength:
        """What bounds the loads on one arm. If it has no MVC, the other arm's bounds them."""
        mvcs = (self.latest_mvc(simulated=simulated, side=arm) for arm in (side, *DIRECTIONS))
        return Strength(next((mvc.mvc_n for mvc in mvcs if mvc), None), self.max_force_n)


def mvc_in_force(history: Sequence[MvcEntry], side: Side, *, simulated: bool) -> MvcEntry | None:
    """The latest MVC of that arm that still counts.

    A rehearsal's figure never sets a real load, and a tired arm's sets none at all.
    """
    usable = [
        mvc
        for mvc in history
        if mvc.reference and mvc.simulated == simulated and mvc.side in (None, side)
        if not mvc.excluded and mvc.mvc_n <= STRONGEST_MVC_N
    ]
    return usable[-1] if usable else None


def check_plausible_mvc(mvc_n: float) -> None:
    if not WEAKEST_MVC_N <= mvc_n <= STRONGEST_MVC_N:
        raise Refused(
            f"An MVC of {mvc_n:g} N is not plausible for an arm. Give it in newtons, from "
            f"{WEAKEST_MVC_N:g} to {STRONGEST_MVC_N:g}.",
            "mvc_n",
        )
