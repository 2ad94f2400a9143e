"""Sets up a private environment in .venv, then runs a task in it. Needs only Python 3.11+.

python dev.py run [OPTIONS]    the service on a simulated rig; options go to `vibrig serve`
python dev.py test [OPTIONS]   the tests; options go to pytest
python dev.py lint             ruff, mypy and import-linter
"""

import hashlib
import os
import signal
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")


def call(program: str, *args: str) -> None:
    process = subprocess.Popen([str(BIN / program), *args], cwd=ROOT)
    # The child gets Ctrl-C too, and must be left to ramp the motor down.
    signal.signal(signal.SIGINT, lambda *_: None)
    signal.signal(signal.SIGTERM, lambda *_: process.terminate())
    if process.wait():
        sys.exit(process.returncode)


def set_up(extra: str) -> None:
    """Install the project with an extra, unless this pyproject.toml has been installed before."""
    stamp = VENV / f"installed-{extra}"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Setting up {VENV} ...", flush=True)
    if not (VENV / "pyvenv.cfg").exists():
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    call("python", "-m", "pip", "install", "--quiet", "--editable", f".[{extra}]")
    stamp.write_text(wanted)


def run(*options: str) -> None:
    set_up("all")
    call("vibrig", "serve", "--sim", *options)


def test(*options: str) -> None:
    set_up("dev")
    if options:
        call("pytest", *options)
    else:
        call("pytest", "-q", "-m", "not realtime", "--numprocesses=auto", "--maxprocesses=4")
        call("pytest", "-q", "-m", "realtime")


def lint() -> None:
    set_up("dev")
    call("ruff", "check")
    call("ruff", "format", "--check")
    call("mypy")
    call("lint-imports")


TASKS = {"run": run, "test": test, "lint": lint}

if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 - this file runs before anything is installed
        sys.exit("vibrig needs Python 3.11 or later.")
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    TASKS[sys.argv[1]](*sys.argv[2:])
