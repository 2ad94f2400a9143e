"""Options and output that commands have in common."""

import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from platformdirs import user_data_path

from vibrig.cli.options.declared import in_flags

JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
DataOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="Where runs and calibrations are kept."),
]


def data_dir(chosen: Path | None, *, simulated: bool) -> Path:
    """The data directory. By default, simulated runs are kept apart from real ones."""
    return chosen or user_data_path("vibrig", appauthor=False) / ("sim" if simulated else "rig")


def print_json(result: Mapping[str, object]) -> None:
    print(json.dumps(result, indent=1, default=str, allow_nan=False))


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"Warning: {in_flags(warning)}", file=sys.stderr)


def print_table(title: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Print a table, whose cells are plain text and never markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(title=Text(title, "bold"), title_justify="left", box=box.SIMPLE_HEAD)
    for name in header:
        table.add_column(Text(name), overflow="fold")
    for row in rows:
        table.add_row(*(Text(str(cell)) for cell in row))
    Console().print(table)


@contextmanager
def working(what: str) -> Iterator[None]:
    """A spinner on stderr, which leaves stdout to the result."""
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(what)):
        yield
