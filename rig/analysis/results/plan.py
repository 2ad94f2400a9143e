"""Which channels, stretch, method and windows an analysis takes.

Files, runs, arrays and uploads all come here as a `Recording`. An option that is given wins over
what was selected in the signal browser, which wins over what follows from a run.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rig.analysis.fatigue.analyze import analyze
from rig.analysis.fatigue.result import Analysis
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.analysis.readers.aligned import Aligned, align
from rig.analysis.readers.channel import Channel, measure
from rig.analysis.readers.names import listed
from rig.analysis.readers.read import read
from rig.analysis.readers.recording import Recording
from rig.emg.checks import RATES_HZ
from rig.emg.grid import Grid
from rig.emg.methods import ADAPTIVE_METHODS, DEFAULT_METHODS
from rig.emg.options import WINDOW_S, AnalysisOptions, ReadingOptions, given
from rig.emg.screening.waveform import PIECE_S, PIECES, not_raw
from rig.store.corrections import Selection
from rig.store.run_record import SIGNALS_FILE
from rig.store.runs import StoredRun
from vibrig_base.errors import NotFound, Refused
from vibrig_base.notice import Notice, Option, Text
from vibrig_base.progress import Progress, unwatched
from vibrig_base.strict import from_options

EPOCHS = {"hold": "sustained", "pulsed": "pulsed"}  # by the type of a protocol's step
GRID_CHANNELS = 16  # so many EMG channels may well be one grid
NOTABLE_REMOVAL = 0.1  # of the power, as in a sweep, which has no steady frequency
SHORT_WINDOWS_S = (1.0, 0.5)


@dataclass(frozen=True)
class Plan:
    aligned: Aligned
    settings: Mapping[str, Any]  # the fields of AnalysisSettings that are decided
    notes: list[str]
    may_shorten_windows: bool  # never in a run, whose slope is compared with those of others

    def analyze(self, progress: Progress = unwatched) -> Analysis:
        """Analyse with the defaults, and again without those that prove not to suit."""
        source, chosen, adapted = self.aligned.source, self.settings, dict[str, Any]()
        analysis = analyze(source, from_options(AnalysisSettings, chosen), progress)
        # Most accelerometers saw no vibration, and a canceller then only adds noise.
        idle = not analysis.vibration_hz and (analysis.power_removed or 0) < NOTABLE_REMOVAL
        if idle and analysis.method != "none" and "method" not in chosen:
            adapted["method"] = DEFAULT_METHODS["analyze, with no vibration"]
        longest_s = max(end_s - start_s for start_s, end_s in analysis.contractions_s)
        if self.may_shorten_windows and not analysis.cleaned.windows.fits:
            fitting_s = (s for s in SHORT_WINDOWS_S if longest_s >= 2.5 * s)
            window_s = next(fitting_s, SHORT_WINDOWS_S[-1])
            adapted |= {"window_s": window_s, "hop_s": window_s / 2}
        if adapted:
            analysis = analyze(source, AnalysisSettings(**chosen, **adapted), progress)
        if "window_s" in adapted and analysis.mf_slope_hz_per_s is not None:
            analysis.warnings.append(_shortened_notice(longest_s, adapted["window_s"]))
        analysis.warnings[:0] = self.aligned.notices
        return analysis


def plan_for(
    recording: Recording, options: Mapping[str, Any], selection: Selection | None = None
) -> Plan:
    """Plan the analysis of a recording. `selection` is an upload's: a run brings its own."""
    run = recording.run
    if run and not recording.of_kind("emg") and "emg" not in options:
        raise NotFound(f"{run.folder / SIGNALS_FILE} holds no emg signals.")
    settings = _of_run(run, bool(recording.accel)) if run else {}
    if selection := run.record.selection if run else selection:
        settings |= selection.model_dump(include={"montage", "bad_channels"}, exclude_defaults=True)
        if not run and (selection.start_s, selection.end_s) != (None, None):
            first = recording.emg[0]
            settings["contractions_s"] = selection.within([], (first.start_s, first.end_s))
    settings |= given(options, AnalysisOptions, without=ReadingOptions)

    grid, notes = settings.pop("grid", None), list[str]()
    is_runs_grid = run and len(recording.emg) == run.record.grid.channels
    if not (grid or is_runs_grid):
        recording, notes = _one_muscle(recording, settings, keep_accel="accel" in options)
    first = recording.emg[0]
    if first.known_rate_hz() < RATES_HZ[0]:
        raise Refused(
            f"{first.name!r} is sampled at {first.rate_hz:.4g} Hz, and raw EMG needs at least "
            f"{RATES_HZ[0]}. If that rate is wrong, "
            + Text("give {rate_hz}. For a table of indices, use vibrig trend.")
        )
    aligned = align(recording)
    if grid:
        grid = Grid.parse(grid, aligned.source.channels) if isinstance(grid, str) else grid
        aligned = replace(aligned, source=replace(aligned.source, grid=grid))
    return Plan(aligned, settings, notes, not (run or {"window_s", "hop_s"} & settings.keys()))


