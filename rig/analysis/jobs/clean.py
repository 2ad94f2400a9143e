"""One recording without its vibration artifact, as a file or in memory."""

import io
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field, JsonValue

from rig.analysis.export.recordings import writer_for
from rig.analysis.export.signals import Stream
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.analysis.fatigue.shaking import LISTENING_S, Shaking, listen
from rig.analysis.jobs.clean_rows import RowFile, RowTreatment
from rig.analysis.readers.aligned import Aligned, align, on_clock
from rig.analysis.readers.names import listed
from rig.analysis.readers.recording import Channel, Recording
from rig.analysis.readers.sources import Recordable, as_recording
from rig.emg.cancel import require_known
from rig.emg.checks import require_between
from rig.emg.methods import ADAPTIVE_METHODS, METHODS
from rig.emg.source import Source
from rig.emg.vibration import HIGHEST_HZ, LOWEST_HZ
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.notice import Notice
from vibrig_base.progress import Progress, unwatched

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


@dataclass(frozen=True, kw_only=True)
class CleaningJob:
    method: str | None = None  # nlms with an accelerometer, and otherwise bandstop
    vibration_hz: float | None = None
    mains_hz: int | None = None
    remove_mains: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)  # the method's own
    reading: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.method not in (None, *METHODS):
            raise Refused(f"--method must be one of {', '.join(METHODS)}, not {self.method!r}.")
        if self.vibration_hz is not None:
            require_between("--vibration", self.vibration_hz, LOWEST_HZ, HIGHEST_HZ)
        if self.mains_hz not in (None, 50, 60):
            raise Refused(f"--mains must be 50 or 60, not {self.mains_hz}.")


def clean_file(
    job: CleaningJob, places: tuple[Recordable, Path], progress: Progress = unwatched
) -> CleanedFile:
    """`places` are the input and the output, which the caller has checked are not the same."""
    given, out = places
    write = writer_for(out)
    with as_recording(given, **job.reading) as recording, tempfile.TemporaryFile() as file:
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
    job: CleaningJob, given: Recordable, progress: Progress = unwatched
) -> CleanedRecording:
    """The other channels go along at their own rates, and no file stays open."""
    with as_recording(given, **job.reading) as recording:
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
    mains_hz = job.mains_hz or (recording.run.record.mains_hz if recording.run else None)
    if job.remove_mains and not mains_hz:
        raise Refused("--remove-mains needs --mains 50 or --mains 60.")
    slowest_hz = min((axis.known_rate_hz() for axis in aligned.accel), default=None)
    shaking = _listen(replace(aligned.source, accel_rate_hz=slowest_hz), job.vibration_hz, mains_hz)
    warnings: list[Notice | None] = [*aligned.notices, *shaking.notices]
    method = _method(job, shaking, warnings)
    source = shaking.source.without_skew()  # an output has no place to state it
    treatment = RowTreatment(
        source, rows, method, shaking.vibration_hz, mains_hz, job.remove_mains, job.options
    )
    before, after = treatment.by_time(progress), treatment.by_channel()
    return CleaningSummary(
        source=str(recording.path),
        emg_channels=[channel.name for channel in aligned.emg],
        accel_channels=[axis.name for axis in aligned.accel if shaking.source.accel],
        warnings=list(dict.fromkeys(filter(None, warnings + treatment.warnings))),
        method=method,
        vibration_hz=shaking.vibration_hz,
        power_removed=1 - after / before if before else None,
        parameters=treatment.parameters,
    )


def _listen(source: Source, vibration_hz: float | None, mains_hz: int | None) -> Shaking:
    """In the middle of the recording, and failing that further and further to either side."""
    settings = AnalysisSettings.model_validate({"vibration_hz": vibration_hz, "mains_hz": mains_hz})
    size = round(LISTENING_S * source.rate_hz)
    last = max(source.samples - size, 0)
    shifts = sorted(range(-LOOKS, LOOKS + 1), key=abs)
    for start in dict.fromkeys(min(max(last // 2 + shift * size, 0), last) for shift in shifts):
        span = range(source.samples)[start : start + size]
        shaking = listen(source, [span], np.ones(source.channels, bool), settings)
        if shaking.vibration_hz:
            break
    return shaking


def _method(job: CleaningJob, shaking: Shaking, warnings: list[Notice | None]) -> str:
    asked, has_accel = job.method, bool(shaking.source.accel)
    if not has_accel and asked in ADAPTIVE_METHODS:
        cause = "".join(f". {notice.text}" for notice in shaking.notices) or (
            ", and none was recognised. Choose its axes with --accel, or use --method fit."
        )
        raise Refused(f"{asked} needs an accelerometer{cause}")
    method = asked or ("nlms" if has_accel else "bandstop")
    require_known(method, METHODS, dict(job.options))
    if not (asked or has_accel):
        text = "Skipped NLMS, which needs an accelerometer, and fell back on the band-stop."
        warnings.append(Notice("no_accelerometer", f"{text} --method fit takes less muscle."))
    if method not in ("none", "fit") and not shaking.vibration_hz:
        effect = "Only what follows the accelerometer was removed."
        if method == "bandstop":
            method, effect = "none", "No band was stopped: give its frequency with --vibration."
        warnings.append(Notice("no_vibration", f"No steady vibration was found. {effect}"))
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
