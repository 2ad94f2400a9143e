from rig.protocols.files import built_in_names
from tests.rig.sessions.visits import LOAD, MVC, REST, protocol
from tests.support import ROOT


def check(api, chosen, **more):
    answer = api.post("/protocols/check", json={"protocol": chosen} | more)
    assert answer.status_code == 200, answer.text
    return answer.json()


def test_all_that_ships_can_run_and_checking_stores_nothing(api, data_dir):
    assert [listed["name"] for listed in api.get("/protocols").json()] == built_in_names()
    texts = [api.get(f"/protocols/{name}/file").text for name in built_in_names()]
    for text in (*texts, (ROOT / "examples" / "every_step.toml").read_text(encoding="utf-8")):
        assert check(api, None, protocol_text=text, subject="S01", mvc_n=200)["ok"]
    assert api.get("/runs").json() == api.get("/subjects").json() == []


def test_the_timeline_adds_up(api):
    relative = LOAD | {"baseline_n": None, "baseline_pct_mvc": 50, "duration_s": 20}
    plan = check(api, protocol(MVC, REST, relative), mvc_n=200)
    assert [step["start_s"] for step in plan["steps"]] == [0, 3 + 2, 15]
    assert plan["duration_s"] == 15 + 3 + 1 + 20 + 1
    assert plan["peak_force_n"] == 100 + 20
    assert check(api, protocol(MVC, LOAD, relative))["peak_force_n"] is None


def test_a_strong_subject_is_out_of_reach_and_the_range_says_from_where(api):
    weakest_n, strongest_n = check(api, "vibration-fatigue")["mvc_range_n"]
    for mvc_n in (weakest_n, strongest_n):
        assert check(api, "vibration-fatigue", mvc_n=mvc_n)["ok"]
    assert not check(api, "vibration-fatigue", mvc_n=weakest_n - 5)["ok"]
    assert not check(api, "vibration-fatigue", mvc_n=strongest_n + 5)["ok"]
    plan = check(api, "vibration-fatigue", mvc_n=320)
    assert plan["peak_force_n"] == 0.8 * 320 + 40
    assert "With an MVC of 320 N" in plan["steps"][2]["problem"]
    assert "largest that works" in plan["steps"][2]["problem"]


def test_each_step_that_cannot_run_is_shown_and_the_session_is_refused(api):
    sweep = {"type": "sweep", "baseline_n": 80, "amplitude_n": 40, "duration_s": 5}
    steps = {
        "frequency limit": LOAD | {"frequency_hz": 90},
        "amplitude_n": LOAD | {"amplitude_n": 80},
        "exceeds the subject's MVC": LOAD | {"baseline_n": 160},
        "target_n = 500 exceeds": {"type": "hold", "target_n": 500, "duration_s": 1},
        "low level": {"type": "pulsed", "high_n": 20, "low_n": 30, "cycles": 1},
        "reach": sweep | {"start_hz": 30, "end_hz": 80},
    }
    api.put("/subjects/S01", json={})
    api.post("/subjects/S01/mvc", json={"mvc_n": 150})
    chosen = protocol(REST, *steps.values())
    plan = check(api, chosen, subject="S01")
    assert not plan["ok"]
    for complaint, step in zip(steps, plan["steps"][1:], strict=True):
        assert complaint in step["problem"]
    assert "range of the load cell" in check(api, chosen)["steps"][4]["problem"]  # with no MVC
    refusal = api.post("/sessions", json={"protocol": chosen, "subject": "S01"})
    assert refusal.status_code == 422
    assert refusal.json()["detail"].startswith("Step 2")
    assert api.get("/sessions").json() == []


def test_a_percentage_needs_an_mvc_from_somewhere(api):
    hold = protocol({"type": "hold", "target_pct_mvc": 30, "duration_s": 1})
    assert "needs an MVC" in check(api, hold, subject="S01")["steps"][0]["problem"]
    api.put("/subjects/S01", json={})
    api.post("/subjects/S01/mvc", json={"mvc_n": 200})
    plan = check(api, hold, subject="S01")
    assert plan["peak_force_n"] == 60
    assert "refer to the MVC of" in plan["warnings"][0]


def test_the_operators_limits_count(api):
    api.put("/limits", json={"max_force_n": 90})
    assert "force limit of 90 N" in check(api, "training")["steps"][2]["problem"]
