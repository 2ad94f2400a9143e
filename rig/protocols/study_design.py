"""A study's design: its groups, its conditions, and the protocol of each visit."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from rig.emg.methods import DEFAULT_METHODS, Method
from rig.protocols.protocol import Protocol, Seed
from rig.protocols.steps import Newtons, Percent
from vibrig_base.strict import Strict

MOST_CONDITIONS = 24
MOST_GROUPS = 12
MOST_VISITS = 200

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)]
Ordering = Literal["latin_square", "shuffled"]
Sharing = Literal["all", "next", "group", "none"]


class Condition(Strict):
    """What a vibrating load is changed to. What is left out stays as in the protocol."""

    name: Name
    sham: bool = Field(default=False, description="The same load with no vibration")
    frequency_hz: float | None = Field(default=None, gt=0, le=1000)
    amplitude_n: Newtons | None = None
    amplitude_pct_mvc: Percent | None = None
    baseline_n: Newtons | None = None
    baseline_pct_mvc: Percent | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sham and (self.frequency_hz or self.amplitude_n or self.amplitude_pct_mvc):
            raise ValueError(f"{self.name} is a sham, so it takes no frequency or amplitude")
        for force in ("amplitude", "baseline"):
            if {f"{force}_n", f"{force}_pct_mvc"} <= set(self.values):
                raise ValueError(f"give only one of {force}_n and {force}_pct_mvc")
        return self

    @property
    def values(self) -> dict[str, float]:
        return self.model_dump(exclude={"name", "sham"}, exclude_none=True)


class StudyGroup(Strict):
    name: Name
    condition: Name | None = Field(default=None, description="For visits that go by the group")


class VisitOutline(Strict):
    name: Name
    after_days: int = Field(default=0, ge=0, le=3650, description="Since the visit before it")
    conditions: Sharing = Field(
        default="all",
        description="all: each condition, in the subject's order. next: only the next in that "
        "order, as in a crossover. group: that of the subject's group. none: the protocol as it is",
    )


class Visit(VisitOutline):
    protocol: Protocol = Field(description="The study's own copy")


class StudyOutline(Strict):
    name: Name
    description: str = Field(default="", max_length=2000)
    method: Method = Field(
        default=DEFAULT_METHODS["study"], description="Treats the artifact in every trial"
    )
    conditions: list[Condition] = Field(default_factory=list, max_length=MOST_CONDITIONS)
    groups: list[StudyGroup] = Field(default_factory=list, max_length=MOST_GROUPS)
    ordering: Ordering = Field(default="latin_square", description="Of each subject's conditions")
    seed: Seed | None = Field(default=None, description="By default one is drawn, and stored")


class StudyDesign(StudyOutline):
    visits: list[Visit] = Field(min_length=1, max_length=MOST_VISITS)

    def condition(self, name: str) -> Condition:
        return next(condition for condition in self.conditions if condition.name == name)

    def sharing(self, visit: Visit) -> Sharing:
        return visit.conditions if self.conditions else "none"

    @property
    def counterbalanced(self) -> bool:
        """Whether any visit goes by the subject's own order."""
        return any(self.sharing(visit) in ("all", "next") for visit in self.visits)

    def flaw(self) -> tuple[str, str] | None:
        """What keeps the parts from fitting together, and the field that is at fault."""
        for field in ("conditions", "groups", "visits"):
            if name := _repeated(part.name for part in getattr(self, field)):
                return f"Two {field} are called {name}. Give each a name of its own.", field
        names = [condition.name for condition in self.conditions]
        for group in self.groups:
            if group.condition and group.condition not in names:
                known = ", ".join(names) or "there are none"
                return f"{group.condition} is not one of the conditions ({known}).", "groups"
        sharings = [self.sharing(visit) for visit in self.visits]
        if "group" in sharings and not (self.groups and all(g.condition for g in self.groups)):
            return (
                "A visit goes by the subject's group, so every group needs a condition.",
                "groups",
            )
        if "group" not in sharings and any(group.condition for group in self.groups):
            return "A group has a condition, but no visit goes by the subject's group.", "visits"
        if names and set(sharings) == {"none"}:
            return "No visit uses the conditions.", "visits"
        if names and (turns := sharings.count("next")) % len(names):
            return (
                f"With one condition a visit, {len(names)} conditions need {len(names)} such "
                f"visits, or a multiple of that. The study has {turns}.",
                "visits",
            )
        return None


def _repeated(names: Iterable[str]) -> str | None:
    seen = set()
    for name in names:
        if name.casefold() in seen:
            return name
        seen.add(name.casefold())
    return None
