"""schemathesis throws requests, valid and not, at every route in the OpenAPI document.

A new route is covered with no change here. For a longer hunt, set VIBRIG_FUZZ_EXAMPLES.
"""

import os
import threading
from contextlib import suppress

import schemathesis
from hypothesis import HealthCheck, Phase, given, settings, strategies
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode

from api.errors import RESPONSES
from safety.limits import Limits
from tests.support import load, wait_until

EXAMPLES = int(os.environ.get("VIBRIG_FUZZ_EXAMPLES", "6"))
# What a route needs under way, or it would get no further than a 409.
UNDER_WAY = {
    "/api/v1/load": ("/start", load(duration_s=5).model_dump()),
    "/api/v1/calibrations/procedure": ("/calibrations/load-cell", None),
}


def take_turns(rig):
    """Sessions and calibrations have threads, and any thread that waits steps the virtual rig."""
    lock = threading.RLock()

    def locked(function):
        def call(*args, **kwargs):
            with lock:
                return function(*args, **kwargs)

        return call

    rig.step, rig.control.call, rig.emg.call = map(
        locked, (rig.step, rig.control.call, rig.emg.call)
    )


def store_one_of_each(api, rig):
    """Return path parameters that name something, since invented ones end at a 404."""
    run_id = rig.station.start(load(), "S01")
    rig.station.wait()
    protocol = {"name": "short", "steps": [{"type": "rest", "duration_s": 1}]}
    session = api.post("/sessions", json={"protocol": protocol, "subject": "S01"})
    wait_until(lambda: not rig.station.status().activity)
    return {
        "run_id": run_id,
        "code": "S01",
        "name": "training",
        "session_id": session.raise_for_status().json()["session_id"],
        "calibration_id": rig.station.calibration.ids["actuator"],
    }


def fuzz(operation, mode, stored):
    """Return what each request ended in: a status, or the exception that would be a 500."""
    endings = []

    @given(operation.as_strategy(generation_mode=mode), strategies.booleans())
    @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=HealthCheck)
    def send(case, invented_ids):
        if operation.method == "get":  # once is enough, and a report takes a second to draw
            invented_ids = bool(endings) or mode is GenerationMode.NEGATIVE
        for name in () if invented_ids else stored.keys() & case.path_parameters.keys():
            case.path_parameters[name] = stored[name]
        try:
            ending = case.call(base_url="http://127.0.0.1").status_code
        except Exception as error:  # noqa: BLE001
            ending = repr(error)
        endings.append((ending, operation.label, case.path_parameters, case.query, case.body))

    with suppress(Unsatisfiable):  # some inputs cannot be invalid
        send()
    return endings


def come_to_rest(api, rig):
    api.post("/stop")
    wait_until(lambda: not rig.station.status().activity)
    rig.station.wait()
    api.post("/calibrations/procedure/cancel")
    api.delete("/simulator/faults")
    api.post("/reset").raise_for_status()
    api.put("/limits", json=Limits().model_dump()).raise_for_status()


def test_no_request_ends_in_a_server_error(api, rig):
    take_turns(rig)
    stored = store_one_of_each(api, rig)
    rig.emg_enabled = False
    document = api.app.openapi()
    schema = schemathesis.openapi.from_dict(document)
    schema.app = api.app
    endings = []
    for operation in (result.ok() for result in schema.get_all_operations()):
        for prefix, (path, body) in UNDER_WAY.items():
            if operation.path.startswith(prefix):
                assert (reply := api.post(path, json=body)).is_success, reply.text
        endings += fuzz(operation, GenerationMode.POSITIVE, stored)
        if len(operation.body) or len(operation.query):  # any text is a valid id
            endings += fuzz(operation, GenerationMode.NEGATIVE, stored)
        if operation.method != "get" or rig.station.status().activity:
            come_to_rest(api, rig)
    assert [ending for ending in endings if ending[0] not in (200, 201, 204, *RESPONSES)] == []
    assert {200, 404, 409, 422} <= {ending[0] for ending in endings}
    assert len({ending[1] for ending in endings}) == sum(map(len, document["paths"].values()))
