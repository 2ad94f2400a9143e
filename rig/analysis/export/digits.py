"""Stored samples as lines of text, a whole block at a time.

A session holds some fifty million values, and a general formatter takes 50 to 200 ns for each.
Here every cell is the same 16 bytes, as in "-1.23456789e-05,", so that it can be put together
from four tables of four bytes. Nine digits give back any 32-bit value exactly.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vibrig_base.arrays import Array

TIME_PLACES = 7


def _table(words: Iterable[str], form: str = "{}") -> NDArray[Any]:
    """Each word's four bytes as one number. `form` pads it to eight, to join another by OR."""
    text = "".join(map(form.format, words)).encode()
    return np.frombuffer(text, np.uint32 if form == "{}" else np.uint64)


_FIRST, _SECOND = "{}\0\0\0\0", "\0\0\0\0{}"
_FOUR_DIGITS = [f"{n:04}" for n in range(10_000)]
_HEADS = _table((f"{sign}{n // 10}.{n % 10}" for sign in "+-" for n in range(100)), _FIRST)
_MIDDLES = _table(_FOUR_DIGITS, _SECOND)
_TAILS = _table((f"{n:03}e" for n in range(1000)), _FIRST)
_TIME_DIGITS = _table(_FOUR_DIGITS)
_EMPTY = np.frombuffer(b",".rjust(16, b"\0"), np.uint64)

# A value's top nine bits, its sign and its power of two, leave two candidates for its power of ten.
_TOPS = np.arange(512)
_LOWER = np.floor((_TOPS % 256 - 127).clip(-126, 127) * np.log10(2)).astype(int)
_POWERS = np.column_stack([_LOWER, _LOWER + 1]).ravel()
_SIGNS = np.where(_TOPS < 256, 1.0, -1.0)
_SCALES = np.repeat(_SIGNS, 2) * 10.0 ** (8 - _POWERS)
_EXPONENTS = _table((f"{power:+03}," for power in _POWERS), _SECOND)


def _first_of_upper() -> NDArray[np.uint32]:
    """The bits of the least value that rounds to the upper power of ten, by the top bits."""
    least = 10.0 ** (_LOWER + 1) * (1 - 5e-10)
    with np.errstate(over="ignore"):
        nearest = (_SIGNS * least).astype(np.float32)
    return np.asarray(nearest.view(np.uint32) + (np.abs(nearest) < least), np.uint32)


_UPPER_FROM = _first_of_upper()


def csv_lines(time_s: Array, block: NDArray[np.float32]) -> bytes | bytearray:
    """A line for each sample of (channels, samples). What is not finite gets an empty cell."""
    times = _times(time_s)
    values = np.ascontiguousarray(block.T)
    missing = ~np.isfinite(values)
    cells = _cells(np.where(missing, 0, values) if missing.any() else values)
    cells[missing] = _EMPTY
    text = bytearray(times.size + cells.nbytes)
    lines = np.frombuffer(text, np.uint8).reshape(len(times), -1)
    np.concatenate([times, cells.view(np.uint8).reshape(len(times), -1)], axis=1, out=lines)
    lines[:, -1] = ord("\n")
    return text.replace(b"\0", b"") if missing.any() or not times.all() else text


def _times(time_s: Array) -> NDArray[np.uint8]:
    """Each with its comma. The shorter ones are padded with zero bytes."""
    ticks = np.rint(np.abs(time_s) * 10**TIME_PLACES).astype(np.int64)
    whole = len(str(ticks.max() // 10**TIME_PLACES))
    digits = _TIME_DIGITS[ticks[:, None] // 10 ** np.array([12, 8, 4, 0]) % 10_000].view(np.uint8)
    seconds = digits[:, -TIME_PLACES - whole : -TIME_PLACES]
    seconds[:, :-1] *= ticks[:, None] >= 10 ** (TIME_PLACES + np.arange(whole - 1, 0, -1))
    point, comma, minus = (np.full((len(ticks), 1), mark, np.uint8) for mark in b".,-")
    signs = [minus * (time_s[:, None] < 0)] if time_s.min() < 0 else []
    return np.hstack([*signs, seconds, point, digits[:, -TIME_PLACES:], comma])


def _cells(values: NDArray[np.float32]) -> NDArray[np.uint64]:
    bits = values.view(np.uint32)
    top = (bits >> 23).astype(np.intp)
    power = top + top + (bits >= _look_up(_UPPER_FROM, top))
    scaled = _look_up(_SCALES, power)
    scaled *= values
    number = np.rint(scaled, out=scaled).astype(np.int32).view(np.uint32)  # the quicker cast
    number += (bits >> 31) * 10**9  # a tenth digit, for the sign
    power[values == 0] = 2 * 127  # that of 1, so that zero is written with e+00
    head, thousands = number // 10**7, number // 1000
    cells = np.empty((*values.shape, 2), np.uint64)
    middle, tail = thousands - head * 10_000, number - thousands * 1000
    np.bitwise_or(_look_up(_HEADS, head), _look_up(_MIDDLES, middle), out=cells[..., 0])
    np.bitwise_or(_look_up(_TAILS, tail), _look_up(_EXPONENTS, power), out=cells[..., 1])
    return cells


def _look_up(table: NDArray[Any], places: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(table.take(places, mode="wrap"))  # which spares the check of each place
