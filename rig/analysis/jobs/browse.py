"""Looking at the signals of a run or of an uploaded file. What was opened last is kept at hand."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from rig.analysis.jobs.uploads import named_as_uploaded, read_upload
from rig.analysis.readers.aligned import align
from rig.analysis.readers.channel import Channel
from rig.analysis.readers.names import listed
from rig.analysis.readers.read import read
from rig.analysis.results.traces import SignalTrace, Zoomable, overview_of
from rig.store.events import Marked, read_events
from rig.store.integrity import sound_part
from rig.store.run_record import SIGNALS_FILE
from rig.store.signal_groups import open_groups
from rig.store.uploads import StoredUpload
from vibrig_base.arrays import Array
from vibrig_base.errors import NotFound, Refused
from vibrig_base.notice import Notice

Role = Literal["force", "commanded", "angle", "accel", "emg", "cleaned", "other"]
Browsed = Path | StoredUpload  # a run's folder, or an upload

KEPT_OPEN = 6  # a run, the ones laid over it, and one more
POINTS = 1000
READ_TOGETHER = 8  # neighbours on the disk, and on the screen
CLEANED = "cleaned/"  # before the name of the raw channel
_RUN_ROLES: dict[str, Role] = {
    "force_n": "force",
    "commanded_n": "commanded",
    "angle_deg": "angle",
    "accel": "accel",
    "emg": "emg",
    "cleaned": "cleaned",
}


class SignalChannel(BaseModel):
    name: str
    role: Role = Field(description="emg is raw. Its cleaned twin is called cleaned/NAME")
    unit: str
    rate_hz: float | None = Field(description="Null where a file does not state it")
    start_s: float
    samples: int


class SignalEvent(BaseModel):
    time_s: float
    event: str = Field(description="marker for the operator's own, or such as load_changed")
    label: str


class SignalList(BaseModel):
    """A recording's channels and events. Times count from a run's start, or are the file's."""

    format: str
    channels: list[SignalChannel]
    events: list[SignalEvent]
    warnings: list[str]
    notices: list[Notice] = Field(default_factory=list, description="An upload's warnings")


class SignalWindow(BaseModel):
    traces: list[SignalTrace]


def list_signals(source: Browsed) -> SignalList:
    with _opened(source) as opened:
        events = _events(source) if isinstance(source, Path) else []
        return opened.listed.model_copy(update={"events": events})


def signal_window(
    source: Browsed,
    names: Sequence[str],
    start_s: float | None = None,
    end_s: float | None = None,
    points: int = POINTS,
) -> SignalWindow:
    """The channels from `start_s` to `end_s`, by default whole, in about `points` points each."""
    start_s = -float("inf") if start_s is None else start_s
    end_s = float("inf") if end_s is None else end_s
    if not start_s < end_s:
        raise Refused("end_s must come after start_s.", "end_s")
    with _opened(source) as opened:
        if unknown := [name for name in names if name not in opened.channels]:
            known = listed(list(opened.channels))
            raise Refused(f"There is no channel {unknown[0][:80]!r}. They are {known}.", "channel")
        traces = [opened.channels[name].trace(start_s, end_s, points) for name in names]
    return SignalWindow(traces=traces)


def signal_window_json(
    source: Browsed, names: Sequence[str], start_s: float | None, end_s: float | None, points: int
) -> str:
    """The window as JSON, so that the service spends no time on the numbers."""
    return signal_window(source, names, start_s, end_s, points).model_dump_json()


def close_cached(folder: Path | None = None) -> None:
    """Close what is kept of one folder, or of all. Windows deletes no file that is open."""
    with _lock:
        for kept in [kept for kept in _kept if folder in (None, kept)]:
            _kept.pop(kept).files.close()


@dataclass
class _Opened:
    listed: SignalList
    channels: dict[str, Zoomable] = field(default_factory=dict)
    files: ExitStack = field(default_factory=ExitStack)
    source: Browsed | None = None
    version: str = ""  # it is opened anew when this changes

    def add(
        self, channel: Channel, role: Role, overview: Callable[[], Array] | None = None
    ) -> None:
        self.channels[channel.name] = Zoomable(channel, overview)
        self.listed.channels.append(SignalChannel.model_validate(vars(channel) | {"role": role}))


