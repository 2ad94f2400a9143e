"""Exports and reports of stored runs, for Python and for the commands of the same names."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from pydantic import BaseModel, Field

from rig.analysis.jobs.batch import Failure
from rig.analysis.jobs.inputs import expand, is_single, locate
from rig.analysis.jobs.stored import Format, export_runs, report_html, shared_files
from rig.store.runs import is_run
from vibrig_base.errors import Refused, VibrigError
from vibrig_base.files import write_text
from vibrig_base.notice import Text
from vibrig_base.outputs import writing
from vibrig_base.progress import Progress, unwatched

Named = str | os.PathLike[str]


class Exported(BaseModel):
    written: dict[str, Path] = Field(description="Where each run went, by its folder")
    failed: dict[str, str] = Field(description="The reason, by the run's folder")

    def __repr__(self) -> str:
        return f"<Exported written={len(self.written)}, failed={len(self.failed)}>"


def export(
    runs: Named | Sequence[Named],
    out: Named,
    *,
    format: Format = "csv",
    data_dirs: Sequence[Named] = (),
    overwrite: bool = False,
    progress: Progress = unwatched,
) -> Exported:
    """Write runs as CSV files or as an EMG-BIDS dataset. Earlier exports in `out` are added to.

    `runs` are the folders of runs, of sessions or of many runs, or ids to look for in `data_dirs`.
    """
    named = [Path(runs)] if isinstance(runs, str | os.PathLike) else list(map(Path, runs))
    out, searched = Path(out), list(map(Path, data_dirs))
    if format not in get_args(Format):
        raise Refused(f"The format must be csv or bids, not {format!r}.", "format")
    if out.is_file():
        raise Refused(Text("{out} must be a folder, and {path} is a file.", path=out), "out")
    # Whatever else a named folder holds is not ours to export.
    folders = [
        path
        for path in expand(named, searched, skip=out)
        if path in named or is_run(path) or not path.exists()
    ]
    if not folders:
        raise Refused("There are no runs there. To convert other recordings, use vibrig clean.")
    with writing("export", [], *shared_files(format, out), overwrite=overwrite):
        done = dict(
            zip(map(str, folders), export_runs(folders, format, out, progress), strict=True)
        )
    failed = {source: one.error for source, one in done.items() if isinstance(one, Failure)}
    if failed and is_single(named, searched):
        raise VibrigError(*failed.values())
    written = {source: one for source, one in done.items() if isinstance(one, Path)}
    return Exported(written=written, failed=failed)


def report(
    stored: Named,
    out: Named | None = None,
    *,
    data_dirs: Sequence[Named] = (),
    overwrite: bool = False,
    progress: Progress = unwatched,
) -> Path:
    """Write the HTML report of a run, a session or a calibration, and return its path.

    `stored` is a path, or an id to look for in `data_dirs`. By default `out` is named after it.
    """
    path = locate(Path(stored), list(map(Path, data_dirs)))
    out = Path(out or f"{path.resolve().stem}.html")
    if out.suffix.lower() not in (".html", ".htm"):
        raise Refused(Text("{out} takes a file that ends in .html, not {path}.", path=out), "out")
    with writing("report", [path], out, overwrite=overwrite):
        write_text(out, report_html(path, progress))
    return out
