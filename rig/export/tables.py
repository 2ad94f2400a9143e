"""CSV that is safe to open in a spreadsheet."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np

from rig.export.signals import Stream, replacing

FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def as_text(cell: object) -> object:
    """A spreadsheet would run text that looks like a formula, unless an apostrophe leads it."""
    risky = isinstance(cell, str) and (
        cell.startswith(FORMULA_MARKS) or cell.lstrip().startswith(FORMULA_MARKS)
    )
    return f"'{cell}" if risky else cell


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """The columns are the keys of all the rows. None is an empty cell."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [header, *([row.get(key) for key in header] for row in rows)]
    with replacing(path) as draft, _open(draft, map(str, cells)) as file:
        csv.writer(file).writerows(map(as_text, row) for row in cells)


def write_signals(path: Path, stream: Stream, labels: Sequence[str]) -> None:
    with replacing(path) as draft, _open(draft, labels) as file:
        csv.writer(file, lineterminator="\n").writerow(map(as_text, ["time_s", *labels]))
        write_samples(file, stream, ",", gap="", timed=True)


def write_samples(file: TextIO, stream: Stream, separator: str, gap: str, timed: bool) -> None:
    """Nine digits give back every stored value exactly."""
    line = separator.join(["%.7f"] * timed + ["%.9g"] * len(stream.names)) + "\n"
    for start, block in stream.blocks():
        if timed:
            time_s = stream.start_s + (start + np.arange(block.shape[1])) / stream.rate_hz
            block = np.vstack([time_s, block])
        file.write((line * block.shape[1] % tuple(block.T.ravel().tolist())).replace("nan", gap))


def _open(path: Path, texts: Iterable[str]) -> TextIO:
    """Excel needs a byte-order mark to see UTF-8, and other programs are happier without."""
    encoding = "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
    return path.open("w", encoding=encoding, errors="backslashreplace", newline="")
