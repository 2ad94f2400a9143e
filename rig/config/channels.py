"""Naming a card's channels as NI MAX does: ai0, ai0:7, port0/line0, or cDAQ1Mod2/ai0."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import AfterValidator

Terminal = Literal["rse", "nrse", "diff", "pseudo_diff"]

_SPAN = re.compile(r"(?i)((?:[^/]+/)?ai)(\d{1,3})(?::(\d{1,3}))?")


@dataclass(frozen=True)
class AnalogInput:
    name: str  # with its device: Dev1/ai0
    terminal: Terminal
    min_v: float
    max_v: float


def physical(device: str, channel: str) -> str:
    """The channel on `device`, unless it names a device or a CompactDAQ module of its own."""
    channel = channel.strip(" /")
    own_device = "/" in channel and not re.match(r"(?i)port\d+/", channel)
    return channel if own_device else f"{device}/{channel}"


def device_of(name: str) -> str:
    """A channel's device, in one case for comparing: the driver ignores case."""
    return name.partition("/")[0].casefold()


def input_names(device: str, listing: str) -> list[str]:
    """Spell out a listing such as "ai0:7, ai16:23". A span may run downward."""
    names = []
    for item in filter(None, (item.strip(" /") for item in listing.split(","))):
        if not (span := _SPAN.fullmatch(item)):
            raise ValueError(f'must list analog inputs, as in "ai0:7, ai16", not {item[:40]!r}')
        first, last = int(span[2]), int(span[3] or span[2])
        step = 1 if last >= first else -1
        names += [physical(device, f"{span[1]}{n}") for n in range(first, last + step, step)]
    return names


def _readable(listing: str) -> str:
    input_names("", listing)
    return listing


InputListing = Annotated[str, AfterValidator(_readable)]
