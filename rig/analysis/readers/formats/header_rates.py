"""Finds the sample rate that a header, a property or a column's name states."""

import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from rig.analysis.readers.cells import SPACES
from rig.analysis.readers.channel import Channel, Kind
from rig.analysis.readers.kinds import evident_kind
from rig.analysis.readers.names import words

_RATE_KEY = re.compile(
    r"(?:fs|sr|srate|sfreq|fsamp\w*|samp\w*(?:rate|freq\w*)|(?:scan|data|acquisition)?rate|"
    r"freq|frequency|samplespersec\w*|abtast(?:rate|frequenz)|"
    r"frequencedechantillonnage|frecuenciademuestreo|frequenzadicampionamento)(?:in)?(k?hz)?"
)
_STEP_KEY = re.compile(
    r"(?:ts|dt|deltat|(?:sampl\w*)?interval|sampl\w*period)(?:in)?(s|sec|ms|us)?"
)
_NUMBER = r"\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?"
_HERTZ = re.compile(rf"(?i)[(\[@]?\s*(?<![\d.])({_NUMBER})[ _]?(k?hz)(?![a-z])[)\]]?")
_FILTER = re.compile(r"(?i)filt|pass|notch|cut|band|vib|stim|mains|line|\b[hlb]pf?\b|wbv")
_SETTING = re.compile(
    rf"(?i)([^\W\d][^\d:=,;\t|]{{0,60}}?)[\s\"]*[:=,;\t| ][\s\":=,;|]*({_NUMBER}) ?([a-zµ]*)"
    rf"((?:[\t;|] *{_NUMBER})*)"
)
_GROUPED = r"([1-9]\d{0,2})[ \xa0\u2009\u202f'\u2019](\d{3})(?!\d)"  # 2 000, or 2'000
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
            text = re.sub(f"^{_GROUPED}", r"\1\2", str(np.asarray(value).item()).strip())
            number = re.fullmatch(rf"({_NUMBER}) ?(\w*)", text) if len(text) < 100 else None
            if number and (rate_hz := _rate_of_text(key, number[1], number[2])):
                return rate_hz
    return None


def rates_in_lines(lines: list[str], separator: str) -> set[tuple[Kind | None, float]]:
    """Find rates, and whose they are, in `fs,2000`, `ACC rate = 148 Hz` or `Sampled at 2 kHz`."""
    rates: set[tuple[Kind | None, float | None]] = set()
    for line in (line[:400] for line in lines):
        # Between spaced cells, only a unit shows that two groups of digits are one number.
        hertz = (
            r"(?=[.,\d]* ?Hz)" if separator == SPACES and len(re.findall(r"\d+", line)) > 2 else ""
        )
        line = re.sub(rf"(?i)(?<![\w.]){_GROUPED}{hertz}", r"\1\2", line).replace("\xa0", " ")
        if separator == ",":
            line = re.sub(r"(?<=\d{3}),|,(?!\d{3}\b)", "\t", line)
        for key, value, unit, others in _SETTING.findall(line):
            # Other words may run into the key: `Trial A sampling rate 1000`.
            owner, ends = _owner(key), [" ".join(key.split()[-n:]) for n in (1, 2, 3)]
            ends = [end for end in ends if owner or re.match("(?i)samp|fs", end)]
            for name in [] if _FILTER.search(key) else [key, *ends]:
                for number in (value, *re.findall(_NUMBER, others)):
                    rates.add((owner, _rate_of_text(name, number, unit)))
        if found := re.search(r"(?i)(.*)(?:sampled|recorded|acquired) (?:at|with) (.*)", line):
            rates.add((_owner(found[1]), rate_in_name(found[2])[1]))
        if found := re.fullmatch(rf"(?i)({_NUMBER}) (m?sec)/sample\s*", line):
            rates.add((None, _rate_of_text("interval", found[1], found[2])))
    return {(owner, rate_hz) for owner, rate_hz in rates if rate_hz}


def _owner(key: str) -> Kind | None:
    if re.search(r"(?i)\b(video|camera|frame|imu|kinematic|motion|point)", key):
        return "other"
    return evident_kind(Channel.of(key, []))


def _rate_of_text(key: str, text: str, unit: str) -> float | None:
    rate_hz = rate_of(key, float(text.replace(",", ".")), unit)
    if (rate_hz or 0) < 20 and re.fullmatch(r"1?\d[.,]\d{3}", text):  # 2,000 Hz is no 2 Hz
        return rate_of(key, float(re.sub("[.,]", "", text)), unit)
    return rate_hz


def rate_in_name(label: str) -> tuple[str, float | None]:
    """Split a name such as `EMG (2000 Hz)` into `EMG` and 2000."""
    label = re.sub(rf"(?i)(^|[(\[@,] ?){_GROUPED}(?=[.,\d]*\s?Hz)", r"\1\2\3", label)
    found = list(_HERTZ.finditer(label[:400]))
    if len(found) != 1 or _FILTER.search(label) or re.search(r"\d ?-$", label[: found[0].start()]):
        return label, None
    match = found[0]
    rate_hz = _rate_of_text("rate", match[1], match[2])
    name = (label[: match.start()].rstrip(" _,;@") + label[match.end() :]).strip()
    if not rate_hz or (rate_hz < MIN_UNLABELLED_HZ and name):
        return label, None
    unclosed = name.count("(") - name.count(")"), name.count("[") - name.count("]")
    return name + ")" * unclosed[0] + "]" * unclosed[1], rate_hz
