"""The frames of the live stream. Times are seconds on the service's clock, and gaps are NaN."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, PlainValidator

from rig.calibrate.guide import Procedure
from rig.emg.quality import BadChannel
from rig.sessions.progress import Progress
from rig.station.markers import Marker
from rig.station.status import Status
from vibrig.client.answers import parse
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice

Data = TypeVar("Data", covariant=True)
Values = Annotated[Array, PlainValidator(partial(np.array, dtype=float))]


@dataclass(frozen=True)
class Frame(Generic[Data]):
    topic: str
    time_s: float  # when it was sent
    data: Data


class RigPoints(BaseModel):
    """Thinned for display, keeping the lowest and highest of every few samples."""

    start_s: float
    rate_hz: float
    force_n: Values
    commanded_n: Values
    angle_deg: Values
    load_cell_v: float | None
    program_s: float | None  # the time into the load


class EmgPoints(BaseModel):
    """The signal that the indices are measured on, thinned likewise."""

    start_s: float
    rate_hz: float
    raw_v: Values
    cleaned_v: Values


class LiveSpectrum(BaseModel):
    """Amplitudes, at 0 Hz and every `step_hz` above."""

    step_hz: float
    raw_v: Values
    cleaned_v: Values


class LiveFatigue(BaseModel):
    time_s: float
    method: str
    untreated: dict[str, float | None] | None  # by name, such as mf_hz and rms
    cleaned: dict[str, float | None] | None
    mf_slope_hz_per_s: float | None
    power_removed: float | None
    rows: int
    columns: int
    channel_rms: Values
    bad_channels: list[BadChannel]
    warnings: list[Notice] = []


class LiveForceEstimate(BaseModel):
    time_s: float
    force_n: float | None
    delay_s: float
    in_range: bool
    model: str


TOPICS: dict[str, type[Any]] = {
    "status": Status,
    "rig": RigPoints,
    "emg": EmgPoints,
    "spectrum": LiveSpectrum,
    "indices": LiveFatigue,
    "force_estimate": LiveForceEstimate,
    "session": Progress,
    "calibration": Procedure,
    "notice": Notice,
    "marker": Marker,
}


def parse_frame(sent: dict[str, Any]) -> Frame[Any]:
    """A topic that only a later service knows keeps its plain JSON."""
    topic, data = sent["topic"], sent["data"]
    typed = parse(TOPICS[topic], data) if topic in TOPICS else data
    return Frame(topic, sent["time_s"], typed)
