"""What `vibrig analyze` and `clean` cost as whole processes, beside the first release.

The input is the release's demo, a simulated 20 s trial of 64 channels. With --long, its time at
full load is repeated into a 30-minute run instead, which needs 2 GB of disk and a few minutes.
The ratios are of CPU time, which a busy machine changes least.
"""

import json
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from release import CURRENT, released

from rig.runtime.messages import EmgBlock, RigBlock
from rig.store.events import EVENTS_FILE
from rig.store.run_record import RECORD_FILE, SIGNALS_FILE
from rig.store.runs import StoredRun
from rig.store.signals import SignalWriter

ROUNDS = 3
TRIAL_TARGET = 1.0  # times as fast as the release
LONG_TARGET, LONG_TARGET_MB = 2.0, 500
LONG_S = 1800
SEGMENT_S = 0.5


def lengthen(run, folder, length_s=LONG_S):
    """Written as the recorder writes, in half-second segments."""
    groups = {name: run.signals(name) for name in ("rig", "emg", "cleaned", "accel")}
    start_s, end_s = run.full_load_s()

    def piece(name, at_s):
        signals = groups[name]
        first, last = (round(t * signals.rate_hz) for t in (at_s, at_s + SEGMENT_S))
        held = np.flatnonzero((signals.time_s >= start_s) & (signals.time_s < end_s))
        return signals.values[:, held[np.arange(first, last) % len(held)]]

    folder.mkdir()
    for name in (RECORD_FILE, EVENTS_FILE):
        shutil.copy(run.folder / name, folder)
    writer = SignalWriter(folder / SIGNALS_FILE, 0.0)
    for at_s in np.arange(0, length_s, SEGMENT_S):
        rows = dict(zip(groups["rig"].names, piece("rig", at_s), strict=True))
        writer.append(RigBlock(at_s, groups["rig"].rate_hz, program_s=np.empty(0), **rows))
        signals = (piece(name, at_s) for name in ("emg", "cleaned", "accel"))
        writer.append(EmgBlock(at_s, groups["emg"].rate_hz, *signals))
        writer.flush()
    writer.close()


def compare(old, name, arguments, rounds, target=None):
    """Prints a row. Returns whether the target was met, and this checkout's best cost."""
    pairs = [[tree.vibrig(*arguments, "--json") for tree in (old, CURRENT)] for _ in range(rounds)]
    before, after = (min(costs, key=lambda cost: cost.cpu_s) for costs in zip(*pairs, strict=True))
    ratio = before.cpu_s / after.cpu_s
    met = not target or ratio >= target
    print(
        f"{name:24} {before.cpu_s:6.1f} s {before.peak_mb:4.0f} MB {after.cpu_s:6.1f} s "
        f"{after.peak_mb:4.0f} MB {ratio:6.2f}  {target or 'none'}{' MISSED' * (not met)}"
    )
    return met, after


def trial(old, run, scratch):
    reported = ["analyze", run.folder, "--report", scratch / "report.html"]
    met, cost = compare(old, "20 s run, with report", reported, ROUNDS, TRIAL_TARGET)
    found = json.loads(cost.printed)
    compare(old, "20 s run", ["analyze", run.folder], ROUNDS)
    for kind in ("mat", "csv"):
        path, out = scratch / f"trial.{kind}", scratch / f"trial_cleaned.{kind}"
        CURRENT.vibrig("clean", run.folder, "--method", "none", "--out", path)
        compare(old, f"analyze, .{kind}", ["analyze", path, "--grid", "8x8:4"], 1)
        compare(old, f"clean, .{kind}", ["clean", path, "--out", out], 1)
    return met and "fit" in found["treatments"] and found["phase_locking"] is not None


def long_run(old, run, scratch):
    lengthen(run, scratch / "long")
    reported = ["analyze", scratch / "long", "--report", scratch / "report.html"]
    met, cost = compare(old, "30 min run, with report", reported, 1, LONG_TARGET)
    small = cost.peak_mb <= LONG_TARGET_MB
    print(f"The target for memory is {LONG_TARGET_MB} MB{' MISSED' * (not small)}")
    return met and small and json.loads(cost.printed)["endurance_s"] > 0.99 * LONG_S


def main():
    with TemporaryDirectory() as name, released() as old:
        scratch = Path(name)
        demo = json.loads(old.vibrig("demo", "--data", scratch / "data", "--json").printed)
        print(f"{'':24} {'the release':>16} {'this checkout':>16}  faster  target")
        measure = long_run if "--long" in sys.argv else trial
        return measure(old, StoredRun(Path(demo["run_dir"])), scratch)


if __name__ == "__main__":
    sys.exit(not main())
