"""Measuring fatigue, in one recording or in many."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Unpack

from threadpoolctl import threadpool_limits

from rig.analysis.jobs import batch
from rig.analysis.jobs.analyses import Analyses
from rig.analysis.jobs.analysis_job import MOST_CHAPTERS, Analysed, AnalysisJob
from rig.analysis.jobs.inputs import expand, is_single
from rig.analysis.readers.recording import Recording
from rig.analysis.readers.sources import Recordable
from rig.analysis.results.findings import Findings
from rig.emg.options import AnalysisOptions
from vibrig_base.files import write_text
from vibrig_base.outputs import writing
from vibrig_base.progress import Progress, share_of, unwatched

PathLike = str | os.PathLike[str]


def analyze(
    source: Recordable,
    *,
    report: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[AnalysisOptions],
) -> Findings:
    """Measure fatigue in a recording.

    Read the result's `warnings` first. Where a part of it is None, `skipped` says why. An option
    that is left out follows from the recording, or is the reference study's.

    Args:
        source: A file, a run's folder, a `Recording`, a DataFrame, an MNE `Raw`, or an array of
            (channels, samples). An array needs `rate_hz`, and `accel` and `force` may be arrays.
        report: An HTML file to write.
        overwrite: Let `report` replace a file that is not an earlier report.

    Examples:
        A tone that falls by 2 Hz each second:

        >>> import numpy as np
        >>> time_s = np.arange(8000) / 1000
        >>> falling = np.sin(2 * np.pi * (150 - time_s) * time_s)
        >>> round(analyze(falling, rate_hz=1000).mf_slope_hz_per_s, 1)
        -2.0
    """
    job, out = AnalysisJob(options), Path(report) if report else None
    named = source.path if isinstance(source, Recording) else source
    inputs = [Path(named)] if isinstance(named, str | os.PathLike) else []
    with writing("analyze", inputs, out, overwrite=overwrite):
        (done,) = job.run(source, reported=bool(out))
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
    report: PathLike | None = None,
    table: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[AnalysisOptions],
) -> Analyses:
    """Measure fatigue in many recordings, where one that fails does not stop the rest.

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
        overwrite: Let those replace files that are not earlier outputs.
    """
    named = [Path(one) for one in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
    paths = expand(named, data_dirs)
    work = partial(
        _analyze_one, AnalysisJob(options, each), paths[:MOST_CHAPTERS] if report else []
    )
    outputs = [Path(out) if out else None for out in (report, table)]
    with writing("analyze", paths, *outputs, overwrite=overwrite), threadpool_limits(1):
        done: Sequence[list[Analysed] | batch.Failure]
        if strict:
            done = [work(path, share_of(progress, n, len(paths))) for n, path in enumerate(paths)]
        else:
            done = batch.each(work, paths, jobs, progress)
        analyses = Analyses(paths, done, single=is_single(named, data_dirs) and not each)
        analyses.write(*outputs)
    return analyses


def _analyze_one(
    job: AnalysisJob, reported: Sequence[Path], path: Path, progress: Progress = unwatched
) -> list[Analysed]:
    return job.run(path, path in reported, progress)
