"""Finds channels by what a user typed."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Protocol, TypeVar

from rig.emg.options import Wanted
from vibrig_base.errors import Refused


class Named(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def unit(self) -> str: ...
    @property
    def number(self) -> int: ...


_MARKERS = re.compile(r"(marker|mark|event|note|comment|remark|label|annotation|tag)s?")
N = TypeVar("N", bound=Named)


def name_key(name: str) -> str:
    """What is left of a name when case, spacing and punctuation are ignored."""
    plain = unicodedata.normalize("NFKC", name).casefold()
    return "".join(filter(str.isalnum, plain.replace("/", "per").replace("%", "pct")))


def words(name: str) -> list[str]:
    """Split a name: `BicepsEMG_2` has biceps, emg and 2. Accents are dropped."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])", " ", plain)
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def names_markers(name: str) -> bool:
    """A column that is filled in now and then, with words or numbers."""
    return any(map(_MARKERS.fullmatch, words(name)))


def listed(names: list[str], most: int = 12) -> str:
    shown = ", ".join(repr(name[:60]) for name in names[:most])
    return shown + (f" and {len(names) - most} more" if len(names) > most else "")


def as_items(wanted: Wanted) -> Iterable[str | int]:
    return wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]


def choose(channels: Sequence[N], wanted: Wanted) -> list[N]:
    """Choose by name, number, range (`1-8`) or pattern (`EMG*`), or a list of these."""
    chosen = [channel for item in as_items(wanted) for channel in _choose(channels, item)]
    return list(dict.fromkeys(chosen))


def _choose(channels: Sequence[N], item: str | int) -> list[N]:
    text = str(item).strip()
    if isinstance(item, str) and (exact := [c for c in channels if c.name == text]):
        return exact
    by_number = {channel.number: channel for channel in channels}
    if span := re.fullmatch(r"(\d{1,6})(?: ?- ?(\d{1,6}))?", text):
        numbers = range(int(span[1]), int(span[2] or span[1]) + 1)
        if numbers and all(number in by_number for number in numbers):
            return [by_number[number] for number in numbers]
    elif "*" in text and "," not in text:
        pattern = text.casefold().replace("[", "[[]")
        if found := [c for c in channels if fnmatchcase(c.name.casefold(), pattern)]:
            return found
    elif found := _by_name(channels, text):
        return found
    elif "," in text:
        return choose(channels, [part for part in text.split(",") if part.strip()])
    known = ", ".join(f"{c.number} {c.name[:60]!r}" for c in channels[:16])
    more = f" and {len(channels) - 16} more" if len(channels) > 16 else ""
    raise Refused(f"There is no channel {text!r}. The file has {known}{more}.")


def _by_name(channels: Sequence[N], text: str) -> list[N]:
    key, phrase = name_key(text), f" {' '.join(words(text))} "
    spellings: list[Callable[[N], bool]] = [
        lambda c: key in (name_key(c.name), name_key(c.name + c.unit)),
        lambda c: "," not in text and phrase in f" {' '.join(words(c.name))} ",
    ]
    for spelling in spellings if key else []:
        if found := [channel for channel in channels if spelling(channel)]:
            return found
    return []
