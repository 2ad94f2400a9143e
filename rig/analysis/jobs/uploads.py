"""An uploaded file, read, cleaned and analysed with the options that are stored beside it."""

from collections.abc import Iterator
from contextlib import contextmanager

from rig.analysis.jobs.analysis_job import Analysed, AnalysisJob
from rig.analysis.jobs.clean import CleanedFile, CleaningJob, clean_file
from rig.analysis.readers.read import read
from rig.analysis.readers.recording import Recording
from rig.analysis.results.findings import Findings
from rig.store.uploads import StoredUpload
from vibrig_base.errors import VibrigError
from vibrig_base.notice import Text
from vibrig_base.progress import Progress, unwatched


def read_upload(upload: StoredUpload) -> Recording:
    return read(upload.original, **upload.record.options.reading.model_dump(exclude_none=True))


def upload_findings(upload: StoredUpload, progress: Progress = unwatched) -> Findings:
    findings = _analyze(upload, progress, reported=False).findings
    return findings.model_copy(update={"source": upload.record.name})


def upload_report(upload: StoredUpload, progress: Progress = unwatched) -> str:
    report = _analyze(upload, progress, reported=True).report
    return report.html().replace(str(upload.original), upload.original.name) if report else ""


def clean_upload(upload: StoredUpload, progress: Progress = unwatched) -> CleanedFile:
    """Store the cleaned EMG beside the original, where the signal browser finds it."""
    with named_as_uploaded(upload):
        job = CleaningJob(upload.record.options.keywords())
        return clean_file(job, (upload.original, upload.cleaned), progress)


@contextmanager
def named_as_uploaded(upload: StoredUpload) -> Iterator[None]:
    """A refusal names the user's file, and not the place of the service's copy."""
    try:
        yield
    except VibrigError as error:
        parts, names = Text.of(str(error)).parts, (str(upload.original), upload.record.name)
        error.args = (Text.of(*(p.replace(*names) if isinstance(p, str) else p for p in parts)),)
        raise


def _analyze(upload: StoredUpload, progress: Progress, *, reported: bool) -> Analysed:
    options = upload.record.options
    with named_as_uploaded(upload):
        job = AnalysisJob(options.keywords(), selection=options.selection)
        return job.run(upload.original, reported, progress)[0]
