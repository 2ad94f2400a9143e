"""An uploaded file, read, cleaned and analysed with the options that are stored beside it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rig.analysis.jobs.analysis_job import Analysed, AnalysisJob, analyze_path
from rig.analysis.jobs.clean import CleanedFile, CleaningJob, clean_file
from rig.analysis.readers.read import read
from rig.analysis.readers.recording import Channel, Recording
from rig.analysis.results.findings import Findings
from rig.store.uploads import StoredUpload, UploadOptions
from vibrig_base.errors import Refused, VibrigError
from vibrig_base.progress import Progress, unwatched


def read_upload(upload: StoredUpload) -> Recording:
    return read(upload.original, **_reading(upload.record.options))


def upload_findings(upload: StoredUpload, progress: Progress = unwatched) -> Findings:
    findings = _analyze(upload, progress, reported=False).findings
    return findings.model_copy(update={"source": upload.record.name})


def upload_report(upload: StoredUpload, progress: Progress = unwatched) -> str:
    report = _analyze(upload, progress, reported=True).report
    return report.html().replace(str(upload.original), upload.original.name) if report else ""


def clean_upload(upload: StoredUpload, progress: Progress = unwatched) -> CleanedFile:
    """Store the cleaned EMG beside the original, where the signal browser finds it."""
    options = upload.record.options
    chosen = options.model_dump(include={"method", "vibration_hz", "mains_hz"})
    with named_as_uploaded(upload):
        job = CleaningJob(**chosen, reading=_reading(options))
        return clean_file(job, (upload.original, upload.cleaned), progress)


@contextmanager
def named_as_uploaded(upload: StoredUpload) -> Iterator[None]:
    """A refusal names the user's file, and not the place of the service's copy."""
    try:
        yield
    except VibrigError as error:
        error.args = (str(error).replace(str(upload.original), upload.record.name),)
        raise


def _analyze(upload: StoredUpload, progress: Progress, *, reported: bool) -> Analysed:
    options = upload.record.options
    reading = _reading(options)
    settings = options.model_dump(include={"method", "vibration_hz", "mains_hz"}, exclude_none=True)
    selection = options.selection
    with named_as_uploaded(upload):
        if selection.model_dump(exclude_defaults=True):
            with read_upload(upload) as recording:
                emg = recording.emg
            settings |= _stretch(options, emg[0])
            if alone := _channel_alone(options, emg):
                reading["emg"] = alone.number
            else:
                wanted = {"montage", "bad_channels"}
                settings |= selection.model_dump(include=wanted, exclude_defaults=True)
        job = AnalysisJob(
            settings=settings,
            reading=reading,
            grid=options.grid,
            reported=[upload.original] if reported else [],
        )
        return analyze_path(job, upload.original, progress)[0]


def _reading(options: UploadOptions) -> dict[str, Any]:
    return options.reading.model_dump(exclude_none=True)


def _stretch(options: UploadOptions, emg: Channel) -> dict[str, Any]:
    start_s, end_s = options.selection.start_s, options.selection.end_s
    if start_s is None and end_s is None:
        return {}
    last_s = emg.start_s + emg.samples / emg.known_rate_hz()
    start_s, end_s = emg.start_s if start_s is None else start_s, end_s or last_s
    if start_s >= last_s or end_s <= emg.start_s:
        raise Refused(
            f"The chosen stretch lies outside the EMG, which is from {emg.start_s:g} to "
            f"{last_s:g} s.",
            "start_s",
        )
    return {"contractions_s": [(start_s, end_s)]}


def _channel_alone(options: UploadOptions, emg: list[Channel]) -> Channel | None:
    """With no grid, channels are different muscles: the one named, or the first that is not bad."""
    montage, bad = options.selection.montage or "auto", options.selection.bad_channels
    if options.grid or not (montage.isdecimal() or (montage == "auto" and bad)):
        return None
    good = (number for number in range(1, len(emg) + 1) if number not in bad)
    number = int(montage) if montage.isdecimal() else next(good, None)
    if number is None:
        raise Refused("Every EMG channel is marked bad.", "bad_channels")
    if not 1 <= number <= len(emg):
        raise Refused(f"The file's EMG channels are 1 to {len(emg)}, not {number}.", "montage")
    return emg[number - 1]
