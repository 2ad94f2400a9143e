"""The operator's commands, faults and restarts."""

import json
import shutil
from datetime import datetime

import pytest
from fastapi.testclient import TestClient

from api.app import create_app
from hil_sim.virtual import VirtualRig
from tests.rig.sessions.visits import (
    ENDLESS,
    LOAD,
    MVC,
    PROMPT,
    REST,
    Visit,
    once_pulling,
    protocol,
)
from tests.support import load, wait_until


def client_of(rig):
    return TestClient(create_app(rig.station), base_url="http://127.0.0.1/api/v1")


def test_nothing_moves_until_the_operator_confirms_each_fixture(api, rig):
    visit = Visit(api, MVC, LOAD, REST, LOAD, unattended=False)
    asked = visit.until(phase="prompt")
    assert "wedge B" in asked["prompt"]
    assert (asked["step"], asked["time_left_s"]) == (1, 5 + 5.5 + 10 + 5.5)
    assert api.get("/runs").json() == []
    assert api.post("/start", json=load().model_dump()).status_code == 409
    visit.post("confirm", step=1)
    assert "Remove the wedge" in visit.until(step=2, phase="prompt")["prompt"]
    assert visit.post("confirm", step=1).status_code == 409  # a double click
    assert len(api.get("/runs").json()) == 1
    visit.post("confirm", step=2)
    visit.until(state="completed")
    assert visit.post("confirm").status_code == 409


def test_after_rests_that_add_up_the_operator_is_asked_again(api):
    rests = [REST | {"duration_s": 70}] * 2
    visit = Visit(api, PROMPT | {"fixture": "arm"}, *rests, LOAD, unattended=False)
    visit.until(phase="prompt")
    visit.post("confirm")
    visit.until(step=4, phase="prompt")
    assert api.get("/runs").json() == []


def test_a_pause_ramps_down_and_a_resume_redoes_the_step(api, rig):
    visit = Visit(api, REST, ENDLESS, LOAD)
    visit.until(phase="load")
    paused = visit.post("pause").json()
    assert (paused["state"], paused["step"]) == ("paused", 2)
    status = api.get("/status").json()
    assert (status["state"], status["activity"]) == ("idle", None)
    visit.post("resume")
    visit.until(phase="load")
    assert visit.post("resume").status_code == 409
    assert visit.post("skip", step=2).status_code == 200
    visit.until(state="completed")
    assert visit.outcomes() == [
        (1, "completed"),
        (2, "stopped"),
        (2, "stopped"),
        (2, "skipped"),
        (3, "completed"),
    ]
    assert [t["superseded"] for t in visit.get("/results")["trials"]] == [True, False, False]


def test_an_abort_is_final_and_keeps_what_was_done(api):
    visit = Visit(api, MVC, ENDLESS)
    visit.until(phase="load")
    assert visit.post("abort").json()["state"] == "aborted"
    assert api.get("/status").json()["state"] == "idle"
    assert visit.attempts()[0]["mvc"]["mvc_n"] > 200
    for action in ("resume", "repeat", "skip"):
        assert visit.post(action).status_code == 409


def test_an_abort_takes_the_simulated_wedge_out(api, rig):
    visit = Visit(api, PROMPT | {"fixture": "wedge_b"}, PROMPT, unattended=False)
    visit.until(phase="prompt")
    visit.post("confirm")
    assert rig.world.fixture == "wedge_b"
    visit.post("abort")
    assert rig.world.fixture == "arm"


def test_a_step_is_repeated_on_request_and_only_after_a_prompt(api):
    visit = Visit(api, PROMPT | {"fixture": "arm"}, LOAD, PROMPT, unattended=False)
    visit.until(phase="prompt")
    assert visit.post("repeat").status_code == 409
    assert visit.post("repeat", step=3).status_code == 422
    visit.post("confirm")
    visit.until(step=3, phase="prompt")
    assert visit.post("repeat").json()["step"] == 2
    visit.until(step=2, phase="prompt")
    visit.post("confirm")
    visit.until(step=3, phase="prompt")
    visit.post("confirm")
    visit.until(state="completed")
    assert visit.outcomes().count((2, "completed")) == 2
    assert visit.post("repeat").json()["state"] == "paused"  # and not running


def test_a_rest_goes_on_through_a_pause(api, rig):
    visit = Visit(api, REST | {"duration_s": 43_000})
    visit.until(phase="rest")
    visit.post("pause")
    rig.rest(43_000)
    visit.post("resume")
    visit.until(state="completed")
    second = visit.attempts()[1]
    began, ended = (datetime.fromisoformat(second[key]) for key in ("started_at", "ended_at"))
    assert (ended - began).total_seconds() < 1


def test_the_stop_button_pauses_the_session(api, rig):
    with once_pulling(rig, rig.station.stop):
        visit = Visit(api, ENDLESS, LOAD)
        assert visit.until(state="paused")["reason"] == "The rig was stopped."
    assert visit.outcomes() == [(1, "stopped")]


def test_a_leased_session_pauses_when_its_client_falls_silent(api):
    paused = Visit(api, ENDLESS, lease=True).until(state="paused")
    assert any("went silent" in warning for warning in paused["warnings"])


