"""Numbers, units and names as a reader expects them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime

from rig.analysis.results.delivered import ForceSummary
from rig.emg.regression import LineFit

MINUS = "\N{MINUS SIGN}"
DASH = "\N{EN DASH}"
TIMES = "\N{MULTIPLICATION SIGN}"
MICROVOLTS = "\N{MICRO SIGN}V"
PARTS = {
    "mf_slope_hz_per_s": "MF slope",
    "maps": "grid maps",
    "velocity": "conduction velocity",
    "verdict": "muscle-or-artifact verdict",
    "force": "delivered force",
    "fatigue": "EMG analysis",
    "bandstop": "band-stop",
    "nlms": "NLMS",
    "rls": "RLS",
    "fit": "whole-recording fit",
}
FIT_HEADER = ("Slope", "95% CI", "Intercept", "R²", "p")

_INDICES = {
    "mf_hz": ("MF", "Hz"),
    "mpf_hz": ("MPF", "Hz"),
    "mdf_hz": ("MDF", "Hz"),
    "rms": ("RMS", None),
    "arv": ("ARV", None),
    "lf_hz": ("LF", "Hz"),
    "hf_hz": ("HF", "Hz"),
    "hf_lf_ratio": ("HF/LF", ""),
    "bandwidth_hz": (f"HF{MINUS}LF", "Hz"),
    "force_n": ("Force", "N"),
}
INDEX_ORDER = tuple(_INDICES)


def amplitude_unit(unit: str) -> tuple[str, float]:
    """The unit to show, and how many of it are in one of `unit`."""
    known = {"V": (MICROVOLTS, 1e6), "uV": (MICROVOLTS, 1.0), "": ("a.u.", 1.0)}
    return known.get(unit, (unit, 1.0))


def index_name(index: str) -> str:
    return _INDICES[index][0]


def index_label(index: str, emg_unit: str) -> tuple[str, float]:
    """The name with its unit, and the factor to that unit."""
    name, own_unit = _INDICES[index]
    unit, factor = amplitude_unit(emg_unit) if own_unit is None else (own_unit, 1.0)
    return f"{name} ({unit})" if unit else name, factor


def number(value: float | None, unit: str = "", digits: int = 3, signed: bool = False) -> str:
    """Format a number to so many significant digits, without rounding a whole number."""
    if value is None or not math.isfinite(value):
        return DASH
    order = math.floor(math.log10(abs(value))) if value else 0
    style = f".{max(digits - 1 - order, 0)}f" if -5 <= order < 7 else f".{digits - 1}e"
    return _finish(format(value, ("+" if signed else "") + style), unit)


def fixed(value: float | None, places: int, unit: str = "", signed: bool = False) -> str:
    if value is None or not math.isfinite(value):
        return DASH
    return _finish(format(value, f"{'+' if signed else ''}z.{places}f"), unit)


def percent(share: float | None, places: int = 0) -> str:
    return DASH if share is None else f"{fixed(100 * share, places)}%"


def slope(value_hz_per_s: float | None, unit: str = "") -> str:
    return fixed(value_hz_per_s, 3, unit, signed=True)


def slope_interval(fit: LineFit | None) -> str:
    return f"{slope(fit.slope_low)} to {slope(fit.slope_high)}" if fit else DASH


def p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def fit_cells(fit: LineFit, factor: float = 1.0, fewest: int = 0) -> list[str]:
    """The cells under FIT_HEADER. Slope and interval end at one place, `fewest` or later."""
    values = [factor * value for value in (fit.slope, fit.slope_low, fit.slope_high)]
    places = min(max(2 - math.floor(math.log10(max(map(abs, values)) or 1)), fewest), 12)
    middle, low, high = (fixed(value, places, signed=True) for value in values)
    intercept = number(factor * fit.intercept, digits=4)
    return [middle, f"{low} to {high}", intercept, f"{fit.r2:.2f}", p_value(fit.p)]


def moment(when: datetime) -> str:
    return f"{when.astimezone():%Y-%m-%d %H:%M (UTC%z)}"


def listed(items: Sequence[str], most: int = 6) -> str:
    if len(items) > most:
        return f"{', '.join(items[: most - 1])} and {len(items) - most + 1} more"
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' if count != 1 else ''}"


def skipped_lines(skipped: dict[str, str]) -> list[str]:
    """One line for each reason."""
    parts = defaultdict(list)
    for name, reason in skipped.items():
        parts[reason].append(PARTS.get(name, name))
    return [f"Skipped {listed(names)}. " + why for why, names in parts.items()]


def signal_name(montage: str, channels: Sequence[str]) -> str | None:
    """What the recording calls the channel, or the pair, of a montage."""
    numbers = montage.split("-")
    if not (channels and all(map(str.isdigit, numbers))):
        return None
    return " minus ".join(channels[int(number) - 1] for number in numbers)


def force(summary: ForceSummary) -> str:
    swing = f" ± {summary.amplitude_n:.1f}" if summary.amplitude_n else ""
    return f"{summary.baseline_n:.1f}{swing}"


def _finish(text: str, unit: str) -> str:
    return f"{text.replace('-', MINUS)} {unit}".rstrip()
