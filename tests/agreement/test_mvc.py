"""Which MVC is in force: the load, the subject's bound and the table go by the same one."""

import pytest

from tests.agreement.steps import (
    add,
    attend,
    begin_visit,
    finish,
    ok,
    pause,
    paused,
    percent,
    start,
    study,
    tabled_percent,
)
from tests.rig.sessions.visits import LOAD, MVC, PROMPT, Visit, once_pulling
from tests.rig.store.records import correct, undo


def test_an_mvc_that_is_typed_in_outlasts_an_excluded_effort(api):
    visit = paused(api, [MVC | {"efforts": 2, "rest_s": 1}], [percent(40)])
    correct(api, f"/runs/{visit.attempts()[0]['run_ids'][0]}", "exclude", reason="Slipped")
    ok(api.put(f"/sessions/{visit.id}/mvc", json={"mvc_n": 120}))
    assert finish(visit)["baseline_n"] == 48
    assert tabled_percent(api) == 40


@pytest.mark.parametrize("how", ["corrected", "noted anew", "moved"])
def test_a_resumed_session_goes_by_the_mvc_as_it_now_stands(api, how):
    add(api, "S01", 210)
    add(api, "S02", 120)
    visit = paused(api, [], [percent(50)])
    if how == "corrected":
        correct(api, "/subjects/S01", "mvc", entry=0, mvc_n=120)
    elif how == "noted anew":
        add(api, "S01", 120)
    else:
        correct(api, f"/sessions/{visit.id}", "move", subject="S02")
    assert visit.get()["mvc_n"] == 120
    assert finish(visit)["baseline_n"] == 60
    assert tabled_percent(api) == 50


def test_a_session_whose_mvc_was_withdrawn_says_why_it_cannot_go_on(api):
    add(api, "S01", 210)
    visit = paused(api, [], [percent(50)])
    correct(api, "/subjects/S01", "mvc", entry=0, mvc_n=None)
    assert "needs an MVC" in visit.post("resume").json()["detail"]


def test_the_table_follows_a_later_correction_but_not_a_later_mvc(api):
    add(api, "S01", 200)
    Visit(api, percent(30)).until(state="completed")
    add(api, "S01", 150)
    assert tabled_percent(api) == 30
    correct(api, "/subjects/S01", "mvc", entry=0, mvc_n=120)
    assert tabled_percent(api) == 50


def test_a_session_stays_with_its_arm(api):
    visit = paused(api, [MVC], [percent(40)])
    add(api, "S01", side="left")
    assert "right arm" in visit.post("resume").json()["detail"]
    check = {"protocol": {"name": "p", "steps": [percent(40)]}, "subject": "S01"}
    assert api.post("/protocols/check", json=check).json()["mvc_n"] is None
    add(api, "S01", side="right")
    assert finish(visit)["direction"] == "forward"


def test_an_arm_with_no_mvc_is_bounded_by_the_other_arms(api):
    add(api, "S01", 60)
    add(api, "S01", side="left")
    assert start(api, "S01").json()["largest"] == 60


def test_an_enrolment_keeps_its_own_arm_and_that_arms_mvc(api):
    first, second = (study(api, name, percent(50)) for name in ("First", "Second"))
    ok(api.put(f"{first}/subjects/S01", json={}))
    add(api, "S01", 200)
    ok(api.put(f"{second}/subjects/S01", json={"side": "left"}))
    add(api, "S01", 100)
    loads = []
    for path in (first, second):
        attend(visit := begin_visit(api, path, "S01"))
        loads.append([visit.attempts()[-1]["load"][key] for key in ("direction", "baseline_n")])
    assert loads == [["forward", 100], ["reverse", 50]]


def test_an_mvc_that_is_typed_into_a_session_moves_with_it(api):
    add(api, "S01", 60)
    add(api, "S02")
    visit = paused(api, [], [percent(40)])
    ok(api.put(f"/sessions/{visit.id}/mvc", json={"mvc_n": 220}))
    mended = correct(api, "/subjects/S01", "mvc", entry=1, mvc_n=200)
    correct(api, f"/sessions/{visit.id}", "move", subject="S02")
    assert start(api, "S01", baseline_n=197, amplitude_n=0).json()["largest"] == 60
    assert visit.get()["mvc_n"] == 200
    undo(api, mended)
    assert finish(visit)["baseline_n"] == 88


def test_a_load_ramps_down_when_the_mvc_falls_under_it(api, rig):
    add(api, "S01", 200)
    run_id = ok(start(api, "S01", duration_s=30))["run_id"]
    rig.sleep(1.5)
    add(api, "S01", 60)
    rig.sleep(2)
    assert api.get(f"/runs/{run_id}/record").json()["outcome"] == "stopped"
    assert "MVC of 60 N" in api.get("/status").json()["notices"][-1]["text"]


def test_a_percentage_under_way_ends_when_its_mvc_changes(api, rig):
    add(api, "S01", 210)
    with once_pulling(rig, lambda: add(api, "S01", 120), driven=True):
        visit = Visit(api, percent(50) | {"duration_s": 10})
        assert "120 N" in visit.settled()["reason"]
    assert visit.outcomes() == [(1, "stopped")]


def test_the_visit_of_a_subject_who_has_withdrawn_does_not_go_on(api):
    path = study(api, "One", PROMPT, LOAD)
    ok(api.put(f"{path}/subjects/S01", json={}))
    visit = pause(begin_visit(api, path, "S01"))
    ok(api.put(f"{path}/subjects/S01", json={"withdrawn": True}))
    assert "withdrawn" in visit.post("resume").json()["detail"]
