"""Each released client, as git's history holds it, against today's service."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import vibrig
from tests.releases import RELEASES, unpack_release
from tests.rig.sessions.visits import LOAD, MVC
from tests.support import served

pytestmark = pytest.mark.realtime

HOLD = {"type": "hold", "target_n": 60, "duration_s": 2}
STEPS = [MVC, LOAD | {"duration_s": 6}, MVC | {"reference": False}, HOLD]


@pytest.fixture(scope="module")
def service(calibrations, tmp_path_factory):
    data = tmp_path_factory.mktemp("released")
    shutil.copytree(calibrations, data / "calibrations")
    session_id = vibrig.rehearse({"name": "short", "steps": STEPS}, data_dir=data).session_id
    with served("serve", "--sim", "--data", data) as (_, url):
        yield url, session_id


@pytest.mark.parametrize("version", RELEASES)
def test_a_released_client_works(version, service, tmp_path):
    try:
        unpack_release(RELEASES[version], tmp_path)
    except (OSError, subprocess.CalledProcessError):
        why = f"git, or the commit {RELEASES[version]} of release {version}, is not here"
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(why)
    script = shutil.copy(Path(__file__).with_name("released_script.py"), tmp_path)
    command = [sys.executable, script, *service]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stderr[-3000:]
