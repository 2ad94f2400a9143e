"""`vibrig.clean`: whatever a user holds or names, one recording or many."""

import os
from collections import Counter
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, Unpack, get_args

from pydantic import BaseModel, Field
from threadpoolctl import threadpool_limits

from rig.analysis.jobs.batch import Failure, each
from rig.analysis.jobs.clean import (
    CleanedFile,
    CleanedRecording,
    CleaningJob,
    clean_file,
    clean_in_memory,
)
from rig.analysis.jobs.inputs import expand, is_single, short_names
from rig.analysis.readers.recording import Recording
from rig.analysis.readers.sources import Recordable
from rig.emg.options import CleaningOptions
from vibrig_base.errors import Refused
from vibrig_base.notice import Text
from vibrig_base.outputs import writing
from vibrig_base.progress import Progress, unwatched
from vibrig_base.strict import AnyText

Format = Literal["csv", "mat", "npz", "tdms"]
FORMATS = get_args(Format)


class CleanedFiles(BaseModel):
    results: dict[str, CleanedFile] = Field(description="By each input's path within the batch")
    failed: dict[str, AnyText] = Field(description="The reason, by the input's path")


def clean(
    source: Recordable | Sequence[str | os.PathLike[str]],
    out: str | os.PathLike[str] | None = None,
    *,
    format: Format | None = None,
    overwrite: bool = False,
    jobs: int = 1,
    progress: Progress = unwatched,
    **options: Unpack[CleaningOptions],
) -> CleanedRecording | CleanedFile | CleanedFiles:
    """Remove the vibration artifact from the EMG of one recording, or of many.

    The default method is `nlms`, or `bandstop` if there is no accelerometer.

    Args:
        source: A file, a run's folder, a `Recording`, an array, a DataFrame or an MNE `Raw`.
            For many: a folder, a pattern such as `*.csv`, or a list of paths.
        out: A .csv, .mat, .npz or .tdms file to write, or for many a folder.
        format: Of the files that are written into a folder. By default csv.
        overwrite: Whether to replace a file that is not an earlier output. An input never is.
        jobs: How many recordings to clean at once. Over 1, a script needs Python's usual
            `if __name__ == "__main__":` guard.
        progress: Is called with the share that is done.

    Returns:
        Without `out`, the cleaned `Recording`, whose `cleaning` says what was done. With it, what
        was done. For many, that is in `results`, and an input that fails is listed in `failed`.

    >>> import numpy as np
    >>> muscle = np.random.default_rng(0).normal(size=20_000)
    >>> artifact = 5 * np.sin(2 * np.pi * 33 * np.arange(20_000) / 2000)
    >>> cleaned = clean(muscle + artifact, rate_hz=2000, method="fit")
    >>> round(cleaned.cleaning.vibration_hz), round(cleaned.cleaning.power_removed, 2)
    (33, 0.93)
    >>> print(np.std(cleaned.emg[0].values - muscle) < 0.05)
    True
    """
    job = CleaningJob(options)
    given: Any = source
    named = _paths(source)
    many = bool(named) and (isinstance(source, list | tuple) or not is_single(named))
    if out is None:
        if many or format:
            what = "Several recordings need" if many else "{format} needs"
            raise Refused(Text(what + " {out}, the folder to write into."), "out")
        return clean_in_memory(job, given, progress)
    if named:
        done = clean_paths(job, named, Path(out), format, overwrite, jobs, progress, many=many)
        return done if many else next(iter(done.results.values()))
    origins = [source.path] if isinstance(source, Recording) else []
    (path,) = _outputs([origins[0].name if origins else "recording"], Path(out), format, True)
    with writing("clean", origins, path, overwrite=overwrite):
        return clean_file(job, (given, path), progress)


def clean_paths(
    job: CleaningJob,
    named: Sequence[Path],
    out: Path,
    kind: str | None,
    overwrite: bool,
    jobs: int | None,
    progress: Progress,
    data_dirs: Sequence[Path] = (),
    *,
    many: bool = False,
) -> CleanedFiles:
    """A single input's failure is raised. One among many is listed, and the rest go on."""
    paths = expand(named, data_dirs, skip=out)
    names, single = short_names(paths), not many and is_single(named, data_dirs)
    outputs = _outputs(names, out, kind, single)
    pairs, work = list(zip(paths, outputs, strict=True)), partial(clean_file, job)
    with writing("clean", paths, *outputs, overwrite=overwrite), threadpool_limits(1):
        done = [work(pairs[0], progress)] if single else each(work, pairs, jobs, progress)
    batch = CleanedFiles(results={}, failed={})
    for name, path, one in zip(names, paths, done, strict=True):
        if isinstance(one, Failure):
            batch.failed[str(path)] = one.error
        else:
            batch.results[name] = one
    return batch


def _paths(source: object) -> list[Path]:
    """The paths that `source` names, and none if it holds samples."""
    items: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
    if not items:
        raise Refused("The list of recordings is empty.")
    are_paths = all(isinstance(item, str | os.PathLike) for item in items)
    return list(map(Path, items)) if are_paths else []


def _outputs(names: list[str], out: Path, kind: str | None, single: bool) -> list[Path]:
    if kind not in (None, *FORMATS):
        raise Refused(Text("{format}") + f" must be one of {', '.join(FORMATS)}, not {kind!r}.")
    suffix = out.suffix.lower().removeprefix(".")
    if single and suffix and not out.is_dir():
        if kind not in (None, suffix):
            raise Refused(Text("{format}") + f" is {kind}, but {out} ends in .{suffix}.")
        return [out]
    if out.is_file() or (suffix in FORMATS and not out.is_dir()):
        raise Refused(Text("With several recordings, {out} must be a folder, not {to}.", to=out))
    stems = [str(Path(name).with_suffix("")) for name in names]
    counts = Counter(stem.casefold() for stem in stems)  # trial.csv and trial.mat
    return [
        out / f"{stem if counts[stem.casefold()] == 1 else name}_cleaned.{kind or 'csv'}"
        for stem, name in zip(stems, names, strict=True)
    ]
