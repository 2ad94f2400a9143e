"""The fatigue analysis of one input: which of its channels, with which settings."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rig.analysis.fatigue.adapting import analyze_adapted, checked_settings
from rig.analysis.fatigue.result import Analysis
from rig.analysis.readers.aligned import align
from rig.analysis.readers.names import listed
from rig.analysis.readers.read import read
from rig.analysis.readers.recording import Channel, Recording, measure
from rig.analysis.reports.page import Report
from rig.analysis.results.delivered import Delivery, measure_delivery
from rig.analysis.results.fatigue import accelerometer_axes, measure_fatigue, run_settings
from rig.analysis.results.findings import Findings
from rig.analysis.results.run_warnings import run_warnings
from rig.emg.checks import RATES_HZ
from rig.emg.grid import Grid
from rig.emg.screening.waveform import PIECE_S, PIECES, not_raw
from rig.emg.source import Source
from rig.store.runs import StoredRun, is_run
from vibrig_base.errors import Refused, VibrigError
from vibrig_base.progress import Progress, unwatched

MOST_CHAPTERS = 40  # inputs, and channels of each, that one report shows in detail
GRID_CHANNELS = 16  # so many EMG channels may well be one grid
ARRAY = "array"  # stands in for a path


@dataclass(frozen=True, kw_only=True)
class AnalysisJob:
    """What to do with each input. Settings that are left out follow from the input."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    reading: Mapping[str, Any] = field(default_factory=dict)
    grid: str | Grid | None = None
    each: bool = False  # every EMG channel by itself
    reported: Sequence[Path] = ()  # the inputs whose reports are wanted

    def __post_init__(self) -> None:
        """A run may yet supply mains_hz."""
        checked_settings({"mains_hz": 50, **self.settings})
        if self.each and (self.grid or "montage" in self.settings):
            raise Refused("--each takes the channels one by one, so it has no grid or montage.")


@dataclass(frozen=True)
class Analysed:
    findings: Findings
    report: Report | None


def analyze_path(job: AnalysisJob, path: Path, progress: Progress = unwatched) -> list[Analysed]:
    """One result, or with `job.each` one for every EMG channel."""
    job = job if path in job.reported else replace(job, reported=())
    if is_run(path) and not (job.reading or job.grid or job.each):
        run = StoredRun(path)
        checked_settings(run_settings(run) | dict(job.settings))
        analysis = measure_fatigue(run, progress, **job.settings)
        emg = [f"emg{n + 1}" for n in range(analysis.channels)]
        accel = accelerometer_axes(run)
        return [_of_run(job, run, analysis, emg_channels=emg, accel_channels=accel)]
    with read(path, **job.reading) as recording:
        if not job.each:
            return [analyze_recording(job, recording, progress)]
        done = []
        for place, channel in enumerate(recording.emg):
            job = job if place < MOST_CHAPTERS else replace(job, reported=())
            done.append(_analyze_chosen(job, _only(job, recording, channel), [], unwatched))
            progress((place + 1) / len(recording.emg))
        return done


def analyze_recording(
    job: AnalysisJob, recording: Recording, progress: Progress = unwatched
) -> Analysed:
    return _analyze_chosen(job, *_choose(job, recording), progress)


def _choose(job: AnalysisJob, recording: Recording) -> tuple[Recording, list[str]]:
    """Without a grid or a montage the channels are taken for different muscles, and one is used."""
    emg = recording.emg
    run_grid = recording.run and len(emg) == recording.run.record.grid.channels
    if job.grid or run_grid or job.settings.get("montage", "auto") != "auto" or len(emg) == 1:
        return recording, []
    chosen = next((channel for channel in emg if _may_be_raw(channel)), None)
    chosen = chosen or next((channel for channel in emg if measure([channel])[0][0]), emg[0])
    others = listed([channel.name for channel in emg if channel is not chosen], 4)
    note = (
        f"Of {len(emg)} EMG channels, {chosen.name!r} was analysed. The others are {others}: "
        "choose one with --emg, or take them all with --each."
    )
    if len(emg) >= GRID_CHANNELS:
        note += " If they are a grid, give its layout, as in --grid 8x8:4."
    return _only(job, recording, chosen), [note]


