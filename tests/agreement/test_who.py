"""Who a code stands for: the limit and the arm follow the person through every correction."""

import errno
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import pytest
from fastapi.testclient import TestClient

from api.app import create_app
from hil_sim.virtual import VirtualRig
from tests.agreement.steps import (
    add,
    attend,
    begin_visit,
    finish,
    ok,
    paused,
    percent,
    start,
    start_session,
    study,
)
from tests.rig.sessions.visits import LOAD, MVC, Visit
from tests.rig.store.records import correct, undo

FRAIL = {"max_force_n": 60, "side": "left"}
LIGHT = LOAD | {"baseline_n": 30, "amplitude_n": 5}


def takes_no_heavy_load(api, code):
    return start(api, code).is_error and start_session(api, code, LOAD).is_error


def test_a_former_code_is_refused_by_every_way_in(api):
    add(api, "S01", **FRAIL)
    path = study(api, "One", LOAD)
    correct(api, "/subjects/S01", "rename", code="P01")
    for code in ("S01", "s01"):
        for answer in (
            start(api, code),
            start_session(api, code, LOAD),
            api.post("/protocols/check", json={"protocol": "training", "subject": code}),
            api.put(f"/subjects/{code}", json={"notes": "Came late"}),
            api.put(f"{path}/subjects/{code}", json={}),
            api.post(f"/subjects/{code}/mvc", json={"mvc_n": 200}),
        ):
            assert answer.is_error and "P01" in answer.json()["detail"], answer.request.url
    assert [subject["code"] for subject in api.get("/subjects").json()] == ["P01"]


def test_a_code_that_an_undo_dropped_is_refused(api):
    add(api, "S01", **FRAIL)
    undo(api, correct(api, "/subjects/S01", "rename", code="P01"))
    assert takes_no_heavy_load(api, "P01")


def test_a_former_code_can_be_given_to_somebody_else_on_purpose(api):
    add(api, "S01", **FRAIL)
    correct(api, "/subjects/S01", "rename", code="P01")
    ok(api.post("/subjects", json={"code": "S01"}))
    assert start(api, "S01").is_success


def test_an_undone_move_finds_a_subject_who_was_renamed_twice(api):
    add(api, "S01", **FRAIL)
    add(api, "S02")
    visit = paused(api, [], [LIGHT])
    moved = correct(api, f"/sessions/{visit.id}", "move", subject="S02")
    correct(api, "/subjects/S01", "rename", code="P01")
    correct(api, "/subjects/P01", "rename", code="Q01")
    undo(api, moved)
    assert visit.get()["subject"] == "Q01"
    assert finish(visit)["direction"] == "reverse"


@pytest.mark.parametrize("renamed", [False, True])
@pytest.mark.parametrize("order", [("old", "new"), ("new", "old")])
def test_restoring_two_backups_keeps_the_limit(api, rig, calibrations, tmp_path, order, renamed):
    paths = {name: study(api, name, MVC) for name in ("old", "new")}
    for path in paths.values():
        ok(api.put(f"{path}/subjects/S01", json={}))
    attend(begin_visit(api, paths["old"], "S01"))
    backups = {"old": api.get(f"{paths['old']}/backup").content}
    add(api, "S01", max_force_n=60, side="left")
    if renamed:
        correct(api, "/subjects/S01", "rename", code="P01")
    backups["new"] = api.get(f"{paths['new']}/backup").content

    shutil.copytree(calibrations, tmp_path / "other" / "calibrations")
    with VirtualRig(tmp_path / "other") as other, client_of(other) as there:
        for name in order:
            ok(there.post("/studies/restore", content=backups[name]))
        (subject,) = there.get("/subjects").json()
        assert (subject["code"], subject["max_force_n"]) == ("P01" if renamed else "S01", 60)
        assert subject["side"] == "left"
        assert {run["subject"] for run in there.get("/runs").json()} == {subject["code"]}
        assert takes_no_heavy_load(there, "S01")
        assert there.get("/check").json()["findings"] == []


