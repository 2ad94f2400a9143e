"""The folder of stored runs."""

import logging
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TypeVar

import numpy as np

from rig.store.corrections import Selecting, Selection, Span, corrected_fields, standing
from rig.store.events import EVENTS_FILE, Ended, Event, PlateauHeld, read_events
from rig.store.ids import child, made_on
from rig.store.integrity import sound_part
from rig.store.record_folder import RecordFolder
from rig.store.run_record import RECORD_FILE, SIGNALS_FILE, RecordedRun, RunRecord, write_run
from rig.store.signal_groups import open_groups
from rig.store.signals import Signals, read_signals
from vibrig_base.errors import Refused, VibrigError
from vibrig_base.json_files import read_json
from vibrig_base.notice import Notice

log = logging.getLogger(__name__)

Kind = TypeVar("Kind", bound=Event)

UNRECORDED_S = 2.0  # a sound run's signals end sooner than this before the run does


class StoredRun:
    """One run's folder, wherever it has been copied to."""

    def __init__(self, folder: Path):
        self.folder = folder
        self.record = read_run_record(folder)
        self._rig: Signals | None = None

    def signals(self, group: str) -> Signals:
        if group == "rig" and self.record.outcome:  # small, final, and asked for many times
            self._rig = self._rig or read_signals(self.folder / SIGNALS_FILE, group)
            return self._rig
        return read_signals(self.folder / SIGNALS_FILE, group)

    def events(self, kind: type[Kind]) -> list[Kind]:
        return [event for event in read_events(self.folder)[0] if isinstance(event, kind)]

    def damage(self) -> dict[str, str]:
        """What is wrong with each of the files of a run that has ended."""
        if not self.record.outcome:
            return {}
        found = {SIGNALS_FILE: self._signal_damage(), EVENTS_FILE: self._event_damage()}
        return {name: problem for name, problem in found.items() if problem}

    def damage_warnings(self) -> list[Notice]:
        advice = "Only what is sound was used. Restore the run from a backup, if there is one."
        return [
            Notice("damaged", f"The run's {name} {problem}. {advice}")
            for name, problem in self.damage().items()
        ]

    def _signal_damage(self) -> str | None:
        path, record = self.folder / SIGNALS_FILE, self.record
        if not path.is_file():
            return "is missing"
        part, kept_s = sound_part(path), 0.0
        with suppress(VibrigError), open_groups(path, "rig") as (rig,):
            kept_s = rig.start_s + rig.samples / rig.rate_hz
        ends_s = [event.time_s for event in self.events(Ended)]
        ran_to_plan = record.outcome in ("completed", "stopped")
        short = ran_to_plan and ends_s and kept_s < ends_s[0] - UNRECORDED_S
        problem = part.problem or ("is cut short" if short and not part.summed else None)
        if not problem:
            return None
        holes = f", but for {len(part.holes)} of its half-second parts" if part.holes else ""
        return f"{problem}: the first {kept_s:.1f} s can be read{holes}"

    def _event_damage(self) -> str | None:
        if not (self.folder / EVENTS_FILE).is_file():
            return "is missing"
        events, lost = read_events(self.folder)
        if lost:
            return f"has lines that cannot be read ({lost})"
        return None if events else "is empty"

    def analysed_spans_s(self) -> list[Span]:
        """The stretches behind the results of force and EMG, as selected.

        They are the full load, or the highest plateaus. Empty if the EMG must show them.
        """
        with open_groups(self.folder / SIGNALS_FILE, "rig") as (rig,):
            recorded_s = 0.0, rig.start_s + (rig.samples - 1) / rig.rate_hz
        if self.record.load:
            spans_s = [self.full_load_s()]
        else:
            plateaus = self.events(PlateauHeld)
            high_n = max((plateau.target_n for plateau in plateaus), default=None)
            spans_s = [(each.start_s, each.end_s) for each in plateaus if each.target_n == high_n]
        return self.record.selection.within(spans_s, recorded_s)

    def full_load_s(self) -> tuple[float, float]:
        """The time between the ramp in and the ramp out, or all of an undriven run."""
        with open_groups(self.folder / SIGNALS_FILE, "rig") as (rig,):
            ramp = rig.row(rig.names.index("ramp"), 0, rig.samples)
        loaded = np.flatnonzero(ramp >= 1) if self.record.load else range(len(ramp))
        if not len(loaded):
            raise Refused("The run ended before it reached full load.")
        first_s, last_s = (rig.start_s + int(loaded[end]) / rig.rate_hz for end in (0, -1))
        return first_s, last_s


class RunStore:
    def __init__(self, folder: Path):
        self.files = RecordFolder(
            folder, RunRecord, "run", file=RECORD_FILE, read_folder=read_run_record
        )

    def folder(self, run_id: str) -> Path:
        return self.files.path(run_id).parent

    def get(self, run_id: str) -> StoredRun:
        self.files.get(run_id)
        return StoredRun(self.folder(run_id))

    def records(self) -> list[RunRecord]:
        """List the runs, newest first, archived or not."""
        return sorted(self.files.listing().records, key=lambda run: run.started_at, reverse=True)

    def mark_interrupted(self) -> None:
        """Close the runs that a crash left open. Only for whoever has locked the directory."""
        for path, record in self.files.each_file():
            if isinstance(record, RunRecord) and record.outcome is None:
                with suppress(OSError):  # it is read-only
                    written_s = max(inner.stat().st_mtime for inner in path.parent.iterdir())
                    recorded = read_json(path, RecordedRun)
                    recorded.outcome = "interrupted"
                    recorded.ended_at = max(
                        datetime.fromtimestamp(written_s, UTC), record.started_at
                    )
                    write_run(path.parent, recorded)
                    log.warning("Run %s was interrupted. Its signals are kept.", record.id)


def read_run_record(folder: Path) -> RunRecord:
    """The record with its corrections applied."""
    recorded = read_json(folder / RECORD_FILE, RecordedRun)
    corrected = corrected_fields(recorded.subject, folder)
    chosen = standing(corrected["corrections"], Selecting)
    corrected["selection"] = chosen[-1].selection if chosen else Selection()
    # In a folder that turned read-only, only the open file of events could take the ending.
    for event in () if recorded.outcome else read_events(folder)[0]:
        if isinstance(event, Ended):
            with suppress(OverflowError, ValueError):
                ended_at = recorded.started_at + timedelta(seconds=event.time_s)
                corrected |= {"outcome": event.outcome, "fault": event.fault, "ended_at": ended_at}
    return RunRecord(**dict(recorded) | corrected)


def is_run(path: Path) -> bool:
    return (path / RECORD_FILE).is_file()


def original_of(folder: Path) -> Path | None:
    """The run beside `folder` of which it is a copy, if there is one."""
    with suppress(VibrigError):
        if is_run(folder) and not made_on(folder.name):
            original = child(folder.parent, read_json(folder / RECORD_FILE, RecordedRun).id)
            return original if original != folder and is_run(original) else None
    return None
