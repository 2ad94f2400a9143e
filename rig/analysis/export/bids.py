"""One run as EMG-BIDS: the grid and accelerometer in BDF, and the rig's sensors as `physio`."""

import gzip
import io
import re
from dataclasses import replace
from datetime import timedelta
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from rig.analysis.export.bdf import WrittenBdf, write_bdf
from rig.analysis.export.bids_dataset import (
    Dataset,
    Row,
    label,
    numbered,
    read_tsv,
    write_sidecar,
    write_tsv,
)
from rig.analysis.export.signals import Stream
from rig.analysis.export.tables import write_samples
from rig.analysis.results.summary import Results
from rig.analysis.results.timeline import describe, timeline
from rig.store.run_record import SIGNALS_FILE, RunRecord
from rig.store.runs import StoredRun
from rig.store.signal_groups import StoredGroup, open_groups
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.files import replacing

MICRO = 1e6
RIG_COLUMNS = {
    "force_n": "Force at the load cell",
    "commanded_n": "Force that was commanded",
    "angle_deg": "Angle of the bar",
    "output_v": "Voltage sent to the drive",
    "load_cell_v": "The load cell's raw voltage",
    "ramp": "0 at rest and 1 at full load",
}
SKEW = "converted_after_s"
SKEW_COLUMN = {
    SKEW: {
        "Description": "A multiplexed card converts its channels in turn. This one was converted "
        "so long after its sample's stated time, and the data have not been shifted for it.",
        "Units": "s",
    }
}
EVENT_COLUMNS = {
    "trial_type": {
        "Description": "The run's events by name. full_load is the time between the ramps. "
        "BAD_gap (samples were lost) and BAD_padding (the last BDF record was filled up) hold the "
        "last known value, and are not data."
    },
    "details": {"Description": "The event's other fields, as name=value"},
}


def export_bids(run: StoredRun, results: Results, out: Path) -> Path:
    """Add the run to the dataset in `out`, in place of an earlier export of it."""
    record = run.record
    signals = run.folder / SIGNALS_FILE
    with open_groups(signals, "emg") as (emg,), open_groups(signals) as stored:
        groups = [emg, *(each for each in stored if each.name == "accel" and each.holds_values())]
        stream = _joined(*groups)
        if not stream.samples:
            raise Refused(f"Run {record.id} holds no EMG.")
        dataset = Dataset(out)
        subject, electrodes = f"sub-{dataset.participant(record.subject)}", _electrodes(record, emg)
        visit = _visit(record, out / subject, electrodes)
        folder, prefix = out / subject / visit, f"{subject}_{visit}"
        scans = read_tsv(folder / f"{prefix}_scans.tsv")
        stem = _stem(f"{prefix}_task-{_task(record)}", record.id, scans)

        def path(ending: str) -> Path:
            return folder / "emg" / f"{stem}_{ending}"

        began = record.started_at + timedelta(seconds=stream.start_s)
        written = write_bdf(path("emg.bdf"), stream, began)
    write_sidecar(path("emg.json"), _description(record, written, emg.rows))
    channels = _channels(stream, results)
    if any(late_s := [each for group in groups for each in group.late_s]):
        channels = [{**row, SKEW: each} for row, each in zip(channels, late_s, strict=True)]
        write_sidecar(path("channels.json"), SKEW_COLUMN)
    write_tsv(path("channels.tsv"), channels)
    if not (positions := folder / "emg" / f"{prefix}_electrodes.tsv").exists():
        write_sidecar(folder / "emg" / f"{prefix}_coordsystem.json", _COORDINATES)
        write_tsv(positions, electrodes)
    write_tsv(path("events.tsv"), _events(run, written, stream.start_s))
    write_sidecar(path("events.json"), EVENT_COLUMNS)
    _write_rig(run, path("recording-rig_physio.tsv.gz"), stream.start_s)
    scan = {
        "filename": f"emg/{stem}_emg.bdf",
        "acq_time": f"{began:%Y-%m-%dT%H:%M:%S.%f}Z",
        "run_id": record.id,
        "excluded": record.excluded,
    }
    others = [row for row in scans if row.get("run_id") != record.id]
    write_tsv(folder / f"{prefix}_scans.tsv", [*others, scan])
    return path("emg.bdf")


def _joined(emg: StoredGroup, *accel: StoredGroup) -> Stream:
    """Join the EMG and any accelerometer's axes into one stream."""

    def read(*span: int) -> Array:
        return np.vstack([emg(*span).astype(float) * MICRO, *(axes(*span) for axes in accel)])

    return replace(
        Stream.stored(emg),
        names=[name for group in (emg, *accel) for name in group.names],
        units=["uV"] * emg.rows + [unit for axes in accel for unit in axes.units],
        samples=min(group.samples for group in (emg, *accel)),
        read=read,
    )


def _visit(record: RunRecord, subject: Path, electrodes: list[Row]) -> str:
    """A session's start, or else the run's day. BIDS has one grid a visit: another is a new one."""

    def places(rows: list[Row]) -> list[tuple[str, str]]:
        return [(str(row.get("x")), str(row.get("y"))) for row in rows]

    def fits(visit: str) -> bool:
        known = read_tsv(subject / visit / "emg" / f"{subject.name}_{visit}_electrodes.tsv")
        return places(known) in ([], places(electrodes))

    when = label(str(record.context.get("session_id", "")))[:14] or f"{record.started_at:%Y%m%d}"
    return next(filter(fits, numbered(f"ses-{when}")))


