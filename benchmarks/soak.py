"""Trials in real time, on a busy service: python benchmarks/soak.py [--minutes M]

64 channels are recorded and the load keeps changing, while five clients hold the stream (one never
reads) and the status is asked for 50 times a second. Another client keeps asking for the report,
the export and the signal browser of the runs that have ended.
"""

import argparse
import itertools
import re
import sys
import tempfile
import threading
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil
from websockets.sync.client import connect

sys.path.insert(0, str(Path(__file__).parents[1]))
from rig.store.runs import RunStore
from tests.live_rig import live_rig
from tests.support import api_client, wait_until

TRIAL_S, CHANGE_S = 60, 4
STATUS_HZ = 50
FLAT_MB = 20
# Light enough for the simulated subject to hold for half an hour
CHANGES = (
    {"baseline_n": 15, "amplitude_n": 4, "frequency_hz": 30, "shape": "sine"},
    {"frequency_hz": 50},
    {"frequency_hz": 12, "shape": "square"},
    {"baseline_n": 18, "amplitude_n": 12, "frequency_hz": 4, "shape": "triangle"},
)
LOOP = re.compile(r"median ([\d.]+) ms, 99.9th percentile ([\d.]+) ms, worst ([\d.]+) ms")


def ask_status(url, done):
    began_s, asked = time.monotonic(), 0
    with api_client(url) as api:
        while not done.wait(began_s + asked / STATUS_HZ - time.monotonic()):
            api.get("/status").raise_for_status()
            asked += 1
    return asked / (time.monotonic() - began_s)


def hold_stream(url, done, reads):
    address = f"ws{url.removeprefix('http')}/api/v1/stream"
    with connect(address, proxy=None, ping_interval=None, close_timeout=0.1) as stream:
        while reads and not done.is_set():
            stream.recv(decode=False)
        done.wait()


def browse_records(url, done):
    """Return how often all three were served."""
    rounds = 0
    with api_client(url) as api:
        while not done.wait(1):
            if ended := [run["id"] for run in api.get("/runs").json() if run["outcome"]]:
                for start_s in range(0, 20, 2):
                    window = {"channel": ["force_n", "emg1"], "start_s": start_s, "end_s": 25}
                    api.get(f"/runs/{ended[0]}/signals/window", params=window).raise_for_status()
                for what in ("report", "export"):
                    with api.stream("GET", f"/runs/{ended[0]}/{what}") as answer:
                        sum(map(len, answer.raise_for_status().iter_bytes()))
                rounds += 1
    return rounds


def worst_steal_percent(done):
    """The largest share of any half second for which a virtual machine's host kept the cores."""
    shares = [0.0]
    while not done.is_set():
        shares.append(getattr(psutil.cpu_times_percent(0.5), "steal", 0.0))
    return max(shares)


def processes(live):
    found = {"service": live.service, "simulator": live.simulator}
    for name in ("control", "emg"):
        log = (live.data_dir / "logs" / f"{name}.log").read_text(encoding="utf-8")
        found[name] = psutil.Process(int(re.findall(r"\[(\d+)\]", log)[-1]))
    return found


def run_trials(live, duration_s):
    """Return each process's CPU share, and its memory as the trials went on."""
    watched, memory_mb = processes(live), defaultdict(list)
    for process in watched.values():
        process.cpu_percent()
    trials = max(round(duration_s / TRIAL_S), 2)
    for _ in range(trials):
        live.pull(1, subject="soak", duration_s=duration_s / trials - 2, **CHANGES[0])
        for change in itertools.cycle(CHANGES):
            if live.api.patch("/load", json=change).is_error:
                break
            for name, process in watched.items():
                memory_mb[name].append(process.memory_info().rss / 1e6)
            with suppress(AssertionError):
                wait_until(lambda: time.sleep(0.2) or not live.status()["run_id"], CHANGE_S)
        wait_until(lambda: not live.status()["run_id"])
        if live.status()["fault"]:
            live.recover()
    return {name: process.cpu_percent() for name, process in watched.items()}, memory_mb


def lost_samples(run):
    groups = [run.signals(group) for group in ("rig", "emg")]
    full_s = run.full_load_s()
    short = any(group.time_s[0] > full_s[0] or group.time_s[-1] < full_s[1] for group in groups)
    return short or any(np.isnan(group.values).any() for group in groups)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=1)
    duration_s, done = 60 * parser.parse_args().minutes, threading.Event()
    with tempfile.TemporaryDirectory() as folder:
        with live_rig(Path(folder)) as live, ExitStack() as stack:
            pool = stack.enter_context(ThreadPoolExecutor(8))
            stack.callback(done.set)
            asking = pool.submit(ask_status, live.url, done)
            browsing = pool.submit(browse_records, live.url, done)
            stolen = pool.submit(worst_steal_percent, done)
            clients = [pool.submit(hold_stream, live.url, done, reads=n > 0) for n in range(5)]
            cpu_percent, memory_mb = run_trials(live, duration_s)
        for client in clients:
            client.result()
        store = RunStore(Path(folder) / "runs")
        records = store.records()
        faults = [record.fault for record in records if record.outcome != "completed"]
        holed = sum(lost_samples(store.get(r.id)) for r in records if r.outcome == "completed")
        log = (Path(folder) / "logs" / "control.log").read_text(encoding="utf-8")
    loop_ms = np.array(LOOP.findall(log), dtype=float)

    print(f"{len(records)} trials in {duration_s:.0f} s, {asking.result():.1f} status requests/s")
    print(f"{browsing.result()} reports, exports and visits to the signal browser")
    print(f"Faults: {faults or 0}. Trials with lost samples: {holed}")
    print(
        f"Control loop: median {np.median(loop_ms[:, 0]):.1f} ms, 99.9th percentile "
        f"{loop_ms[:, 1].max():.1f} ms in the worst trial, worst {loop_ms[:, 2].max():.1f} ms"
    )
    print(f"The machine's host took up to {stolen.result():.0f}% of the processor")
    print(f"{'Process':12}{'CPU %':>7}{'MB, middle third':>18}{'last third':>12}")
    grew = False
    for name, readings in memory_mb.items():
        _, middle_mb, last_mb = map(np.median, np.array_split(readings, 3))
        grew |= last_mb - middle_mb > FLAT_MB
        print(f"{name:12}{cpu_percent[name]:7.1f}{middle_mb:18.0f}{last_mb:12.0f}")
    return int(bool(faults or holed or grew))


if __name__ == "__main__":
    sys.exit(main())
