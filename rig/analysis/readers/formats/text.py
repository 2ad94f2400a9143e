"""Text files: tells the exports with a structure of their own from plain tables."""

import re
from itertools import pairwise

from rig.analysis.readers.cells import is_missing, is_value
from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats import anc, labchart, lvm, opensignals, vicon
from rig.analysis.readers.formats.delimited import table_channels
from rig.analysis.readers.request import ReadRequest
from rig.analysis.readers.table import Table
from rig.analysis.readers.timing import names_time
from vibrig_base.errors import Refused
from vibrig_base.text import read_text

MAX_BLOCKS = 1000


def read(request: ReadRequest) -> list[Channel]:
    text = read_text(request.path, request.encoding, warn=request.warn)
    request.format = "delimited text"
    lines = text.split("\n")
    if _ends_mid_row(lines):
        request.warn(
            f"The file was cut short, in line {len(lines):,}, which was left out.", "damaged"
        )
        lines.pop()
    return channels_in(lines, request)


def _ends_mid_row(lines: list[str]) -> bool:
    if len(lines) < 4 or not re.match(r'[\s,;"]*[\d+-]', lines[-1]):
        return False
    separator = next((mark for mark in "\t;|," if mark in lines[-2]), ",")
    *before, last = (line.rstrip().count(separator) for line in lines[-3:])
    return last < min(before) or bool(re.search(r"\d[eE]$|[+-]$", lines[-1]))


def channels_in(lines: list[str], request: ReadRequest) -> list[Channel]:
    for export in (lvm, opensignals, vicon, labchart, anc):
        if export.recognises(lines):
            request.format = export.FORMAT
            channels: list[Channel] = export.read_lines(lines, request)
            return channels
    table = request.table(lines)
    if len(starts := _block_starts(lines, table)) > 1:
        table = _one_block(lines, starts, table, request)
    return table_channels(table, request.warn)


def _block_starts(lines: list[str], table: Table) -> list[int]:
    """A logger that is started again writes its header again."""
    if not table.has_header or lines.count(names := table.preamble[len(table.title)]) < 2:
        return [0]
    starts = [0]
    for at in [n for n in range(table.line_numbers[0], len(lines)) if lines[n] == names]:
        while at > starts[-1] + 1 and not _is_samples(lines[at - 1], table):
            at -= 1
        if any(_is_samples(line, table) for line in lines[at : at + 40]):
            starts.append(at)
    return sorted(set(starts))


def _is_samples(line: str, table: Table) -> bool:
    cells = table.split(line)
    numbers = [cells[index] for index in table.numeric if index < len(cells)]
    return any(map(is_value, numbers)) and all(is_value(c) or is_missing(c) for c in numbers)


def _one_block(lines: list[str], starts: list[int], first: Table, request: ReadRequest) -> Table:
    """Join the blocks if their times run on, or else take the one that is chosen."""
    if len(starts) > MAX_BLOCKS:
        raise Refused(
            f"{request.path} repeats its header more than the limit of {MAX_BLOCKS:,} times."
        )
    blocks = []
    for start, stop in pairwise([*starts, len(lines)]):
        block = request.table(lines[start:stop], first_line=start + 1)
        block.title = block.title or first.title  # which may stand only once
        blocks.append(block)
    if not _times_run_on(blocks):
        return blocks[request.choose_part("block", [len(block) for block in blocks])]
    rows = {int(line) for block in blocks for line in block.line_numbers}
    top = blocks[0].line_numbers[0]
    return request.table([line if n in rows or n < top else "" for n, line in enumerate(lines, 1)])


def _times_run_on(blocks: list[Table]) -> bool:
    time = next((n for n, h in enumerate(blocks[0].headings) if names_time(h.name, h.unit)), None)
    if time is None or any(
        block.names != blocks[0].names or block.holds_text(time) for block in blocks
    ):
        return False
    spans = [block.numbers(time)[[0, -1]] for block in blocks]
    return all(
        0 < after[0] - before[1] <= before[1] - before[0] for before, after in pairwise(spans)
    )
