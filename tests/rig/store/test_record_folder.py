"""The data directory survives copies, sync conflicts and Notepad."""

import json
import os
import pickle
import shutil
from datetime import timedelta

import pytest

from hil_sim.virtual import VirtualRig
from rig.analysis.jobs.inputs import expand
from rig.store.directory import DataDirectory
from rig.store.events import Event
from rig.store.runs import RunStore, StoredRun
from rig.store.settings import read_settings
from safety.limits import Limits
from tests.rig.sessions.visits import LOAD, Visit
from tests.rig.store.records import FORMAT_1, shake
from tests.support import load
from vibrig_base.errors import Refused


def test_a_copied_subject_never_writes_over_the_original(api, data_dir):
    api.put("/subjects/S01", json={})
    original = data_dir / "subjects" / "S01.json"
    before = shutil.copy(original, original.with_name("S03.json")).read_bytes()
    refusal = api.post("/subjects/S03/mvc", json={"mvc_n": 100})
    assert (refusal.status_code, "holds the subject S01" in refusal.text) == (409, True)
    assert original.read_bytes() == before
    listed = api.get("/subjects")
    assert (len(listed.json()), listed.headers["Vibrig-Unreadable"]) == (1, "subjects/S03.json")


def test_a_copy_counts_once_and_a_renamed_record_still_opens(api, data_dir):
    visit = Visit(api, LOAD)
    visit.until(state="completed")
    session, (run,) = data_dir / "sessions" / visit.id, (data_dir / "runs").iterdir()
    shutil.copytree(session, session.with_name(f"{visit.id} - Copy"))
    run.rename(run.with_name("pilot é"))
    assert api.get("/study").json()["session_ids"] == [visit.id]
    assert [each["code"] for each in api.get("/unreadable").json()] == ["copy"]
    assert api.get(f"/runs/{run.name}").json()["outcome"] == "completed"
    assert visit.get("/results")["trials"][0]["force"]


def test_a_batch_leaves_out_a_copied_run_and_says_so(run, caplog):
    copy = shutil.copytree(run, run.with_name(f"{run.name} - Copy"))
    assert (expand([run.parent]), expand([copy])) == ([run], [copy])
    assert f"Left out {copy}" in caplog.text


@pytest.mark.parametrize("spoil", [lambda path: path.write_bytes(bytes(900)), os.remove])
def test_a_list_and_the_dose_name_what_they_could_not_read(api, rig, spoil):
    api.put("/subjects/S01", json={})
    run = shake(rig, "S01")
    spoil(run.folder / "run.json")
    named = f"runs/{run.record.id}/run.json"
    assert api.get("/runs").headers["Vibrig-Unreadable"] == named
    assert named in api.get("/subjects/S01/dose").json()["warning"]
    assert api.get("/subjects/S01/dose", params={"day": "2001-01-01"}).json()["warning"] is None
    assert "estore" in api.get("/unreadable").json()[0]["remedy"]


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("run.json", b'Z"', b'"'),
        ("run.json", b'"id": "', b'"id": "my '),
        ("session.json", b'"step": 1', b'"step": 99'),
    ],
)
def test_a_record_that_was_edited_into_nonsense_is_named(tmp_path, file, old, new):
    path = next(shutil.copytree(FORMAT_1, tmp_path / "data").rglob(file))
    path.write_bytes(path.read_bytes().replace(old, new))
    (problem,) = DataDirectory(tmp_path / "data").unreadable()
    assert problem.path == path.relative_to(tmp_path / "data").as_posix()


def test_a_store_can_be_sent_to_the_analysts_process():
    runs = pickle.loads(pickle.dumps(RunStore(FORMAT_1 / "runs")))
    assert len(runs.records()) == 2


def test_lists_are_filtered_by_day(api, run):
    day, one = StoredRun(run).record.started_at.astimezone().date(), timedelta(days=1)
    filters = ({"since": day, "until": day}, {"since": day + one}, {"until": day - one})
    assert [len(api.get("/runs", params=each).json()) for each in filters] == [1, 0, 0]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_by_notepad_read_the_same(run, encoding):
    before = StoredRun(run)
    events = before.events(Event)
    for path in (run / "run.json", run / "events.jsonl"):
        path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    after = StoredRun(run)
    assert (after.record, after.events(Event), after.damage()) == (before.record, events, {})


def test_a_damaged_cache_is_computed_again_and_a_newer_one_is_left_alone(api, run):
    day = {"day": str(StoredRun(run).record.started_at.astimezone().date())}
    dose = api.get("/subjects/S-01/dose", params=day).json()
    (run / "exposure.json").write_bytes(b"")
    (run / "results.json").write_bytes(newer := b'{"format_version": 2}')
    assert api.get("/subjects/S-01/dose", params=day).json() == dose
    assert api.get(f"/runs/{run.name}").json()["force"]
    assert (run / "results.json").read_bytes() == newer


def test_no_limit_rises_when_the_settings_are_lost_or_misspelt(data_dir):
    with VirtualRig(data_dir) as rig:
        rig.station.set_limits(Limits(max_force_n=120))
        rig.station.record(None)
    path = data_dir / "settings.json"
    path.write_text(path.read_text().replace("limits", "Limits"))
    with pytest.raises(Refused, match="Spell it 'limits'"):
        read_settings(data_dir)
    path.write_text(json.dumps({"limits": {"max_duration_s": 60}}))
    assert read_settings(data_dir)[0].limits == Limits(max_force_n=120, max_duration_s=60)
    for lost in (path, data_dir / "settings.spare.json"):  # then only the run tells
        lost.unlink()
        with VirtualRig(data_dir) as rig:
            assert rig.station.limits.max_force_n == 120
            assert "is missing" in rig.station.status().notices[0].text


def test_a_start_refuses_the_codes_that_other_routes_refuse(api, data_dir):
    api.put("/subjects/S01", json={})
    (data_dir / "subjects" / "S02.json").write_text('{"code": "S02", "max_forse_n": 50}')
    for code in ("s01", "CON", "S02"):
        assert api.post("/start", json=load().model_dump() | {"subject": code}).is_client_error
    assert api.get("/runs").json() == []


def test_a_directory_that_turns_read_only_faults_the_run_and_explains(api, rig, monkeypatch):
    def denied(*_):
        raise PermissionError(13, "Permission denied")

    run_id = rig.station.start(load(duration_s=20))
    rig.sleep(0.3)
    monkeypatch.setattr(os, "access", lambda *_: False)  # root would ignore a real chmod
    monkeypatch.setattr("vibrig_base.files.replace", denied)
    rig.station.wait()
    assert api.get("/status").json()["fault"]["code"] == "recording_failed"
    run = api.get(f"/runs/{run_id}").json()
    assert (run["outcome"], run["fault"]["code"]) == ("faulted", "recording_failed")
    refusal = api.put("/subjects/S01", json={})
    assert (refusal.status_code, "writable" in refusal.text) == (409, True)


def test_nothing_ends_before_it_began_when_the_clock_is_set_back(api, rig, monkeypatch):
    now = rig.station.clock.now
    run_id = rig.station.start(load(duration_s=0.5))
    monkeypatch.setattr(rig.station.clock, "now", lambda: now() - timedelta(hours=1))
    rig.station.wait()
    record = rig.station.runs.get(run_id).record
    assert 2.5 <= (record.ended_at - record.started_at).total_seconds() < 5
