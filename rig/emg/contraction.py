"""When the muscle was working: its bouts of work, and the repetitions within them."""

from itertools import compress, pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rig.emg.quality import surroundings
from vibrig_base.arrays import Array

CONTRAST = 4.0  # a smaller range is one level throughout: fatigue alone can triple the amplitude
ONSET = 0.2  # of the way from rest to the working level
PAUSE_S = 2.0  # a shorter rest, as between curls, does not end a bout
SHORTEST_S = 1.0
NOISY_CONTRAST = 1.4  # is enough, where the quiet part has the spectrum of an amplifier
NOISE_TILT = 1.25  # white noise has 1, and a working muscle 3 to 30
FLATTER = 1.5
DISTINCT = 6.0  # standard deviations between two levels. The halves of a steady drift have 3.5
DIPS = (3.0, 2.2, 1.7)  # between two repetitions, the level falls by such a factor and rises again
RHYTHM_BURSTS = 4
UNEVEN = 0.3  # the standard deviation of their spacing, over its mean
UNBROKEN = 0.9  # of the time: dips that leave more, and have no rhythm, are an unsteady hold
TWITCH = 0.5  # of the level of the repetitions beside it, in a burst that is no longer than they
SHORTEST_REPETITION_S = 0.5


def find_bouts(level: Array, tilt: Array, frame_s: float) -> list[tuple[int, int]]:
    """Find the frames between which `level` is above rest: all of them, if it never rests.

    `tilt` is the level over that at the top of the band.
    """
    known = np.flatnonzero(level > 0)  # neither a gap nor padding
    if not known.size:
        return []
    smooth = _smoothed(level[known])
    rest = smooth.min()
    working = np.median(smooth[smooth >= np.sqrt(rest * smooth.max())])
    if working >= CONTRAST * rest:
        known = known[level[known] > rest + ONSET * (working - rest)]
    known = known[~_noisy_rest(level[known], tilt[known], frame_s)]
    # A gap is no evidence of rest, so only frames with a level count towards a pause.
    quiet = np.diff(np.cumsum(~np.isnan(level))[known]) - 1
    runs = np.split(known, np.flatnonzero(quiet * frame_s >= PAUSE_S) + 1)
    spans = [(int(run[0]), int(run[-1]) + 1) for run in runs]
    return [span for span in spans if (span[1] - span[0]) * frame_s >= SHORTEST_S] or spans


def find_bursts(level: Array, step_s: float) -> list[tuple[int, int]]:
    """Find the steps between which each burst of a bout lasts. A gap counts as rest.

    In a rhythm the muscle may not relax fully every time, so shallower dips count if they fit it.
    """
    level = _smoothed(np.nan_to_num(level))
    deep, *shallow = (_bursts(level, step_s, depth) for depth in DIPS)
    if len(deep) < RHYTHM_BURSTS:
        return deep
    best = min([deep, *shallow], key=_unevenness)
    if _unevenness(best) < UNEVEN:
        return best
    busy = sum(stop - start for start, stop in deep) > UNBROKEN * (deep[-1][1] - deep[0][0])
    return [(deep[0][0], deep[-1][1])] if busy else deep


def _bursts(level: Array, step_s: float, depth: float) -> list[tuple[int, int]]:
    """Each is judged against those beside it, since the effort grows as a muscle tires."""
    spans, heights = [], []
    for start, stop in pairwise([0, *_dips(level, depth), len(level) - 1]):
        part = level[start : stop + 1]
        rest, working = part.min(), np.median(part[part >= part.max() / DIPS[0]])
        above = start + np.flatnonzero(part >= rest + ONSET * (working - rest))
        runs = np.split(above, np.flatnonzero(np.diff(above) > 1) + 1)
        above = max(runs, key=lambda run: level[run].sum())
        if (above[-1] - above[0]) * step_s >= SHORTEST_REPETITION_S:
            spans.append((int(above[0]), int(above[-1])))
            heights.append(working)
    if len(spans) < RHYTHM_BURSTS:
        return spans
    lengths = np.ptp(spans, axis=1).astype(float)
    kept = (heights > TWITCH * surroundings(np.array(heights), 2)) | (
        lengths > surroundings(lengths, 2)
    )
    return list(compress(spans, kept))


def _unevenness(bursts: list[tuple[int, int]]) -> float:
    spacings = np.diff(np.mean(bursts, axis=1)) if len(bursts) >= RHYTHM_BURSTS else None
    return np.inf if spacings is None else float(spacings.std() / spacings.mean())


def _smoothed(level: Array) -> Array:
    return np.asarray(np.median(sliding_window_view(np.pad(level, 1, "reflect"), 3), axis=1))


def _dips(level: Array, depth: float) -> list[int]:
    dips, peak, dip = [], 0, 0
    for at, value in enumerate(level):
        if depth * level[dip] < min(level[peak], value):
            dips.append(dip)
            peak = dip = at
        elif value > level[peak]:
            peak = dip = at
        elif value < level[dip]:
            dip = at
    return dips


def _noisy_rest(level: Array, tilt: Array, frame_s: float) -> NDArray[np.bool_]:
    """The quieter frames, if they are an amplifier's noise and not a gentler effort.

    Their spectrum must be flatter than the others'. That also holds for a muscle before it
    tires, so it must either be quite flat, or the two levels must be clearly apart.
    """
    none, fewest = np.zeros(len(level), bool), round(PAUSE_S / frame_s)
    if len(level) < 2 * fewest:
        return none
    # Otsu's threshold: the split that leaves the least variance within its two parts.
    ordered, counts = np.sort(np.log(level)), np.arange(1, len(level))
    between = np.cumsum(ordered - ordered.mean())[:-1] ** 2 / (counts * counts[::-1])
    quiet = np.log(level) <= ordered[between.argmax()]
    if min(quiet.sum(), (~quiet).sum()) < fewest:
        return none
    rest, working = (np.median(level[part]) for part in (quiet, ~quiet))
    rest_tilt, working_tilt = (np.median(tilt[part]) for part in (quiet, ~quiet))
    if not (working >= NOISY_CONTRAST * rest and working_tilt >= FLATTER * rest_tilt):
        return none
    spread = np.sqrt(np.mean(np.log(level / np.where(quiet, rest, working)) ** 2))
    distinct = np.log(working / rest) > DISTINCT * spread and working_tilt >= 2 * rest_tilt
    return quiet if rest_tilt < NOISE_TILT or distinct else none
