"""A study's way to one file, and into another data directory."""

import json
import shutil
import zipfile

import pytest

from rig.analysis.jobs.studies import trial_table
from rig.store.backup import MANIFEST, back_up, restore
from rig.store.corrections import Exclusion, Renaming
from rig.store.directory import DataDirectory
from rig.store.subjects import Subject
from tests.rig.analysis.studies import MadeUpStudy
from vibrig_base.errors import Conflict, Refused


def files_in(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".lock")
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.fixture
def study(data_dir, recorded):
    made = MadeUpStudy(data_dir, recorded)
    made.enrol("S1", "S2", height_cm=170)
    trial = made.visit("S1").attempts[1].run_ids[0]
    shutil.copy(recorded / "signals.tdms", made.data.runs.folder(trial))
    made.corrector.correct_run(trial, Exclusion(reason="Sneezed"))
    made.corrector.correct_subject("S1", Renaming(code="P1"))
    return made


@pytest.fixture
def backup(study, tmp_path):
    assert back_up(study.folder, study.id, tmp_path / "b.zip").left_out == []
    return tmp_path / "b.zip"


def test_a_restored_study_is_the_same_and_brings_nothing_else(study, cli, tmp_path):
    before = files_in(study.folder)
    study.data.save_subject(Subject(code="Stranger"))
    assert not cli("study", "--data", study.folder, "--name", "Dose", "--backup", "b.zip").error
    assert cli("study", "--data", "new", "--restore", "b.zip", "--json").json["sessions"] == 1
    del before[(study.folder / "calibrations" / "in-force.json").relative_to(study.folder)]
    assert files_in(tmp_path / "new") == before
    assert trial_table("new") == trial_table(study.folder)
    assert "here already" in cli("study", "--data", "new", "--restore", "b.zip").error
    shutil.rmtree("new/studies")  # as if the restoring had been cut short
    assert not cli("study", "--data", "new", "--restore", "b.zip").error
    assert files_in(tmp_path / "new") == before


def test_what_is_missing_or_damaged_is_named_at_both_ends(study, tmp_path):
    gone, damaged, *_ = sorted((study.folder / "runs").iterdir())
    shutil.rmtree(gone)
    (damaged / "run.json").write_text("{")
    left_out = back_up(study.folder, study.id, tmp_path / "b.zip").left_out
    assert {each.path.split("/")[1] for each in left_out} == {gone.name, damaged.name}
    assert restore(tmp_path / "new", tmp_path / "b.zip").left_out == left_out


def test_another_person_with_the_same_code_is_never_merged(backup, tmp_path):
    DataDirectory(tmp_path / "new").save_subject(Subject(code="P1", side="left"))
    before = files_in(tmp_path / "new")
    with pytest.raises(Conflict, match="P1 here who may be another person"):
        restore(tmp_path / "new", backup)
    assert files_in(tmp_path / "new") == before


def edited(backup, name, listed):
    with zipfile.ZipFile(backup) as archive:
        content = {each: archive.read(each) for each in archive.namelist()} | {name: b"{}"}
    manifest = json.loads(content[MANIFEST])
    manifest["sha256"] |= {name: ""} if listed else {}
    with zipfile.ZipFile(backup, "w") as archive:
        for each, data in (content | {MANIFEST: json.dumps(manifest)}).items():
            archive.writestr(each, data)


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-5000]), "not a whole backup"),
        (lambda path: zipfile.ZipFile(path, "w").close(), "not a whole backup"),
        (lambda path: edited(path, "subjects/S2.json", listed=False), "S2.json has changed"),
        (lambda path: edited(path, "runs/../../outside.json", listed=True), "no part of a study"),
        (lambda path: edited(path, "calibrations/in-force.json", listed=True), "no part of"),
    ],
)
def test_a_spoilt_backup_adds_nothing(backup, tmp_path, spoil, why):
    spoil(backup)
    with pytest.raises(Refused, match=why):
        restore(tmp_path / "new", backup)
    assert not list((tmp_path / "new").iterdir())
