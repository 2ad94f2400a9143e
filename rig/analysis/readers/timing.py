"""Turns time stamps into an exact rate, and finds where rows were lost."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rig.analysis.readers.cells import CLOCK
from rig.analysis.readers.names import words
from vibrig_base.arrays import Array
from vibrig_base.units import find_unit

DAY_S = 86_400
MAX_STRETCH = 4  # gaps may make a signal this many times as long as its rows
_MAX_DOUBTED_JUMPS = 10_000
_TIME_WORDS = re.compile(
    r"time|times|timestamps?|datetime|elapsed|zeit|temps|tiempo|tempo|tijd|tid|cas|czas|aika|"
    r"время|时间|時間|sec|secs|seconds|ms|msec|millis|milliseconds|micros|microseconds"
)
_INDEX = re.compile(r"(sub ?)?frames?|samples?|index|idx|n|no|nr|n ?seq|row|unnamed 0|")


@dataclass(frozen=True)
class Timebase:
    """When a column's rows were sampled."""

    rate_hz: float | None = None
    start_s: float = 0.0
    why_no_rate: str = ""
    lacks_unit: bool = False  # the times are even, and only their unit is unknown
    slots: NDArray[np.int64] | None = field(default=None, repr=False)  # only if rows were lost
    tolerance: float = 0.0  # of the rate, relative: stamps are rounded
    mean_rate_hz: float | None = None  # the likeliest, where the stamps settle none

    def spread(self, values: Array) -> Array:
        """Put each row in its place, with NaN for the lost ones."""
        if self.slots is None:
            return values
        spread = np.full(self.slots[-1] + 1, np.nan)
        spread[self.slots[: len(values)]] = values[: len(self.slots)]
        return spread


def names_time(name: str, unit: str = "") -> bool:
    known = find_unit(unit)
    parts = words(name)
    return (
        bool(known and known.si == "s") or parts == ["t"] or any(map(_TIME_WORDS.fullmatch, parts))
    )


def names_index(name: str) -> bool:
    plain = re.sub(r" (number|no|nr|num|index|count)$", "", " ".join(words(name)))
    return bool(_INDEX.fullmatch(plain))


def rises_evenly(values: Array) -> bool:
    """Whether an unnamed column can only be time or a count."""
    steps = np.diff(values[~np.isnan(values)])
    if steps.size < 4 or not (steps >= 0).all() or not steps.any():
        return False
    moving = steps[steps > 0]
    return bool(np.mean(np.abs(moving / np.median(moving) - 1) < 0.5) > 0.7 and moving.size > 3)


def elapsed_seconds(cells: list[str]) -> Array:
    """Parse times such as 0:30 or 1:05:30, and anything else as NaN. Dates are left out."""
    seconds = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if match := CLOCK.fullmatch(cell):
            hours = float(match["h"] or 0)
            if match["half"]:
                hours = hours % 12 + 12 * (match["half"].lower() == "pm")
            seconds[row] = (
                hours * 3600 + int(match["m"]) * 60 + float(re.sub("[,:]", ".", match["s"]))
            )
        elif re.fullmatch(r"\d{4}-\d\d-\d\d", cell):  # as a spreadsheet gives midnight
            seconds[row] = 0
    return seconds


def clock_seconds(cells: list[str]) -> Array:
    """The seconds since the first of some times, which may pass midnight or the hour."""
    seconds = elapsed_seconds(cells)
    known = np.isfinite(seconds)
    last = next(filter(None, map(CLOCK.fullmatch, reversed(cells))), None)
    seconds[known] = np.unwrap(seconds[known], period=3600 if last and not last["h"] else DAY_S)
    seconds -= seconds[known][:1].sum()
    return seconds


