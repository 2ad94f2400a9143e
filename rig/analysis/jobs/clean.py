"""One recording without its vibration artifact, as a file or in memory."""

import io
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field, JsonValue

from rig.analysis.export.recordings import writer_for
from rig.analysis.export.signals import Stream
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.analysis.fatigue.vibration import SEARCH_S, FoundVibration, find_vibration
from rig.analysis.jobs.clean_rows import RowFile, RowTreatment
from rig.analysis.readers.aligned import Aligned, align
from rig.analysis.readers.channel import Channel
from rig.analysis.readers.names import listed
from rig.analysis.readers.recording import Recording
from rig.analysis.readers.resampling import on_clock
from rig.analysis.readers.sources import Recordable, as_recording
from rig.emg.cancel import require_known
from rig.emg.methods import ADAPTIVE_METHODS, DEFAULT_METHODS, FIT, METHODS
from rig.emg.options import CleaningOptions, ReadingOptions, TuningOptions, given
from rig.emg.source import Source
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.notice import Notice, Text
from vibrig_base.progress import Progress, unwatched
from vibrig_base.strict import from_options

LOOKS = 3  # for the vibration, to either side of the middle of the recording


class CleaningSummary(BaseModel):
    source: str
    method: str
    emg_channels: list[str]
    accel_channels: list[str]
    vibration_hz: float | None
    power_removed: float | None = Field(description="Of the power about the mean, 0 to 1")
    parameters: dict[str, JsonValue]
    warnings: list[Notice]


class CleanedFile(CleaningSummary):
    out: str


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CleanedRecording(Recording):
    """A recording in memory whose EMG was cleaned. `cleaning` says how."""

    cleaning: CleaningSummary


class CleaningJob:
    """CleaningOptions, which are checked before any input is read."""

    def __init__(self, options: Mapping[str, Any]):
        chosen = given(options, CleaningOptions, without=ReadingOptions)
        from_options(AnalysisSettings, {"mains_hz": 50} | chosen)  # a run may yet supply that
        self.chosen, self.reading = chosen, given(options, ReadingOptions)
        self.tuning = given(options, TuningOptions)


def clean_file(
    job: CleaningJob, places: tuple[Recordable, Path], progress: Progress = unwatched
) -> CleanedFile:
    """Clean one input into a file. The caller has checked that the two `places` differ."""
    source, out = places
    write = writer_for(out)
    with as_recording(source, **job.reading) as recording, tempfile.TemporaryFile() as file:
        aligned = align(recording)
        rows = RowFile(file, aligned.source.channels, aligned.source.samples)
        summary = _fill(rows, job, recording, aligned, lambda share: progress(0.6 * share))
        kept, left_out = _others(recording, aligned)
        stream = _stream(aligned, rows, kept, lambda share: progress(0.6 + 0.4 * share))
        write(out, stream, [channel.kind or "other" for channel in (*aligned.emg, *kept)])
    if left_out:
        text = f"The output lacks {listed(left_out, 4)}, whose rate is not the EMG's."
        summary.warnings.append(Notice("channels_left_out", text))
    return CleanedFile(**dict(summary), out=str(out))


def clean_in_memory(
    job: CleaningJob, original: Recordable, progress: Progress = unwatched
) -> CleanedRecording:
    """The other channels go along at their own rates, and no file stays open."""
    with as_recording(original, **job.reading) as recording:
        aligned, memory = align(recording), io.BytesIO()
        source = aligned.source
        rows = RowFile(memory, source.channels, source.samples)
        summary = _fill(rows, job, recording, aligned, progress)
        cleaned = np.frombuffer(memory.getbuffer()).reshape(source.channels, -1)
        held = {
            channel: _holding(channel, row, unit=source.unit, start_s=source.start_s, late_s=0.0)
            for channel, row in zip(aligned.emg, cleaned, strict=True)
        }
        held |= {channel: _holding(channel, channel.values) for channel in _not_emg(recording)}
    return CleanedRecording(
        path=recording.path,
        format=recording.format,
        channels=[held[channel] for channel in recording if channel in held],
        warnings=[notice.text for notice in summary.warnings],
        warning_codes={notice.text: notice.code for notice in summary.warnings},
        cleaning=summary,
    )


def _holding(channel: Channel, values: Array, **changes: Any) -> Channel:
    return replace(channel, samples=len(values), fetch=lambda a, b: values[a:b], **changes)


