"""Marks a moment of the run that is being recorded."""

from pydantic import BaseModel, Field

from rig.runtime.messages import Update
from rig.station.station import Station
from rig.store.events import Marked
from vibrig_base.errors import Conflict

DEFAULT_LABEL = "Marker"


class Marker(BaseModel):
    run_id: str
    label: str
    time_s: float = Field(description="On the live stream's clock. The run stores its own time")


def drop_marker(station: Station, label: str = DEFAULT_LABEL) -> Marker:
    """Put a marker into the run's events, and so its report and exports, and on the stream."""
    if not (run_id := station.run_id):
        raise Conflict("No run is being recorded, so there is nothing to mark.")
    marker = Marker(run_id=run_id, label=label, time_s=station.clock.monotonic())
    station.mark(Marked(label=label))
    station.publish(Update("marker", marker.model_dump()))
    return marker
