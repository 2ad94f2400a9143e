"""What the first release stored. The simulator made it, with a grid of two electrodes."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from nptdms import TdmsFile

import vibrig
from hil_sim.virtual import VirtualRig
from tests.support import load
from tests.surface.stored import leaves

pytestmark = pytest.mark.slow

STORED = Path(__file__).with_name("format_1")
RUN, SESSION = "20261221-075618-0ff520", "20261221-075610-d2a089"
LOAD_CELL, ACTUATOR = "20261221-075532-cda7d8", "20261221-075610-ddd2fa"
ROUTES = {
    f"runs/{RUN}/run.json": f"/runs/{RUN}",
    f"sessions/{SESSION}/session.json": f"/sessions/{SESSION}/record",
    "subjects/S01.json": "/subjects/S01",
    "subjects/force-models/S01.json": "/subjects/S01/force-model",
    f"calibrations/{LOAD_CELL}.json": f"/calibrations/{LOAD_CELL}",
    f"calibrations/{ACTUATOR}.json": f"/calibrations/{ACTUATOR}",
}
each_file = pytest.mark.parametrize(("file", "route"), ROUTES.items(), ids=ROUTES.values())


@pytest.fixture
def data_dir(tmp_path):
    return shutil.copytree(STORED, tmp_path / "data")


def make_newer(path):
    newer = json.dumps(json.loads(path.read_bytes()) | {"format_version": 99}).encode()
    path.write_bytes(newer)
    return newer


@each_file
def test_every_stored_value_comes_back(api, file, route):
    stored = dict(leaves(json.loads((STORED / file).read_bytes())))
    assert stored.items() <= dict(leaves(api.get(route).json())).items()


def test_every_sample_comes_back():
    groups = TdmsFile.read(STORED / "runs" / RUN / "signals.tdms").groups()
    stored = [channel[:] for group in groups for channel in group.channels()]
    with vibrig.read(STORED / "runs" / RUN) as run:
        assert len(stored) == 13
        for values in stored:
            assert any(np.array_equal(values, channel.values) for channel in run.channels)
        assert run.emg[0].rate_hz == pytest.approx(2048.131, abs=1e-3)


def test_the_session_is_measured_reported_and_exported(api):
    (trial,) = api.get(f"/sessions/{SESSION}/results").json()["trials"]
    assert trial["mvc_before_n"] == pytest.approx(217.785, abs=1e-3)
    assert trial["force"]["delivered"]["baseline_n"] == pytest.approx(108.8, abs=0.3)
    assert api.get(f"/runs/{RUN}").json()["fatigue"]["vibration_hz"] == pytest.approx(30, abs=0.01)
    for what in ("report", "export"):
        assert api.get(f"/sessions/{SESSION}/{what}").status_code == 200


def test_the_settings_and_calibrations_stay_in_force(rig):
    assert (rig.station.limits.max_force_n, rig.station.settings.canceller) == (250, "rls")
    run_id = rig.station.start(load())
    rig.station.wait()
    record = rig.station.runs.get(run_id).record
    assert record.outcome == "completed"
    assert record.calibration == {"load_cell": LOAD_CELL, "actuator": ACTUATOR}


@each_file
def test_a_newer_format_is_refused_and_left_alone(api, data_dir, file, route):
    newer = make_newer(data_dir / file)
    refusal = api.get(route)
    assert refusal.status_code == 422
    assert "has format 99" in refusal.json()["detail"]
    assert (data_dir / file).read_bytes() == newer


@pytest.mark.parametrize("file", ["settings.json", "calibrations/in-force.json"])
def test_a_newer_data_directory_is_not_served(data_dir, file):
    make_newer(data_dir / file)
    with pytest.raises(vibrig.Refused, match="Upgrade vibrig"), VirtualRig(data_dir):
        pass
