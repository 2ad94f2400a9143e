"""A run's events, as reports and exports list them."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from rig.store.events import Event
from rig.store.runs import StoredRun
from vibrig_base.errors import VibrigError


def timeline(run: StoredRun) -> list[dict[str, Any]]:
    """List the events with `time_s`, `duration_s` and `event`, and the time at full load."""
    events = [event.model_dump(exclude_none=True) for event in run.events(Event)]
    if run.record.load:
        with suppress(VibrigError):  # it ended before that
            start_s, end_s = run.full_load_s()
            load = run.record.load.model_dump(exclude={"duration_s"})
            events.append({"event": "full_load", "start_s": start_s, "end_s": end_s, **load})
    for event in events:
        if "start_s" in event and "end_s" in event:  # logged once it was over
            event["time_s"] = event.pop("start_s")
            event["duration_s"] = event.pop("end_s") - event["time_s"]
        elif event["event"] == "gap":  # likewise
            event["time_s"] = max(event["time_s"] - event["duration_s"], 0.0)
    first = {"time_s": 0.0, "duration_s": 0.0, "event": ""}
    return sorted((first | event for event in events), key=lambda event: event["time_s"])


def describe(details: Mapping[str, Any]) -> str:
    def one(name: str, value: Any) -> str:
        if isinstance(value, Mapping):
            return describe(value)
        return f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"

    return "; ".join(one(name, value) for name, value in details.items() if value is not None)
