"""Measuring fatigue, in one recording or in many."""

import inspect
import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from rig.analysis.fatigue.settings import AnalysisSettings, Epochs
from rig.analysis.jobs import batch
from rig.analysis.jobs.analyses import Analyses
from rig.analysis.jobs.analysis_job import (
    ARRAY,
    MOST_CHAPTERS,
    Analysed,
    AnalysisJob,
    analyze_array,
    analyze_path,
    analyze_recording,
)
from rig.analysis.jobs.inputs import expand, is_single
from rig.analysis.readers.names import Wanted
from rig.analysis.readers.overrides import Rates, Units
from rig.analysis.readers.read import read
from rig.analysis.readers.recording import Recording
from rig.analysis.readers.sources import Recordable, as_recording
from rig.analysis.results.findings import Findings
from rig.emg.grid import Grid
from rig.emg.methods import Method
from vibrig_base.files import write_text
from vibrig_base.outputs import writing
from vibrig_base.progress import Progress, unwatched

PathLike = str | os.PathLike[str]

_READING = tuple(inspect.signature(read).parameters)[1:]
_OF_AN_ARRAY = {"rate_hz", "accel", "unit"}


def analyze(
    source: Recordable,
    *,
    method: Method | None = None,
    compare: Sequence[Method] | None = None,
    grid: str | Grid | None = None,
    montage: str | None = None,
    bad_channels: Sequence[int] | None = None,
    contractions_s: Sequence[tuple[float, float]] | None = None,
    band_hz: tuple[float, float] | None = None,
    window_s: float | None = None,
    hop_s: float | None = None,
    epochs: Epochs | None = None,
    vibration_hz: float | None = None,
    mains_hz: Literal[50, 60] | None = None,
    remove_mains: bool = False,
    spatial: bool = True,
    taps: int | None = None,
    step: float | None = None,
    epsilon: float | None = None,
    memory_s: float | None = None,
    harmonics: int | None = None,
    half_width_hz: float | None = None,
    emg: Wanted | None = None,
    accel: Wanted | ArrayLike | None = None,
    force: Wanted | ArrayLike | None = None,
    rate_hz: Rates | None = None,
    unit: Units | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    report: PathLike | None = None,
    overwrite: bool = False,
) -> Findings:
    """Measure fatigue in a recording.

    Read the result's `warnings` first. Where a part of it is None, `skipped` says why. An option
    that is left out follows from the recording, or is the reference study's.

    Args:
        source: A file, a run's folder, a `Recording`, a DataFrame, an MNE `Raw`, or an array of
            (channels, samples).
        method: The treatment of the vibration artifact behind the headline slope.
        compare: The other treatments to show beside it. By default, all that are possible.
        grid: The channels' layout as rows x columns : spacing in mm, such as "8x8:4".
        montage: The signal to measure: "reference", "single", "double", "3" or "3-11".
        bad_channels: Channels to leave out, counted from 1, beside those that are found bad.
        contractions_s: The start and end of each stretch to analyse. By default they are found.
        band_hz: The edges of the band-pass filter. 20 and 450 by default.
        window_s: The length of the windows in which the indices are measured. 3 by default.
        hop_s: The time from one window to the next. 1 by default.
        epochs: Also measure the half-second epochs of this test of endurance.
        vibration_hz: The vibration's frequency. By default it is found.
        mains_hz: The mains frequency. By default both are watched for.
        remove_mains: Notch out `mains_hz` and its harmonics.
        spatial: False leaves out the maps, the conduction velocity and the verdict.
        taps: The length of the NLMS filter.
        step: The NLMS filter's step size.
        epsilon: The NLMS filter's regularisation.
        memory_s: How long the RLS filter remembers.
        harmonics: How many of the vibration's harmonics the RLS filter follows.
        half_width_hz: The band-stop's reach on each side of a harmonic.
        emg: The EMG channels, by name, number, range or pattern.
        accel: The accelerometer's channels, or beside an array, its (axes, samples).
        force: The force's channel, or beside an array, its samples.
        rate_hz: The sample rate, which an array needs.
        unit: The EMG's unit, such as "mV".
        sheet: The sheet of a workbook.
        encoding: The encoding of a text file.
        separator: What stands between a text file's columns.
        decimal: A text file's decimal mark.
        report: An HTML file to write.
        overwrite: Let `report` replace a file that is not an earlier report.

    Examples:
        A tone that falls by 2 Hz each second:

        >>> time_s = np.arange(8000) / 1000
        >>> falling = np.sin(2 * np.pi * (150 - time_s) * time_s)
        >>> round(analyze(falling, rate_hz=1000).mf_slope_hz_per_s, 1)
        -2.0
    """
    keywords = dict(locals())
    named = source.path if isinstance(source, Recording) else source
    path = Path(named) if isinstance(named, str | os.PathLike) else Path(ARRAY)
    job = _job(keywords, reported=[path] if report else [])
    with writing("analyze", [path], out := _path(report), overwrite=overwrite):
        done = _analyze_one(job, source)
        if out and done.report:
            write_text(out, done.report.html())
    return done.findings


