"""Motion Analysis .anc: settings, rows of names, rates and ranges, then times and counts."""

import re
from dataclasses import replace

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats.delimited import channels_of, table_columns
from rig.analysis.readers.request import ReadRequest

FORMAT = "Motion Analysis .anc"


def recognises(lines: list[str]) -> bool:
    return any("analog r/c ascii" in line[:80].lower() for line in lines[:20])


def read_lines(lines: list[str], request: ReadRequest) -> list[Channel]:
    at = next((n for n, line in enumerate(lines[:60]) if re.match(r'(?i)[\s"]*name\W', line)), None)
    if at is None:
        raise request.damaged("it has no row of names")
    table = request.table(lines[at:], first_line=at + 1)
    time, *signals = table_columns(table, request.warn)
    # The row of rates is rounded to whole numbers.
    precise = re.search(r'(?i)PreciseRate:[\s",;|]*(\d+(?:[.,]\d+)?)', "\n".join(lines[:at]))
    precise_hz = float(precise[1].replace(",", ".")) if precise else 0
    columns = [replace(time, name="time", unit="s")]
    for signal in signals:
        rate_hz = precise_hz if abs(precise_hz - (signal.rate_hz or -1)) < 1 else signal.rate_hz
        columns.append(replace(signal, unit=signal.unit or "counts", rate_hz=rate_hz))
    return channels_of(table, columns, request.warn)
