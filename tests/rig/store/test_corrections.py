"""Mistakes are mended beside the raw data, reach every result, and can be undone."""

import logging
import shutil
from statistics import fmean

import pytest

from rig.runtime.logs import service_log
from rig.store.runs import StoredRun
from tests.rig.sessions.visits import ENDLESS, LOAD, MVC, Visit
from tests.rig.store.records import correct, raw_files, shake, undo
from tests.support import load


def ids(api, path, **params):
    return [each.get("id") or each["session_id"] for each in api.get(path, params=params).json()]


def history(api, code):
    return [e["mvc_n"] for e in api.get(f"/subjects/{code}").json()["mvc_history"]]


def latest_n(rig, code):
    entry = rig.station.data.subject(code).latest_mvc(simulated=True)
    return entry and entry.mvc_n


@pytest.fixture
def visit(api):
    visit = Visit(api, MVC | {"efforts": 2, "rest_s": 1}, LOAD)
    visit.until(state="completed")
    return visit


def test_a_moved_run_takes_its_dose_along_and_says_so_wherever_it_is_copied(api, rig, run):
    before, path = raw_files(rig.station.data_dir), f"/runs/{run.name}"
    day = {"day": str(StoredRun(run).record.started_at.astimezone().date())}
    assert api.post(f"{path}/corrections", json={"kind": "move", "subject": "S02"}).is_error
    for code in ("S-01", "S02"):
        api.put(f"/subjects/{code}", json={})

    def doses():
        return [
            api.get(f"/subjects/{c}/dose", params=day).json()["a8_m_s2"] for c in ("S-01", "S02")
        ]

    dose, _ = doses()
    moved = correct(api, path, "move", subject="S02")
    correct(api, path, "note", text="Strap slipped")
    correct(api, path, "exclude", reason="Coughed")
    correct(api, path, "archive")
    assert doses() == [0, dose] and dose > 0
    assert (ids(api, "/runs"), ids(api, "/runs", subject="S02", archived=True)) == ([], [run.name])
    copy = StoredRun(shutil.copytree(run, run.parents[2] / "elsewhere")).record
    assert (copy.subject, copy.recorded_subject, copy.excluded) == ("S02", "S-01", "Coughed")

    undo(api, moved)
    assert doses() == [dose, 0]
    assert api.get(f"{path}/corrections").json()[0]["undone_at"]
    assert api.post(f"/corrections/{moved}/undo").status_code == 409
    assert raw_files(rig.station.data_dir) == before


def test_an_excluded_effort_changes_the_mvc_everywhere_in_any_order(api, rig, visit):
    before, test = raw_files(rig.station.data_dir), visit.attempts()[0]
    efforts_n = test["mvc"]["efforts_n"]

    def everywhere():
        trial = visit.get("/results")["trials"][0]
        return [trial["mvc_before_n"], visit.get("/record")["mvc_n"], latest_n(rig, "S01")]

    first = correct(api, f"/runs/{test['run_ids'][0]}", "exclude", reason="Not all out")
    assert everywhere() == [efforts_n[1]] * 3
    second = correct(api, f"/runs/{test['run_ids'][1]}", "exclude", reason="Used the trunk")
    assert everywhere() == [None] * 3
    undo(api, first)
    assert everywhere() == [efforts_n[0]] * 3
    sessions = rig.station.data.sessions
    sessions.save(sessions.recorded(visit.id))  # as when it is resumed
    with pytest.raises(TypeError, match="file of their own"):
        sessions.save(sessions.get(visit.id))
    assert raw_files(rig.station.data_dir) == before
    undo(api, second)
    assert everywhere() == pytest.approx([fmean(efforts_n)] * 3)


def test_a_session_moves_whole_and_follows_a_later_renaming_back(api, rig, visit):
    api.put("/subjects/S02", json={})
    runs, mvcs_n = ids(api, "/runs"), history(api, "S01")
    alone = api.post(f"/runs/{runs[0]}/corrections", json={"kind": "move", "subject": "S02"})
    assert (alone.status_code, visit.id in alone.json()["detail"]) == (409, True)

    moved = correct(api, f"/sessions/{visit.id}", "move", subject="S02")
    assert (ids(api, "/runs", subject="S02"), visit.get("/results")["subject"]) == (runs, "S02")
    assert (history(api, "S01"), history(api, "S02")) == ([], mvcs_n)

    correct(api, "/subjects/S01", "rename", code="P01")
    api.post("/subjects", json={"code": "S01"})  # someone else
    undo(api, moved)
    assert ids(api, "/runs", subject="P01") == runs
    assert [history(api, code) for code in ("P01", "S01", "S02")] == [mvcs_n, [], []]


def test_a_renaming_reaches_every_record_and_is_undone_with_what_came_since(api, rig, visit):
    api.put("/subjects/S02", json={})
    for taken in ("S02", "s02", "CON", "S01"):
        assert api.post(
            "/subjects/S01/corrections", json={"kind": "rename", "code": taken}
        ).is_error
    first = correct(api, "/subjects/S01", "rename", code="p01")
    second = correct(api, "/subjects/p01", "rename", code="P01")
    assert api.get("/subjects/S01").status_code == 404
    assert ids(api, "/sessions", subject="P01") == [visit.id]
    assert (
        "renamed to P01" in api.post("/start", json=load().model_dump() | {"subject": "S01"}).text
    )
    shake(rig, "P01")
    assert "Undo that first" in api.post(f"/corrections/{first}/undo").json()["detail"]
    undo(api, second)
    undo(api, first)
    assert [subject["code"] for subject in api.get("/subjects").json()] == ["S01", "S02"]
    assert {run["subject"] for run in api.get("/runs").json()} == {"S01"}
    assert len(history(api, "S01")) == 1


