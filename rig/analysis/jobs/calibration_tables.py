"""Fits the tables that a lab already has."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibration.actuator import fit_curve
from calibration.fitting import Fit
from calibration.load_cell import fit_load_cell
from calibration.response import FEWEST_FREQUENCIES
from rig.analysis.readers.layout import Heading
from rig.analysis.readers.lookup import matching
from rig.analysis.readers.names import listed, name_key, words
from rig.analysis.readers.table import Table
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.units import GRAVITY_M_S2, find_unit

MAX_CURVES = 200

Level = float | None


class _Quantity(NamedTuple):
    usual: tuple[str, ...]  # its names in our own tables
    si: str
    units: str  # to suggest
    words: str  # that its name may hold
    unstated: dict[str, float]  # the names that imply a unit, with its worth


_FORCE = _Quantity(
    ("force_n", "mass_kg"),
    "N",
    "N, kg, g or lb",
    "force|load|weight|mass",
    {"force": 1, "mass": GRAVITY_M_S2},
)
_VOLTAGE = _Quantity(
    ("voltage_v",), "V", "V or mV", "volt.*|out.*|signal|reading|mean", {"voltage": 1}
)
_FREQUENCY = _Quantity(("frequency_hz",), "Hz", "Hz", "f|freq.*", {"frequency": 1, "freq": 1})
_GAIN = _Quantity(("gain_n_per_v",), "N/V", "N/V", "gain|response", {"gain": 1})
_BASELINE = _Quantity(("baseline_v",), "V", "V", "baseline|offset|bias|dc", {})
_AMPLITUDE = _Quantity(("amplitude_v",), "V", "V", "amplitude|amp|ac", {})
_ASIDE = re.compile(r"(?i)excit|supply|error|resid|uncert|\b(sd|std|sem?)\b|_(sd|std)|sampl")


def fit_load_cell_table(table: Table) -> Fit:
    return fit_load_cell(_column(table, _FORCE), _column(table, _VOLTAGE))


def fit_actuator_table(table: Table) -> list[Fit]:
    """One fit, or one for each baseline and amplitude if the table has those columns."""
    frequency_hz, gain_n_per_v = _column(table, _FREQUENCY), _column(table, _GAIN)
    baselines_v = _levels_v(table, _BASELINE)
    curves = _curves(baselines_v, _levels_v(table, _AMPLITUDE))
    if any(np.unique(frequency_hz[rows]).size < FEWEST_FREQUENCIES for rows in curves.values()):
        curves = _curves(baselines_v, [None] * len(table))  # the amplitude changed along each curve
    if len(curves) > MAX_CURVES:
        raise Refused(f"{table.source} has {len(curves)} curves, and the limit is {MAX_CURVES}.")
    return [
        fit_curve(frequency_hz[rows], gain_n_per_v[rows], baseline_v, amplitude_v)
        for (baseline_v, amplitude_v), rows in curves.items()
    ]


def _curves(
    baselines_v: Sequence[Level], amplitudes_v: Sequence[Level]
) -> dict[tuple[Level, Level], list[int]]:
    """The rows of each curve."""
    curves: dict[tuple[Level, Level], list[int]] = {}
    for row, levels_v in enumerate(zip(baselines_v, amplitudes_v, strict=True)):
        curves.setdefault(levels_v, []).append(row)
    return curves


def _levels_v(table: Table, quantity: _Quantity) -> Sequence[Level]:
    """A column in newtons is a result, and no setting."""
    named = matching(table.headings, quantity.usual[0]) or _named(table, quantity)
    found = [n for n in named if _factor(table.headings[n], quantity)]
    if not found:
        return [None] * len(table)
    return [float(volts) for volts in _values(table, found, quantity)]


def _column(table: Table, quantity: _Quantity) -> Array:
    """Find a column by its usual name, or by its unit and then by the words of its name."""
    headings = table.headings
    usual = next(filter(None, (matching(headings, name) for name in quantity.usual)), [])
    if any(_factor(headings[n], quantity) for n in usual):
        return _values(table, [n for n in usual if _factor(headings[n], quantity)], quantity)
    found = [
        n
        for n in table.numeric
        if _factor(headings[n], quantity) and not _ASIDE.search(headings[n].name)
    ]
    if not found and usual:
        raise Refused(f"{table.source}: {headings[usual[0]].label!r} must be in {quantity.units}.")
    if not found:
        raise Refused(
            f"{table.source} has no column {quantity.usual[0]!r}, and none whose header gives a "
            f"unit such as {quantity.units}. It has {listed(table.names)}."
        )
    return _values(table, [n for n in _named(table, quantity) if n in found] or found, quantity)


def _named(table: Table, quantity: _Quantity) -> list[int]:
    pattern = re.compile(quantity.words)
    return [n for n, h in enumerate(table.headings) if any(map(pattern.fullmatch, words(h.name)))]


def _values(table: Table, found: list[int], quantity: _Quantity) -> Array:
    """A quantity's values. Columns that differ only in unit, as mass and weight, are one."""
    columns = [table.column_at(n, _factor(table.headings[n], quantity) or 1) for n in found]
    if not all(np.allclose(other, columns[0], rtol=0.005, atol=0) for other in columns[1:]):
        raise Refused(
            f"{table.source} has more than one column that could be {quantity.usual[0]}: "
            f"{listed([table.names[n] for n in found])}. Keep one, or give it that name alone."
        )
    return columns[0]


def _factor(heading: Heading, quantity: _Quantity) -> float | None:
    """The factor to the quantity's own unit, if the column is in one of its kind."""
    ending = heading.name.rpartition("_")[2] if "_" in heading.name else heading.name
    symbol = heading.unit or (ending if find_unit(ending) else "")
    if not symbol:
        return quantity.unstated.get(name_key(heading.name))
    unit = find_unit("gf" if symbol.lower() == "g" else symbol)  # grams here, not gravities
    return unit.factor if unit and unit.si == quantity.si else None