def test_a_session_that_is_moved_resumed_and_moved_back_has_one_owner(api):
    add(api, "S01")
    add(api, "S02")
    visit = paused(api, [LOAD], [LOAD])
    moved = correct(api, f"/sessions/{visit.id}", "move", subject="S02")
    finish(visit)
    undo(api, moved)
    assert [run["subject"] for run in api.get("/runs").json()] == ["S01", "S01"]
    ok(api.post("/subjects/S02/erase", json={"confirm": "S02"}))
    assert len(api.get("/runs").json()) == 2


def test_a_load_under_an_unknown_code_runs_with_a_notice(api):
    add(api, "W01", **FRAIL)
    ok(start(api, "WO1"))
    (notice,) = api.get("/status").json()["notices"]
    assert notice["code"] == "unknown_subject" and "W01" in notice["text"]


def test_a_mistyped_code_is_nobodys_again_once_its_session_has_moved(api):
    add(api, "S05", max_force_n=80)
    visit = paused(api, [MVC], [percent(50)], subject="SO5")
    ok(api.post("/subjects/SO5/mvc", json={"mvc_n": 90}))
    correct(api, f"/sessions/{visit.id}", "move", subject="S05")
    assert finish(visit)["baseline_n"] == 45
    ok(start(api, "SO5"))
    assert "Did you mean S05?" in api.get("/status").json()["notices"][-1]["text"]


def test_of_two_who_add_one_code_at_once_one_is_refused(api):
    with ThreadPoolExecutor(2) as pool:
        for code in (f"S{n}" for n in range(20)):
            bodies = [{"code": code, "max_force_n": 60}, {"code": code, "side": "left"}]
            answers = pool.map(lambda body: api.post("/subjects", json=body), bodies)
            (added,) = [answer.json() for answer in answers if answer.is_success]
            assert api.get(f"/subjects/{code}").json() == added


def client_of(rig):
    return TestClient(create_app(rig.station), base_url="http://127.0.0.1/api/v1")


def everything(api):
    paths = ("/subjects", "/runs", "/sessions", "/studies", "/check")
    return [api.get(path).json() for path in paths]


@pytest.mark.parametrize("killed", [False, True], ids=["the disk fills", "it is killed"])
@pytest.mark.parametrize("change", ["rename", "move", "undo", "erase"])
def test_a_change_that_spans_files_is_all_or_nothing(api, rig, tmp_path, change, killed):
    """It fails at each replacing of a file in turn. A copy from that moment stands for a kill."""
    folder = rig.station.data_dir
    add(api, "S02")
    ok(api.put(f"{study(api, 'One', LOAD)}/subjects/S01", json={}))
    visit = Visit(api, MVC)
    visit.until(state="completed")
    path, body = {
        "rename": ("/subjects/S01/corrections", {"kind": "rename", "code": "P01"}),
        "move": (f"/sessions/{visit.id}/corrections", {"kind": "move", "subject": "S02"}),
        "erase": ("/subjects/S01/erase", {"confirm": "S01"}),
        "undo": (None, None),
    }[change]
    path = path or f"/corrections/{correct(api, '/subjects/S01', 'rename', code='P01')}/undo"
    before, replace = everything(api), os.replace
    for failing in count():
        calls, copy = count(), tmp_path / f"killed-{failing}"

        def fail_once(*paths, calls=calls, failing=failing, copy=copy):
            if next(calls) == failing:
                shutil.copytree(folder, copy, ignore=shutil.ignore_patterns("*.lock"))
                raise OSError(errno.ENOSPC, "No space left on device")
            replace(*paths)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(os, "replace", fail_once)
            if api.post(path, json=body).is_success:
                break
        if killed:
            with VirtualRig(copy) as restarted, client_of(restarted) as there:
                assert everything(there) == before
        else:
            assert everything(api) == before
    assert failing > 1 and everything(api) != before
