import os
import shutil

import pytest
from fastapi.testclient import TestClient
from filelock import FileLock
from hypothesis import settings
from threadpoolctl import threadpool_limits

from api.app import create_app
from hil_sim.virtual import VirtualRig
from tests.live_rig import live_rig

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("quick")
threadpool_limits(1)


@pytest.fixture(scope="session")
def calibrations(tmp_path_factory):
    """The calibration records of the simulated rig with seed 0, made once for all workers."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "calibrated"
    with FileLock(f"{folder}.lock"), VirtualRig(folder) as rig:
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
