"""Units as labs spell them, and their worth in SI."""

import math
import re
import unicodedata
from typing import NamedTuple

GRAVITY_M_S2 = 9.80665
MAX_LABEL_CHARACTERS = 256  # the search for a unit takes quadratic time


class Unit(NamedTuple):
    symbol: str
    si: str
    factor: float


_SPELLINGS = {
    Unit("V", "V", 1): "volt volts",
    Unit("mV", "V", 1e-3): "mvolt mvolts millivolt millivolts",
    Unit("uV", "V", 1e-6): "uvolt uvolts microv microvolt microvolts",
    Unit("nV", "V", 1e-9): "nanovolts",
    Unit("m/s^2", "m/s^2", 1): "m/s2 m/s/s m/s**2 ms-2 ms^-2 m_s2",
    Unit("mm/s^2", "m/s^2", 1e-3): "mm/s2",
    Unit("g", "m/s^2", GRAVITY_M_S2): "",
    Unit("mg", "m/s^2", GRAVITY_M_S2 / 1000): "",
    Unit("N", "N", 1): "newton newtons",
    Unit("kN", "N", 1e3): "",
    Unit("kgf", "N", GRAVITY_M_S2): "",
    Unit(
        "kg", "N", GRAVITY_M_S2
    ): "kgs kilograms",  # load cells are often scaled in kilograms-force
    Unit("lbf", "N", 0.45359237 * GRAVITY_M_S2): "lb lbs pounds",
    Unit("gf", "N", GRAVITY_M_S2 / 1000): "gram grams",
    Unit("oz", "N", 0.45359237 / 16 * GRAVITY_M_S2): "ozf ounces",
    Unit("Nm", "Nm", 1): "n.m n*m n-m n·m",
    Unit("Nmm", "Nm", 1e-3): "n.mm",
    Unit("s", "s", 1): "sec secs second seconds",
    Unit("ms", "s", 1e-3): "msec millis millisecond milliseconds",
    Unit("us", "s", 1e-6): "usec micros microseconds",
    Unit("ns", "s", 1e-9): "nanoseconds",
    Unit("min", "s", 60): "minutes",
    Unit("Hz", "Hz", 1): "hertz",
    Unit("kHz", "Hz", 1e3): "",
    Unit("deg", "deg", 1): "° degree degrees",
    Unit("rad", "deg", 180 / math.pi): "radians",
    Unit("deg/s", "deg/s", 1): "°/s dps",
    Unit("m", "m", 1): "",
    Unit("mm", "m", 1e-3): "",
    Unit("N/V", "N/V", 1): "n_per_v n/volt",
    Unit("N/mV", "N/V", 1e3): "n_per_mv",
    Unit("%MVC", "%MVC", 1): "%(mvc) pct_mvc",
    Unit("%", "%", 1): "pct percent",
    Unit("counts", "counts", 1): "count adccounts bits lsb",
    Unit("", "", 1): "- n/a none a.u. a.u au unknown",
}
_UNITS = {
    spelling: unit
    for unit, others in _SPELLINGS.items()
    for spelling in (unit.symbol.lower(), *others.split())
}
# The quantities that a unit of one letter may follow.
_MEASURED_IN = {
    "s": "time|t$|emg.*time",
    "V": "emg|volt|force|load|acc|rms|output",
    "N": "force|load|output|weight",
    "g": "acc|mass|weight|load",
    "%": "time|t$|emg|force|load|rms|output",
}
_EMG = re.compile(r"(?i)emg[\W\d_]*$")
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(([^()]*)\))")


def find_unit(text: str) -> Unit | None:
    """Look a unit up. Letter case is ignored: nobody records megavolts."""
    plain = unicodedata.normalize("NFKC", text).strip()
    if plain[:1] + plain[-1:] in ("()", "[]"):
        plain = plain[1:-1]
    plain = plain.casefold().replace("\N{GREEK SMALL LETTER MU}", "u")
    return _UNITS.get("".join(plain.split()))


def tidy_unit(text: str) -> str:
    """The usual symbol of a known unit; any other as it was written."""
    unit = find_unit(text)
    return unit.symbol if unit else text.strip().removeprefix("[").removesuffix("]")


def split_unit(label: str) -> tuple[str, str]:
    """Name and unit of `EMG (mV)`, `EMG [mV]`, `EMG,mV`, `EMG / mV` or `emg_mv`."""
    label = label.strip()
    if len(label) > MAX_LABEL_CHARACTERS:
        return label, ""
    if match := _BRACKETED.fullmatch(unicodedata.normalize("NFKC", label)):
        name, square, round_ = match.groups()
        if re.fullmatch("(?i)[gnm]", square or round_ or "") and _EMG.search(name):
            return label, ""
        if name and (find_unit(square or round_ or "") or (square and not square.isdigit())):
            return name, tidy_unit(square or round_ or "")
    for mark in re.finditer(r"[,/_ ]", label):
        name, tail = label[: mark.start()].strip(" ,/"), label[mark.end() :]
        unit = find_unit(tail)
        if not (name and unit and unit.symbol):
            continue
        if mark[0] in ",/":
            return name.removesuffix(" in"), unit.symbol
        if unit.si == "Hz" and mark[0] == " " and name[-1].isdigit():  # `EMG 20-450 Hz`
            continue
        if _could_be_in(name, unit, tail):
            return label, unit.symbol
    return label, ""


def _could_be_in(name: str, unit: Unit, tail: str) -> bool:
    """A last word is often no unit: `rms_min`, G for gauche, or MG for medial gastrocnemius."""
    if unit.symbol in ("m", "mm", "mg", "min", "rad", "counts"):
        return unit.symbol == "min" and bool(re.fullmatch("(?i)time|t", name))
    if _EMG.search(name):
        return unit.si in ("V", "%", "%MVC")
    return len(tail) > 1 or bool(re.match(_MEASURED_IN.get(unit.symbol, "$^"), name, re.I))
