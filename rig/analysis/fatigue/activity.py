"""When the muscle worked: as the user says, or else as its EMG shows."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rig.analysis.fatigue.settings import AnalysisSettings
from rig.emg.contraction import find_bouts, find_bursts
from rig.emg.montage import Montage
from rig.emg.quality import Frames, band_powers, frame_samples, spectral_level
from rig.emg.source import Source
from vibrig_base.arrays import Array
from vibrig_base.errors import Refused

SHORTEST_S = 1.0
STEPS = 4  # to a frame, in which repetitions are timed
BUSY = 0.55  # of a bout: with less work in it, windows across its pauses would measure the rest
JOLT = 20.0  # times the usual power below the band
FEWEST_REPETITIONS = 4  # fewer bursts are the ups and downs of one movement


@dataclass(frozen=True)
class Activity:
    """Spans of samples."""

    bouts: list[range]  # each a hold, or a set of repetitions with its short pauses
    contractions: list[range]  # each hold or repetition
    stretches: list[range]  # along which windows slide: the bouts, but for those with much rest

    @classmethod
    def unbroken(cls, spans: list[range]) -> Self:
        return cls(spans, spans, spans)


class _Bursts(NamedTuple):
    spans: list[range]
    jolted: bool  # a knock to the electrodes, which the spans leave out, outweighed the EMG


def chosen_activity(source: Source, spans_s: list[tuple[float, float]]) -> Activity:
    spans = [range(source.sample(start_s), source.sample(end_s)) for start_s, end_s in spans_s]
    if max(map(len, spans)) < SHORTEST_S * source.rate_hz:
        raise Refused(
            f"An analysis needs {SHORTEST_S:g} s of contraction within the EMG, which runs from "
            f"{source.start_s:.1f} to {source.time_s(source.samples):.1f} s.",
            "contractions_s",
        )
    return Activity.unbroken([span for span in spans if span])


def found_activity(
    source: Source, frames: Frames, montage: Montage, settings: AnalysisSettings
) -> Activity:
    """Find the contractions in the montage's channels: others may lie on other muscles."""
    size, count = frame_samples(source.rate_hz), frames.level.shape[1]
    level, hiss = (part[montage.channels].mean(axis=0) for part in (frames.level, frames.hiss))
    spans = find_bouts(level, level / (hiss + 1e-300), size / source.rate_hz) or [(0, count)]
    bouts = [range(a * size, source.samples if b == count else b * size) for a, b in spans]
    bursts = [_bursts(source, bout, montage, settings) for bout in bouts]
    if sum(max(len(found.spans), 1) for found in bursts) < FEWEST_REPETITIONS:
        return Activity.unbroken(bouts)
    activity = Activity(bouts, [], [])
    for bout, (found, jolted) in zip(bouts, bursts, strict=True):
        short = len(bout) < settings.window_s * source.rate_hz  # so its ends matter
        own = found if len(found) > 1 or (found and short) else [bout]
        activity.contractions.extend(own)
        broken = short or jolted or sum(map(len, own)) < BUSY * len(bout)
        activity.stretches.extend(own if broken else [bout])
    return activity


def merged(spans: list[range]) -> list[range]:
    """Join the spans that touch or overlap. They must be in order."""
    joined = spans[:1]
    for span in spans[1:]:
        if span.start <= joined[-1].stop:
            joined[-1] = range(joined[-1].start, span.stop)
        else:
            joined.append(span)
    return joined


def within(samples: NDArray[np.intp], spans: list[range]) -> NDArray[np.bool_]:
    edges = [edge for span in spans for edge in (span.start, span.stop)]
    return np.asarray(np.searchsorted(edges, samples, "right") % 2 == 1)


def _bursts(source: Source, bout: range, montage: Montage, settings: AnalysisSettings) -> _Bursts:
    size, low_hz = frame_samples(source.rate_hz), settings.band_hz[0]
    step = size // STEPS
    # A frame more on each side shows the rest that the first and last burst rise from.
    seen = range(max(bout.start - size, 0), min(bout.stop + size, source.samples))
    parts: list[list[Array]] = []
    for block in source.blocks(seen[: len(seen) - size + 1], step):
        signals = montage.apply(source.read_emg(range(block.start, block.stop + size - 1)))
        frames = sliding_window_view(signals[len(signals) // 2], size)[::step]
        frequency_hz, power = band_powers(frames, source.rate_hz, (0, settings.band_hz[1]))
        band = frequency_hz >= low_hz
        level = spectral_level(frequency_hz[band], power[:, band])
        parts.append([level, *(power[:, part].sum(axis=1, dtype=float) for part in (~band, band))])
    level, slow, fast = np.nan_to_num(np.hstack(parts))
    jolted = slow > np.maximum(fast, max(np.quantile(fast, 0.75), JOLT * np.median(slow)))
    centre = seen.start + size // 2
    found = find_bursts(np.where(jolted, 0, level), step / source.rate_hz)
    spans = [range(centre + first * step, centre + last * step) for first, last in found]
    return _Bursts(spans, bool(jolted.any()))
