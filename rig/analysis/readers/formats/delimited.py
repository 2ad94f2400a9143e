"""Signals in a table, with whatever its header rows say of rates, units and sensors."""

import re
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from rig.analysis.readers.channel import Channel, Kind, Warn
from rig.analysis.readers.formats.bracketed_rates import with_bracketed_rates
from rig.analysis.readers.formats.columns import Column, is_time, sampled, warn_of_short_columns
from rig.analysis.readers.formats.header_rates import rate_in, rate_in_name, rate_of, rates_in_lines
from rig.analysis.readers.formats.long_tables import unstacked
from rig.analysis.readers.kinds import evident_kind
from rig.analysis.readers.layout import Heading
from rig.analysis.readers.names import listed, name_key
from rig.analysis.readers.table import Table
from vibrig_base.errors import Refused
from vibrig_base.units import find_unit, split_unit

_DELSYS_LABEL = re.compile(
    r"(?i)\W*Label: *(?P<name>.*?) +Sampling frequency: *(?P<rate>\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
    r"(?:.*?Number of points: *(?P<points>\d+))?(?:.*? Unit: *(?P<unit>.*?) *Domain)?"
)


def table_channels(table: Table, warn: Warn) -> list[Channel]:
    columns = table_columns(table, warn)
    texts = {
        name: partial(table.cells, n) for n, name in enumerate(table.names) if table.holds_text(n)
    }
    if not _begins_with_counts(table) and (channels := unstacked(columns, texts, warn)):
        return channels
    return channels_of(table, with_bracketed_rates(columns, warn), warn)


def channels_of(table: Table, columns: list[Column], warn: Warn) -> list[Channel]:
    if table.empty_rows.size and not any(is_time(c, first=c is columns[0]) for c in columns):
        # Without times, only its place says when a row was sampled.
        warn(
            f"Rows of empty cells amid the numbers ({table.empty_rows.size:,}) were kept as gaps. "
            "Delete them if no samples are missing there.",
            "gaps",
        )
        columns = [
            replace(c, values=np.insert(c.values, table.empty_rows, np.nan)) for c in columns
        ]
    channels = sampled(columns, warn)
    warn_of_short_columns(channels, warn)
    return channels


def table_columns(table: Table, warn: Warn) -> list[Column]:
    if len(table) < 2 + 2 * bool(table.footer):  # a setting in the header, not a signal
        raise Refused(f"{table.source} has no rows of samples under its header.")
    if table.width > max(len(table), 100):
        raise Refused(f"{table.source} has more columns than rows. Each signal must be a column.")
    labels = [label for line in table.preamble if (label := _DELSYS_LABEL.match(_squeezed(line)))]
    described = {name_key(label["name"]): label for label in labels}
    rate_columns = _rate_columns(table)
    stated = set() if described else _rates_in_title(table)
    stated |= {(None, rate_hz) for rate_hz in rate_columns.values()}
    columns = []
    for index, (heading, group) in enumerate(zip(table.headings, _groups(table), strict=True)):
        if table.holds_text(index) or index in rate_columns:
            continue
        name, unit, rate_hz = _describe(heading, table.headings[0])
        is_clock = table.holds_clock(index)
        values = table.clock_s(index, wraps=True) if is_clock else table.numbers(index)
        values = values[_begins_with_counts(table) :]
        kind = evident_kind(Channel.of(name, [], unit))
        unit = unit or (_unit_in_title(table) if kind == "emg" else "")
        rates = _rates_for(kind, stated)
        why = "the header states " + " and ".join(f"{rate:g}" for rate in rates) + " Hz"
        if label := described.get(name_key(name)):
            unit, rate_hz = label["unit"] or unit, float(label["rate"].replace(",", "."))
            if len(table) < int(label["points"] or 0):
                warn(
                    "The file holds fewer samples than its header says: it was cut short.",
                    "damaged",
                )
        if group and _has_sensor_modes(table):
            name = f"{group}: {name}"
        unnamed = heading.label == f"column {index + 1}"
        columns.append(
            Column(
                name,
                values,
                "s" if is_clock else unit,
                rate_hz or (rates[0] if len(rates) == 1 else None),
                group or (name.rpartition(": ")[0]),
                named=not unnamed,
                number=0 if table.has_header else index + 1,
                why_no_rate=why if len(rates) > 1 else "",
            )
        )
    skipped = [h.label for n, h in enumerate(table.headings) if table.holds_text(n)]
    if skipped := [name for name in skipped if re.search("(?i)emg|time", name)]:
        warn(f"Left out {listed(skipped, 3)}, whose cells are mostly not plain numbers.")
    return columns


