"""The one reader of users' tables: delimited text and spreadsheets."""

import logging
import re
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from rig.analysis.readers import layout, lookup, typed_units
from rig.analysis.readers.archives import unpacked
from rig.analysis.readers.cells import (
    CLOCK,
    SPACES,
    Decimal,
    find_dialect,
    is_missing,
    is_value,
    join_quoted,
    parse_plain,
    split,
    table_options,
)
from rig.analysis.readers.formats import is_archive
from rig.analysis.readers.names import listed, names_markers
from rig.analysis.readers.timing import clock_seconds, elapsed_seconds
from rig.analysis.readers.workbook import is_workbook, read_sheets
from rig.emg.options import TableOptions
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.notice import Text
from vibrig_base.text import read_text
from vibrig_base.units import find_unit, split_unit

log = logging.getLogger(__name__)

MAX_COLUMNS = 4096
MAX_CELLS = 100_000_000
MAX_HEADER_ROWS = 1000
_CHUNK_ROWS = 4096
_CONTENT = re.compile(r'[^\s,;|"]')


class Table:
    """Columns of numbers under an optional title and header. Empty rows are left out."""

    def __init__(
        self,
        source: str,
        lines: list[str],
        *,
        separator: str | None = None,
        decimal: Decimal | None = None,
        first_line: int = 1,
    ):
        self.source = source
        lines = join_quoted(lines)
        kept = [n for n, line in enumerate(lines) if _CONTENT.search(line) and line[:3] != "```"]
        rows = [lines[n] for n in kept]
        if not rows:
            raise Refused(f"{source} is empty.")
        if max(map(len, rows)) > 64 * MAX_COLUMNS:
            raise self._too_wide()
        spread = rows[:40] + rows[40 :: len(rows) // 60 + 1]
        self.dialect = find_dialect(source, spread, separator, decimal)
        sample = [self.split(line) for line in spread]
        if max(map(len, sample)) > MAX_COLUMNS:
            raise self._too_wide()
        self.numeric = layout.value_columns(sample)
        start = self._find_start(rows)
        if start is None:
            raise Refused(
                f"{source} has no rows of plain numbers; its last is {rows[-1][:60]!r}. "
                "Units belong in the header."
            )
        self.preamble = rows[:start]
        above = [self.split(line) for line in self.preamble]
        top = rows[start : start + 3]
        quoted = all(line.count('"') >= 2 and line[0] == '"' and line[-1] != '"' for line in top)
        row_names = bool(above) and layout.lacks_a_first_name(
            above[-1], list(map(self.split, top)), quoted, self.dialect.separator
        )
        if row_names:
            above[-1].insert(0, "")
        header = layout.find_header(above, self.numeric)
        if header is not None and self.dialect.separator == SPACES and not row_names:
            above[header] = self._spaced_names(self.preamble[header], len(self.split(rows[start])))
        self.has_header = header is not None
        self.title = self.preamble[:header]
        end = start + layout.data_rows(rows[start:], self.numeric, self.dialect.separator)
        self.footer = rows[end:]
        body = [n for n in kept[start:end] if not re.match("#[ #]", lines[n])]
        self._rows = [lines[n] for n in body]
        self.line_numbers = np.array(body, dtype=int) + first_line
        named = len(above[header]) if header is not None else 0
        self.width = max(named, *(len(self.split(line)) for line in rows[start : start + 20]))
        if self.width > MAX_COLUMNS or self.width * len(body) > MAX_CELLS:
            raise self._too_wide()
        self._allowed_width = named or self.width
        self.headings = layout.headings(above, header, self.width)
        self.empty_rows = self._find_empty_rows(lines, body)

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def names(self) -> list[str]:
        """The columns' names, as the header spells them."""
        return [heading.label for heading in self.headings]

    def split(self, line: str) -> list[str]:
        return split(line, self.dialect.separator)

    def column(self, name: str, *, gaps: bool = False) -> Array:
        """The numbers under a name, or in the column of that number, counted from 1.

        `force_n` also finds `Force`, `FORCE (N)` and `Force [kN]`, which it converts. An empty
        cell is refused, or with `gaps` becomes NaN.
        """
        return self.column_at(*self._find(name), gaps=gaps)

    def column_at(self, index: int, factor: float = 1.0, *, gaps: bool = False) -> Array:
        values = self.numbers(index)
        if not gaps and np.isnan(values).any():
            line = self.line_numbers[np.isnan(values).argmax()]
            raise Refused(
                f"{self.source}, line {line}: {self.names[index]!r} has no number. "
                "Fill it in, or delete the row."
            )
        return values * factor

    def unit(self, name: str) -> str:
        """The unit of what `column(name)` returns, or an empty string."""
        index, factor = self._find(name)
        return self.headings[index].unit if factor == 1 else split_unit(name)[1]

    def text(self, name: str) -> list[str]:
        return self.cells(self._find(name)[0])

    def cells(self, index: int, rows: slice = slice(None)) -> list[str]:
        return ["".join(self.split(line)[index : index + 1]) for line in self._rows[rows]]

    def numbers(self, index: int) -> Array:
        """One column, with NaN for its empty cells."""
        values, faults = self._parsed
        if index in faults and self.holds_clock(index):
            heading = self.headings[index]
            unit = find_unit(heading.unit)
            factor = 60 if re.search(r"(?i)h:m+(?![:m])", heading.label) else 1
            return self.clock_s(index) * factor / (unit.factor if unit and unit.si == "s" else 1)
        if index in faults:
            line, cell = faults[index]
            cause = (
                "may hold a decimal mark or a thousands separator. Write it another way, or give "
                + Text("{decimal}")
                if re.fullmatch(r"[+-]?\d+[.,]\d{3}", cell)
                else "is not a number. Correct it, or leave the cell empty"
            )
            where = f"{self.source}, line {line}, {self.names[index]!r}"
            raise Refused(f"{where}: {cell[:40]!r} " + cause + ".")
        return np.asarray(values[index])

    def holds_text(self, index: int) -> bool:
        """Whether a column holds text rather than numbers, however few."""
        may = index not in self.numeric or names_markers(self.headings[index].name)
        return may and index in self._parsed[1]

    def holds_clock(self, index: int) -> bool:
        """Whether it holds times such as 0:30, which `numbers` gives in its unit, or in s."""
        return any(CLOCK.fullmatch(cell) for cell in self.cells(index, slice(5)))

    def clock_s(self, index: int, *, wraps: bool = False) -> Array:
        cells = self.cells(index)
        seconds = clock_seconds(cells) if wraps else elapsed_seconds(cells)
        for row in np.flatnonzero(np.isnan(seconds)):
            if not wraps and cells[row] == "0":
                seconds[row] = 0
            elif not is_missing(cells[row]):
                where = f"{self.source}, line {self.line_numbers[row]}"
                raise Refused(
                    f"{where}: {cells[row][:40]!r} is not a time such as 0:30 or 10:30:05.250."
                )
        return seconds

    def _find(self, name: str) -> tuple[int, float]:
        return lookup.find(self.source, self.headings, name)

    def _find_start(self, rows: list[str]) -> int | None:
        for reach in (50, MAX_HEADER_ROWS):  # most headers are short
            top = [self.split(line) for line in rows[: reach + 4]]
            start = layout.first_data_row(top, self.numeric)
            if start is not None and start < reach:
                return start
        return None

    def _spaced_names(self, line: str, width: int) -> list[str]:
        """Where spaces separate the cells, a name with a space in it would shift the others."""
        line = line.lstrip("#% ")
        for names in (self.split(line), re.split(r"\s{2,}|[,;\t] *", line.strip())):
            if len(names) == width:
                return names
        raise Refused(
            f"{self.source}: the header {line[:60]!r} does not have one name for each of the "
            f"{width} columns. Put quotes around names with spaces."
        )

    def _find_empty_rows(self, lines: list[str], body: list[int]) -> NDArray[np.intp]:
        """Find the row that follows each row of empty cells amid the numbers."""
        breaks = np.flatnonzero(np.diff(body) > 1)
        if len(breaks) > 0.9 * (len(body) - 1):  # double spacing
            return np.empty(0, np.intp)
        following = [
            row + 1
            for row in breaks
            for line in lines[body[row] + 1 : body[row + 1]]
            if not _CONTENT.search(line) and (line.strip(" ") or self.width == 1)
        ]
        return np.array(following, np.intp)

    def _too_wide(self) -> Refused:
        return Refused(
            f"{self.source} is past the limit of {MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells. "
            "Each signal must be a column, not a row."
        )

    @cached_property
    def _parsed(self) -> tuple[Array, dict[int, tuple[int, str]]]:
        """Parse all the numbers, and each column's first cell that is not one."""
        values = np.full((self.width, len(self)), np.nan)
        faults: dict[int, tuple[int, str]] = {}
        for start, stop in pairwise([0, *range(1, len(self), _CHUNK_ROWS), len(self)]):
            rows = self._rows[start:stop]
            block = parse_plain(rows, self.dialect, list(faults))  # the first row shows which
            if block is not None and self._fits(block):
                values[: len(block), start : start + len(rows)] = block[: self.width]
                continue
            for row, text in enumerate(rows, start):
                line = int(self.line_numbers[row])
                for index, cell in enumerate(self._checked_cells(text, line)):
                    if cell and index not in faults:
                        try:
                            values[index, row] = self.dialect.number(cell)
                        except ValueError:
                            faults[index] = line, cell
        values[np.isinf(values)] = np.nan
        return values, faults

    def _fits(self, block: Array) -> bool:
        return len(block) > self.numeric[-1] and np.isnan(block[self._allowed_width :]).all().item()

    def _checked_cells(self, text: str, line: int) -> list[str]:
        cells = self.split(text)
        short = self.dialect.separator == SPACES and len(cells) <= self.numeric[-1]
        if short or any(map(is_value, cells[self._allowed_width :])):
            raise Refused(
                f"{self.source}, line {line}: {len(cells)} cells in a table of "
                f"{self._allowed_width} columns. Is a cell or a name missing, or is a comma both "
                "the separator and the decimal mark?"
            )
        return cells[: self.width]


def read_table(
    path: Path, *, warn: Callable[[str], None] = log.warning, **options: Unpack[TableOptions]
) -> Table:
    """Read delimited text, or the one sheet of a workbook that holds numbers."""
    sheet, encoding, separator, decimal = table_options(options)
    if is_archive(path):
        asked = [sheet]  # for a file of the archive, or else for a sheet of that file
        with unpacked(path, asked.pop, lambda message, code="": warn(message)) as inner:
            table = read_table(inner, warn=warn, **options | {"sheet": next(iter(asked), None)})
        table.source = str(path)
        return table
    if not is_workbook(path):
        lines = read_text(path, encoding, warn=warn).split("\n")
        return _typed_table(str(path), lines, separator, decimal)
    tables = _read_workbook(path, sheet, decimal)
    if len(tables) > 1:
        raise Refused(
            f"{path} has several sheets of numbers: {listed(list(tables))}. "
            + Text("Choose one with {sheet}, or save it as a file of its own.")
        )
    return next(iter(tables.values()))


def _typed_table(
    source: str, lines: list[str], separator: str | None, decimal: Decimal | None
) -> Table:
    bare, marked = typed_units.without_units(lines)
    table = Table(source, bare, separator=separator, decimal=decimal)
    if marked:
        rows = table.line_numbers.tolist()
        table.headings = typed_units.with_units(
            source, table.headings, marked, rows, table.dialect.separator
        )
    return table


def _read_workbook(path: Path, sheet: str | None, decimal: Decimal | None) -> dict[str, Table]:
    """Every sheet that holds numbers, or the one asked for."""
    tables, refusal = {}, Refused(f"{path} has no sheet.")
    for name, lines in read_sheets(path, sheet).items():
        try:
            tables[name] = _typed_table(f"{path}, sheet {name}", lines, "\t", decimal)
        except Refused as error:
            refusal = error
    if not tables:
        raise refusal
    return tables