def _may_be_raw(channel: Channel) -> bool:
    """Neither flat nor, by a quick look, an envelope or a counter."""
    if not measure([channel])[0][0]:
        return False
    if (channel.rate_hz or 0) < RATES_HZ[0]:
        return True  # the rate may be wrong, and the analysis says so
    size = min(round(PIECE_S * channel.known_rate_hz()), channel.samples)
    starts = np.linspace(0, channel.samples - size, PIECES).astype(int)
    kind = not_raw(np.array([channel.read(n, n + size) for n in starts]), channel.known_rate_hz())
    return not kind or kind.keeps_level


def _only(job: AnalysisJob, recording: Recording, chosen: Channel) -> Recording:
    """With the accelerometer of its own sensor, if it has one and no other was chosen."""
    own = [axis for axis in recording.accel if axis.group == chosen.group]
    axes = own if own and "accel" not in job.reading else recording.accel
    kept = [c for c in recording if c.kind not in ("emg", "accel") or c is chosen or c in axes]
    return replace(recording, channels=kept)


def _analyze_chosen(
    job: AnalysisJob, recording: Recording, notes: list[str], progress: Progress
) -> Analysed:
    run, first = recording.run, recording.emg[0]
    if first.known_rate_hz() < RATES_HZ[0]:
        raise Refused(
            f"{first.name!r} is sampled at {first.rate_hz:.4g} Hz, and raw EMG needs at least "
            f"{RATES_HZ[0]}. If that rate is wrong, give --rate. For a table of indices, use "
            "vibrig trend."
        )
    aligned = align(recording)
    slowest_hz = min((axis.known_rate_hz() for axis in aligned.accel), default=None)
    source = _on_grid(job, replace(aligned.source, accel_rate_hz=slowest_hz))
    analysis = analyze_adapted(
        source, (run_settings(run) if run else {}) | dict(job.settings), progress
    )
    analysis.warnings[:0] = aligned.notices
    about = {"emg_channels": _names(aligned.emg), "accel_channels": _names(aligned.accel)}
    if run:
        return _of_run(job, run, analysis, notes=notes, **about)
    findings = Findings(**dict(analysis), source=str(recording.path), notes=notes, **about)
    return _of_file(job, findings, source, recording.format)


def analyze_array(job: AnalysisJob, emg: ArrayLike) -> Analysed:
    if "rate_hz" not in job.reading:
        raise Refused("An array needs its sample rate: give rate_hz.", "rate_hz")
    source = _on_grid(job, Source.of(emg, **job.reading))
    analysis = analyze_adapted(source, job.settings, unwatched)
    axes = len(np.atleast_2d(job.reading["accel"])) if source.accel else 0
    findings = Findings(
        **dict(analysis),
        source=ARRAY,
        emg_channels=[f"channel {n + 1}" for n in range(source.channels)],
        accel_channels=[f"axis {n + 1}" for n in range(axes)],
    )
    if source.channels > 1 and not source.grid and "montage" not in job.settings:
        used = findings.parameters.montage_description
        findings.notes.append(f"Only {used} was analysed. For more, give a grid or a montage.")
    return _of_file(job, findings, source, "")


def _of_file(job: AnalysisJob, findings: Findings, source: Source, kind: str) -> Analysed:
    if not job.reported:
        return Analysed(findings, None)
    from rig.analysis.reports.files import file_report  # most analyses need no report

    return Analysed(findings, file_report(findings, source, kind))


def _of_run(job: AnalysisJob, run: StoredRun, analysis: Analysis, **about: Any) -> Analysed:
    force: Delivery | None = None
    with suppress(VibrigError):  # the drive was off
        force = measure_delivery(run)
    report = None
    if job.reported:
        from rig.analysis.reports.run import run_report
        from rig.analysis.results.summary import Results

        results = Results(force=force, fatigue=analysis)
        report = run_report(run, results, names=about["emg_channels"])
    fields = dict(analysis) | {
        "warnings": list(dict.fromkeys(run_warnings(run, force) + analysis.warnings))
    }
    findings = Findings(**fields, source=str(run.folder), run=run.record, force=force, **about)
    return Analysed(findings, report)


def _on_grid(job: AnalysisJob, source: Source) -> Source:
    grid = Grid.parse(job.grid, source.channels) if isinstance(job.grid, str) else job.grid
    return replace(source, grid=grid) if grid else source


def _names(channels: list[Channel]) -> list[str]:
    return [channel.name for channel in channels]
