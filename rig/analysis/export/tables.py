"""Signals as CSV."""

import csv
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TextIO

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_json

from rig.analysis.export.digits import TIME_PLACES, csv_lines
from rig.analysis.export.signals import Stream
from vibrig_base.arrays import Array
from vibrig_base.csv_rows import as_text, open_csv
from vibrig_base.files import replacing

DIGITS = 9
CACHED_VALUES = 100_000  # a block this small stays in the processor's cache
_POWERS = 10.0 ** np.arange(60)


def write_signals(
    path: Path, stream: Stream, labels: Sequence[str], *, scientific: bool = False
) -> None:
    """Write a CSV. `scientific` gives the same numbers ten times as fast, but harder to read."""
    with replacing(path) as draft, open_csv(draft, labels) as file:
        csv.writer(file, lineterminator="\n").writerow(map(as_text, ["time_s", *labels]))
        for start, block in stream.blocks(values=CACHED_VALUES):
            time_s = stream.start_s + (start + np.arange(block.shape[1])) / stream.rate_hz
            if scientific and block.dtype == np.float32:
                file.flush()
                file.buffer.write(csv_lines(time_s, block))
            else:
                file.write(_lines(np.vstack([time_s.round(TIME_PLACES), _rounded(block)]), ",", ""))


def write_samples(file: TextIO, stream: Stream, separator: str, gap: str) -> None:
    for _, block in stream.blocks():
        file.write(_lines(_rounded(block), separator, gap))


def _lines(columns: Array, separator: str, gap: str) -> str:
    # A JSON encoder prints numbers three times as fast as Python's own formatting. It gets one
    # flat list, since a list for each row would keep the garbage collector busy.
    text = bytearray(to_json(columns.T.ravel().tolist(), inf_nan_mode="null")[1:-1] + b",")
    marks = np.frombuffer(text, np.uint8)
    marks[np.flatnonzero(marks == ord(","))[len(columns) - 1 :: len(columns)]] = ord("\n")
    return text.decode().replace("null", gap).replace(",", separator)


def _rounded(values: NDArray[Any]) -> Array:
    """Round to nine digits, which give back every stored value exactly."""
    with np.errstate(all="ignore"):
        places = DIGITS - 1 - np.floor(np.log10(np.abs(values), dtype=float))
        scale = _POWERS[np.nan_to_num(places).clip(0, len(_POWERS) - 1).astype(int)]
        return np.asarray(np.rint(values * scale) / scale + 0.0)  # the sum turns -0 into 0
