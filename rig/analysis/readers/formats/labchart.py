"""LabChart's text export: a header of `Name=` rows before each block of samples."""

import re
from itertools import pairwise

from rig.analysis.readers.cells import split
from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats.columns import Column
from rig.analysis.readers.formats.delimited import channels_of
from rig.analysis.readers.formats.header_rates import rate_in
from rig.analysis.readers.request import ReadRequest
from rig.analysis.readers.timing import read_clock, reconcile
from vibrig_base.units import split_unit

FORMAT = "LabChart text"
_KEY = re.compile(r'[\s"]*([A-Za-z]+)="?([\t,;| ]?)')
_COMMENT = re.compile(r'[\t,;| ]"?#[*\d] .*')


def recognises(lines: list[str]) -> bool:
    return {"interval", "channeltitle"} <= set(map(_key, lines[:40]))


def read_lines(lines: list[str], request: ReadRequest) -> list[Channel]:
    starts = [n for n, line in enumerate(lines) if "=" in line and _key(line) == "interval"]
    blocks = list(pairwise([*starts, len(lines)]))
    start, stop = blocks[request.choose_part("block", [_rows(lines[a:b]) for a, b in blocks])]
    keyed = {n: key for n in range(start, min(start + 40, stop)) if (key := _KEY.match(lines[n]))}
    separator = request.separator or keyed[start][2] or "\t"
    header = {key[1].lower(): split(lines[n], separator)[1:] for n, key in keyed.items()}
    titles = header.get("channeltitle", [])
    while titles and not titles[-1]:
        titles.pop()
    first = max(keyed) + 1
    rows = [_COMMENT.sub("", line) if "#" in line else line for line in lines[first:stop]]
    table = request.table(rows, first_line=first + 1)
    if table.preamble:
        raise request.damaged(f"{table.preamble[0][:40]!r} is not a row of numbers")
    # A channel that was off holds only NaN, and a column of remarks is none.
    filled = (n for n in range(table.width) if any(table.cells(n, slice(20))))
    held = max((n + 1 for n in filled if not table.holds_text(n)), default=0)
    leading = held - len(titles)  # the time and the date, if they were exported
    if not titles or not 0 <= leading <= 2:
        raise request.damaged(f"it names {len(titles)} channels and holds {held} columns")
    step = " ".join(header["interval"][: 2 if separator == " " else 1])
    rate_hz = rate_in({"interval": step})
    # The interval is exact, so times only place the block, and not if they are in minutes.
    times = [n for n in range(leading) if not table.holds_text(n) and not table.holds_clock(n)]
    columns = [Column("time", table.numbers(n)) for n in times[-1:]]
    columns = [c for c in columns if reconcile(read_clock(c.values, "", rate_hz), rate_hz)[0]]
    for n, title in enumerate(titles):
        name, unit = split_unit(title)
        columns.append(Column(name, table.numbers(leading + n), _unit(header, n) or unit, rate_hz))
    return channels_of(table, columns, request.warn)


def _key(line: str) -> str:
    return found[1].lower() if (found := _KEY.match(line)) else ""


def _rows(lines: list[str]) -> int:
    return sum(map(bool, lines))


def _unit(header: dict[str, list[str]], index: int) -> str:
    """The unit of a conversion, or with none (`*`), that of the input's range."""
    converted, range_ = (
        "".join(header.get(key, [])[index : index + 1]) for key in ("unitname", "range")
    )
    return converted.strip("*") or re.sub(r"^[\d.,\s*]+", "", range_)
