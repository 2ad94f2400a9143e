"""How a table's lines split into cells, and how its cells spell numbers."""

import csv
import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from typing import Literal

import numpy as np

from rig.emg.options import TableOptions
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.notice import Option, Text
from vibrig_base.units import find_unit

Decimal = Literal[".", ","]
_SPELT_OUT = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
SPACES = " "  # as a separator: any run of white space

_MISSING = re.compile(r"(?i)|-+|\.|[+-]?(nan|inf|infinity)|n/?a|null|none|#[a-z/0]+[!?]?")
_NUMBER = re.compile(r"[+-]?(\d+([.,' ]\d+)*[.,]?|[.,]\d+)([eE][+-]?\d+)?")
CLOCK = re.compile(
    r"(?:(?:\d{1,4}[-/.]\d\d?[-/.]|\d\d?[- ]\w{3,9}[- ]|[A-Z]\w{2,8} \d\d?,? )\d{1,4}[T ]+)?"
    r"(?:(?P<h>\d+):)?(?P<m>\d\d?):"
    r"(?P<s>\d\d(?:[.,]\d+|:\d{3})?) ?(?P<half>[AaPp][Mm])?(?:Z|[+-]\d\d:?\d\d)?"
)
_DRESSED = re.compile(r"\(?[+-]?\d[\d.,]*([eE][+-]?\d+)?(?:[)-]| ?(?P<unit>[^\d\s]\S{0,5}))")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: about one, or about a thousand
_SPACED_NUMBERS = re.compile(r"(?:[+-]?\d+(?:,\d+)?(?:[eE][+-]?\d+)?(?: +|$)){2,}")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([.' ]\d{3})+(,\d*)?"),
}


def _plain(cell: str) -> str:
    if cell.isascii():
        return cell
    return unicodedata.normalize("NFKC", cell).replace("\N{MINUS SIGN}", "-")


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_value(cell: str) -> bool:
    """A number in any spelling, or a time of day."""
    return bool(_NUMBER.fullmatch(_plain(cell)) or CLOCK.fullmatch(cell))


def is_meant_as_value(cell: str) -> bool:
    """Whether a cell is meant as a number. So are `(1.5)`, `1.5-` and `1.5 mV`, to be refused."""
    dressed = _DRESSED.fullmatch(cell)
    return is_value(cell) or bool(dressed and (not dressed["unit"] or find_unit(dressed["unit"])))


def join_quoted(lines: list[str]) -> list[str]:
    """A quoted cell may hold line breaks. Empty lines take their place, to keep the numbering."""
    joined = lines.copy()
    for first in [n for n, line in enumerate(lines) if '"' in line and line.count('"') % 2]:
        if (
            not re.search(r'(^|[,;\t|]) *"([^"]|"")*$', joined[first])
            or not joined[first].count('"') % 2
        ):
            continue
        following = range(first + 1, min(first + 6, len(lines)))
        last = next((n for n in following if lines[n].count('"') % 2), None)
        if last and re.match(r'([^"]|"")*" *($|[,;\t|])', lines[last]):
            joined[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return joined


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:  # a unit in brackets stays with its name
        cells = re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', line)
        return [cell.strip('"') for cell in cells]
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: Decimal = "."
    stated: bool = False  # the user chose the decimal mark, so 1,234 has one meaning

    def number(self, cell: str) -> float:
        """Parse a cell: NaN if it is missing, and ValueError if it is no number."""
        cell = _plain(cell)
        if not _NUMBER.fullmatch(cell):
            if is_missing(cell):
                return math.nan
            raise ValueError(cell)
        if _GROUPED[self.decimal].fullmatch(cell):
            if _EITHER_WAY.fullmatch(cell) and not self.stated:
                raise ValueError(cell)
            cell = re.sub(rf"[^\d+\-{self.decimal}]", "", cell)
        return float(cell.replace(",", "."))


def find_dialect(
    source: str, sample: list[str], separator: str | None, decimal: Decimal | None
) -> Dialect:
    """Work out whatever is not given from a sample of lines that begins with the first."""
    separator = separator or _find_separator(source, sample, decimal)
    if decimal:
        return Dialect(separator, decimal, stated=True)
    cells = [_plain(cell) for line in sample for cell in split(line, separator)]
    marked = [cell for cell in cells if _NUMBER.fullmatch(cell) and re.search("[.,]", cell)]
    telling = [cell for cell in marked if not _EITHER_WAY.fullmatch(cell)]
    commas = sum(cell.count(",") == 1 and cell.rfind(",") > cell.rfind(".") for cell in telling)
    if telling:
        mark: Decimal = "," if commas > len(telling) / 2 else "."
        # Some other number of the same spelling has shown what 1,234 means here.
        return Dialect(separator, mark, any("," in cell and "." in cell for cell in telling))
    if _groups_with_points([split(line, separator) for line in sample]):
        return Dialect(separator, ",")  # under which 1.234 is refused as ambiguous
    only_commas = bool(marked) and all("," in cell for cell in marked)
    return Dialect(separator, "," if only_commas and separator == ";" else ".")


def _groups_with_points(rows: list[list[str]]) -> bool:
    """Whether a column has both 987 and 1.234, as whole numbers with a thousands point do."""
    return any(
        any(re.fullmatch(r"[+-]?\d{3}", cell) for cell in column)
        and any(re.fullmatch(r"[+-]?\d\d?\.\d{3}", cell) for cell in column)
        for column in zip_longest(*rows, fillvalue="")
    )


def _find_separator(source: str, sample: list[str], decimal: Decimal | None) -> str:
    if match := re.fullmatch(r'(?i)"?sep=(.)"?', sample[0]):
        return match[1]

    def rows_of_values(separator: str) -> int:
        rows = (split(line, separator) for line in sample)
        return sum(len(row) > 1 and any(map(is_value, row)) for row in rows)

    counts = {separator: rows_of_values(separator) for separator in ("\t", ";", "|", ",", SPACES)}
    lone = [line.strip() for line in sample if is_value(line.strip().strip('"'))]
    most = max(counts.values())
    if most < len(lone) / 2 or not most:
        return "\t"  # one column
    best = next(separator for separator, count in counts.items() if count > most / 2)
    if best != ",":
        return best
    if decimal == ",":
        quoted = any('"' in line for line in sample[-3:])
        return "," if quoted else SPACES
    if sum(bool(_SPACED_NUMBERS.fullmatch(line.strip())) for line in sample) > most / 2:
        return SPACES
    pairs = [line for line in lone if re.fullmatch(r"[+-]?\d+(,\d+)?([eE][+-]?\d+)?", line)]
    if decimal or len(pairs) < len(lone) or len(pairs) <= most / 2:
        return ","
    # Every row looks like 12,5. A header, or a zero after the comma, tells which it is.
    above = sample[: [line.strip() for line in sample].index(pairs[0])]
    if any(re.search(r",0\d|^-0,", line) for line in pairs):
        return ";"
    firsts = [float(line.partition(",")[0]) for line in pairs[:32]]
    if len(firsts) == 32 and np.mean(np.diff(firsts) == 1) > 0.7:  # a counter, then its sample
        return ","
    if above:
        return "," if len(split(above[-1], ",")) > 1 else ";"
    raise Refused(
        f"{source}: {pairs[0]!r} is either two columns or one number with a decimal comma. "
        "Add a header, or for a recording give "
        + Text.of(Option("separator", ","), " or ", Option("decimal", ","))
    )


def parse_plain(rows: list[str], dialect: Dialect, skipped: list[int]) -> Array | None:
    """Parse rows of only ordinary numbers, empty cells and `skipped` columns, at C's speed."""
    text, separator = "\n".join(rows).replace('"', ""), dialect.separator
    if dialect.decimal == ",":
        if "." in text or separator == ",":
            return None
        text = text.replace(",", ".")
    if any(separator in quoted for row in rows if '"' in row for quoted in row.split('"')[1::2]):
        return None
    delimiter = None if separator == SPACES else separator
    ignored = dict.fromkeys(skipped, lambda _: np.nan)
    load = partial(np.loadtxt, delimiter=delimiter, comments=None, ndmin=2, converters=ignored)
    with suppress(ValueError):
        return np.asarray(load(text.split("\n")).T)
    if delimiter:
        mark = re.escape(delimiter)
        text = re.sub(rf"(?<![^\n{mark}]) *(?![^\n{mark}])", "nan", text)
    with suppress(ValueError):
        return np.asarray(load(text.split("\n")).T)
    return None


def table_options(
    options: TableOptions,
) -> tuple[str | None, str | None, str | None, Decimal | None]:
    """Check what a user says of a table, and return its sheet, encoding, separator and decimal."""
    sheet, separator, decimal = (
        options.get("sheet"),
        options.get("separator"),
        options.get("decimal"),
    )
    separator = _SPELT_OUT.get(separator or "", separator)
    if separator is not None and (len(separator) != 1 or separator.isalnum() or separator in '"\n'):
        raise Refused(Text("{separator} must be one punctuation mark, tab or space."), "separator")
    if decimal not in (None, ".", ","):
        raise Refused(Text("{decimal} must be . or ,"), "decimal")
    mark: Decimal | None = None if decimal is None else "," if decimal == "," else "."
    return None if sheet is None else str(sheet), options.get("encoding"), separator, mark
