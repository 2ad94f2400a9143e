"""LabVIEW Measurement files: a file header, then segments that may each have their own."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise

import numpy as np

from rig.analysis.readers.cells import split
from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats.columns import Column, sampled
from rig.analysis.readers.request import ReadRequest
from rig.analysis.readers.timing import clock_seconds
from vibrig_base.errors import Refused
from vibrig_base.notice import Text

FORMAT = "LabVIEW .lvm"
LATE_S = 0.05  # a segment that starts later than this is not timestamp jitter
_END = "***end_of_header***"


@dataclass(frozen=True)
class _Segment:
    columns: list[Column]
    began: str  # the time of day


def recognises(lines: list[str]) -> bool:
    return any(line.lower().lstrip(' "').startswith("labview measurement") for line in lines[:20])


def read_lines(lines: list[str], request: ReadRequest) -> list[Channel]:
    keys = [line[:24].lower().lstrip(' "') for line in lines]
    starts = [n for n, key in enumerate(keys) if re.match(r"channels\W", key)]
    if not starts:
        raise request.damaged("it has no segment header, which begins with Channels")
    mark = re.search(r"[\t,;|]| ", lines[starts[0]].strip())
    request = replace(request, separator=request.separator or (mark[0] if mark else "\t"))
    if stated := re.search(r"(?im)^decimal_separator.([.,])", "\n".join(lines[: starts[0]])):
        first_row = next((line for line in lines[starts[0] :] if line[:7].lower() == "delta_x"), "")
        if stated[1] == "," and "." not in first_row and request.separator != ",":
            request.decimal = request.decimal or ","
    segments = [_segment(lines, keys, *span, request) for span in pairwise([*starts, len(lines)])]
    names = {tuple((c.name, c.unit, c.rate_hz) for c in segment.columns) for segment in segments}
    if len(names) > 1:
        raise Refused(f"{request.path}: its segments differ in channels or rates. Save them apart.")
    return sampled(_joined(segments, request), request.warn)


def _segment(
    lines: list[str], keys: list[str], start: int, stop: int, request: ReadRequest
) -> _Segment:
    end = next((n for n in range(start, stop) if keys[n].startswith(_END)), None)
    if end is None:
        raise request.damaged(f"the header on line {start + 1} has no end")
    rows = (split(line, request.separator or "\t") for line in lines[start:end])
    header = {row[0].lower(): row for row in rows if row}
    table = request.table(lines[end + 1 : stop], first_line=end + 2)

    def stated(key: str, index: int) -> str:
        """A header's value for a channel. It may stand over the channel or over its time column."""
        row = [*header.get(key, []), *[""] * (index + 1)]
        paired = index > 1 and table.names[index - 1].lower() == "x_value"
        return row[index] or (row[index - 1] if paired else "")

    columns = []
    for index, heading in enumerate(table.headings):
        if heading.label.lower() == "x_value":
            columns.append(Column("time", table.numbers(index), "s"))
        elif heading.label.lower() != "comment" and (
            index in table.numeric or stated("samples", index)
        ):
            if stated("x_dimension", index).lower() not in ("", "time"):
                raise Refused(f"{request.path}: {heading.label!r} is not a signal over time.")
            timed = bool(columns) and not np.isnan(columns[0].values).all()
            rate_hz = _rate_hz(stated("delta_x", index), request, timed=timed)
            unit = stated("y_unit_label", index) or heading.unit
            columns.append(Column(heading.name, table.numbers(index), unit, rate_hz))
    return _Segment(columns, stated("time", 1))


def _rate_hz(step: str, request: ReadRequest, *, timed: bool) -> float | None:
    if not re.fullmatch(r"(?i)\d*[.,]?\d+(e[+-]?\d\d?)?", step):
        return None
    step_s = Decimal(step.replace(",", "."))
    if step_s in (0, 1):  # LabVIEW writes 1 where the step was never set
        return None
    rate_hz = float(1 / step_s)
    digits = step_s.as_tuple()
    error_hz = rate_hz**2 * 10.0 ** int(digits.exponent) / 2
    if rate_hz % 1 and error_hz > 1e-5 * rate_hz:
        if timed:
            return None
        request.warn(
            f"Delta_X is rounded to {step}, so the rate is {rate_hz:.6g} ± {error_hz:.2g} Hz. "
            + Text("Give the exact one with {rate_hz}.")
        )
    return rate_hz


def _joined(segments: list[_Segment], request: ReadRequest) -> list[Column]:
    if len(segments) == 1:
        return segments[0].columns
    began_s = clock_seconds([segment.began for segment in segments])
    timed = not np.isnan(segments[0].columns[0].values).all() and segments[0].columns[0].unit == "s"
    joined = []
    for parts in zip(*(segment.columns for segment in segments), strict=True):
        pieces, rate_hz = [], parts[0].rate_hz
        for part, apart_s in zip(parts, [*np.diff(began_s), np.nan], strict=True):
            values = part.values if timed else Channel.of("", part.values).values
            pieces.append(values)
            pause_s = apart_s - len(values) / rate_hz if rate_hz and not timed else 0
            if rate_hz and pause_s > max(LATE_S, 0.002 * apart_s):
                request.check_values(
                    round(pause_s * rate_hz) * len(segments) * len(segments[0].columns)
                )
                request.warn(
                    "Recording paused between segments. The pauses were kept as gaps.", "gaps"
                )
                pieces.append(np.full(round(pause_s * rate_hz), np.nan))
        joined.append(replace(parts[0], values=np.concatenate(pieces)))
    return joined
