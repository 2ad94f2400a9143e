"""events.jsonl: what happened during a run, one JSON object on each line."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rig.runtime.messages import Outcome
from safety.limits import Load
from safety.state import Fault
from vibrig_base.json_files import read_json_lines

EVENTS_FILE = "events.jsonl"


class Event(BaseModel):
    """The run's start, or a kind of event that only a later version knows."""

    model_config = ConfigDict(extra="allow")

    time_s: float = Field(default=0.0, description="After the run's start. The recorder sets it")
    event: str


class NoticeGiven(Event):
    """What the operator was told. `event` is the notice's code."""

    text: str


class LoadChanged(Event):
    event: Literal["load_changed"] = "load_changed"
    load: Load
    glide_s: float


class Plateau(BaseModel):
    """A stretch at one target, in seconds after the start of its run."""

    target_n: float
    start_s: float
    end_s: float
    mean_force_n: float


class PlateauHeld(Plateau, Event):
    event: Literal["plateau"] = "plateau"


class Marked(Event):
    event: Literal["marker"] = "marker"
    label: str


class Gap(Event):
    event: Literal["gap"] = "gap"
    signals: Literal["rig", "emg"]
    duration_s: float


class Faulted(Event):
    event: Literal["fault"] = "fault"
    code: str
    cause: str


class Ended(Event):
    event: Literal["end"] = "end"
    outcome: Outcome
    fault: Fault | None = None


_KINDS = {
    kind.model_fields["event"].default: kind
    for kind in (LoadChanged, PlateauHeld, Marked, Gap, Faulted, Ended)
}


def read_events(folder: Path) -> tuple[list[Event], int]:
    """The events that can be read, and the number of lines that cannot."""
    try:
        lines, bad_lines = read_json_lines(folder / EVENTS_FILE)
    except OSError:
        return [], 1
    events = []
    for line in lines:
        kind = _KINDS.get(str(line.get("event")), NoticeGiven if "text" in line else Event)
        with suppress(ValidationError):
            events.append(kind.model_validate({"time_s": None} | line))
    return events, len(bad_lines) + len(lines) - len(events)