def measure_fatigue(run: StoredRun, progress: Progress = unwatched, **options: Any) -> Analysis:
    with read(run.folder) as recording:
        return plan_for(recording, options).analyze(progress)


def with_only(recording: Recording, chosen: Channel, *, keep_accel: bool) -> Recording:
    """One EMG channel, with the accelerometer of its own sensor if it has one."""
    own = [axis for axis in recording.accel if axis.group == chosen.group]
    axes = own if own and not keep_accel else recording.accel
    kept = [c for c in recording if c.kind not in ("emg", "accel") or c is chosen or c in axes]
    return replace(recording, channels=kept)


def _of_run(run: StoredRun, has_accel: bool) -> dict[str, Any]:
    record = run.record
    settings: dict[str, Any] = {
        "mains_hz": record.mains_hz,
        "epochs": EPOCHS.get(record.context.get("type", "")),
        "contractions_s": run.analysed_spans_s() or None,
    }
    if not record.load:
        return settings | {"method": "none", "compare": ()}
    idle = record.canceller in ADAPTIVE_METHODS and not has_accel
    method = DEFAULT_METHODS["run, with no accelerometer"] if idle else record.canceller
    return settings | {"method": method}


def _one_muscle(
    recording: Recording, settings: dict[str, Any], *, keep_accel: bool
) -> tuple[Recording, list[str]]:
    """Choose among channels that are no grid: the one named, or the first good one.

    It uses up the settings that count among all the channels. A pair, such as 3-11, keeps them all.
    """
    emg, montage = recording.emg, settings.get("montage", "auto")
    if not (montage == "auto" or montage.isdecimal()):
        return recording, []
    settings.pop("montage", None)
    bad, named = set(settings.pop("bad_channels", ())), {int(montage)} if montage != "auto" else {}
    for name, numbers in (("bad_channels", bad), ("montage", named)):
        if beyond := [number for number in numbers if not 1 <= number <= len(emg)]:
            raise Refused(f"The EMG channels are 1 to {len(emg)}, not {beyond[0]}.", name)
    good = [c for n, c in enumerate(emg, 1) if n in (named or {n}) and n not in bad]
    if not good:
        raise Refused("Every EMG channel that could be analysed is marked bad.", "bad_channels")
    if len(good) == 1:
        return with_only(recording, good[0], keep_accel=keep_accel), []
    chosen = next((channel for channel in good if _may_be_raw(channel)), None)
    chosen = chosen or next((channel for channel in good if measure([channel])[0][0]), good[0])
    others = listed([channel.name for channel in emg if channel is not chosen], 4)
    note = f"Of {len(emg)} EMG channels, {chosen.name!r} was analysed. The others are {others}: "
    note += Text("choose one with {emg}, or take them all with {all}.", all=Option("each", True))
    if len(emg) >= GRID_CHANNELS:
        note += Text.of(" If they are a grid, give it, as in ", Option("grid", "8x8:4"), ".")
    return with_only(recording, chosen, keep_accel=keep_accel), [note]


def _may_be_raw(channel: Channel) -> bool:
    """Whether it is neither flat nor, by a quick look, an envelope or a counter."""
    if not measure([channel])[0][0]:
        return False
    if (channel.rate_hz or 0) < RATES_HZ[0]:
        return True  # the rate may be wrong, and the analysis says so
    size = min(round(PIECE_S * channel.known_rate_hz()), channel.samples)
    starts = np.linspace(0, channel.samples - size, PIECES).astype(int)
    kind = not_raw(np.array([channel.read(n, n + size) for n in starts]), channel.known_rate_hz())
    return not kind or kind.keeps_level


def _shortened_notice(longest_s: float, window_s: float) -> Notice:
    if longest_s > 2 * WINDOW_S:
        text = f"Too few {WINDOW_S:g} s windows are free of gaps, so {window_s:g} s ones were used."
        return Notice("gaps", text)
    return Notice(
        "short_contraction",
        f"The contraction ({longest_s:.1f} s) is too short for a slope from {WINDOW_S:g} s "
        f"windows, so {window_s:g} s windows were used. So short a trend says little about "
        "fatigue: see its interval.",
    )
