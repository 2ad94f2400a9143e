"""Applies what the user says of channels, rates and units to what a reader found."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from rig.analysis.readers.channel import NAMED_RATE, Channel, Kind, Warn
from rig.analysis.readers.kinds import recognise
from rig.analysis.readers.names import choose, listed
from rig.analysis.readers.timing import contradicts
from rig.emg.options import Wanted
from vibrig_base.errors import Refused
from vibrig_base.notice import Option, Text
from vibrig_base.units import find_unit

MAX_RATE_HZ = 10_000_000
PLAUSIBLE_RMS_V = (1e-8, 10.0)  # from below an amplifier's noise, to its output rails
T = TypeVar("T")
CHOSEN_KINDS: tuple[Kind, ...] = ("emg", "accel", "force")


def label(channels: list[Channel]) -> list[Channel]:
    """Give each channel a number and a name of its own."""
    names = [channel.name or f"channel {n}" for n, channel in enumerate(channels, 1)]
    counts = Counter(names)
    names = [
        f"{channel.group}: {name}" if counts[name] > 1 and channel.group else name
        for name, channel in zip(names, channels, strict=True)
    ]
    counts = Counter(names)
    return [
        replace(
            c, name=f"{name} #{c.number or n}" if counts[name] > 1 else name, number=c.number or n
        )
        for n, (name, c) in enumerate(zip(names, channels, strict=True), 1)
    ]


def settle(channels: list[Channel], options: Mapping[str, Any], warn: Warn) -> list[Channel]:
    """Apply the user's reading options, and warn of what is still uncertain."""
    channels = _settle_kinds(channels, {kind: options.get(kind) for kind in CHOSEN_KINDS}, warn)
    channels = _settle_rates(channels, _by_channel(options.get("rate_hz")), warn)
    channels = _settle_units(channels, _by_channel(options.get("unit")), warn)
    for text in uncertainties(channels):
        warn(text)
    return channels


def _by_channel(given: T | Mapping[str | int, T] | None) -> Mapping[str | int, T]:
    if given is None:
        return {}
    return given if isinstance(given, Mapping) else {"": given}


def _settle_kinds(
    channels: list[Channel], choices: Mapping[Kind, Wanted | None], warn: Warn
) -> list[Channel]:
    chosen: dict[Channel, Kind] = {}
    given = {kind: wanted for kind, wanted in choices.items() if wanted is not None}
    for kind, wanted in given.items():
        for channel in [] if wanted in ("none", ["none"]) else choose(channels, wanted):
            if chosen.setdefault(channel, kind) != kind:
                both = Text.of(Option(chosen[channel]), " and ", Option(kind))
                raise Refused(f"{channel.name!r} is in both " + both + ".")
    marked = [replace(channel, kind=chosen.get(channel, channel.kind)) for channel in channels]
    known = recognise(marked, None if "emg" in given else warn)
    return [
        replace(now, kind="other") if now.kind in given and before not in chosen else now
        for before, now in zip(channels, known, strict=True)
    ]


def _settle_rates(
    channels: list[Channel], rates: Mapping[str | int, float], warn: Warn
) -> list[Channel]:
    """The rate under an empty name is that of the EMG, and of whatever is sampled with it."""
    given: dict[Channel, float] = {}
    for wanted, rate_hz in sorted(rates.items(), key=lambda item: item[0] != ""):
        if not (isinstance(rate_hz, Real) and 0 < rate_hz <= MAX_RATE_HZ):
            raise Refused(
                f"A rate must be a number above 0 and at most {MAX_RATE_HZ:,} Hz.", "rate_hz"
            )
        targets = _sampled_with_emg(channels) if wanted == "" else choose(channels, wanted)
        given |= dict.fromkeys(targets, float(rate_hz))
    settled = []
    for channel in channels:
        stated_hz = channel.rate_hz
        if stated_hz is not None and not 0 < stated_hz <= MAX_RATE_HZ:
            why = f"the file gives {stated_hz:g} Hz, which cannot be right"
            settled.append(replace(channel, rate_hz=given.get(channel), why_no_rate=why))
            continue
        if stated_hz and not math.isclose(given.get(channel, stated_hz), stated_hz, rel_tol=1e-4):
            warn(f"The given {given[channel]:g} Hz replaces the file's own {stated_hz:.7g} Hz.")
        elif channel in given and contradicts(given[channel], channel.mean_rate_hz):
            warn(
                f"The given {given[channel]:g} Hz was used, but the file's own times give about "
                f"{channel.mean_rate_hz:.4g} Hz. If they are right, every frequency is wrong."
            )
        settled.append(replace(channel, rate_hz=given.get(channel, stated_hz)))
    return settled


