"""The guards when something else is already wrong."""

import errno
import os

import pytest
from fastapi.testclient import TestClient

from api.app import create_app
from hil_sim.virtual import VirtualRig
from rig.calibrate.drive_test import run_drive_test
from safety import faults
from tests.rig.sessions.visits import ENDLESS, MVC, Visit, once_pulling
from tests.rig.station.test_faults import under_load
from tests.support import load, wait_until
from vibrig_base.errors import Conflict, Refused


def true_force_n(rig):
    rig.world.sync()
    return rig.world.truth.last("force_n", 0.05).mean()


def test_the_force_is_still_read_after_the_card_failed_with_the_enable_stuck(rig):
    under_load(rig)
    rig.world.inject("enable_stuck")
    rig.world.inject("output_underflow")
    rig.sleep(0.2)
    rig.world.inject("over_force")
    rig.sleep(1.5)
    status = rig.station.status()
    assert true_force_n(rig) > 200
    assert status.force_n == pytest.approx(true_force_n(rig), rel=0.05)
    assert (status.alarm.code, status.locked_by.code) == ("force_remains", "force_remains")


def test_a_force_that_cannot_be_read_is_unknown(rig):
    under_load(rig)
    rig.world.inject("device_removed")
    rig.sleep(1)
    assert rig.station.status().force_n is None


def test_a_runaway_on_a_slack_rope_locks_the_rig_until_the_drive_is_mended(data_dir):
    with VirtualRig(data_dir) as rig:
        rig.world.inject("over_force")
        rig.station.start(load())
        rig.station.wait()
        rig.sleep(1)
        rig.station.reset()
        with pytest.raises(Conflict, match="locked"):
            rig.station.start(load())
    with VirtualRig(data_dir) as rig:
        with pytest.raises(Conflict, match="locked"):
            rig.station.start(load())
        rig.world.inject("over_force")
        with pytest.raises((Conflict, Refused)):
            run_drive_test(rig.station)
        assert rig.station.status().locked_by
        rig.world.clear_faults()
        rig.sleep(1)
        rig.station.reset()
        run_drive_test(rig.station)
    with VirtualRig(data_dir) as rig:
        assert rig.station.start(load())


def test_the_drive_test_needs_the_wedge_and_a_word_that_nobody_holds_on(api, rig):
    assert api.post("/calibrations/drive-test", json={}).json()["field"] == "handle_free"
    answer = api.post("/calibrations/drive-test", json={"handle_free": True, "stand_in": False})
    assert "edge A" in answer.json()["detail"]
    assert rig.world.truth.last("force_n", 10).max() < 40


def test_a_locked_rig_runs_no_session_with_a_load(api, rig):
    under_load(rig)
    rig.world.inject("over_force")
    rig.station.wait()
    rig.world.clear_faults()
    rig.station.reset()
    body = {"protocol": {"name": "p", "steps": [ENDLESS]}, "subject": "S01", "unattended": True}
    assert "locked" in api.post("/sessions", json=body).json()["detail"]
    plan = api.post("/protocols/check", json={"protocol": body["protocol"]}).json()
    assert "locked" in plan["warnings"][0]
    assert "locked" in api.post("/preview", json=load().model_dump()).json()["refusal"]


def test_a_fault_during_the_ramp_out_is_latched(rig):
    run_id = under_load(rig)
    rig.station.stop()
    rig.sleep(0.2)
    rig.control.worker.stop(fault := faults.ENCODER_DEAD)
    rig.station.wait()
    assert rig.station.status().fault == rig.station.runs.get(run_id).record.fault == fault


def test_an_effort_keeps_its_length_when_the_clock_is_set_back(session_rig):
    rig = session_rig
    with client_of(rig) as api, once_pulling(rig, lambda: rig.clock.rest(-20)):
        visit = Visit(api, MVC | {"duration_s": 3})
        visit.until(state="completed")
    run = rig.station.runs.get(visit.attempts()[0]["run_ids"][0])
    assert (run.signals("rig")["force_n"] > 50).sum() / run.signals("rig").rate_hz < 4


@pytest.mark.parametrize("action", ["abort", "pause"])
def test_a_full_disk_does_not_refuse_a_stop_that_has_a_key(session_rig, monkeypatch, action):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with client_of(session_rig) as api:
        visit = Visit(api, ENDLESS)
        wait_until(lambda: session_rig.station.status().load)
        monkeypatch.setattr(os, "replace", full)
        answer = api.post(f"/sessions/{visit.id}/{action}", headers={"Idempotency-Key": "k"})
        wait_until(lambda: not session_rig.station.status().activity)
    assert answer.is_success, answer.text
    assert session_rig.monotonic() < 1000 and true_force_n(session_rig) < 3


def client_of(rig):
    return TestClient(create_app(rig.station), base_url="http://127.0.0.1/api/v1")
