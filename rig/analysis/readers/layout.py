"""Finds where a table's numbers begin, and what the rows above them say."""

import re
from collections import Counter
from dataclasses import dataclass

from rig.analysis.readers.cells import SPACES, is_meant_as_value, is_missing, is_value, split
from rig.analysis.readers.timing import names_index
from vibrig_base.units import MAX_LABEL_CHARACTERS, find_unit, split_unit, tidy_unit

Row = list[str]
_QUANTITY = re.compile(r"(?i)[\d.,e+-]+ ?(k?hz|m?s)")
_ROW_LABEL = re.compile(
    r"(?i).*[:=]|(sampl\w* )?(rate|frequency)( \W?k?hz\W?)?|fs|gain|units?|range"
)
_PROPERTY = re.compile(  # of a channel, where the first column's numbers begin further down
    r"(?i)((sampl\w*[ _]?)?(rate|freq\w*)|fs|gain|units?|range|resolution|scale|offset|min|max|"
    r"sensitivity|bits|bit ?depth|sensor|serial|channel|points|samples)([ _]\W?[a-z]{1,3}\W?)?[:=]?"
)
_SUMMARY = re.compile(
    r"(?i)(totals?|sum|means?|average|avg|median|st(d|andard)?\W*(dev|err)\w*|std|minimum|maximum|"
    r"variance|slope|intercept|mittelwert|moyenne)\.?(\W+(sd|sem?|%)\W*)?:?"
)
_SHORT_SUMMARY = re.compile(r"(?i)(s\.?[de]\.?m?|min|max|var|cv|n|count|r\^?[2²])\.?( ?\(?%\)?)?:?")
_SETTING = re.compile(r"(?i).*[:=]$|.*(sampl|rate|freq)|fs\b|#")


@dataclass(frozen=True)
class Heading:
    """What the header says of one column."""

    label: str  # as written; `column 3` where there is no header
    name: str  # without a unit in brackets
    unit: str
    above: tuple[str, ...] = ()  # the cells over the label, nearest first
    below: tuple[str, ...] = ()