def _task(record: RunRecord) -> str:
    return label(str(record.context.get("type") or ("load" if record.load else "recording")))


def _stem(task: str, run_id: str, scans: list[Row]) -> str:
    owners = {
        re.sub(r"^emg/|_emg\.bdf$", "", str(row.get("filename"))): row.get("run_id")
        for row in scans
    }
    stems = (f"{task}_run-{number:02}" for number in count(1))
    own = [stem for stem, owner in owners.items() if owner == run_id and stem.startswith(task)]
    return own[0] if own else next(stem for stem in stems if stem not in owners)


def _description(record: RunRecord, written: WrittenBdf, channels: int) -> dict[str, Any]:
    grid, load = record.grid, record.load
    task = "The drive was off."
    if load:
        task = f"Holding still against a pull of {load.baseline_n:g} N"
        vibration = f" with {load.amplitude_n:g} N of vibration at {load.frequency_hz:g} Hz"
        task += f"{vibration if load.amplitude_n else ''}."
    return {
        "TaskName": _task(record),
        "TaskDescription": task
        + (" SIMULATED: no person was recorded." if record.simulated else ""),
        "SamplingFrequency": written.rate_hz,
        "PowerLineFrequency": record.mains_hz,
        "RecordingType": "continuous",
        "RecordingDuration": written.samples / written.rate_hz,
        "SoftwareFilters": "n/a",
        "SoftwareVersions": f"vibrig {record.software_version}",
        "EMGChannelCount": channels,
        "EMGReference": "The amplifier's reference. Its site was not recorded.",
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": f"A grid of {grid.rows} rows and {grid.columns} columns, "
        "with the columns along the muscle's fibres. Its site was not recorded.",
        "InterelectrodeDistance": grid.spacing_mm,
        "VibrigRun": record.model_dump(mode="json", exclude={"rig"}),
    }


def _channels(stream: Stream, results: Results) -> list[Row]:
    fatigue = results.fatigue
    bad = {item.channel: item.reason for item in fatigue.bad_channels} if fatigue else {}
    return [
        {
            "name": name,
            # BIDS allows ACCEL too, but MNE-BIDS does not know that type.
            "type": "EMG" if unit == "uV" else "MISC",
            "units": unit,
            "description": None if unit == "uV" else "Accelerometer on the grid",
            "signal_electrode": name if unit == "uV" else None,
            "status": "bad" if number in bad else "good" if fatigue else None,
            "status_description": bad.get(number),
        }
        for number, (name, unit) in enumerate(zip(stream.names, stream.units, strict=True), 1)
    ]


_COORDINATES = {
    "EMGCoordinateSystem": "Other",
    "EMGCoordinateUnits": "mm",
    "EMGCoordinateSystemDescription": "The plane of the grid, with the origin at the first "
    "electrode. x runs along a row, and y down a column, which is along the muscle's fibres.",
}


def _electrodes(record: RunRecord, emg: StoredGroup) -> list[Row]:
    grid = record.grid
    return [
        {
            "name": name,
            "x": index % grid.columns * grid.spacing_mm,
            "y": index // grid.columns * grid.spacing_mm,
            "z": 0.0,
        }
        for index, name in enumerate(emg.names)
    ]


def _events(run: StoredRun, written: WrittenBdf, origin_s: float) -> list[Row]:
    """The run's events in BIDS time, which counts from the first EMG sample."""
    rate_hz, last_s = written.rate_hz, (written.samples - 1) / written.rate_hz
    padding = [(written.samples - written.padding, written.padding)] if written.padding else []
    found: list[tuple[float, float, str, dict[str, Any]]] = [
        (first / rate_hz, samples / rate_hz, name, {})
        for name, spans in (("BAD_gap", written.gaps), ("BAD_padding", padding))
        for first, samples in spans
    ]
    for event in timeline(run):
        start_s = event.pop("time_s") - origin_s
        end_s = start_s + event.pop("duration_s")
        # Readers drop what lies outside the signal, as the start and end do by some milliseconds.
        start_s, end_s = np.clip([start_s, end_s], 0, last_s).tolist()
        found.append((start_s, end_s - start_s, event.pop("event"), event))
    return [
        {
            "onset": round(onset_s, 6),
            "duration": np.floor(duration_s * 1e6) / 1e6,
            "trial_type": name,
            "details": describe(details),
        }
        for onset_s, duration_s, name, details in sorted(found, key=lambda event: event[0])
    ]


def _write_rig(run: StoredRun, path: Path, origin_s: float) -> None:
    with open_groups(run.folder / SIGNALS_FILE, "rig") as (rig,):
        with replacing(path) as draft, draft.open("wb") as raw:
            # No name and no time in the gzip header, as BIDS asks.
            packed = gzip.GzipFile("", "wb", 3, raw, mtime=0)
            with io.TextIOWrapper(packed, "ascii", newline="") as file:
                write_samples(file, Stream.stored(rig), "\t", gap="n/a")
        columns = {
            name: {"Description": RIG_COLUMNS.get(name, name), "Units": unit or "n/a"}
            for name, unit in zip(rig.names, rig.units, strict=True)
        }
        timing = {"SamplingFrequency": rig.rate_hz, "StartTime": rig.start_s - origin_s}
    sidecar = timing | {"PhysioType": "generic", "Columns": list(columns)} | columns
    write_sidecar(path.with_suffix("").with_suffix(".json"), sidecar)
