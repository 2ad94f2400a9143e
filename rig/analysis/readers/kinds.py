"""Tells EMG, accelerometer and force channels from their names and units."""

import re
from collections.abc import Callable
from dataclasses import replace

from rig.analysis.readers.channel import CHOOSE_EMG, Channel, Kind
from rig.analysis.readers.names import listed, words
from vibrig_base.units import find_unit


def _any_word(patterns: str) -> Callable[[str], bool]:
    pattern = re.compile("|".join(patterns.split()))
    return lambda name: any(map(pattern.fullmatch, words(name)))


_says_emg = _any_word(r"\w*emg\w* electromyo\w* эмг")
_says_accel = _any_word(r"acc[xyz]? accel\w* acel\w* xyz beschleunigung")
_says_force = _any_word(r"force\w* torque load loadcell dynamomet\w* kraft fuerza forza forca")
_says_else = _any_word(
    r"e[ce]g ekg eog eda gsr resp\w* gyr\w* mag magn\w* angle gonio\w* trig trigger sync\w* "
    r"marker\w* events? status counter saw switch\w* footswitch temp temperature battery stim\w* "
    r"impedance target requested decomposition"
)
_says_eeg = _any_word("eeg cz pz oz fp")
_says_derived = _any_word(
    r"rms env envelope rect rectif\w* mdf mnf iemg clean\w* artifact filtered"
)
_says_muscle = _any_word(
    r"[bt]r?icep\w* bicip\w* brachi\w* deltoid\w* delt trapez\w* pector\w* latissimus flexor\w* "
    r"extensor\w* vast[ou]s? rect(us|o) quad quadricep\w* hamstring\w* semiten\w* semimem\w* "
    r"glut\w* gastroc\w* soleus tibial\w* perone\w* erector masseter a[bd]ductor "
    r"fibular\w* obliqu\w* multifid\w* serratus infraspin\w* supraspin\w* sternocleido\w* "
    r"vl vm vmo rf bf ta fcr fcu ecr ecu fdi apb adm fds edc scm tfl sol gm gl mg lg gmed gmax"
)


def evident_kind(channel: Channel, *, weak: bool = True) -> Kind | None:
    """What a channel's own name and unit show. Microvolts alone are a `weak` sign of EMG."""
    if channel.kind:
        return channel.kind
    unit = find_unit(channel.unit)
    si = unit.si if unit else channel.unit
    # In `Biceps: ACC.X` or `EMG sensor 3: GYRO.X`, the last part names the signal.
    signal = re.split(r": |/", channel.name)[-1]
    if si in ("N", "Nm"):
        return "force"
    if si == "m/s^2" and not _says_force(signal):
        return "accel"
    if unit and si not in ("V", "counts", "", "%", "%MVC", "m/s^2"):
        return "other"
    for name in (signal, channel.name):
        if _says_accel(name):
            return "accel"
        if _says_emg(name):
            return None if _says_derived(name) else "emg"
        if _says_force(name):
            return "force"
        if _says_else(name):
            return "other"
    if _says_else(channel.group):
        return "other"
    if si == "%MVC":
        return None if _says_muscle(channel.name) else "force"
    at_skin = channel.unit == "uV" and "aux" not in words(channel.name)
    raw = not _says_derived(channel.name)
    return "emg" if raw and (_says_muscle(channel.name) or (weak and at_skin)) else None


def recognise(channels: list[Channel], warn: Callable[[str], None] | None) -> list[Channel]:
    """Give every channel a kind. `warn` is None where the user has chosen the EMG."""
    has_eeg = any(_says_eeg(channel.name) for channel in channels)  # which is in microvolts too
    kinds = [evident_kind(channel, weak=not has_eeg) for channel in channels]
    # Weaker signs count only where no channel has a stronger one.
    hints: list[tuple[Kind, Callable[[Channel], bool]]] = [
        ("accel", lambda c: _says_accel(c.group)),
        ("force", lambda c: _says_force(c.group)),
        ("emg", lambda c: _says_emg(c.group) and not _says_derived(c.name)),
        ("emg", lambda c: _says_emg(c.name)),
    ]
    for kind, hint in hints:
        if kind not in kinds:
            kinds = [k or (kind if hint(c) else None) for k, c in zip(kinds, channels, strict=True)]
    # A lab that names its channels after muscles also has short names of its own.
    emg = [c for k, c in zip(kinds, channels, strict=True) if k == "emg"]
    if any(c.unit == "mV" and not _says_emg(c.name) for c in emg) and not has_eeg:
        kinds = [
            k or ("emg" if _could_be_muscle(c) else None)
            for k, c in zip(kinds, channels, strict=True)
        ]
    if warn and "emg" not in kinds:
        open_ = [c for k, c in zip(kinds, channels, strict=True) if k is None]
        guessed = [c for c in open_ if c.unit == "mV"] or _only_candidates(open_)
        if guessed:
            warn(
                f"Nothing is marked as EMG, so {listed([c.name for c in guessed], 4)} was taken "
                "for it. " + CHOOSE_EMG
            )
        kinds = ["emg" if c in guessed else k for k, c in zip(kinds, channels, strict=True)]
    return [replace(c, kind=k or "other") for k, c in zip(kinds, channels, strict=True)]


def _could_be_muscle(channel: Channel) -> bool:
    spare = re.search(r"(?i)aux|analog|input|^[fm][xyz]\d?$|^(ai|ch\w*) ?\d+$", channel.name)
    return channel.unit == "mV" and not (spare or _says_derived(channel.name))


def _only_candidates(channels: list[Channel]) -> list[Channel]:
    """The one signal that is left, or a grid: many channels that differ only in their number."""
    channels = [c for c in channels if c.unit in ("", "V", "counts")]
    stems = {re.sub(r"\d+", "", channel.name) for channel in channels}
    return channels if len(channels) == 1 or (len(stems) == 1 and len(channels) >= 32) else []
