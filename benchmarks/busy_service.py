"""A stop and a lease beside the heaviest requests, on a directory of 12,000 runs.

    python benchmarks/busy_service.py [--runs N]

A lease and a stop are timed to their answer, and an emergency stop to the simulator's truth.
"""

import argparse
import sys
import tempfile
import threading
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

from hil_sim.virtual import VirtualRig
from vibrig_base.json_files import write_json

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.live_rig import live_rig
from tests.support import api_client, wait_until

TARGET_MS = 50
ROUNDS, LEASES = 4, 15
HEAVY = (None, "/runs", "/runs?subject=S01", "/check", "/subjects/S01/dose", "/unreadable")


def fill(folder, count):
    with VirtualRig(folder) as rig:
        rig.calibrate()
        rig.station.record("S01")
        rig.station.end_recording()
        rig.station.wait()
    [record] = rig.station.runs.records()
    for n in range(1, count):
        copy = record.model_copy(update={"id": f"{record.id}-{n}"})
        write_json(folder / "runs" / copy.id / "run.json", copy)


def keep_asking(url, path, done):
    with api_client(url) as api:
        while path and not done.is_set():
            with api.stream("GET", path, timeout=600) as answer:
                for _ in answer.raise_for_status().iter_raw():
                    pass


def measure(live):
    times_ms = defaultdict(list)

    def timed(name):
        began_s = time.perf_counter()
        live.api.post(f"/{name}").raise_for_status()
        times_ms[name].append(1000 * (time.perf_counter() - began_s))

    for _ in range(ROUNDS):
        live.pull(0.05, lease=True)
        for _ in range(LEASES):
            timed("lease")
            time.sleep(0.1)
        timed("stop")
        wait_until(lambda: live.status()["state"] == "idle" and not live.status()["run_id"])
        live.pull(0.1)
        since = time.time()
        live.api.post("/estop")
        times_ms["estop"].append(1000 * live.stopped(since)[0])
        live.recover()
    return times_ms


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=12_000)
    worst_ms = 0
    with tempfile.TemporaryDirectory() as name:
        fill(Path(name), parser.parse_args().runs)
        print(f"{'Beside':22}" + "".join(f"{n + ' ms':>16}" for n in ("lease", "stop", "estop")))
        with live_rig(Path(name)) as live:
            for path in HEAVY:
                done = threading.Event()
                other = threading.Thread(target=keep_asking, args=(live.url, path, done))
                other.start()
                try:
                    times_ms = measure(live).values()
                finally:
                    done.set()
                    other.join()
                cells = (f"{np.median(each):.0f} / {max(each):.0f}" for each in times_ms)
                print(f"{path or 'nothing':22}" + "".join(f"{cell:>16}" for cell in cells))
                worst_ms = max(worst_ms, *map(max, times_ms))
    print(f"Median / worst. The worst of all was {worst_ms:.0f} ms, and the target is {TARGET_MS}.")
    return int(worst_ms > TARGET_MS)


if __name__ == "__main__":
    sys.exit(main())
