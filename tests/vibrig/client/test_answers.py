"""Today's client against a later service, whose answers have grown."""

from rig.analysis.results.summary import Run, results_of
from rig.protocols.protocol import Protocol
from rig.store.runs import StoredRun
from vibrig.client.answers import parse


def test_new_keys_methods_and_shapes_are_taken(run):
    answer = StoredRun(run).record.model_dump(mode="json") | results_of(run).model_dump(mode="json")
    answer["load"] |= {"shape": "whistle", "pitch": 3}
    fatigue = answer["fatigue"]
    fatigue["treatments"]["magic"] = fatigue["treatments"]["fit"]
    fatigue["method"] = fatigue["parameters"]["method"] = "magic"
    found = parse(Run, answer)
    assert (found.load.shape, found.load.baseline_n) == ("whistle", 100)
    assert (
        found.fatigue.cleaned.mf_slope_hz_per_s == fatigue["treatments"]["fit"]["mf_slope_hz_per_s"]
    )
    assert found.started_at.year >= 2026


def test_a_new_kind_of_step_stays_plain_beside_those_that_are_known():
    steps = [{"type": "rest", "duration_s": 3}, {"type": "juggle", "balls": 3}]
    rest, new = parse(Protocol, {"name": "later", "steps": steps}).steps
    assert (rest.duration_s, new) == (3, steps[1])
