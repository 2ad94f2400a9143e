import json
import os
import shutil
import signal
import sys
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest
from fastapi.testclient import TestClient
from filelock import FileLock
from hypothesis import settings
from threadpoolctl import threadpool_limits

from api.app import create_app
from hil_sim.precalibration import HEAD_START_S
from hil_sim.virtual import VirtualRig
from tests.live_rig import live_rig
from tests.support import load, wait_until
from vibrig.cli import main
from vibrig.simulated.rehearsal import rehearsal_config

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")
threadpool_limits(1)
os.environ["MPLBACKEND"] = "agg"  # no plot opens a window


@pytest.fixture(scope="session", autouse=True)
def nothing_in_the_users_folders(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("user"))
    for name in ("XDG_STATE_HOME", "WIN_PD_OVERRIDE_LOCAL_APPDATA"):
        os.environ[name] = folder


def pytest_addoption(parser):
    parser.addoption("--give-way", action="store_true", help="Run at the lowest priority.")


def pytest_configure(config):
    if config.getoption("--give-way"):
        psutil.Process().nice(getattr(psutil, "IDLE_PRIORITY_CLASS", 19))


def pytest_collection_modifyitems(items):
    for item in items:
        if "calibrations" in item.fixturenames:  # it runs a simulated rig
            item.add_marker("slow")


@pytest.fixture(scope="session")
def calibrations(tmp_path_factory):
    """The calibration records of the simulated rig with seed 0, made once for all workers."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "calibrated"
    with FileLock(f"{folder}.lock"), VirtualRig(folder) as rig:
        rig.clock.rest(-HEAD_START_S)  # or a record that a test makes could be the older
        rig.calibrate()
    return folder / "calibrations"


@pytest.fixture
def data_dir(tmp_path, calibrations):
    """A data directory that holds those records."""
    shutil.copytree(calibrations, tmp_path / "data" / "calibrations")
    return tmp_path / "data"


@pytest.fixture
def rig(data_dir):
    """A calibrated rig in virtual time, with an arm on the handle."""
    with VirtualRig(data_dir) as rig:
        yield rig


@pytest.fixture
def api(rig):
    """The HTTP API of that rig. Time passes only in `rig.sleep`."""
    with TestClient(create_app(rig.station), base_url="http://127.0.0.1/api/v1") as client:
        yield client


@pytest.fixture(scope="module")
def live(tmp_path_factory, calibrations):
    """A calibrated rig with real processes, in real time."""
    data_dir = tmp_path_factory.mktemp("live")
    shutil.copytree(calibrations, data_dir / "calibrations")
    with live_rig(data_dir) as live:
        yield live


@pytest.fixture(scope="session")
def recorded(calibrations):
    """A short run of the simulated rig with its results, made once for all workers."""
    folder = calibrations.parent.with_name("recorded")
    with FileLock(f"{folder}.lock"):
        if not folder.exists():
            shutil.copytree(calibrations, folder / "calibrations")
            with VirtualRig(folder) as rig:
                run_id = rig.station.start(load(duration_s=5.5), "S-01")
                rig.station.wait()
                rig.station.analyst.results(rig.station.runs.folder(run_id))
    return next((folder / "runs").iterdir())


@pytest.fixture
def run(recorded, data_dir):
    """A copy of that run, in the data directory."""
    return shutil.copytree(recorded, data_dir / "runs" / recorded.name)


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """The command line, in this process and in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["vibrig", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        out, warnings = capsys.readouterr()
        parsed = json.loads(out) if out and "--json" in arguments else None
        return SimpleNamespace(
            error=ended.value.code or None, out=out, warnings=warnings, json=parsed
        )

    return call


@pytest.fixture
def session_rig(data_dir):
    """As quick as can be: long blocks, and no EMG unless a test switches it on."""
    with VirtualRig(data_dir, config=rehearsal_config()) as rig:
        rig.emg_enabled = False
        yield rig
        if rig.station.status().activity:
            rig.station.shut_down()
            wait_until(lambda: not rig.station.status().activity)


@pytest.fixture(scope="session", autouse=True)
def ahead_of_other_programs(request):
    """Real-time tests need the processor when they ask for it. Without the right, they go on."""
    if all(item.get_closest_marker("realtime") for item in request.session.items):
        with suppress(psutil.AccessDenied):
            psutil.Process().nice(getattr(psutil, "ABOVE_NORMAL_PRIORITY_CLASS", -12))


@pytest.fixture(scope="session", autouse=True)
def children_hear_a_hangup():
    """Under nohup they would inherit the order to ignore it. A handler is not inherited."""
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)
