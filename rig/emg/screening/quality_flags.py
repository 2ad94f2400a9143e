"""What the screening found, in words: what is wrong, what that does, and what to do about it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rig.emg.indices import BRIDGED_SHARE, bridge_gaps
from rig.emg.methods import FIT
from rig.emg.quality import MAINS_HZ, Frames
from rig.emg.screening.heartbeat import band_passed, find_heartbeat
from rig.emg.screening.lines import Line, find_lines, welch_rows
from rig.emg.screening.waveform import NotRaw
from rig.emg.vibration import find_vibration_hz
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice, Option, Text

EXCERPT_S = 10.0
CLIPPED_SHARE = 0.001  # of the samples. The other shares are of the power in the band
HEART_SHARE = 0.05
MOSTLY_HEART = 0.5
VIBRATION_SHARE = 0.05
INTERFERENCE_SHARE = 0.03
OFTEN = 0.25  # of the excerpts
MAINS_WANDER = 0.003
MOST_NAMED = 4

_INSTEAD = {
    "counter": "It only counts up or down, so it is a time axis or a counter. "
    + Text("Choose the EMG with {emg}."),
    "rectified": "It has a floor and swings to one side only, so it has been rectified.",
    "smoothed": "It is slow and has no muscle's spectrum, as with an envelope, a force or a drift.",
}
_USE_RAW = "Its amplitude is given as it was recorded. For frequencies, save the raw signal."


@dataclass(frozen=True)
class QualityFlag:
    notice: Notice
    withholds: bool = False  # the frequencies mean nothing


@dataclass(frozen=True)
class Excerpt:
    """About EXCERPT_S of the signals whose indices are measured, after their treatment."""

    signals: Array
    accel: Array | None = None
    working: NDArray[np.bool_] | None = None  # None: throughout


def waveform_flag(found: NotRaw, rate_hz: float, band_hz: tuple[float, float]) -> QualityFlag:
    if found.true_rate_hz is None:
        text = _INSTEAD[found.kind] + ("" if found.kind == "counter" else f" {_USE_RAW}")
        return QualityFlag(Notice("not_raw_emg", "This is not raw EMG. " + text), withholds=True)
    too_slow = found.true_rate_hz < 2 * band_hz[1]
    effect = "The repeats make its spectrum" if too_slow else "Its frequencies read a little low"
    text = (
        f"Each value is repeated, so the signal was sampled at about "
        f"{float(f'{found.true_rate_hz:.3g}'):g} Hz and not at {rate_hz:.6g} Hz. "
        f"{effect}. "
        "Save the raw signal at the sensor's own rate."
    )
    return QualityFlag(Notice("not_raw_emg", text), withholds=too_slow)


def sample_flags(frames: Frames, used: NDArray[np.intp], *, filled: bool) -> list[QualityFlag]:
    """Flag clipping and gaps in the `used` channels. Gaps may have been `filled` with values."""
    moving = (frames.highest > frames.lowest).any(axis=1)
    clipped, missing = (frames.clipped() * moving)[used].max(), frames.missing[used].mean(1).max()
    flags = []
    if clipped > CLIPPED_SHARE:
        text = (
            f"{clipped:.1%} of the samples are clipped, which lowers RMS and distorts the spectrum."
            " Check the electrodes' contact, or lower the amplifier's gain."
        )
        flags.append(QualityFlag(Notice("clipping", text)))
    if missing:
        how = ", where the recorder wrote zeros or repeated a value" if filled else ""
        text = (
            f"{100 * missing:.3g}% of the samples are missing{how}. A window that lacks over "
            f"{BRIDGED_SHARE:.0%} is left out, and smaller gaps are bridged."
        )
        flags.append(QualityFlag(Notice("gaps", text)))
    return flags


def contamination_flags(
    excerpts: Iterable[Excerpt],
    rate_hz: float,
    band_hz: tuple[float, float],
    vibration_hz: float | None,
    mains_hz: int | None,
) -> list[QualityFlag]:
    """The heartbeat, the vibration and the interference that the signals still hold."""
    hearts: list[tuple[float, float]] = []
    shaking: list[list[Line]] = []
    foreign: list[list[Line]] = []
    for excerpt in excerpts:
        signals = np.array(excerpt.signals, float)
        if not bridge_gaps(signals, 0.5) or not np.ptp(signals[0]):
            continue
        signals -= signals.mean(axis=1, keepdims=True)
        power = band_passed(signals[0], rate_hz, band_hz) ** 2
        working_power = power.mean() if excerpt.working is None else power[excerpt.working].mean()
        if heart := find_heartbeat(signals[0], rate_hz, band_hz):
            hearts.append((heart.per_minute, min(heart.power / working_power, 1)))
        scale = min(power.mean() / working_power, 1)  # a line counts for less beside the work
        lines = [
            Line(line.frequency_hz, scale * line.power_share)
            for line in find_lines(*welch_rows(signals, rate_hz), band_hz)
        ]
        shaken, others = _sources(lines, excerpt.accel, rate_hz, vibration_hz, mains_hz)
        shaking.append(shaken)
        foreign.append(others)
    found = _heart(hearts, len(shaking)), _vibration(shaking), _interference(foreign)
    return [flag for flag in found if flag]


def together(
    about_channels: list[QualityFlag], about_contents: list[QualityFlag]
) -> list[QualityFlag]:
    """Join the flags, leaving out what another explains."""
    if not any(flag.withholds for flag in about_channels):
        return about_channels + about_contents
    # A heartbeat is slow and lopsided, as an envelope is, and names the trouble better.
    heart = [d for d in about_contents if d.notice.code == "ecg" and d.withholds]
    return heart + [d for d in about_channels if not (heart and d.withholds)]


def _sources(
    lines: list[Line],
    accel: Array | None,
    rate_hz: float,
    vibration_hz: float | None,
    mains_hz: int | None,
) -> tuple[list[Line], list[Line]]:
    """The vibration's lines, and those that are neither its nor the mains'."""
    hums_hz = [mains_hz] if mains_hz else MAINS_HZ
    shaken = [line for line in lines if line.is_harmonic_of(vibration_hz)]
    others = [
        line
        for line in lines
        if line not in shaken and not any(line.is_harmonic_of(hz, MAINS_WANDER) for hz in hums_hz)
    ]
    if others and accel is not None:  # another bout may have another frequency, or a sweep
        moving = find_lines(*welch_rows(accel, rate_hz), (1, rate_hz / 2))
        own_hz = [find_vibration_hz(accel, None, rate_hz), *(m.frequency_hz for m in moving[:3])]
        shaken += [line for line in others if any(map(line.is_harmonic_of, own_hz))]
    return shaken, [line for line in others if line not in shaken]


def _heart(hearts: list[tuple[float, float]], excerpts: int) -> QualityFlag | None:
    loud = [heart for heart in hearts if heart[1] > HEART_SHARE]
    if not loud or len(loud) < OFTEN * excerpts:
        return None
    per_minute, share = np.median(loud, axis=0)
    text = (
        f"A heartbeat, or another pulse that comes {per_minute:.0f} times a minute, holds "
        f"{share:.0%} of the power. It lowers the frequencies as it quickens, which passes for "
        "fatigue. Raise the band's lower edge, as with "
        + Text.of(Option("band_hz", (60, 450)), ", or move the electrodes.")
    )
    return QualityFlag(
        Notice("ecg", text), withholds=share > MOSTLY_HEART and 2 * len(loud) >= excerpts
    )


def _vibration(found: list[list[Line]]) -> QualityFlag | None:
    share = sum(map(_share, found)) / max(len(found), 1)
    if share < VIBRATION_SHARE:
        return None
    text = (
        f"Peaks at {_named(max(found, key=_share))} Hz follow the vibration, and hold {share:.0%} "
        "of the power behind the headline. They pull the frequencies towards themselves. "
        + Text.of("Compare with ", FIT, ".")
    )
    return QualityFlag(Notice("vibration_untreated", text))


def _interference(found: list[list[Line]]) -> QualityFlag | None:
    loud = [lines for lines in found if _share(lines) > INTERFERENCE_SHARE]
    if not loud or len(loud) < OFTEN * len(found):
        return None
    worst = max(loud, key=_share)
    text = (
        f"Peaks at {_named(worst)} Hz, which are neither mains nor the vibration, hold up to "
        f"{_share(worst):.0%} of the power. As they change they move the frequencies, which can "
        "hide fatigue or pass for it. Look for a motor drive or a power supply near the leads. "
        + Text("If they are a vibration, give its frequency with {vibration_hz}.")
    )
    return QualityFlag(Notice("interference", text))


def _share(lines: list[Line]) -> float:
    return sum(line.power_share for line in lines)


def _named(lines: list[Line]) -> str:
    strongest = sorted(lines, key=lambda line: -line.power_share)[:MOST_NAMED]
    notable = [line for line in strongest if line.power_share >= strongest[0].power_share / 20]
    return ", ".join(f"{hz:.1f}" for hz in sorted(line.frequency_hz for line in notable))
