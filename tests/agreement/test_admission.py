"""May this load run? The preview, the reach, the check, a start and a change give one answer."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from hil_sim.virtual import VirtualRig
from rig.config.daq import LoadCellConfig
from tests.agreement.steps import add, ok, start
from tests.rig.sessions.visits import protocol
from tests.support import load
from vibrig.simulated.rehearsal import rehearsal_config


@pytest.fixture
def rig(data_dir):
    config = rehearsal_config().model_copy(update={"load_cell": LoadCellConfig(max_v=5)})
    with VirtualRig(data_dir, config=config) as rig:
        rig.emg_enabled = False
        yield rig


@pytest.mark.parametrize(
    ("facts", "baseline_n", "amplitude_n"),
    [({}, 160, 30), ({"max_force_n": 90}, 80, 20), ({"mvc_n": 60}, 70, 5), ({}, 178, 0)],
    ids=["the load cell's range", "the subject's limit", "their MVC", "a steady load"],
)
def test_every_way_in_refuses_alike_and_takes_the_largest(api, rig, facts, baseline_n, amplitude_n):
    add(api, "S01", **facts)

    def answers(asked):
        step = {"type": "load"} | load(**asked).model_dump(exclude={"direction"})
        plan = api.post("/protocols/check", json={"protocol": protocol(step), "subject": "S01"})
        preview = api.post("/preview", json=load(**asked).model_dump() | {"subject": "S01"})
        reach = api.get("/reach", params={"baseline_n": asked["baseline_n"], "subject": "S01"})
        return ok(plan)["steps"][0]["problem"], ok(preview), reach.json()

    asked = {"baseline_n": baseline_n, "amplitude_n": amplitude_n}
    refusal = start(api, "S01", **asked).json()
    problem, preview, reach = answers(asked)
    assert problem == preview["refusal"] == refusal["detail"]
    largest = reach["largest"] if refusal["field"] == "baseline_n" else reach["amplitude_n"][29]
    assert largest == preview["largest"] == refusal["largest"]

    fitting = asked | {refusal["field"]: largest}
    problem, preview, _ = answers(fitting)
    assert problem is preview["refusal"] is None
    ok(start(api, "S01", **fitting, duration_s=5))
    rig.sleep(0.2)
    assert api.patch("/load", json=asked).json() == refusal


def test_two_changes_of_the_limits_at_once_both_hold(api):
    with ThreadPoolExecutor(2) as pool:
        for step in range(20):
            changes = [{"max_force_n": 200 - step}, {"max_duration_s": 900 - step}]
            list(pool.map(lambda body: ok(api.put("/limits", json=body)), changes))
            assert (changes[0] | changes[1]).items() <= api.get("/limits").json().items()
