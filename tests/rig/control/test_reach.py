import pytest

from tests.support import load


@pytest.mark.parametrize("shape", ["sine", "square"])
def test_the_reach_is_the_largest_amplitude_that_a_start_accepts(api, shape):
    reach = api.get("/reach", params={"baseline_n": 150, "shape": shape}).json()
    for frequency_hz in (5, 40, 80):
        place = reach["frequency_hz"].index(frequency_hz)
        largest_n = reach["amplitude_n"][place]
        assert 0 < reach["with_reserve_n"][place] < largest_n
        asked = load(baseline_n=150, frequency_hz=frequency_hz, shape=shape).model_dump()
        preview = api.post("/preview", json=asked | {"amplitude_n": largest_n}).json()
        assert preview["refusal"] is None
        assert "reach the output" in preview["warning"]
        assert max(preview["force_n"]) == pytest.approx(150 + largest_n, abs=0.2)
        too_much = asked | {"amplitude_n": largest_n + 0.11}
        refusal = api.post("/start", json=too_much).json()
        assert refusal["largest"] == largest_n
        assert api.post("/preview", json=too_much).json()["refusal"] == refusal["detail"]


def test_a_baseline_out_of_reach_is_refused(api):
    refusal = api.get("/reach", params={"baseline_n": 260})
    assert (refusal.status_code, refusal.json()["largest"]) == (422, pytest.approx(231, abs=0.5))
