"""vibrig check."""

import shutil

from tests.rig.store.records import FORMAT_1


def test_sound_directories_pass(cli, run, data_dir):
    assert "All is sound" in cli("check", data_dir).out
    older = cli("check", "--data", FORMAT_1, "--json")
    assert (older.error, older.json["runs_without_checksums"]) == (None, 2)
    assert "not a data directory" in cli("check", run).error


def test_a_deleted_calibration_that_is_in_force_is_found(cli, data_dir):
    *_, latest, _ = sorted((data_dir / "calibrations").glob("*.json"))
    latest.unlink()
    (finding,) = cli("check", data_dir, "--json").json["findings"]
    assert (finding["path"], finding["code"]) == (f"calibrations/{latest.name}", "missing")


def test_each_kind_of_harm_is_found_with_a_remedy(cli, api, run, data_dir):
    shutil.copytree(FORMAT_1 / "sessions", data_dir / "sessions")
    shutil.copytree(run, run.with_name("copy"))
    shutil.copy(run / "run.json", run / "run (conflicted copy).json")
    (run / "run.json").write_bytes((run / "run.json").read_bytes().replace(b"S-01", b"S-02"))
    with (run / "signals.tdms").open("r+b") as file:
        file.seek(900_000)
        file.write(b"rot")
    (data_dir / "settings.json").write_text('{"Limits": {}}')
    (data_dir / "calibrations" / "in-force.json").write_bytes(b"")
    checked = cli("check", data_dir, "--json")
    found = {each["path"]: each["code"] for each in checked.json["findings"] if each["remedy"]}
    assert checked.error == 1
    assert found == {
        "runs/copy": "copy",
        f"runs/{run.name}/run (conflicted copy).json": "copy",
        f"runs/{run.name}/run.json": "changed",
        f"runs/{run.name}/signals.tdms": "damaged",
        "subjects/S01.json": "missing",
        "settings.json": "damaged",
        "calibrations/in-force.json": "damaged",
        **{f"runs/{lost.name}": "missing" for lost in (FORMAT_1 / "runs").iterdir()},
    }
    assert api.get("/check").json() == checked.json
