"""Refuses arrays and settings that the filters cannot mean anything on."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vibrig_base.errors import Refused
from vibrig_base.notice import Option, Text

RATES_HZ = (200, 100_000)
MAX_CHANNELS = 1024
MAX_AXES = 12


def require_between(name: str, value: Any, low: float, high: float, whole: bool = False) -> float:
    if not (isinstance(value, Real) and low <= float(value) <= high) or (whole and value % 1):
        kind = "a whole number" if whole else "a number"
        text = f" must be {kind} from {low:g} to {high:g}, not {value!r}."
        raise Refused(Text.of(Option(name), text), name)
    return float(value)


def require_rate(rate_hz: float) -> float:
    return require_between("rate_hz", rate_hz, *RATES_HZ)


def as_rows(name: str, values: ArrayLike | None, most: int) -> NDArray[Any]:
    """Return (rows, samples). The type is kept, since a float copy of a long recording is large."""
    try:
        rows = np.atleast_2d(np.asarray(values))
    except ValueError:
        raise Refused(f"Every row of {name} must have the same number of samples.", name) from None
    if rows.dtype.kind not in "fiu":
        found = "None" if values is None else f"values of type {rows.dtype}"
        raise Refused(f"{name} must be an array of real numbers, not {found}.", name)
    if rows.ndim != 2 or not 1 <= len(rows) <= most:
        turned = rows.ndim == 2 and 1 <= rows.shape[1] <= most
        raise Refused(
            f"{name} has the shape {rows.shape}, but must be (channels, samples) with 1 to {most} "
            f"channels.{f' It looks transposed: pass {name}.T.' if turned else ''}",
            name,
        )
    return rows
