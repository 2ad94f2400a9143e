"""Makes a table of whatever a Python user holds."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from rig.analysis.readers.table import Table, read_table
from rig.emg.options import TableOptions
from vibrig_base.errors import Refused

Tabular: TypeAlias = str | os.PathLike[str] | Mapping[str, ArrayLike]  # or a DataFrame


def as_table(source: Tabular, **reading: Unpack[TableOptions]) -> Table:
    """Make a table. Columns by name go through a file's parser, names and units included."""
    if isinstance(source, str | os.PathLike):
        return read_table(Path(source), **reading)
    if not hasattr(source, "items"):
        raise Refused("Give a path, a DataFrame, or a dict of columns by name.", "source")
    if getattr(getattr(source, "index", None), "name", None) is not None:
        source = source.reset_index()  # type: ignore[attr-defined]
    columns = [[name, *np.ravel(cells).tolist()] for name, cells in source.items()]
    if len({len(column) for column in columns}) != 1:
        raise Refused("There must be columns, and all must be equally long.", "source")
    lines = ["\t".join(map(_cell, row)) for row in zip(*columns, strict=True)]
    return Table("The table", lines, separator="\t", decimal=".")


def _cell(value: object) -> str:
    text = " ".join(str(value).split())
    return "" if text in ("nan", "None", "<NA>") else text