def _squeezed(line: str) -> str:
    """Shorten a header's line, since patterns take quadratic time over a long one."""
    return re.sub(" +", " ", line)[:400]


def _begins_with_counts(table: Table) -> bool:
    """Whether the first row holds each channel's number of samples, as AcqKnowledge writes."""
    return {table.cells(index, slice(1))[0] for index in table.numeric[:3]} == {str(len(table) - 1)}


def _rates_in_title(table: Table) -> set[tuple[Kind | None, float]]:
    """Each setting may have a line, or a row of names may stand over a row of values."""
    rows = pairwise(map(table.split, table.title))
    stacked = (rate_in(dict(zip(*pair, strict=False))) for pair in rows)
    in_lines = rates_in_lines(table.title, table.dialect.separator)
    return in_lines or {(None, rate_hz) for rate_hz in stacked if rate_hz}


def _rates_for(kind: Kind | None, stated: set[tuple[Kind | None, float]]) -> list[float]:
    """The rates stated for a column's own kind, or else the file's, or else the EMG's."""
    for owner in (None if kind == "other" else kind, None, "emg"):
        if rates := sorted(rate_hz for whose, rate_hz in stated if whose == owner):
            return rates
    return []


def _unit_in_title(table: Table) -> str:
    found = (re.fullmatch(r"(?i)\W*(?:emg )?units?\W+(\w+)\W*", line[:400]) for line in table.title)
    return next((match[1] for match in found if match and find_unit(match[1])), "")


def _rate_columns(table: Table) -> dict[int, float]:
    """Find the columns that only repeat the rate."""
    rates = {}
    for index, label in enumerate(table.names):
        if rate_of(label, 1000) and not table.holds_text(index):
            values = np.unique(table.numbers(index))
            values = values[~np.isnan(values)]
            if len(values) == 1 and (rate_hz := rate_of(label, float(values[0]))):
                rates[index] = rate_hz
    return rates


def _describe(heading: Heading, first: Heading) -> tuple[str, str, float | None]:
    """Name, unit and rate. The `first` column may say what each row of the header holds."""
    label, rate_hz = rate_in_name(heading.label)
    name, unit = split_unit(label)
    for key, cell in zip(first.below, heading.below, strict=True):
        rate_hz = rate_in_name(cell)[1] or rate_in({key: cell}) or rate_hz
    return name or heading.label, unit if label != heading.label and unit else heading.unit, rate_hz


def _groups(table: Table) -> list[str]:
    """Find sensors' or devices' names, each written over the first of its columns."""
    depth = int(_has_sensor_modes(table))
    row = ["".join(heading.above[depth : depth + 1]) for heading in table.headings]
    is_setting = any(re.search(r"[:=]$|^[\d\W]+$", cell) for cell in row)
    is_title = row[0] and not depth and not any(row[2:])
    if is_setting or is_title:
        return [""] * table.width
    for index in range(1, len(row)):
        row[index] = row[index] or row[index - 1]
    return row


def _has_sensor_modes(table: Table) -> bool:
    """Whether it has Trigno Discover's row between the sensors' names and the channels'."""
    return any("sensormode" in name_key("".join(h.above[:1])) for h in table.headings)