def analyze_many(
    inputs: PathLike | Iterable[PathLike],
    *,
    each: bool = False,
    jobs: int | None = 1,
    strict: bool = False,
    data_dirs: Sequence[Path] = (),
    progress: Progress = unwatched,
    method: Method | None = None,
    compare: Sequence[Method] | None = None,
    grid: str | Grid | None = None,
    montage: str | None = None,
    bad_channels: Sequence[int] | None = None,
    contractions_s: Sequence[tuple[float, float]] | None = None,
    band_hz: tuple[float, float] | None = None,
    window_s: float | None = None,
    hop_s: float | None = None,
    epochs: Epochs | None = None,
    vibration_hz: float | None = None,
    mains_hz: Literal[50, 60] | None = None,
    remove_mains: bool = False,
    spatial: bool = True,
    taps: int | None = None,
    step: float | None = None,
    epsilon: float | None = None,
    memory_s: float | None = None,
    harmonics: int | None = None,
    half_width_hz: float | None = None,
    emg: Wanted | None = None,
    accel: Wanted | None = None,
    force: Wanted | None = None,
    rate_hz: Rates | None = None,
    unit: Units | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    report: PathLike | None = None,
    table: PathLike | None = None,
    overwrite: bool = False,
) -> Analyses:
    """Measure fatigue in many recordings, where one that fails does not stop the rest.

    The keywords that are not listed here are those of `analyze`, and hold for every input.

    Args:
        inputs: Files, runs, sessions, folders, or patterns such as `study/*.csv`.
        each: Analyse every EMG channel by itself.
        jobs: How many processes work at once, or None for one on each core. With more than one,
            a script must keep its work under `if __name__ == "__main__":`.
        strict: Work in this process, and raise the first failure.
        data_dirs: Data directories in which to look up the ids of runs and sessions.
        progress: Is called with the share of the work that is done.
        report: An HTML file to write, with one table and the first 40 inputs in detail.
        table: A CSV file to write, with a row for each result and each failure.
    """
    keywords = dict(locals())
    named = [Path(one) for one in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    paths = expand(named, data_dirs)
    job = _job(keywords, reported=paths[:MOST_CHAPTERS] if report else [], each=each)
    outputs = _path(report), _path(table)
    with writing("analyze", paths, *outputs, overwrite=overwrite), threadpool_limits(1):
        done: Sequence[list[Analysed] | batch.Failure]
        if strict:
            done = [
                analyze_path(job, path, partial(_part, progress, place, len(paths)))
                for place, path in enumerate(paths)
            ]
        else:
            done = batch.each(partial(analyze_path, job), paths, jobs, progress)
        analyses = Analyses(paths, done, single=is_single(named, data_dirs) and not each)
        analyses.write(*outputs)
    return analyses


def _analyze_one(job: AnalysisJob, source: Recordable) -> Analysed:
    if isinstance(source, str | os.PathLike):
        return analyze_path(job, Path(source))[0]
    if isinstance(source, np.ndarray | list | tuple) and job.reading.keys() <= _OF_AN_ARRAY:
        return analyze_array(job, source)
    return analyze_recording(job, as_recording(source, **job.reading))


def _job(keywords: Mapping[str, Any], **others: Any) -> AnalysisJob:
    def given(names: Iterable[str]) -> dict[str, Any]:
        return {name: keywords[name] for name in names if keywords[name] is not None}

    settings, reading = given(AnalysisSettings.model_fields), given(_READING)
    return AnalysisJob(settings=settings, reading=reading, grid=keywords["grid"], **others)


def _part(progress: Progress, place: int, count: int, share: float) -> None:
    progress((place + share) / count)


def _path(given: PathLike | None) -> Path | None:
    return Path(given) if given else None
