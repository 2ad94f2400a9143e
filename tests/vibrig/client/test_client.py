"""vibrig.Client, on the API of a rig in virtual time."""

import httpx
import numpy as np
import pytest

import vibrig
from tests.rig.sessions.visits import LOAD, MVC, PROMPT, protocol
from vibrig.client.connection import Connection


@pytest.fixture
def rig(session_rig):
    return session_rig


class Wire(httpx.BaseTransport):
    """Hands requests to the API. It can lose the answers."""

    def __init__(self, api):
        self.api, self.losing = api, 0

    def handle_request(self, request):
        answer = self.api.send(request)
        if self.losing:
            self.losing -= 1
            raise httpx.ReadTimeout("lost")
        return httpx.Response(answer.status_code, headers=answer.headers, content=answer.content)


@pytest.fixture
def wire(api, monkeypatch):
    wire = Wire(api)
    monkeypatch.setattr(Connection, "_open", lambda _: httpx.Client(transport=wire))
    return wire


@pytest.fixture
def client(wire):
    return vibrig.Client("127.0.0.1/api/v1/")


def test_a_load_from_start_to_results(client, rig):
    run_id = client.start(np.int64(80), np.float32(20), 30, 5, subject="S01")
    rig.sleep(1.2)
    assert client.status().state == "running"
    assert client.change(duration_s=1).baseline_n == 80
    with pytest.raises(TimeoutError):
        client.wait(timeout_s=0)
    rig.station.wait()
    assert client.wait().force.delivered.baseline_n == pytest.approx(80, abs=2)
    assert [run.id for run in client.runs("S01")] == [run_id]


def test_refusals_are_raised_with_the_services_words(client, api):
    body = {"baseline_n": 400, "amplitude_n": 20, "frequency_hz": 30, "duration_s": 1}
    with pytest.raises(vibrig.Refused) as refused:
        client.start(**body)
    error = refused.value
    told = {"detail": str(error), "field": error.field, "largest": error.largest}
    assert told | {"parts": []} == api.post("/start", json=body).json()
    with pytest.raises(vibrig.Refused, match="baseline_n"):
        client.start(float("nan"), 20, 30, 1)
    with pytest.raises(vibrig.Refused, match="max_force"):
        client.set_limits(max_force=100)
    with pytest.raises(vibrig.Conflict, match="No load is running"):
        client.change(baseline_n=50)
    for run_id in ("nothing", "..", "", "a?b"):
        with pytest.raises(vibrig.NotFound):
            client.run(run_id)


def test_a_lost_answer_starts_one_load(client, wire):
    wire.losing = 2
    assert [client.start(80, 20, 30, 1)] == [run.id for run in client.runs()]
    wire.losing = 3
    with pytest.raises(vibrig.VibrigError, match="No vibrig service answers"):
        client.status()


def test_wait_raises_unless_the_script_itself_ended_the_load(client, rig):
    def ended_by(ending):
        client.start(80, 20, 30, 60)
        rig.sleep(0.2)
        ending()
        rig.station.wait()
        return client.wait()

    assert ended_by(client.stop).outcome == "stopped"
    with pytest.raises(vibrig.Conflict, match="stopped"):
        ended_by(rig.station.stop)
    with pytest.raises(vibrig.Conflict, match="mergency stop"):
        ended_by(client.estop)
    assert client.reset().state == "idle"


def test_a_refused_script_leaves_another_persons_load_alone(client, wire, rig):
    client.start(80, 20, 30, 60)
    with pytest.raises(vibrig.Conflict), vibrig.Client("127.0.0.1") as other:
        other.start(50, 10, 30, 1)
    rig.sleep(0.2)
    assert client.status().state == "running"


def test_a_session_with_its_prompts(client):
    assert client.save_subject("S01", side="left").side == "left"
    assert client.add_mvc("S01", 200) == client.subject("S01") == client.subjects()[0]
    assert client.check("vibration-fatigue", "S01", seed=1).peak_force_n == 200
    session_id = client.start_session(protocol(PROMPT, MVC, LOAD), "S01").session_id
    with pytest.raises(vibrig.Conflict, match="paused at step 2"):
        client.wait_session(session_id, on_prompt=lambda text: "wedge" not in text)
    client.command(session_id, "resume")
    asked = []
    results = client.wait_session(session_id, on_prompt=lambda text: not asked.append(text))
    assert [text[:11] for text in asked] == ["Fit wedge B", "Remove the "]
    assert results.trials[0].load.direction == "reverse"
    assert client.session_record(session_id).state == client.sessions()[0].state == "completed"
    assert client.study([session_id]).left_out == 1
    assert client.dose("S01").unmeasured_runs == [results.trials[0].run_id]