def read_clock(stamps: Array, unit: str, stated_hz: float | None = None) -> Timebase:
    """The rate over the whole span, since a single step between rounded stamps is far off."""
    rows = np.flatnonzero(~np.isnan(stamps))
    if stamps[rows].any():  # zeros after the last stamp are padding
        rows = rows[rows <= np.flatnonzero(np.nan_to_num(stamps))[-1]]
    times = stamps[rows]
    if len(times) < 2 or not times[-1] > times[0]:
        return Timebase(why_no_rate="its time column does not advance")
    steps = np.diff(times) / np.diff(rows)
    usual = (times[-1] - times[0]) / (rows[-1] - rows[0])
    if steps.min() < -2 * usual:
        return Timebase(
            why_no_rate=f"its time column runs backwards after {times[steps.argmin()]:.10g}"
        )
    lost, jitter = _lost_rows(rows, times)
    count = rows[-1] - rows[0] + lost.sum()
    if not count <= MAX_STRETCH * len(stamps) + 100_000:
        return Timebase(why_no_rate=f"its time column jumps after {times[steps.argmax()]:.10g}")
    step = (times[-1] - times[0]) / count
    drift = np.abs(times - times[0] - step * (rows - rows[0] + np.append(0, lost.cumsum()))).max()
    if drift > max(3 * step, 1.5 * jitter, 0.002 * step * count):
        mean_hz = _likeliest_hz(unit, usual, times[0], stated_hz)
        average = f", and averages {mean_hz:.4g} Hz" if mean_hz else ""
        return Timebase(
            why_no_rate=f"its time column is not evenly spaced{average}", mean_rate_hz=mean_hz
        )
    slots = None
    if lost.any():
        skipped = np.zeros(len(stamps), np.int64)
        skipped[rows[1:]] = lost
        slots = np.arange(len(stamps)) + skipped.cumsum()
    factor = _seconds_per_unit(unit, step, times[0], stated_hz)
    if not factor:
        why = f"its time column has no unit, and steps of {step:.6g} may be s, ms or a count"
        mean_hz = None if step == 1 else _likeliest_hz(unit, step, times[0], stated_hz)
        return Timebase(why_no_rate=why, lacks_unit=True, slots=slots, mean_rate_hz=mean_hz)
    start_s = float((times[0] - rows[0] * step) * factor)
    tolerance = float(2 * drift / (step * count)) + 1e-6
    rate_hz = float(1 / (step * factor))
    whole = abs(rate_hz - round(rate_hz)) < 1e-7 * rate_hz  # far closer than any crystal keeps time
    return Timebase(
        float(round(rate_hz) if whole else rate_hz), start_s, slots=slots, tolerance=tolerance
    )


def _lost_rows(rows: NDArray[np.intp], times: Array) -> tuple[NDArray[np.int64], float]:
    """How many samples are missing after each stamp, and how far stamps stray anyway."""
    spans, apart = np.diff(times), np.diff(rows)
    steps = spans / apart
    low, middle, high = np.quantile(steps[steps > 0], [0.05, 0.5, 0.95], method="nearest")
    rounding = _resolution(times)
    regular = np.abs(steps - middle) <= max(1.01 * rounding, 0.05 * middle)
    exact = middle > 2.5 * rounding and regular.mean() > 0.7 and steps.min() > 0.6 * middle
    # Coarse stamps repeat, and rounded ones alternate: only a step beyond both is a loss.
    jump = steps > max(1.5 * middle, 0 if exact else min(high + (high - low) * 1.5, 4 * middle))
    step = spans[~jump].sum() / apart[~jump].sum()
    lost = np.zeros(len(steps), np.int64)
    if step > 0 and jump.any():
        late = (times - times[0]) / step - rows
        for at in np.flatnonzero(jump)[: 0 if exact else _MAX_DOUBTED_JUMPS]:
            # A late stamp is made up for by its neighbours; a loss shifts everything after it.
            after, before = late[at + 1 : at + 8], late[max(at - 6, 0) : at + 1]
            jump[at] = np.median(after) - np.median(before) > 0.5
        lost[jump] = np.clip(spans[jump] / step - apart[jump], 0, 1e12).round()
    return lost, float(spans[lost == 0].max())


def _resolution(times: Array) -> float:
    """The last decimal place that the stamps use."""
    sample = times[:1000] - times[0]
    places = (10.0**-decimals for decimals in range(10))
    return next((p for p in places if np.abs(sample / p - np.round(sample / p)).max() < 0.01), 0)


def _seconds_per_unit(
    unit: str, step: float, first: float, stated_hz: float | None
) -> float | None:
    known = find_unit(unit)
    if known and known.si == "s":
        return known.factor
    for factor in (1, 1e-3, 1e-6, 1e-9):
        is_unix_time = 1e9 < first * factor < 4e9 and 1e-5 < step * factor < 0.1
        if is_unix_time or (stated_hz and abs(step * factor * stated_hz - 1) < 0.02):
            return factor
    return 1 if step <= 0.0201 else None  # as milliseconds, that would be 50 kHz or more


def _likeliest_hz(unit: str, step: float, first: float, stated_hz: float | None) -> float | None:
    """Guess a rate: by ms or by µs, whichever gives one at which signals are sampled."""
    if factor := _seconds_per_unit(unit, step, first, stated_hz):
        return float(1 / (step * factor))
    return next((float(per / step) for per in (1e3, 1e6) if 20 <= per / step < 20_000), None)


def contradicts(rate_hz: float, mean_rate_hz: float | None) -> bool:
    return bool(mean_rate_hz and abs(rate_hz / mean_rate_hz - 1) > 0.02)


def reconcile(clock: Timebase, stated_hz: float | None) -> tuple[float | None, str]:
    """The rate, or why there is none, from a time column and what the header says."""
    if not (stated_hz and clock.rate_hz):
        return stated_hz or clock.rate_hz, "" if stated_hz else clock.why_no_rate
    apart = abs(clock.rate_hz / stated_hz - 1)
    if apart <= clock.tolerance:
        return stated_hz, ""
    if apart < 0.005:  # the header's figure was rounded
        return clock.rate_hz, ""
    return None, f"the file states {stated_hz:g} Hz, but its times give {clock.rate_hz:.6g} Hz"
