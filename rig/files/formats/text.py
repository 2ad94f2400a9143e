"""Text files: tells the exports with a structure of their own from plain tables."""

from rig.files.formats.delimited import table_channels
from rig.files.recording import Channel
from rig.files.request import Request
from rig.files.table import Table
from rig.files.text import read_text


def read(request: Request) -> list[Channel]:
    lines = read_text(request.path, request.encoding, warn=request.warn).split("\n")
    request.format = "delimited text"
    table = Table(str(request.path), lines, separator=request.separator, decimal=request.decimal)
    return table_channels(table, request.warn)
