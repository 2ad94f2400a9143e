"""The real service on a simulator, as processes that never outlive their tests."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import psutil

from hil_sim.remote import START_TIMEOUT_S, RemoteSimulator
from vibrig.client import Client
from vibrig.testing.simulator import Simulator
from vibrig.testing.virtual_time import calibrate
from vibrig_base.errors import VibrigError

EXIT_S = 15.0


@contextmanager
def simulated_rig(
    data_dir: str | os.PathLike[str] | None = None, *, seed: int = 0
) -> Iterator[tuple[Client, Simulator]]:
    """A calibrated rig in real time. Without `data_dir`, its data are deleted afterwards."""
    with ExitStack() as stack:
        folder = Path(data_dir or stack.enter_context(TemporaryDirectory(prefix="vibrig-")))
        calibrate(folder, seed)
        _, sim_url = stack.enter_context(running("sim", "--seed", seed))
        _, url = stack.enter_context(running("serve", "--sim-url", sim_url, "--data", folder))
        http = stack.enter_context(httpx.Client(timeout=START_TIMEOUT_S, trust_env=False))
        controls = RemoteSimulator(sim_url)
        yield (
            stack.enter_context(closing(Client(url))),
            Simulator(
                controls,
                controls.plant,
                lambda seconds: http.get(f"{sim_url}/truth", params={"seconds": seconds}).json(),
            ),
        )


@contextmanager
def running(*arguments: object) -> Iterator[tuple["subprocess.Popen[str]", str]]:
    """Run `vibrig serve` or `vibrig sim` on a free port, and give its process and URL."""
    command = [sys.executable, "-m", "vibrig.testing.child", str(os.getpid())]
    with subprocess.Popen(
        [*command, *map(str, arguments), "--port", "0"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        errors="replace",
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # a console of its own
    ) as process:
        family = [psutil.Process(process.pid)]
        try:
            found = re.search(
                r"http://[\w.:]+", process.stdout.readline() if process.stdout else ""
            )
            if not found:
                raise VibrigError(f"vibrig {arguments[0]} did not start. Its stderr says why.")
            httpx.get(found[0], timeout=START_TIMEOUT_S, trust_env=False)
            family += family[0].children(recursive=True)
            yield process, found[0]
        finally:
            with suppress(psutil.NoSuchProcess):
                family += family[0].children(recursive=True)
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(EXIT_S)
            for member in family:
                with suppress(psutil.Error):
                    member.kill()
            if sys.platform == "win32":  # where files stay locked until their process is gone
                psutil.wait_procs(family, EXIT_S)