@pytest.mark.parametrize("step", [LOAD, MVC], ids=["load", "mvc"])
def test_a_fault_keeps_everything_and_a_reset_resumes_nothing(api, rig, step):
    with once_pulling(rig, rig.station.estop):
        visit = Visit(api, REST, step, REST)
        interrupted = visit.until(state="interrupted")
    assert "mergency stop" in interrupted["reason"]
    assert visit.post("resume").status_code == 409
    api.post("/reset")
    rig.sleep(1)
    assert visit.get() == interrupted
    visit.post("resume")
    visit.until(state="completed")
    assert visit.outcomes() == [
        (1, "completed"),
        (2, "faulted"),
        (2, "completed"),
        (3, "completed"),
    ]


def test_after_a_crash_the_operator_goes_on_from_the_interrupted_step(api, rig, tmp_path):
    crashed = tmp_path / "crashed"

    def copy_mid_load():
        shutil.copytree(rig.station.data_dir, crashed, ignore=shutil.ignore_patterns("*.lock"))

    rig.world.subject.mvc_n = 100
    with once_pulling(rig, copy_mid_load, driven=True):
        visit = Visit(api, MVC, LOAD)
        visit.until(state="completed")
    with VirtualRig(crashed) as restarted, client_of(restarted) as visit.api:
        restarted.emg_enabled = False
        restarted.sleep(0.5)
        progress = visit.get()
        assert (progress["state"], progress["step"]) == ("interrupted", 2)
        assert progress["mvc_n"] == pytest.approx(100, rel=0.03)
        assert visit.api.get("/sessions").json() == [progress]
        assert visit.api.get("/status").json()["state"] == "idle"
        visit.post("resume")
        visit.until(state="completed")
        assert visit.outcomes() == [(1, "completed"), (2, "interrupted"), (2, "completed")]


def test_a_rehearsal_never_goes_on_with_a_real_arm(api, rig):
    visit = Visit(api, PROMPT, unattended=False)
    visit.post("pause")
    rig.station.simulator, rig.station.simulated = None, False
    with client_of(rig) as visit.api:
        assert "simulated" in visit.post("resume").json()["detail"]
        body = {"protocol": "training", "subject": "S01", "unattended": True}
        assert visit.api.post("/sessions", json=body).json()["field"] == "unattended"


def test_one_session_runs_at_a_time(api):
    visit = Visit(api, PROMPT, unattended=False)
    assert api.post("/sessions", json={"protocol": "training", "subject": "S2"}).status_code == 409
    assert [listed["session_id"] for listed in api.get("/sessions").json()] == [visit.id]
    assert [subject["code"] for subject in api.get("/subjects").json()] == ["S01"]


def test_the_event_stream_follows_a_session_to_its_end(api):
    visit = Visit(api, LOAD, LOAD)
    lines = api.get(f"/sessions/{visit.id}/events").text.split("\n\n")[:-1]
    events = [json.loads(line.removeprefix("data: ")) for line in lines]
    assert [event["state"] for event in events] == ["running"] * (len(events) - 1) + ["completed"]


def test_a_retried_start_never_loads_twice_even_after_a_restart(api, rig):
    request = {"json": load(duration_s=0.1).model_dump(), "headers": {"Idempotency-Key": "a"}}
    first = api.post("/start", **request).json()
    assert api.post("/start", **request).json() == first
    rig.station.wait()
    with client_of(rig) as restarted:
        assert restarted.post("/start", **request).json() == first
    assert not rig.station.busy
    assert len(api.get("/runs").json()) == 1
    request["json"]["baseline_n"] += 1
    assert api.post("/start", **request).json()["field"] == "Idempotency-Key"


def test_a_refused_request_leaves_its_key_free(api, rig):
    request = {"json": load().model_dump(), "headers": {"Idempotency-Key": "a"}}
    api.post("/estop")
    assert api.post("/start", **request).status_code == 409
    api.post("/reset")
    assert api.post("/start", **request).status_code == 200


def test_a_retried_session_or_resume_runs_once(api, rig):
    body = {"protocol": protocol(ENDLESS), "subject": "S01", "unattended": True}
    start = {"url": "/sessions", "json": body, "headers": {"Idempotency-Key": "a"}}
    path = f"/sessions/{api.post(**start).json()['session_id']}"
    resume = {"url": f"{path}/resume", "headers": {"Idempotency-Key": "b"}}
    for request in (start, resume):
        assert api.post(**request).status_code == 200
        wait_until(lambda: rig.station.busy)
        api.post(f"{path}/pause")
        assert api.post(**request).status_code == 200
        assert [listed["state"] for listed in api.get("/sessions").json()] == ["paused"]
    assert len(api.get("/runs").json()) == 2


@pytest.mark.parametrize("between", [[], [REST]])
def test_a_pull_after_the_motor_has_run_raises_no_alarm(api, between):
    visit = Visit(api, MVC, LOAD, *between, MVC)
    assert visit.settled()["state"] == "completed"


def test_a_runaway_drive_during_a_rest_still_raises_the_alarm(api, rig):
    rig.world.inject("enable_stuck")
    visit = Visit(api, LOAD, PROMPT, REST, MVC, unattended=False)
    visit.until(phase="prompt")
    visit.post("confirm")
    visit.until(step=2, phase="prompt")
    rig.world.inject("over_force")
    visit.post("confirm")
    assert "hard-wired stop" in visit.settled()["reason"]
    assert visit.outcomes()[-1] == (3, "faulted")