def _sampled_with_emg(channels: list[Channel]) -> list[Channel]:
    emg = [channel for channel in channels if channel.kind == "emg"]
    first = emg[0] if emg else max(channels, key=lambda channel: channel.samples)
    alike = [channel for channel in channels if channel.rate_hz == first.rate_hz]
    if first.rate_hz:
        return alike
    # A much shorter column may have been sampled more slowly.
    lengths = {channel.samples for channel in emg or [first]}
    return [c for c in alike if any(abs(c.samples - n) <= 0.01 * n for n in lengths)]


def _settle_units(
    channels: list[Channel], units: Mapping[str | int, str], warn: Warn
) -> list[Channel]:
    """The unit under an empty name is the EMG's. Values are relabelled, never scaled."""
    given: dict[Channel, str] = {}
    for wanted, unit in sorted(units.items(), key=lambda item: item[0] != ""):
        if not (known := find_unit(str(unit))):
            raise Refused(
                f"{unit!r} is not a unit. Use V, mV, uV, counts, g, m/s^2, N, kgf, Nm or %MVC.",
                "unit",
            )
        emg = [channel for channel in channels if channel.kind == "emg"]
        targets = emg if wanted == "" else choose(channels, wanted)
        if not targets:
            raise Refused(Text("{unit} is the EMG's. Choose that with {emg}, or give NAME=UNIT."))
        if known.si not in ("V", "counts", "", "%", "%MVC") and set(targets) & set(emg):
            raise Refused(f"EMG cannot be in {known.symbol}. Use V, mV, uV or counts.", "unit")
        given |= dict.fromkeys(targets, known.symbol)
    for channel, unit in given.items():
        if channel.unit not in ("", unit):
            warn(f"The given {unit} replaces the file's own {channel.unit!r}.")
    return [replace(channel, unit=given.get(channel, channel.unit)) for channel in channels]


def uncertainties(channels: list[Channel]) -> Iterator[str]:
    """Warnings of what an option could still settle."""
    units: dict[str, list[str]] = {}
    rates: dict[str, list[str]] = {}
    for channel in channels:
        if channel.kind == "emg" and (problem := _unit_problem(channel)):
            units.setdefault(problem, []).append(channel.name)
        if channel.rate_hz is None:
            rates.setdefault(channel.why_no_rate or "the file states none", []).append(channel.name)
    for problem, names in units.items():
        yield f"The unit of {listed(names, 3)} {problem}. " + Text("Give it with {unit}.")
    option = NAMED_RATE if any(channel.rate_hz for channel in channels) else Text("{rate_hz}.")
    for why, names in rates.items():
        yield f"The rate of {listed(names, 3)} is unknown: {why}. Give " + option


def _unit_problem(channel: Channel) -> str:
    unit = find_unit(channel.unit)
    if not channel.unit:
        return "is not stated"
    if not unit:
        return f"is {channel.unit!r}, which is not known"
    if unit.si != "V":
        return ""
    middle = channel.samples // 2
    sample = channel.read(max(middle - 4096, 0), middle + 4096)
    sample = sample[~np.isnan(sample)]
    if sample.size < 2 or sample.min() == sample.max():
        return ""
    with np.errstate(all="ignore"):
        rms_v = sample.std() * unit.factor
    # An amplifier's output may be volts; a file in mV or uV gives the size at the skin.
    low_v, high_v = PLAUSIBLE_RMS_V[0], PLAUSIBLE_RMS_V[1] if unit.symbol == "V" else 0.05
    plausible = low_v < rms_v < high_v
    return "" if plausible else f"is {unit.symbol}, which makes its size unlikely for EMG"
