"""CSV that is safe to open in a spreadsheet."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TextIO

from vibrig_base.files import replacing

_FORMULA = re.compile(r"[\t\r]|\s*[=+@-]")
_NUMBER = re.compile(r"-\d+(\.\d+)?(e[+-]\d+)?")


def as_text(cell: object) -> object:
    """A spreadsheet would run text that looks like a formula, unless an apostrophe leads it."""
    if isinstance(cell, bool):
        return str(cell).upper()  # which R, pandas and Excel all take for true or false
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def write_rows(
    path: Path, rows: Sequence[Mapping[str, object]], header: Iterable[str] = ()
) -> None:
    """The columns are `header`, then any other keys of the rows. None is an empty cell."""
    header = list(dict.fromkeys([*header, *(key for row in rows for key in row)]))
    cells: list[Sequence[object]] = [header]
    cells += ([row.get(key) for key in header] for row in rows)
    with replacing(path) as draft, open_csv(draft, map(str, cells)) as file:
        csv.writer(file).writerows(map(as_text, row) for row in cells)


def open_csv(path: Path, texts: Iterable[str]) -> TextIO:
    """Open a CSV to write. Only Excel needs a byte-order mark to see UTF-8."""
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    return path.open("w", encoding=encoding, errors="backslashreplace", newline="")