_kept: dict[Path, _Opened] = {}  # by folder, the latest last
_lock = threading.RLock()


@contextmanager
def _opened(source: Browsed) -> Iterator[_Opened]:
    if isinstance(source, Path):
        folder, version = source, _stamp(source / SIGNALS_FILE)
    else:
        folder = source.folder
        version = f"{source.record.options.reading} {_stamp(source.original, source.cleaned)}"
    with _lock:
        if folder not in _kept or _kept[folder].version != version:
            close_cached(folder)
            new = _open_run(source) if isinstance(source, Path) else _open_upload(source)
            _kept[folder] = replace(new, source=source, version=version)
        opened = _kept[folder] = _kept.pop(folder)
        for oldest in list(_kept)[:-KEPT_OPEN]:
            close_cached(oldest)
        yield opened


def _stamp(*paths: Path) -> str:
    stats = [path.stat() for path in paths if path.exists()]
    return str([(stat.st_size, stat.st_mtime_ns) for stat in stats])


def _open_run(folder: Path) -> _Opened:
    path = folder / SIGNALS_FILE
    opened = _Opened(SignalList(format="vibrig run", channels=[], events=[], warnings=[]))
    for group_name in ("rig", "accel", "emg", "cleaned"):
        # A run may lack EMG or an accelerometer, but one without force says why.
        optional = nullcontext() if group_name == "rig" else suppress(NotFound)
        with optional, open_groups(path, group_name) as (group,):
            rows = _RunRows(path, group_name, group.rows, group.samples)
            for row, (name, unit) in enumerate(zip(group.names, group.units, strict=True)):
                channel = Channel(
                    name=CLEANED + name if group_name == "cleaned" else name,
                    unit=unit,
                    rate_hz=group.rate_hz,
                    start_s=group.start_s,
                    samples=group.samples,
                    fetch=partial(rows.read, row),
                )
                role = _RUN_ROLES.get(group_name) or _RUN_ROLES.get(name, "other")
                opened.add(channel, role, partial(rows.overview, row))
    if problem := sound_part(path).problem:
        opened.listed.warnings.append(f"The file of signals {problem}. What is sound is shown.")
    return opened


@dataclass
class _RunRows:
    """One group of a run. No file stays open, so the run can be erased while it is on screen."""

    path: Path
    group_name: str
    rows: int
    samples: int
    overviews: dict[range, Array] = field(default_factory=dict)

    def read(self, row: int, start: int, stop: int) -> Array:
        return np.asarray(self._read(range(row, row + 1), start, stop)[0])

    def overview(self, row: int) -> Array:
        first = row - row % READ_TOGETHER
        band = range(first, min(first + READ_TOGETHER, self.rows))
        if band not in self.overviews:
            self.overviews[band] = overview_of(partial(self._read, band), self.samples)
        return self.overviews[band][:, row - first]

    def _read(self, rows: range, start: int, stop: int) -> NDArray[np.float32]:
        with open_groups(self.path, self.group_name) as (group,):
            return group.some_rows(rows, start, stop)


def _open_upload(upload: StoredUpload) -> _Opened:
    for folder, other in list(_kept.items()):
        if isinstance(other.source, StoredUpload):  # it may be held whole, so one is enough
            close_cached(folder)
    with named_as_uploaded(upload), ExitStack() as files:
        recording = files.enter_context(read_upload(upload))
        told: dict[str, Any] = {"warnings": recording.warnings, "notices": recording.notices}
        opened = _Opened(SignalList(format=recording.format, channels=[], events=[], **told))
        for channel in recording:
            opened.add(channel, channel.kind or "other")
        if upload.cleaned.exists():
            twins = [c for c in files.enter_context(read(upload.cleaned)) if c.group == "emg"]
            for raw, twin in zip(align(recording).emg, twins, strict=False):
                opened.add(replace(twin, name=CLEANED + raw.name), "cleaned")
        opened.files = files.pop_all()
    return opened


def _events(folder: Path) -> list[SignalEvent]:
    return [
        SignalEvent(
            time_s=event.time_s,
            event=event.event,
            label=event.label if isinstance(event, Marked) else event.event.replace("_", " "),
        )
        for event in read_events(folder)[0]
        if event.event not in ("start", "end", "plateau")
    ]