def test_an_archived_subject_leaves_the_lists_and_takes_no_load(api, rig, visit):
    archived = correct(api, "/subjects/S01", "archive")
    assert [api.get(path).json() for path in ("/subjects", "/runs", "/sessions")] == [[]] * 3
    assert api.get("/study").json()["session_ids"] == []
    assert "archived" in api.post("/start", json=load().model_dump() | {"subject": "S01"}).text
    undo(api, archived)
    assert (len(ids(api, "/runs")), api.get("/study").json()["session_ids"]) == (3, [visit.id])


def test_a_mistyped_mvc_is_corrected_or_withdrawn(api, rig):
    api.put("/subjects/S01", json={})
    for mvc_n in (170, 810):
        api.post("/subjects/S01/mvc", json={"mvc_n": mvc_n})
    mended = correct(api, "/subjects/S01", "mvc", entry=1, mvc_n=180)
    assert latest_n(rig, "S01") == 180
    withdrawn = correct(api, "/subjects/S01", "mvc", entry=1, mvc_n=None)
    assert latest_n(rig, "S01") == 170
    for wrong in ({"entry": 2, "mvc_n": 180}, {"entry": 0, "mvc_n": 1800}):
        assert (
            api.post("/subjects/S01/corrections", json={"kind": "mvc"} | wrong).status_code == 422
        )
    undo(api, mended)
    undo(api, withdrawn)
    assert history(api, "S01") == [170, 810]


def test_what_is_being_recorded_takes_only_notes(api, rig):
    api.put("/subjects/S01", json={})
    run_id = rig.station.start(load(), "S01")
    correct(api, f"/runs/{run_id}", "note", text="Going well")
    for path, body in (
        (f"/runs/{run_id}/corrections", {"kind": "archive"}),
        ("/subjects/S01/corrections", {"kind": "rename", "code": "S02"}),
        ("/subjects/S01/erase", {"confirm": "S01"}),
    ):
        assert api.post(path, json=body).status_code == 409
    rig.station.wait()
    visit = Visit(api, ENDLESS)
    assert (
        api.post(f"/sessions/{visit.id}/corrections", json={"kind": "archive"}).status_code == 409
    )
    visit.post("abort")
    assert api.get(f"/runs/{run_id}").json()["corrections"][0]["change"]["text"] == "Going well"


def test_a_selection_sets_the_results_until_it_is_undone(api, run):
    path = f"/runs/{run.name}"
    automatic = api.get(path).json()["fatigue"]
    for wrong in (
        {"start_s": 60},
        {"start_s": 3, "end_s": 2},
        {"montage": "99"},
        {"bad_channels": [65]},
    ):
        assert api.put(f"{path}/selection", json=wrong).status_code == 422
    chosen = {"start_s": 2, "end_s": 6, "montage": "3-11", "bad_channels": [7]}
    api.put(f"{path}/selection", json=chosen)
    found = api.get(path).json()
    parameters = found["fatigue"]["parameters"]
    assert found["selection"] == api.get(f"{path}/selection").json() == chosen
    assert (parameters["montage"], parameters["bad_channels"]) == ("3-11", [7])
    assert parameters["contractions_s"] == [[2, 6]]
    undo(api, found["corrections"][0]["id"])
    assert api.get(path).json()["fatigue"] == automatic


def test_an_erased_subject_leaves_no_trace_and_the_others_stay_whole(api, rig):
    data_dir = rig.station.data_dir
    with service_log(data_dir):
        other = shake(rig, "Q770")
        kept = raw_files(data_dir)
        body, key = load(duration_s=0.2).model_dump() | {"subject": "Q7"}, {"Idempotency-Key": "k"}
        run_id = api.post("/start", json=body, headers=key).json()["run_id"]
        rig.station.wait()
        correct(api, "/subjects/Q7", "rename", code="Q77")
        visit = Visit(api, MVC, subject="Q77")
        visit.until(state="completed")
        logging.getLogger("rig").info("The dose of Q7, later Q77")
    shutil.copytree(data_dir / "runs" / run_id, data_dir / "runs" / f"{run_id} - Copy")
    damaged = shake(rig, "Q77").folder / "run.json"
    damaged.write_bytes(damaged.read_bytes()[:-50])

    assert api.post("/subjects/Q77/erase", json={"confirm": "q77"}).status_code == 422
    erasure = api.post("/subjects/Q77/erase", json={"confirm": "Q77"}).json()
    assert erasure == {"runs": 2, "sessions": 1, "unreadable": []}
    assert raw_files(data_dir) == kept
    with service_log(data_dir):
        assert api.get("/subjects/Q77").status_code == 404
    for path in data_dir.rglob("*"):
        if path.is_file() and path.parent != other.folder and path.name != ".lock":
            content = path.name.encode() + path.read_bytes().replace(b"Q770", b"")
            assert not any(word.encode() in content for word in ("Q7", run_id, visit.id)), path
    assert other.record.id in (data_dir / "logs" / "service.log").read_text(encoding="utf-8")
    assert api.post("/start", json=body, headers=key).status_code == 409
