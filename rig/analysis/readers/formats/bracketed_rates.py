"""Rates that stand in columns' names with no unit, as in `EMG 1 (1259.259)`."""

import re
from dataclasses import replace

import numpy as np

from rig.analysis.readers.channel import Channel, Warn
from rig.analysis.readers.formats.columns import Column
from rig.analysis.readers.names import names_markers
from rig.analysis.readers.timing import names_index
from vibrig_base.notice import Text
from vibrig_base.units import split_unit

_NAME = re.compile(r"(.{1,200}?) ?[(\[](\d{2,5}(?:[.,]\d+)?)[)\]](.*)")


def with_bracketed_rates(columns: list[Column], warn: Warn) -> list[Column]:
    """Take bracketed numbers for rates, if every signal has one and they fit its length."""
    signals = [c for c in columns if not (names_index(c.name) or names_markers(c.name))]
    named = {c: found for c in signals if (found := _NAME.fullmatch(c.name))}
    if not named or len(named) < len(signals) or any(c.rate_hz or c.why_no_rate for c in signals):
        return columns
    rates_hz = np.array([float(found[2].replace(",", ".")) for found in named.values()])
    if not (200 <= rates_hz.max() <= 20_000 and rates_hz.min() >= 10):
        return columns
    spans_s = [Channel.of("", c.values).samples for c in signals] / rates_hz
    end_together = np.ptp(spans_s) <= 0.01 * spans_s.max() + 2 / rates_hz.min()
    if not (end_together and rates_hz.min() < 0.9 * rates_hz.max()):
        if np.ptp(rates_hz) and not (rates_hz % 1).any():
            return columns
        warn(
            f"The number in {signals[0].name!r} was taken for its rate. "
            + Text("If it is not, give {rate_hz}.")
        )
    rated = {}
    for (column, found), rate_hz in zip(named.items(), rates_hz.tolist(), strict=True):
        name, unit = split_unit(found[1] + found[3])
        rated[column] = replace(column, name=name, unit=column.unit or unit, rate_hz=rate_hz)
    return [rated.get(column, column) for column in columns]
