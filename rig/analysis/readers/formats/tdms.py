"""NI TDMS, which LabVIEW writes."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from nptdms import TdmsFile

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats.columns import Column, sampled
from rig.analysis.readers.formats.header_rates import rate_in
from rig.analysis.readers.request import ReadRequest
from rig.analysis.readers.timing import names_time
from vibrig_base.text import MB
from vibrig_base.units import find_unit, split_unit, tidy_unit

HELD_BYTES = 64 * MB  # a larger file is read a piece at a time


def read(request: ReadRequest) -> list[Channel]:
    with _quiet():
        if request.path.stat().st_size > HELD_BYTES:
            file = TdmsFile.open(request.open_files.enter_context(request.path.open("rb")))
        else:
            # Given an open file, npTDMS ignores a .tdms_index, which may be stale.
            with request.path.open("rb") as handle:
                file = TdmsFile.read(handle)
    if file.file_status.incomplete_final_segment:
        request.warn("The file was cut short. What came before the cut was read.", "damaged")
    return [channel for group in file.groups() for channel in _group(request, file, group)]


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence npTDMS, which prints what `read` reports in its own words."""
    from nptdms.log import log_manager

    level = log_manager.log_level
    log_manager.set_level(logging.ERROR)
    try:
        yield
    finally:
        log_manager.set_level(level)


def _group(request: ReadRequest, file: Any, group: Any) -> list[Channel]:
    sources = [c for c in group.channels() if len(c) and c.dtype.kind in "iufM"]
    rates = [_rate_hz(source, group, file) for source in sources]
    times = [s.dtype.kind == "M" or names_time(s.name, _unit(s)) for s in sources]
    if any(times) and not all(rates):
        request.check_values(sum(map(len, sources)))
        columns = [_column(*pair, group.name) for pair in zip(sources, rates, strict=True)]
        return sampled(columns, request.warn)
    return [
        Channel(
            name=f"{group.name}/{_name(source)}",
            group=group.name,
            unit=_unit(source),
            rate_hz=rate_hz,
            start_s=float(source.properties.get("wf_start_offset", 0)),
            late_s=float(source.properties.get("converted_after_s", 0)),
            samples=len(source),
            fetch=lambda start, stop, source=source: source[start:stop],  # type: ignore[misc]
        )
        for source, rate_hz, is_time in zip(sources, rates, times, strict=True)
        if not is_time
    ]


def _column(source: Any, rate_hz: float | None, group: str) -> Column:
    values, unit = source[:], _unit(source)
    if source.dtype.kind == "M":
        values, unit = (values - values[0]) / np.timedelta64(1, "s"), "s"
    return Column(f"{group}/{_name(source)}", values.astype(float), unit, rate_hz, group)


def _name(source: Any) -> str:
    return split_unit(source.name)[0]


def _unit(source: Any) -> str:
    stated = {name.casefold(): value for name, value in source.properties.items()}
    for name in ("unit_string", "ni_unitdescription", "unit", "units"):
        if stated.get(name):
            return tidy_unit(str(stated[name]))
    return split_unit(source.name)[1]


def _rate_hz(source: Any, *parents: Any) -> float | None:
    step = source.properties.get("wf_increment")
    if step and step != 1:  # LabVIEW writes 1 for a waveform whose step was never set
        unit = find_unit(str(source.properties.get("wf_xunit_string", "s")))
        return float(f"{1 / (step * (unit.factor if unit and unit.si == 's' else 1)):.13g}")
    return next(filter(None, (rate_in(owner.properties) for owner in (source, *parents))), None)
