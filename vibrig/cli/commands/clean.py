"""vibrig clean."""

from pathlib import Path
from typing import Annotated

import typer

from rig.emg.options import CleaningOptions
from vibrig.cli.options.batch import (
    IdsOption,
    JobsOption,
    OverwriteOption,
    data_dirs,
    fail_if_any,
    printable,
    progress_bar,
    warn,
)
from vibrig.cli.options.common import JsonOption, print_json, print_table
from vibrig.cli.options.declared import Options, takes


@takes(CleaningOptions)
def clean(
    inputs: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, runs or folders.")
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="FILE|DIR", help="A .csv, .mat, .npz or .tdms; for many, a folder."),
    ],
    kind: Annotated[
        str | None,
        typer.Option(
            "--format", metavar="NAME", help="In a folder: csv (default), mat, npz, tdms."
        ),
    ] = None,
    overwrite: OverwriteOption = False,
    jobs: JobsOption = None,
    data: IdsOption = None,
    as_json: JsonOption = False,
    *,
    options: Options,
) -> None:
    """Remove the vibration artifact from EMG: by nlms, or with no accelerometer by bandstop.

    \b
    Examples:
      vibrig clean trial.csv --out trial_clean.csv
      vibrig clean study/ --out cleaned/ --method fit --format mat
    """
    from rig.analysis.jobs.clean import CleaningJob
    from rig.analysis.jobs.clean_inputs import clean_paths
    from rig.analysis.jobs.inputs import is_single

    job = CleaningJob(options)
    single = is_single(inputs, data_dirs(data))
    with progress_bar("Cleaning") as progress:
        done = clean_paths(job, inputs, out, kind, overwrite, jobs, progress, data_dirs(data))
    results, failed = done.results, done.failed
    if as_json:
        dumped = [result.model_dump(mode="json") for result in results.values()]
        errors = [{"source": path, "error": error} for path, error in failed.items()]
        print_json(dumped[0] if single else {"results": dumped, "failed": errors})
    elif results:
        for name, result in results.items():
            warn(("" if single else f"{name}: ") + note.text for note in result.warnings)
        rows = [
            [
                printable(result.out),
                len(result.emg_channels),
                result.method,
                f"{result.vibration_hz:.1f}" if result.vibration_hz else "-",
                "-" if result.power_removed is None else f"{result.power_removed:z.0%}",
            ]
            for result in results.values()
        ]
        header = ["written", "EMG\nchannels", "method", "vibration\n(Hz)", "power\nremoved"]
        print_table("Cleaned", header, rows)
    fail_if_any(failed, len(results) + len(failed))


def register(app: typer.Typer) -> None:
    app.command()(clean)
