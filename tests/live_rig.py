"""A real service on a simulator in its own process, for tests and benchmarks that send signals."""

import time
from contextlib import ExitStack, contextmanager

import httpx
import numpy as np
import psutil

from tests.support import PATIENCE_S, api_client, load, served, wait_until

NO_FORCE_N = 1.0


class LiveRig:
    def __init__(self, stack, data_dir):
        self._stack, self.data_dir = stack, data_dir
        process, self.sim_url = stack.enter_context(served("sim"))
        self.simulator = psutil.Process(process.pid)
        self.sim = stack.enter_context(
            httpx.Client(base_url=self.sim_url, timeout=PATIENCE_S, trust_env=False)
        )
        self.serve()

    def serve(self):
        arguments = ("serve", "--sim-url", self.sim_url, "--data", self.data_dir)
        process, self.url = self._stack.enter_context(served(*arguments))
        self.service = psutil.Process(process.pid)
        self._workers = self.service.children()
        self.api = self._stack.enter_context(api_client(self.url))

    def start_over(self):
        if alive(self.service):
            bring_to_rest(self.api)
        else:
            wait_until(lambda: not any(map(alive, self._workers)))
            self.serve()

    def status(self):
        return self.api.get("/status").json()

    @property
    def control(self):
        # Given None, psutil would hand back the test process itself.
        return psutil.Process(wait_until(lambda: self.status()["control_pid"]))

    def pull(self, seconds, **request):
        """Start a long load and let it play, renewing any lease. Return the id of its run."""
        body = load(duration_s=600).model_dump() | request
        run_id = self.api.post("/start", json=body).raise_for_status().json()["run_id"]
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            time.sleep(0.05)
            if request.get("lease"):
                self.api.post("/lease").raise_for_status()
        assert (status := self.status())["state"] == "running", status
        return run_id

    def truth(self, since):
        """The traces after a Unix time, with `time_s` counted from it."""
        truth = self.sim.get("/truth", params={"seconds": time.time() - since + 0.3}).json()
        rate_hz, end_time = truth.pop("rate_hz"), truth.pop("end_time")
        time_s = end_time - since - np.arange(len(truth["force_n"]))[::-1] / rate_hz
        return {"time_s": time_s} | {name: np.array(trace) for name, trace in truth.items()}

    def stopped(self, since):
        """Wait for the drive to be off and the force gone. Return when each came, and the truth."""

        def at_rest():
            now = self.sim.get("/truth", params={"seconds": 0.03}).json()
            return not any(now["drive_enabled"]) and max(now["force_n"]) < NO_FORCE_N

        wait_until(at_rest, 15)
        truth = self.truth(since)
        drive_off_s = truth["time_s"][truth["drive_enabled"]].max()
        no_force_s = truth["time_s"][truth["force_n"] >= NO_FORCE_N].max(initial=0)
        return drive_off_s, no_force_s, truth

    def recover(self):
        """Reset, and return the code of the fault that was latched."""
        fault = wait_until(lambda: self.status()["fault"])
        assert self.api.post("/reset").raise_for_status().json()["state"] == "idle"
        return fault["code"]


@contextmanager
def live_rig(data_dir):
    with ExitStack() as stack:
        yield LiveRig(stack, data_dir)


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def logs(data_dir):
    return "".join(path.read_text("utf-8") for path in (data_dir / "logs").glob("*.log"))


def bring_to_rest(api):
    api.delete("/simulator/faults")
    api.post("/calibrations/procedure/cancel")
    for session in api.get("/sessions").json():
        api.post(f"/sessions/{session['session_id']}/abort")
    api.post("/stop")
    wait_until(lambda: not ((now := api.get("/status").json())["run_id"] or now["activity"]))
    wait_until(lambda: api.post("/reset").json().get("state") == "idle")
    if api.get("/status").json()["locked_by"]:
        api.post("/calibrations/drive-test", json={"handle_free": True}).raise_for_status()
    api.put("/simulator/fixture", json={"fixture": "arm"})
