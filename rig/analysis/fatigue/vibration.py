"""What shook the muscle, and whether the accelerometer can be believed."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rig.analysis.fatigue.settings import AnalysisSettings
from rig.emg.methods import FIT
from rig.emg.quality import line_share
from rig.emg.screening.accelerometer import find_padding, unaliased_hz
from rig.emg.screening.lines import welch_rows
from rig.emg.source import Source
from rig.emg.vibration import MOST_CHANNELS, find_vibration_hz
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice, Text

SEARCH_S = 20.0  # in the middle of the longest bout
GROWTH = 1.7  # in power, from each third of the work to the next

ALIASED = "The accelerometer is too slow for this vibration."


@dataclass(frozen=True)
class FoundVibration:
    source: Source  # with its accelerometer mended, or without one that misleads
    vibration_hz: float | None
    notices: list[Notice]


def find_vibration(
    source: Source, bouts: list[range], usable: NDArray[np.bool_], settings: AnalysisSettings
) -> FoundVibration:
    middle = _middle(max(bouts, key=len), source.rate_hz)
    accel, notices = source.read_accel(middle), list[Notice]()
    if accel is None or not source.accel:
        found_hz = settings.vibration_hz or _from_emg(source, bouts, middle, usable, settings)
        return FoundVibration(source, found_hz, notices)
    own_hz = source.accel_rate_hz or source.rate_hz
    if padding := find_padding(accel):
        own_hz = source.rate_hz / padding.spacing
        source = replace(source, accel=padding.removed(source.accel, source.samples))
        accel = source.read_accel(middle)
        if padding.zeros:
            text = (
                f"The accelerometer has a reading {own_hz:.4g} times a second, and zeros between. "
                f"The zeros were left out. It cannot show a vibration above {own_hz / 2:.3g} Hz."
            )
            notices.append(Notice("reading", text))
    found_hz = settings.vibration_hz
    if not found_hz and (
        found_hz := find_vibration_hz(accel, None, source.rate_hz, top_hz=own_hz / 2)
    ):
        found_hz = unaliased_hz(found_hz, own_hz, _emg(source, middle, usable), source.rate_hz)
    if found_hz and found_hz > own_hz / 2:
        seen_hz = abs(found_hz - own_hz * round(found_hz / own_hz))
        text = (
            f"The vibration is at {found_hz:.1f} Hz, which an accelerometer sampled at "
            f"{own_hz:.4g} Hz shows as {seen_hz:.1f} Hz (aliasing), so it was not used. Sample it "
            f"faster than {2 * found_hz:.0f} Hz, or use " + Text.of(FIT, ", which needs none.")
        )
        return FoundVibration(
            replace(source, accel=None), found_hz, [*notices, Notice("reading", text)]
        )
    return FoundVibration(source, found_hz, notices)


def _from_emg(
    source: Source,
    bouts: list[range],
    middle: range,
    usable: NDArray[np.bool_],
    settings: AnalysisSettings,
) -> float | None:
    """A vibration is switched on and holds its size. A line that only swells is interference."""
    rate_hz = source.rate_hz
    found_hz = find_vibration_hz(None, _emg(source, middle, usable), rate_hz, settings.mains_hz)
    if not found_hz:
        return None
    whole, powers = range(bouts[0].start, bouts[-1].stop), []
    for third in range(3):
        part = _middle(whole[third * len(whole) // 3 : (third + 1) * len(whole) // 3], rate_hz)
        frequency_hz, power = welch_rows(_emg(source, part, usable), rate_hz)
        if not power.any():
            return found_hz
        powers.append(line_share(frequency_hz, power.sum(axis=0), found_hz, 2.0) * power.sum())
    first, second, last = powers
    return None if last > GROWTH * second > GROWTH**2 * first else found_hz


def _middle(span: range, rate_hz: float) -> range:
    spare = max(len(span) - round(SEARCH_S * rate_hz), 0) // 2
    return span[spare : len(span) - spare]


def _emg(source: Source, span: range, usable: NDArray[np.bool_]) -> Array:
    rows = np.flatnonzero(usable)[:: -(-usable.sum() // MOST_CHANNELS)]
    return np.hstack([source.read_emg(block)[rows] for block in source.blocks(span, 1)])
