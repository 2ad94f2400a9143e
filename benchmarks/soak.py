"""No false trip in real time on a busy computer: python benchmarks/soak.py [--minutes 30]

One recorded load with EMG, changed every few seconds, beside a process for each core that
computes without pause.
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.live_rig import live_rig

CHANGE_S = 4
# Light enough for the simulated subject to hold for half an hour
CHANGES = (
    {"baseline_n": 9, "amplitude_n": 3, "frequency_hz": 30, "shape": "sine"},
    {"frequency_hz": 55},
    {"frequency_hz": 12, "shape": "square"},
    {"baseline_n": 20, "amplitude_n": 12, "frequency_hz": 4, "shape": "triangle"},
)


def memory_mb(live):
    family = (live.service, *live.service.children(recursive=True))
    return sum(process.memory_info().rss for process in family) / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=1, help="up to 30")
    duration_s = 60 * parser.parse_args().minutes
    with ExitStack() as stack:
        live = stack.enter_context(
            live_rig(Path(stack.enter_context(tempfile.TemporaryDirectory())))
        )
        for _ in range(os.cpu_count()):
            burner = stack.enter_context(subprocess.Popen([sys.executable, "-c", "while 1: pass"]))
            stack.callback(burner.kill)
        began_s = time.monotonic()
        run_id = live.pull(CHANGE_S, subject="soak", duration_s=duration_s, **CHANGES[0])
        memory = []
        for change in itertools.cycle(CHANGES):
            if live.status()["state"] != "running":
                break
            memory.append(memory_mb(live))
            live.api.patch("/load", json=change)
            time.sleep(CHANGE_S)
        while (status := live.status())["run_id"]:
            time.sleep(0.1)
        [run] = [run for run in live.api.get("/runs").json() if run["id"] == run_id]
    print(f"Ran for    {time.monotonic() - began_s:.0f} s")
    print(f"Outcome    {run['outcome']} {run['fault'] or ''}")
    print(f"Notices    {[notice['code'] for notice in status['notices']]}")
    print(f"Memory     {memory[0]:.0f} MB at the start, {memory[-1]:.0f} MB at the end")
    return int(run["outcome"] != "completed")


if __name__ == "__main__":
    sys.exit(main())
