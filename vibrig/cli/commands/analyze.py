"""vibrig analyze."""

from pathlib import Path
from typing import Annotated

import typer

from rig.emg.options import AnalysisOptions
from vibrig.cli.options.batch import (
    IdsOption,
    JobsOption,
    OverwriteOption,
    data_dirs,
    fail_if_any,
    progress_bar,
    require_suffix,
    say,
)
from vibrig.cli.options.common import JsonOption, print_json
from vibrig.cli.options.declared import Options, takes


@takes(AnalysisOptions)
def analyze(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="FILE_OR_RUN...", help="Recordings, runs, sessions or folders."),
    ],
    report: Annotated[Path | None, typer.Option(metavar="OUT.html", help="Write a report.")] = None,
    table: Annotated[Path | None, typer.Option(metavar="OUT.csv", help="Write a table.")] = None,
    each: Annotated[bool, typer.Option("--each", help="Analyse every EMG channel.")] = False,
    overwrite: OverwriteOption = False,
    jobs: JobsOption = None,
    data: IdsOption = None,
    as_json: JsonOption = False,
    *,
    options: Options,
) -> None:
    """Measure fatigue in recordings or runs.

    \b
    Examples:
      vibrig analyze trial.csv --report trial.html
      vibrig analyze hold.txt --emg 1 --rate 1000 --contraction 8-64
      vibrig analyze study/ --each --table slopes.csv
    """
    from rig.analysis.jobs.analyze import analyze_many
    from rig.analysis.jobs.inputs import is_single
    from vibrig.cli.terminal.findings import print_analyses

    require_suffix("--report", report, ".html", ".htm")
    require_suffix("--table", table, ".csv")
    with progress_bar("Analysing") as progress:
        analyses = analyze_many(
            inputs,
            each=each,
            jobs=jobs,
            strict=is_single(inputs, data_dirs(data)),
            data_dirs=data_dirs(data),
            progress=progress,
            report=report,
            table=table,
            overwrite=overwrite,
            **options,
        )
    if as_json:
        print_json(analyses.as_json())
    else:
        print_analyses(analyses)
        say("Wrote", (str(path) for path in (report, table) if path))
    fail_if_any(analyses.failures, analyses.inputs)


def register(app: typer.Typer) -> None:
    app.command()(analyze)
