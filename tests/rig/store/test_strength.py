"""Each subject's limit holds, however a load is started or changed."""

import pytest

from tests.rig.sessions.visits import LOAD, protocol
from tests.support import load


def start(api, subject="S01", **changes):
    body = load(**changes).model_dump(exclude_unset=True)
    return api.post("/start", json=body | {"subject": subject})


def refusal(answer):
    assert answer.status_code == 422, answer.text
    return answer.json()["field"], answer.json()["largest"]


def test_no_baseline_exceeds_the_mvc(api, rig):
    api.put("/subjects/S01", json={})
    api.post("/subjects/S01/mvc", json={"mvc_n": 60})
    assert refusal(start(api, baseline_n=200)) == ("baseline_n", 60)
    assert start(api, baseline_n=60).is_success
    rig.sleep(0.5)
    assert refusal(api.patch("/load", json={"baseline_n": 200})) == ("baseline_n", 60)


def test_no_peak_exceeds_the_subjects_limit_and_the_next_subject_has_their_own(api, rig):
    api.put("/subjects/S01", json={"max_force_n": 90})
    assert api.put("/subjects/S01", json={"notes": "frail"}).json()["max_force_n"] == 90
    assert refusal(start(api, baseline_n=80, amplitude_n=20)) == ("amplitude_n", 10)
    session = api.post("/sessions", json={"protocol": protocol(LOAD), "subject": "S01"})
    assert "limit of 90 N" in session.json()["detail"]
    run_id = start(api, baseline_n=50).json()["run_id"]
    rig.sleep(0.5)
    assert refusal(api.patch("/load", json={"baseline_n": 100})) == ("baseline_n", 90)
    api.put("/subjects/S01", json={"max_force_n": 80})  # the load fits, but the gate has 90
    rig.station.wait()
    assert api.get(f"/runs/{run_id}").json()["outcome"] == "stopped"
    assert api.get(f"/runs/{run_id}").json()["limits"]["max_force_n"] == 90
    other = start(api, "S02", baseline_n=150).json()["run_id"]
    rig.station.wait()
    assert api.get(f"/runs/{other}").json()["outcome"] == "completed"
    assert api.put("/subjects/S01", json={"max_force_n": None}).json()["max_force_n"] is None


def test_the_control_process_enforces_the_limit_by_itself(api, rig, monkeypatch):
    api.put("/subjects/S01", json={"max_force_n": 90})
    start(api, baseline_n=50)
    monkeypatch.setattr("rig.control.admission.Admission.admit", lambda *_: None)
    rig.sleep(0.5)
    assert "force limit" in api.patch("/load", json={"baseline_n": 150}).json()["detail"]


@pytest.mark.parametrize("mvc_n", [1800, 0.18])
def test_an_implausible_mvc_is_refused(api, mvc_n):
    api.put("/subjects/S01", json={})
    assert "not plausible" in api.post("/subjects/S01/mvc", json={"mvc_n": mvc_n}).json()["detail"]


@pytest.mark.parametrize(
    ("given", "used"), [({}, "reverse"), ({"direction": "forward"}, "forward")]
)
def test_the_direction_follows_the_side_unless_it_is_given(api, given, used):
    api.put("/subjects/S01", json={"side": "left"})
    start(api, **given)
    assert api.get("/status").json()["load"]["direction"] == used


def test_the_monitors_cut_at_the_subjects_limit(api, rig):
    api.put("/subjects/S01", json={"max_force_n": 100})
    start(api, baseline_n=95, amplitude_n=0, duration_s=5)
    rig.sleep(2)
    rig.world.change_plant(drive_gain=1.6)
    rig.sleep(1)
    fault = api.get("/status").json()["fault"]
    assert (fault["code"], "100 N" in fault["cause"]) == ("over_force", True)
