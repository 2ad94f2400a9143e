"""The first release beside this checkout, so that a benchmark can give a ratio in one run.

with released() as old:
    before, after = old.vibrig("analyze", path), CURRENT.vibrig("analyze", path)
print(before.cpu_s / after.cpu_s)
"""

import compileall
import io
import os
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

import psutil

RELEASE = "b96c842"
PACKAGES = ("api", "calibration", "hil_sim", "rig", "safety", "vibrig")
SAMPLE_S = 0.02
SEARCH_S = 0.2  # for children, which at every sample would take a tenth of a core


@dataclass(frozen=True)
class Cost:
    """What a command took, the processes that it started included."""

    printed: str
    wall_s: float
    cpu_s: float
    peak_mb: float


@dataclass(frozen=True)
class Checkout:
    """A source tree, run by this Python. It runs in its own folder, so give it absolute paths."""

    folder: Path

    def vibrig(self, *arguments):
        return self.python("-m", "vibrig", *arguments)

    def python(self, *arguments):
        command = [sys.executable, *map(str, arguments)]
        environment = {**os.environ, "PYTHONPATH": str(self.folder)}
        with TemporaryFile() as out:
            began_s = time.perf_counter()
            with psutil.Popen(command, stdout=out, cwd=self.folder, env=environment) as process:
                cpu_s, peak_mb = _watch(process)
            wall_s = time.perf_counter() - began_s
            if process.returncode:
                raise subprocess.CalledProcessError(process.returncode, command)
            out.seek(0)
            return Cost(out.read().decode(errors="replace"), wall_s, cpu_s, peak_mb)


CURRENT = Checkout(Path(__file__).resolve().parents[1])


@contextmanager
def released():
    """The release, out of git's history and compiled, in a folder that goes afterwards."""
    command = ["git", "archive", "--format=zip", RELEASE, *PACKAGES]
    archive = subprocess.run(command, cwd=CURRENT.folder, capture_output=True)
    if archive.returncode:
        sys.exit(f"This needs a git clone that holds {RELEASE}: {archive.stderr.decode().strip()}")
    with TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        compileall.compile_dir(folder, quiet=1)
        yield Checkout(Path(folder))


def _watch(process):
    """The CPU seconds and the peak resident MB of a process and its children, until it ends."""
    cpu_s, peak_bytes, family, searched_s = {}, 0, [process], time.monotonic()
    while process.poll() is None:
        with suppress(psutil.Error):
            if time.monotonic() - searched_s > SEARCH_S:
                family, searched_s = [process, *process.children(recursive=True)], time.monotonic()
            cpu_s |= {member.pid: sum(member.cpu_times()[:2]) for member in family}
            peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in family))
        time.sleep(SAMPLE_S)
    return sum(cpu_s.values()), peak_bytes / 1e6