def _fill(
    rows: RowFile, job: CleaningJob, recording: Recording, aligned: Aligned, progress: Progress
) -> CleaningSummary:
    of_run = {"mains_hz": recording.run.record.mains_hz} if recording.run else {}
    settings = from_options(AnalysisSettings, of_run | job.chosen)
    vibration = _search_for_vibration(aligned.source, settings)
    warnings: list[Notice | None] = [*aligned.notices, *vibration.notices]
    method = _method(job, vibration, warnings)
    source = vibration.source.without_skew()  # an output has no place to state it
    treatment = RowTreatment(
        source,
        rows,
        method,
        vibration.vibration_hz,
        settings.mains_hz,
        settings.remove_mains,
        job.tuning,
    )
    before, after = treatment.by_time(progress), treatment.by_channel()
    return CleaningSummary(
        source=str(recording.path),
        emg_channels=[channel.name for channel in aligned.emg],
        accel_channels=[axis.name for axis in aligned.accel if vibration.source.accel],
        warnings=list(dict.fromkeys(filter(None, warnings + treatment.warnings))),
        method=method,
        vibration_hz=vibration.vibration_hz,
        power_removed=1 - after / before if before else None,
        parameters=treatment.parameters,
    )


def _search_for_vibration(source: Source, settings: AnalysisSettings) -> FoundVibration:
    """Search the middle of the recording, and failing that further and further to either side."""
    size = round(SEARCH_S * source.rate_hz)
    last = max(source.samples - size, 0)
    shifts = sorted(range(-LOOKS, LOOKS + 1), key=abs)
    for start in dict.fromkeys(min(max(last // 2 + shift * size, 0), last) for shift in shifts):
        span = range(source.samples)[start : start + size]
        vibration = find_vibration(source, [span], np.ones(source.channels, bool), settings)
        if vibration.vibration_hz:
            break
    return vibration


def _method(job: CleaningJob, vibration: FoundVibration, warnings: list[Notice | None]) -> str:
    asked, has_accel = job.chosen.get("method"), bool(vibration.source.accel)
    if not has_accel and asked in ADAPTIVE_METHODS:
        cause = "".join(f". {notice.text}" for notice in vibration.notices) or Text(
            ", and none was recognised. Choose its axes with {accel}, or use {fit}.", fit=FIT
        )
        raise Refused(f"{asked} needs an accelerometer" + cause)
    method: str = asked or DEFAULT_METHODS["clean" if has_accel else "clean, with no accelerometer"]
    require_known(method, METHODS, job.tuning)
    if not (asked or has_accel):
        text = "Skipped NLMS, which needs an accelerometer, and fell back on the band-stop."
        warnings.append(Notice("no_accelerometer", Text.of(text, " ", FIT, " takes less muscle.")))
    if method not in ("none", "fit") and not vibration.vibration_hz:
        effect = "Only what follows the accelerometer was removed."
        if method == "bandstop":
            method, effect = "none", Text("No band was stopped: give it with {vibration_hz}.")
        warnings.append(Notice("no_vibration", "No steady vibration was found. " + effect))
    return method


def _not_emg(recording: Recording) -> list[Channel]:
    return [c for c in recording if c.kind != "emg" and not c.name.startswith("cleaned/")]


def _others(recording: Recording, aligned: Aligned) -> tuple[list[Channel], list[str]]:
    """The channels that go along unchanged, and the names of those that cannot."""
    first = aligned.emg[0]
    others = _not_emg(recording)
    kept = [c for c in others if (c.rate_hz, c.start_s) == (first.rate_hz, first.start_s)]
    return kept, [channel.name for channel in others if channel not in kept]


def _stream(aligned: Aligned, rows: RowFile, kept: list[Channel], progress: Progress) -> Stream:
    source, readers = aligned.source, [on_clock(channel, aligned.emg[0]) for channel in kept]

    def block(start: int, stop: int) -> Array:
        progress(start / source.samples)
        return np.vstack([rows.block(start, stop), *(reader(start, stop) for reader in readers)])

    return Stream(
        names=[channel.name for channel in (*aligned.emg, *kept)],
        units=[source.unit] * source.channels + [channel.unit for channel in kept],
        rate_hz=source.rate_hz,
        samples=source.samples,
        start_s=source.start_s,
        read=block,
    )
