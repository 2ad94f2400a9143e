"""A damaged run gives what is sound, says that it is damaged, and never a wrong sample."""

import numpy as np
import pytest

from rig.store.events import Event
from rig.store.runs import StoredRun
from vibrig_base.errors import VibrigError

DAMAGE = {
    "cut": lambda whole, at: whole[:at],
    "zeroed tail": lambda whole, at: whole[:at].ljust(len(whole), b"\0"),
    "zeroed block": lambda whole, at: whole[:at] + bytes(4096) + whole[at + 4096 :],
    "flipped bit": lambda whole, at: whole[:at] + bytes([whole[at] ^ 64]) + whole[at + 1 :],
}
# Without checksums, only damage to the file's structure can be told from samples.
CASES = [(name, True) for name in DAMAGE] + [("cut", False), ("zeroed tail", False)]


@pytest.mark.parametrize(("damage", "summed"), CASES)
def test_every_sample_that_is_given_is_the_recorded_one(run, damage, summed):
    path = run / "signals.tdms"
    whole, true = path.read_bytes(), StoredRun(run).signals("emg").values
    if not summed:
        (run / "checksums.json").unlink()
    assert StoredRun(run).damage() == {}
    boundary = whole.index(b"TDSm", len(whole) // 2)
    chosen = np.random.default_rng(0).integers(len(whole) - 4096, size=2)
    for at in (10, boundary, boundary + 13, boundary + 500, len(whole) - 5000, *chosen):
        path.write_bytes(DAMAGE[damage](whole, at))
        assert [notice.code for notice in StoredRun(run).damage_warnings()] == ["damaged"], at
        try:
            kept = StoredRun(run).signals("emg").values
        except VibrigError:
            kept = true[:, :0]
        assert np.all((kept == true[:, : kept.shape[1]]) | np.isnan(kept)), at
        assert np.isfinite(kept).sum() / true.size > at / len(whole) - 0.15, at


def test_results_of_a_damaged_run_warn_and_mend_with_the_file(api, run):
    path, route = run / "signals.tdms", f"/runs/{run.name}"
    whole, sound = path.read_bytes(), api.get(route).json()
    path.write_bytes(DAMAGE["zeroed tail"](whole, len(whole) * 3 // 4))
    earlier = api.get(route).json()
    (run / "results.json").unlink()
    anew = api.get(route).json()
    assert sound["force"] == earlier["force"] != anew["force"]
    for found in (earlier, anew):
        assert found["fatigue"]["warnings"][0]["code"] == found["damage"][0]["code"] == "damaged"
    path.write_bytes(whole)
    assert api.get(route).json() == sound


def test_a_bad_line_costs_only_its_own_event(run):
    events, path = StoredRun(run).events(Event), run / "events.jsonl"
    path.write_bytes(b'{"time_s": 0, "eve\n[]\n{"time_s": 1, "event": "gap"}\n' + path.read_bytes())
    assert StoredRun(run).events(Event) == events
    assert "events.jsonl" in StoredRun(run).damage()
