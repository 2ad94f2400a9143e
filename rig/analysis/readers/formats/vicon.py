"""Vicon Nexus CSV: blocks that each begin with a title, a rate, and columns counted in frames."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats.columns import Column
from rig.analysis.readers.formats.delimited import channels_of, table_columns
from rig.analysis.readers.names import name_key
from rig.analysis.readers.request import ReadRequest
from vibrig_base.errors import Refused

FORMAT = "Vicon CSV"
_TITLE = re.compile(
    r'(?i)[\s"]*(devices|trajectories|model outputs|joints|segments|events)[\s",;|]*'
)
_RATE = re.compile(r'[\s"]*(\d+(?:[.,]\d+)?)[\s",;|]*')


def recognises(lines: list[str]) -> bool:
    top = [line for line in lines[:50] if line.strip(' \t",;|')]
    return any(_TITLE.fullmatch(one) and _RATE.fullmatch(two) for one, two in pairwise(top))


def read_lines(lines: list[str], request: ReadRequest) -> list[Channel]:
    titles = {n: found[1] for n, line in enumerate(lines) if (found := _TITLE.fullmatch(line))}
    blocks = [
        span for span in pairwise([*titles, len(lines)]) if titles[span[0]].lower() == "devices"
    ]
    if not blocks:
        raise Refused(f"{request.path} has no Devices block. Export the analog devices from Nexus.")
    return [channel for span in blocks for channel in _block(lines, *span, request)]


def _block(lines: list[str], title: int, end: int, request: ReadRequest) -> list[Channel]:
    at = next((n for n in range(title + 1, end) if lines[n].strip(' \t",;|')), title)
    if not (rate := _RATE.fullmatch(lines[at])):
        raise request.damaged(f"line {at + 1} should hold the rate")
    rate_hz = float(rate[1].replace(",", "."))
    table = request.table(lines[at + 1 : end], first_line=at + 2)
    columns = [replace(c, rate_hz=rate_hz) for c in table_columns(table, request.warn)]
    counts = {name_key(c.name): c for c in columns if name_key(c.name) in ("frame", "subframe")}
    columns = [column for column in columns if column not in counts.values()]
    if len(counts) == 2 and rate_hz:
        within = counts["subframe"].values
        sample = (counts["frame"].values - 1) * (np.nanmax(within) + 1) + within
        columns.insert(0, Column("time", sample / rate_hz, "s"))
    return channels_of(table, columns, request.warn)
