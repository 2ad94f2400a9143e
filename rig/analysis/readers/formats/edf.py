"""EDF and BDF, with their + variants and any BIDS sidecars."""

from functools import partial
from typing import Any

import edfio
import numpy as np

from rig.analysis.readers.channel import Channel
from rig.analysis.readers.formats import bids
from rig.analysis.readers.names import listed
from rig.analysis.readers.request import ReadRequest
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused
from vibrig_base.text import MB, check_size
from vibrig_base.units import tidy_unit

HELD_BYTES = 64 * MB  # a larger EDF is read a piece at a time
MAX_BDF_BYTES = 768 * MB  # which the library loads whole
_PADDING = "BAD_ACQ_SKIP"  # the annotation with which MNE marks what was never recorded


def read(request: ReadRequest) -> list[Channel]:
    with request.path.open("rb") as raw:
        head = raw.read(256)
    if head.startswith(b"\xff"):
        check_size(request.path, MAX_BDF_BYTES)
        file: Any = edfio.read_bdf(request.path, header_encoding="latin-1")
    else:
        lazy = request.path.stat().st_size > HELD_BYTES
        file = edfio.read_edf(request.path, lazy, header_encoding="latin-1")
    if int(head[236:244]) not in (-1, file.num_data_records):
        request.warn(
            f"The header counts {int(head[236:244]):,} records and the file holds "
            f"{file.num_data_records:,}: it was cut short, or not closed properly.",
            "damaged",
        )
    if not file.num_data_records:
        return []
    if file.reserved.endswith("+D") and not file.is_continuous:
        raise Refused(f"{request.path} has pauses ({file.reserved}). Save each part on its own.")
    skipped_s = [
        (a.onset, a.onset + (a.duration or 0)) for a in file.annotations if a.text == _PADDING
    ]
    channels = [_channel(signal, file, skipped_s) for signal in file.signals]
    if unscaled := [c.name for c, s in zip(channels, file.signals, strict=True) if not _scaled(s)]:
        request.warn(
            f"The header gives no scale for {listed(unscaled, 3)}, so it was read in counts."
        )
    return bids.with_sidecars(channels, request)


def _scaled(signal: Any) -> bool:
    return bool(
        signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max
    )


def _channel(signal: Any, file: Any, skipped_s: list[tuple[float, float]]) -> Channel:
    rate_hz = signal.sampling_frequency
    samples = signal.samples_per_data_record * file.num_data_records
    skipped = [(round(start_s * rate_hz), round(end_s * rate_hz)) for start_s, end_s in skipped_s]
    padding = [start for start, stop in skipped if stop >= samples - 1]
    return Channel(
        name=_unicode(signal.label),
        unit=tidy_unit(_unicode(signal.physical_dimension)) if _scaled(signal) else "counts",
        group=_unicode(signal.transducer_type),
        rate_hz=rate_hz,
        samples=max(min([samples, *padding]), 0),
        fetch=partial(_fetch, signal, skipped),
    )


def _fetch(signal: Any, skipped: list[tuple[int, int]], start: int, stop: int) -> Array:
    take = signal.get_data_slice if _scaled(signal) else signal.get_digital_slice
    values = np.array(take(*(n / signal.sampling_frequency for n in (start, stop))), float)
    for first, end in skipped:
        values[max(first - start, 0) : max(end - start, 0)] = np.nan
    return values


def _unicode(text: str) -> str:
    """The standard asks for ASCII; µV comes in both Latin-1 and UTF-8."""
    try:
        return text.encode("latin-1").decode("utf-8").strip("\0 ")
    except UnicodeError:
        return text.strip("\0 ")
