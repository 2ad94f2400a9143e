"""Force from EMG on held-out data: real recordings, then the simulator under vibration."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.io import loadmat

from hil_sim.virtual import VirtualRig
from rig.analysis.force.amplitudes import amplitudes
from rig.analysis.force.data import from_columns
from rig.analysis.force.subject import fit_subject
from rig.protocols.files import load_protocol
from rig.runtime.messages import Update
from rig.sessions.manager import Sessions
from rig.store.directory import DataDirectory
from safety.limits import Load
from vibrig import force
from vibrig.cli.options.common import print_table

DATA = Path(__file__).parents[2] / "shared" / "data" / "labs" / "emg_force"


def one_muscle() -> None:
    files, rows = (DATA / "EMGforce1.txt", DATA / "EMGforce2.txt"), []
    options = {"emg": 3, "force": 2, "rate_hz": 2000}
    unshifted = {c.model: c.held_out for c in force.compare(*files, lag_s=0, **options)}
    for each in force.compare(*files, **options):
        new = each.held_out
        figures = (each.fit.r2, new.r2, new.rmse, unshifted[each.model].r2)
        rows.append([each.model, *(f"{figure:.3f}" for figure in figures)])
    header = ["model", "r² fitted", "r² held out", "RMSE held out", "r² held out, lag left in"]
    print_table("Fitted on EMGforce1, validated on EMGforce2", header, rows)


def several_muscles() -> None:
    stored = loadmat(DATA / "myo_grasp_force_v1.mat", squeeze_me=True)
    columns = {f"m{n + 1}": row for n, row in enumerate(stored["emg"].T)}
    columns["force"], half = stored["Force"], len(stored["Force"]) // 2
    halves = [{k: v[part] for k, v in columns.items()} for part in np.s_[:half, half:]]
    rows = []
    for name, (fitted, held_out) in {"first": halves, "second": halves[::-1]}.items():
        model = force.fit(fitted, "keir-mogk", rate_hz=200)
        score = force.validate(model, held_out, rate_hz=200)
        rows.append([name, "keir-mogk", ", ".join(model.inputs), score.r2, score.rmse])
        # The same rows, and the same averaging of rest, through a straight line.
        tables = [_line_table(part, model.recipe) for part in (fitted, held_out)]
        best = max(model.valid, key=lambda m: np.corrcoef(tables[0][m], tables[0]["force"])[0, 1])
        rows.append([name, "line", best, *_linear(*tables, [best])])
        rows.append([name, "linear", "all eight", *_linear(*tables, list(model.valid))])
    header = ["half fitted", "model", "channels", "r² held out", "RMSE, % of maximum"]
    print_table(
        "Myo grasps", header, ([*row[:3], f"{row[3]:.3f}", f"{row[4]:.1f}"] for row in rows)
    )


def _linear(fitted, held_out, muscles):
    old, new = (
        np.transpose([t["force"] * 0 + 1, *map(t.get, muscles)]) for t in (fitted, held_out)
    )
    error = new @ np.linalg.lstsq(old, fitted["force"])[0] - held_out["force"]
    return 1 - np.mean(error**2) / held_out["force"].var(), np.sqrt(np.mean(error**2))


def _line_table(columns, recipe):
    rows = amplitudes(from_columns(columns, 200), "keir-mogk", recipe).columns
    rows["force"] = 100 * (rows["force"] - (recipe.rest_force or 0)) / recipe.mvc_force
    rest, active = rows["force"] <= 2, rows["force"] > 2
    return {name: np.append(values[active], values[rest].mean()) for name, values in rows.items()}


def under_vibration() -> bool:
    with tempfile.TemporaryDirectory() as folder, VirtualRig(Path(folder)) as rig:
        rig.calibrate()
        sessions = Sessions(rig.station)
        session = sessions.start(load_protocol("emg-force"), "S01", seed=0, unattended=True)
        while (
            sessions.progress(session.session_id).state == "running"
            or rig.station.status().activity
        ):
            time.sleep(0.1)
        model = fit_subject(DataDirectory(Path(folder)), "S01")
        rig.world.fit("arm")
        trials = {"no vibration": (0, "nlms")} | {m: (30, m) for m in ("none", "nlms", "rls")}
        errors = {name: _errors_n(rig, *trial) for name, trial in trials.items()}
    rmse = {name: np.sqrt(np.mean(error**2)) for name, error in errors.items()}
    print_table(
        f"Simulation: 80 N held, 30 N at 30 Hz. Left-out levels: RMSE {model.held_out.rmse:.1f} N",
        ["canceller", "bias (N)", "RMSE (N)"],
        ([name, f"{error.mean():+.1f}", f"{rmse[name]:.1f}"] for name, error in errors.items()),
    )
    return max(rmse["nlms"], rmse["rls"]) < rmse["none"]


def _errors_n(rig, amplitude_n, canceller):
    rig.rest(1500)
    rig.station.set_canceller(canceller)
    news = []
    load = Load(baseline_n=80, amplitude_n=amplitude_n, frequency_hz=30, duration_s=10)
    with rig.station.listening(news.append):
        began_s = rig.monotonic()
        rig.station.start(load, "S01")
        rig.station.wait()
    estimates = [m.data for m in news if isinstance(m, Update) and m.topic == "force_estimate"]
    return np.array([e["force_n"] for e in estimates if 3 < e["time_s"] - began_s < 10.5]) - 80


if __name__ == "__main__":
    if DATA.exists():
        one_muscle()
        several_muscles()
    else:
        print(f"Skipping the real recordings: {DATA} is not here.")
    sys.exit(0 if under_vibration() else "Cancelling did not improve the estimate.")
