"""The first pass: what the channels are, which are good, and when the muscle worked."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rig.analysis.fatigue.activity import (
    SHORTEST_S,
    Activity,
    chosen_activity,
    found_activity,
    within,
)
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.emg.montage import Montage, make_montage
from rig.emg.quality import BadChannel, Frames, frame_samples, usable_channels
from rig.emg.screening.dropouts import Dropouts, Lost, blanked
from rig.emg.screening.waveform import PIECE_S, PIECES, NotRaw, not_raw
from rig.emg.source import Source
from vibrig_base.errors import Refused
from vibrig_base.progress import Progress, unwatched


@dataclass(frozen=True)
class Survey:
    source: Source  # with its dropouts as gaps
    frames: Frames  # of the bouts
    bad: list[BadChannel]
    usable: NDArray[np.bool_]
    montage: Montage
    activity: Activity
    not_raw: NotRaw | None  # what the montage's channels are instead
    filled: bool  # some of their gaps had been written as zeros or repeats


def survey(source: Source, settings: AnalysisSettings, progress: Progress) -> Survey:
    size = frame_samples(source.rate_hz)
    if source.samples < 2 * size:
        raise Refused(
            f"The EMG lasts {source.samples / source.rate_hz:.2g} s. An analysis needs "
            f"{SHORTEST_S:g} s."
        )
    if (last := max(settings.bad_channels, default=0)) > source.channels:
        raise Refused(
            f"Channel {last} cannot be marked bad: the EMG has channels 1 to {source.channels}.",
            "bad_channels",
        )
    dropouts, read = Dropouts(), source.emg
    frames = _measure(source, settings, dropouts.add, progress)
    kinds = _waveforms(source, frames, lost := dropouts.spans())
    if lost := {row: spans for row, spans in lost.items() if not kinds[row]}:
        source = replace(source, emg=lambda start, stop: blanked(read(start, stop), lost, start))
        frames = _measure(source, settings)

    if settings.contractions_s:
        activity = chosen_activity(source, settings.contractions_s)
    else:
        montage = _select(source, frames, kinds, settings)[2]
        activity = Activity.unbroken([range(source.samples)])  # its level shows no contraction
        if all(kind.keeps_level for row in montage.channels if (kind := kinds[row])):
            activity = found_activity(source, frames, montage, settings)
    frames = frames.during(
        within(size // 2 + size * np.arange(frames.level.shape[1]), activity.bouts)
    )
    bad, usable, montage = _select(source, frames, kinds, settings)
    kind = next(filter(None, (kinds[row] for row in montage.channels)), None)
    filled = any(row in lost for row in montage.channels)
    return Survey(source, frames, bad, usable, montage, activity, kind, filled)


def _measure(
    source: Source,
    settings: AnalysisSettings,
    show: Callable[[NDArray[np.floating]], object] = lambda emg: None,
    progress: Progress = unwatched,
) -> Frames:
    size, parts = frame_samples(source.rate_hz), []
    for block in source.blocks(range(source.samples), size):
        emg = source.read_as_stored(block)
        show(emg)
        if len(block) >= size:
            parts.append(Frames.measure(emg, source.rate_hz, settings.band_hz))
        progress(block.stop / source.samples)
    return Frames.join(parts)


def _waveforms(source: Source, frames: Frames, lost: Lost) -> list[NotRaw | None]:
    """Classify the waveforms, from pieces spread over the louder half of the recording."""
    size = frame_samples(source.rate_hz)
    length = min(round(PIECE_S * source.rate_hz), source.samples)
    loudness = np.nan_to_num(frames.highest - frames.lowest)
    loudness = np.sum(loudness / (loudness.max(axis=1, keepdims=True) + 1e-300), axis=0)
    loud = np.flatnonzero(loudness >= np.median(loudness))
    count = PIECES // 3 if source.grid else PIECES  # a grid's channels were all saved alike
    picks = loud[np.unique(np.linspace(0, len(loud) - 1, count).astype(int))]
    starts = np.minimum(picks * size, source.samples - length)
    pieces = [blanked(source.emg(start, start + length), lost, start) for start in starts]
    return [not_raw(channel, source.rate_hz) for channel in np.stack(pieces, axis=1)]


def _select(
    source: Source, frames: Frames, kinds: list[NotRaw | None], settings: AnalysisSettings
) -> tuple[list[BadChannel], NDArray[np.bool_], Montage]:
    bad = frames.bad_channels(alike=source.grid is not None, marked=settings.bad_channels)
    # What a channel is instead of EMG explains its other faults, such as a floor or a wrap.
    others = [row + 1 for row, kind in enumerate(kinds) if kind and not kind.keeps_level]
    bad = [item for item in bad if item.channel not in others or item.reason == "marked"]
    if len(others) < source.channels:
        listed = {item.channel for item in bad}
        bad += [BadChannel(channel=n, reason="not_raw") for n in others if n not in listed]
    usable = usable_channels(bad, source.channels)
    montage = make_montage(settings.montage, source.grid, usable)
    if not usable.any():  # a doubtful result, with its warning, is of more use than none
        usable[montage.channels] = True
    return sorted(bad, key=lambda item: item.channel), usable, montage
