"""How fast the motor stops, with real processes and real signals: python benchmarks/stop_times.py

Each time runs from just before the request or the signal to the simulator's truth trace.
"""

import signal
import sys
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.live_rig import alive, live_rig
from tests.support import api_client, wait_until

ESTOPS = 15
FULL_LOAD_S = 1.1
DRIVE_OFF, NO_FORCE = 0, 1
# What is timed, and the targets in ms for the median and the worst
TARGETS = {
    "emergency stop": (DRIVE_OFF, 20, 50),
    "emergency stop during a report": (DRIVE_OFF, 20, 50),
    "control process killed": (DRIVE_OFF, 250, 250),
    "control process frozen": (DRIVE_OFF, 250, 250),
    "lease not renewed": (NO_FORCE, 2000, 2000),
    "service frozen": (NO_FORCE, 3000, 3000),
    "service killed": (NO_FORCE, 1500, 1500),
    "SIGTERM": (NO_FORCE, 1500, 1500),
    "Ctrl-C": (NO_FORCE, 1500, 1500),
}


@contextmanager
def reporting(url, run_id):
    """A report is being asked for at every moment. The last is left unfinished."""
    done = threading.Event()

    def keep_asking():
        with api_client(url) as api, suppress(httpx.TransportError):
            while not done.is_set():
                api.get(f"/runs/{run_id}/report").raise_for_status()

    thread = threading.Thread(target=keep_asking, daemon=True)
    thread.start()
    try:
        yield
        assert thread.is_alive(), "the report failed"
    finally:
        done.set()


def measure(live):
    times_ms = defaultdict(list)

    def timed(name, act):
        since = time.time()
        act()
        times_ms[name].append(1000 * live.stopped(since)[TARGETS[name][0]])

    def estops(name):
        for n in range(ESTOPS):
            live.pull(0.1)
            time.sleep(0.02 * n / ESTOPS)  # at every phase of the control loop
            timed(name, lambda: live.api.post("/estop"))
            live.recover()

    def ctrl_c():
        for process in (live.service, *live.service.children()):
            process.send_signal(signal.SIGINT)

    run_id = live.pull(5, lease=True)
    timed("lease not renewed", lambda: live.api.post("/lease"))
    wait_until(lambda: live.status()["state"] == "idle")
    estops("emergency stop")
    for name, act in (("control process killed", "kill"), ("control process frozen", "suspend")):
        for _ in range(2):
            live.pull(0.3)
            timed(name, getattr(live.control, act))
            live.recover()
    live.pull(FULL_LOAD_S)
    timed("service frozen", live.service.suspend)
    live.service.resume()
    live.recover()
    with reporting(live.url, run_id):
        estops("emergency stop during a report")
    endings = {"service killed": lambda: live.service.kill()}
    if sys.platform != "win32":
        endings |= {"SIGTERM": lambda: live.service.terminate(), "Ctrl-C": ctrl_c}
    for name, act in endings.items():
        if not alive(live.service):
            live.serve()
        live.pull(FULL_LOAD_S)
        family = [live.service, *live.service.children(recursive=True)]
        timed(name, act)
        wait_until(lambda family=family: not any(map(alive, family)))
    return times_ms


def main():
    with tempfile.TemporaryDirectory() as folder, live_rig(Path(folder)) as live:
        times_ms = measure(live)
    print(f"{'Event':32}{'until':10}{'n':>3}{'median ms':>11}{'worst ms':>10}{'target':>12}")
    missed = False
    for name, (until, median_ms, worst_ms) in TARGETS.items():
        if times := times_ms[name]:
            met = np.median(times) <= median_ms and max(times) <= worst_ms
            missed |= not met
            target = f"{median_ms} / {worst_ms}" if median_ms < worst_ms else worst_ms
            print(
                f"{name:32}{('drive off', 'no force')[until]:10}{len(times):3}"
                f"{np.median(times):11.1f}{max(times):10.1f}{target:>12}{'' if met else '  MISSED'}"
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
