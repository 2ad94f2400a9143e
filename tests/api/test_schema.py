"""schemathesis throws requests, valid and not, at every route in the OpenAPI document."""

from contextlib import suppress

import schemathesis
from hypothesis import HealthCheck, Phase, given, settings, strategies
from hypothesis.errors import Unsatisfiable
from schemathesis import GenerationMode

from api.app import create_app
from tests.support import load

EXAMPLES = 8


def fuzz(operation, mode, stored):
    """Return what each request ended in: a status, or the exception that would be a 500."""
    endings = []

    @given(operation.as_strategy(generation_mode=mode), strategies.booleans())
    @settings(max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=HealthCheck)
    def send(case, invented_ids):
        if not invented_ids:  # which get no further than a 404
            case.path_parameters.update(
                {k: v for k, v in stored.items() if k in case.path_parameters}
            )
        try:
            ending = case.call(base_url="http://127.0.0.1").status_code
        except Exception as error:  # noqa: BLE001
            ending = repr(error)
        endings.append((ending, operation.label, case.path_parameters, case.query, case.body))

    with suppress(Unsatisfiable):  # a request with no inputs cannot be invalid
        send()
    return endings


def test_no_request_ends_in_a_server_error(api, rig):
    api.post("/subjects", json={"code": "S01"}).raise_for_status()
    run_id = rig.station.start(load(), "S01")
    rig.station.wait()
    app = create_app(rig.station)
    schema = schemathesis.openapi.from_dict(app.openapi())
    schema.app = app
    endings = []
    for result in schema.get_all_operations():
        for mode in GenerationMode:
            endings += fuzz(result.ok(), mode, {"run_id": run_id, "code": "S01"})
        for path in ("/stop", "/reset"):  # or the routes that follow would all answer 409
            api.post(path)
    assert [ending for ending in endings if ending[0] not in range(200, 500)] == []
    assert {200, 404, 409, 422} <= {ending[0] for ending in endings}
    assert len({ending[1] for ending in endings}) == sum(map(len, app.openapi()["paths"].values()))
