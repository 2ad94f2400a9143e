"""vibrig trend."""

from pathlib import Path
from typing import Annotated

import typer

from rig.emg.options import TableOptions
from vibrig.cli.options.common import JsonOption, print_json, print_table
from vibrig.cli.options.declared import Options, takes

COLUMN_HELP = "by name or number."


@takes(TableOptions)
def trend(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A text table or a workbook.")],
    x: Annotated[str, typer.Option("--x", metavar="COLUMN", help=f"The time, {COLUMN_HELP}")],
    y: Annotated[str, typer.Option("--y", metavar="COLUMN", help=f"The index, {COLUMN_HELP}")],
    window: Annotated[
        float | None,
        typer.Option(
            metavar="LENGTH",
            help="Of the window behind each row, in the unit of x. Overlap widens the interval.",
        ),
    ] = None,
    correlate: Annotated[
        bool, typer.Option("--correlate", help="Also correlate every column with every other.")
    ] = False,
    as_json: JsonOption = False,
    *,
    options: Options,
) -> None:
    """Regress an index on time. Example: vibrig trend s01.csv --x time_pct --y mpf_hz"""
    from rig.analysis.jobs.trend import trend

    found = trend(table, x, y, window, correlate=correlate, **options)
    if as_json:
        print_json(found.model_dump())
        return
    rows = [
        ["slope", f"{found.slope:.4g}"],
        ["95% interval", f"{found.slope_low:.4g} to {found.slope_high:.4g}"],
        ["intercept", f"{found.intercept:.4g}"],
        ["R^2", f"{found.r2:.3f}"],
        ["p", f"{found.p:.2g}"],
        ["rows", str(found.points)],
    ]
    if found.skipped_lines:
        lines = ", ".join(map(str, found.skipped_lines[:10]))
        rows.append(["left out", f"{len(found.skipped_lines)} with an empty cell (line {lines})"])
    print_table("", [y, f"on {x}"], rows)
    if found.correlation:
        matrix = [
            [name, *("" if r is None else f"{r:+.2f}" for r in row.values())]
            for name, row in found.correlation.items()
        ]
        print_table("Correlation", ["", *found.correlation], matrix)


def register(app: typer.Typer) -> None:
    app.command()(trend)
