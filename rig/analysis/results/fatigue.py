"""A run's EMG, analysed from its raw signals."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from rig.analysis.fatigue.analyze import analyze
from rig.analysis.fatigue.result import Analysis
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.analysis.results.selection import with_selection
from rig.emg.grid import Grid
from rig.emg.methods import ADAPTIVE_METHODS
from rig.emg.skew import simultaneous
from rig.emg.source import Reader, Source
from rig.store.events import PlateauHeld
from rig.store.run_record import SIGNALS_FILE
from rig.store.runs import StoredRun
from rig.store.signal_groups import StoredGroup, open_groups
from vibrig_base.errors import NotFound
from vibrig_base.progress import Progress, unwatched

EPOCHS = {"hold": "sustained", "pulsed": "pulsed"}  # by the type of a protocol's step
GLANCES = 16  # at an accelerometer, to see whether it was on


def measure_fatigue(run: StoredRun, progress: Progress = unwatched, **choices: Any) -> Analysis:
    """`choices` are fields of Settings, and override those that follow from the run."""
    grid = run.record.grid
    settings = AnalysisSettings(**(run_settings(run) | choices))
    groups = ("rig", "emg", "accel") if accelerometer_axes(run) else ("rig", "emg")
    with open_groups(run.folder / SIGNALS_FILE, *groups) as (rig, emg, *accel):
        source = Source(
            emg=emg,
            accel=_on_the_tick(accel[0]) if accel else None,
            channels=emg.rows,
            samples=min(group.samples for group in (emg, *accel)),
            rate_hz=emg.rate_hz,
            start_s=emg.start_s,
            late_s=emg.late_s,
            unit="V",
            grid=Grid.of(grid),
            force_n=_mean_force(rig),
        )
        return analyze(source, settings, progress)


def accelerometer_axes(run: StoredRun) -> list[str]:
    """None if the run has no accelerometer, or one that was off."""
    with suppress(NotFound), open_groups(run.folder / SIGNALS_FILE, "accel") as (accel,):
        starts = range(0, accel.samples, accel.samples // GLANCES + 1)
        if any(
            np.isfinite(accel.row(n, at, at + 1)[0]) for at in starts for n in range(accel.rows)
        ):
            return accel.names
    return []


def run_settings(run: StoredRun) -> dict[str, Any]:
    return with_selection(run, _as_recorded(run))


def _as_recorded(run: StoredRun) -> dict[str, Any]:
    record = run.record
    settings: dict[str, Any] = {
        "mains_hz": record.mains_hz,
        "epochs": EPOCHS.get(str(record.context.get("type"))),
    }
    if record.load:
        # Without an accelerometer a canceller did nothing, and only the fit can.
        idle = record.canceller in ADAPTIVE_METHODS and not accelerometer_axes(run)
        return settings | {
            "method": "fit" if idle else record.canceller,
            "contractions_s": [run.full_load_s()],
        }
    plateaus = run.events(PlateauHeld)
    high_n = max((plateau.target_n for plateau in plateaus), default=None)
    held_s = [(each.start_s, each.end_s) for each in plateaus if each.target_n == high_n]
    return settings | {"method": "none", "compare": (), "contractions_s": held_s or None}


def _on_the_tick(group: StoredGroup) -> Reader:
    return simultaneous(group, group.samples, group.rate_hz, group.late_s)


def _mean_force(rig: StoredGroup) -> Callable[[float, float], float]:
    force_n = rig.row(rig.names.index("force_n"), 0, rig.samples)

    def mean(start_s: float, end_s: float) -> float:
        first, last = (max(math.ceil((t - rig.start_s) * rig.rate_hz), 0) for t in (start_s, end_s))
        held = force_n[first:last]
        return float(held.mean(dtype=float)) if held.size else np.nan

    return mean