def value_columns(sample: list[Row]) -> list[int]:
    """The columns that hold mostly numbers, in rows that hold any."""
    rows = [row for row in sample if any(map(is_value, row))]
    rows = rows[len(rows) // 2 :] + [row for row in rows if all(map(_is_data, row))]
    filled = [(n, cell) for row in rows for n, cell in enumerate(row) if not is_missing(cell)]
    cells = Counter(index for index, _ in filled)
    values = Counter(index for index, cell in filled if is_meant_as_value(cell))
    return sorted(index for index, count in values.items() if 2 * count >= cells[index])


def _is_data(cell: str) -> bool:
    return is_value(cell) or is_missing(cell)


def _cells(row: Row, columns: list[int]) -> Row:
    return [row[index] if index < len(row) else "" for index in columns]


def _spans(row: Row, columns: list[int]) -> bool:
    """Whether a row has enough cells to be a header. An index column may have none."""
    filled = [bool(cell) for cell in _cells(row, columns)]
    return sum(filled) >= max(min(2, len(columns)), len(columns) / 2) or (
        len(filled) > 1 and all(filled[1:])
    )


def first_data_row(rows: list[Row], columns: list[int]) -> int | None:
    """Find the first row of data. One with a mistyped cell counts, so it is never dropped."""
    headed = False
    for index, row in enumerate(rows):
        cells = _cells(row, columns)
        values = [cell for cell in cells if is_value(cell)]
        described = values and _PROPERTY.fullmatch(row[0])
        if headed and (described if 0 in columns else _ROW_LABEL.fullmatch(row[0])):
            continue
        if not values:
            if headed and any(cells) and all(map(is_missing, cells)):
                if "".join(cells).strip("-"):  # dashes rule off the header, or stand for no unit
                    return index
                continue
            headed = _spans(row, columns)
            continue
        words_follow = any(
            _spans(later, columns) and not any(map(_is_data, filter(None, _cells(later, columns))))
            for later in rows[index + 1 : index + 4]
        )
        if all(map(_is_data, cells)):
            if not headed and _numbers_the_columns(cells, rows[index + 1 : index + 4]):
                headed = True
            elif headed or not words_follow:
                return index
        elif (
            not words_follow
            and not _SETTING.match(row[0])
            and _spans(row, columns)
            and (headed or not all(value.isdigit() for value in values))
        ):
            return index
        else:
            headed = False
    return None


def data_rows(lines: list[str], columns: list[int], separator: str) -> int:
    """How many of the lines come before the closing remarks and summaries."""
    count = len(lines)
    for end in range(len(lines) - 1, 0, -1):
        cells = [cell for cell in split(lines[end], separator) if not is_missing(cell)]
        if cells and _SHORT_SUMMARY.fullmatch(cells[0]):
            # Amid labels, SD may be a subject: it closes a table only after a row such as Mean.
            count = end if 0 in columns else count
        elif cells and _is_footer(lines[end], cells, columns, separator):
            count = end
        else:
            break
    return count


def _is_footer(line: str, cells: Row, columns: list[int], separator: str) -> bool:
    if _SUMMARY.fullmatch(cells[0]):
        return True
    if separator == SPACES:
        return not re.search(r"\d", cells[0]) and 0 in columns
    remark = len(cells) == 1 < len(columns) and not is_value(cells[0])
    return remark or not re.search(r"\d", line)


def _numbers_the_columns(cells: Row, following: list[Row]) -> bool:
    """A header such as 0,1,2 above numbers that are not whole, or are far larger."""
    cells = cells if cells[0] else cells[1:]
    counting = any(cells == [str(n + first) for n in range(len(cells))] for first in (0, 1))
    unlike = sum(bool(re.search(r"[.,]|\d{3}", cell)) for row in following for cell in row)
    return counting and len(cells) > 1 and unlike > 0.7 * len(cells) * len(following)


def _qualifies(row: Row) -> bool:
    """A row of units, rates or dashes, which belongs to the names above it."""
    if row[0] == "n":  # a count, not newtons
        return False
    labelled = _ROW_LABEL.fullmatch(row[0]) and re.match("(?i)sampl|rate|unit|gain|range", row[0])
    if labelled or (_PROPERTY.fullmatch(row[0]) and any(map(is_value, row))):
        return not any(re.search(r"(?i)[a-z]{4}", cell) and not find_unit(cell) for cell in row[1:])
    cells = [cell for cell in row if cell]
    known = [find_unit(c) or _QUANTITY.fullmatch(c) or re.fullmatch(r"[-=:]+", c) for c in cells]
    return 2 * sum(map(bool, known)) >= len(cells)


def find_header(preamble: list[Row], columns: list[int]) -> int | None:
    """Which of the rows above the data names the columns."""
    for index in reversed(range(len(preamble))):
        row = preamble[index]
        if index and _qualifies(row) and _spans(preamble[index - 1], columns):
            continue
        filled = [cell for cell in row if cell]
        # `Sample rate,2000` sets something, where `Sample,EMG 1` names columns.
        numbered = re.search(r"\s\d", row[0]) or re.search(r"[\t:=] *\d", "\t".join(row))
        if _SETTING.match(row[0]) and len(filled) < 4 and numbered:
            continue
        return index if _spans(row, columns) else None
    return None


def headings(preamble: list[Row], header: int | None, width: int) -> list[Heading]:
    if header is None:
        return [Heading(f"column {n}", f"column {n}", "") for n in range(1, width + 1)]
    rows = [[c[:MAX_LABEL_CHARACTERS] for c in _cells(row, list(range(width)))] for row in preamble]
    found = []
    for index, cells in enumerate(zip(*rows, strict=True)):
        label = cells[header].lstrip("#% ") if index == 0 else cells[header]
        label = "" if index == 0 and label.endswith("=") else label.removesuffix(":")
        label = label or f"column {index + 1}"
        name, unit = split_unit(label)
        below = cells[header + 1 :]
        stated = [cell for cell in below if re.fullmatch(r"[^-=:\d].{0,15}", cell)]
        stated = [cell for cell in stated if not _ROW_LABEL.fullmatch(cell)]
        stated = [
            cell for cell in stated if index or cell == "min" or not _PROPERTY.fullmatch(cell)
        ]
        unit = tidy_unit(stated[0]) if stated else unit
        found.append(Heading(label, name, unit, cells[:header][::-1], below))
    return found


def lacks_a_first_name(header: Row, rows: list[Row], quoted: bool, separator: str) -> bool:
    """Whether the header lacks a name for the first column, as when R writes row names."""
    if not rows or any(len(row) != len(header) + 1 for row in rows) or any(map(is_value, header)):
        return False
    numbered = [row[0] for row in rows] == [str(n) for n in range(1, len(rows) + 1)]
    # With commas, the extra cell may be the other half of a decimal number.
    return quoted or (numbered and separator != "," and not names_index(header[0]))
