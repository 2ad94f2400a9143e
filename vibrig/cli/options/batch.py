"""What the commands that take many recordings have in common."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from vibrig.cli.options.common import data_dir, print_warnings
from vibrig.cli.options.declared import in_flags
from vibrig_base.errors import Refused, VibrigError
from vibrig_base.progress import unwatched

IdsOption = Annotated[
    Path | None,
    typer.Option("--data", metavar="DIR", help="Where to look for what is named by id."),
]
JobsOption = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, max=61, help="Files at a time. Default: one a core, up to 8."),
]
OverwriteOption = Annotated[
    bool, typer.Option("--overwrite", help="Replace a file that this command did not write.")
]


def data_dirs(chosen: Path | None) -> list[Path]:
    return [data_dir(chosen, simulated=simulated) for simulated in (False, True)]


@contextmanager
def progress_bar(what: str) -> Iterator[Callable[[float], object]]:
    """Show a bar on stderr, at a terminal. Call it with the share that is done."""
    if not sys.stderr.isatty():
        yield unwatched
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(what), total=1)
        yield lambda share: bar.update(task, completed=share)


def say(label: str, lines: Iterable[str]) -> None:
    for line in lines:
        print(f"{label}: {printable(line)}")


def warn(lines: Iterable[str]) -> None:
    print_warnings(map(printable, lines))


def printable(text: str) -> str:
    """Word a text with flags, and without the control characters that a file may bring."""
    return "".join(mark if mark.isprintable() else "?" for mark in in_flags(text))


def fail_if_any(failures: Mapping[str, str], total: int) -> None:
    if failures:
        lines = "".join("\n  " + printable(f"{name}: " + why) for name, why in failures.items())
        raise VibrigError(f"{len(failures)} of {total} failed:{lines}")


def require_suffix(flag: str, path: Path | None, *suffixes: str) -> None:
    """Refuse another suffix, or a forgotten name would let the option overwrite a recording."""
    if path and path.suffix.lower() not in suffixes:
        raise Refused(f"{flag} takes a file that ends in {suffixes[0]}, not {path}.")
