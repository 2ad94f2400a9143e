"""Finds the sample rate that a header, a property or a column's name states."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from rig.files.names import words

_RATE_KEY = re.compile(
    r"(?:fs|sr|srate|sfreq|fsamp\w*|samp\w*(?:rate|freq\w*)|(?:scan|data|acquisition)?rate|"
    r"freq|frequency|samplespersec\w*|abtastrate)(?:in)?(k?hz)?"
)
_STEP_KEY = re.compile(
    r"(?:ts|dt|deltat|(?:sampl\w*)?interval|sampl\w*period)(?:in)?(s|sec|ms|us)?"
)
_NUMBER = r"\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?"
_HERTZ = re.compile(rf"(?i)[(\[@]?\s*(?<![\d.])({_NUMBER})[ _]?(k?hz)(?![a-z])[)\]]?")
_FILTER = re.compile(r"(?i)filt|pass|notch|cut|band|vib|stim|mains|line|\b[hlb]pf?\b|wbv")
_SETTING = re.compile(
    rf"(?i)([^\W\d][^\d:=,;\t|]{{0,60}}?)[\s\"]*[:=,;\t| ][\s\":=,;|]*({_NUMBER})\s?([a-zµ]*)"
)
_FACTORS = {"khz": 1e3, "ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6}
MIN_UNLABELLED_HZ = 100  # below this, a bare "frequency" is more likely a vibration's or a filter's


def rate_of(key: str, value: float, unit: str = "") -> float | None:
    """The rate in Hz, if `key` names a rate or a time step. It may also say whose: `fs_emg`."""
    plain = "".join(word for word in words(key) if word not in ("emg", "the", "of", "data"))
    plain = {"isi": "intervalms"}.get(plain, plain)  # AcqKnowledge's inter-sample interval
    if not 0 < value < np.inf:
        return None
    if match := _RATE_KEY.fullmatch(plain):
        rate_hz = value * _FACTORS.get(unit.lower() or match[1], 1)
        return None if plain.startswith("freq") and rate_hz < MIN_UNLABELLED_HZ else rate_hz
    if match := _STEP_KEY.fullmatch(plain):
        unit = unit.lower() or match[1]
        step_s = value * _FACTORS.get(unit, 1)
        return float(f"{1 / step_s:.10g}") if step_s <= 0.05 else None
    return None


def rate_in(properties: Mapping[str, object]) -> float | None:
    for key, value in properties.items():
        with suppress(ValueError, TypeError):
            number = re.fullmatch(rf"({_NUMBER}) ?(\w*)", str(np.asarray(value).item()).strip())
            if number and (rate_hz := rate_of(key, _number(number[1]), number[2])):
                return rate_hz
    return None


def rates_in_lines(lines: list[str]) -> set[float]:
    """From lines such as `Frequency,2000`, `# fs = 2 kHz` or `Sampled at 1000 Hz`."""
    rates = set()
    for line in (line[:400] for line in lines):
        for key, value, unit in _SETTING.findall(line):
            # A title may run into the key: `Trial A sampling rate 1000`.
            keys = [] if _FILTER.search(key) else [key, " ".join(key.split()[-2:]), key.split()[-1]]
            keys = [k for k in keys if k == key or re.match("(?i)samp|fs", k)]
            rates |= {rate_of(k, _number(value), unit) for k in keys}
        if found := re.search(r"(?i)(?:sampled|recorded|acquired) (?:at|with) (.*)", line):
            rates.add(rate_in_name(found[1])[1])
    return {rate for rate in rates if rate}


def rate_in_name(label: str) -> tuple[str, float | None]:
    """`EMG (2000 Hz)` gives `EMG` and 2000."""
    found = list(_HERTZ.finditer(label[:400]))
    if len(found) != 1 or _FILTER.search(label) or re.search(r"\d ?-$", label[: found[0].start()]):
        return label, None
    match = found[0]
    rate_hz = _number(match[1]) * _FACTORS.get(match[2].lower(), 1)
    name = (label[: match.start()].rstrip(" _,;@") + label[match.end() :]).strip()
    if rate_hz < MIN_UNLABELLED_HZ and name:
        return label, None
    unclosed = name.count("(") - name.count(")"), name.count("[") - name.count("]")
    return name + ")" * unclosed[0] + "]" * unclosed[1], rate_hz


def _number(text: str) -> float:
    """No rate is near 2 Hz, so 2,000 is two thousand."""
    if re.fullmatch(r"[1-9]\d?,\d{3}", text):
        return float(text.replace(",", ""))
    return float(text.replace(",", "."))
