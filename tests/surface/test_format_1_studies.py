"""The kinds of record that version 0.2 added to format 1. The simulator made them."""

import json
import shutil
from pathlib import Path

import pytest

from rig.store.verify import check_directory
from tests.surface.stored import leaves

pytestmark = pytest.mark.slow

STORED = Path(__file__).with_name("format_1_studies")
STUDY, SESSION = "20261224-133725-2dd9e7", "20261224-133725-499a2d"
SHAM, SHAKEN = "20261224-133733-946897", "20261224-133740-107cc4"
UPLOAD, COMMISSIONING = "20261224-133744-12ecc3", "20261224-135211-474410"
ROUTES = {
    f"studies/{STUDY}/study.json": f"/studies/{STUDY}",
    f"sessions/{SESSION}/session.json": f"/sessions/{SESSION}/record",
    f"runs/{SHAKEN}/run.json": f"/runs/{SHAKEN}",
    "subjects/S1.json": "/subjects/S1",
    "subjects/S3.json": "/subjects/S3",
    f"uploads/{UPLOAD}/upload.json": f"/uploads/{UPLOAD}",
}


@pytest.fixture
def data_dir(tmp_path):
    return shutil.copytree(STORED, tmp_path / "data")


def stored(file):
    return json.loads((STORED / file).read_bytes())


def holds(answer, record):
    return dict(leaves(record)).items() <= dict(leaves(answer)).items()


@pytest.mark.parametrize(("file", "route"), ROUTES.items(), ids=ROUTES.values())
def test_every_stored_value_comes_back(api, file, route):
    assert holds(api.get(route).json(), stored(file))


@pytest.mark.parametrize("folder", [f"runs/{SHAM}", f"runs/{SHAKEN}", f"sessions/{SESSION}"])
def test_every_correction_comes_back(api, folder):
    corrections = stored(f"{folder}/corrections.json")["corrections"]
    assert corrections
    assert holds(api.get(f"/{folder}/corrections").json(), corrections)


def test_the_directory_is_sound_by_its_checksums(data_dir):
    check = check_directory(data_dir)
    assert (check.findings, check.runs, check.runs_without_checksums) == ([], 3, 0)


def test_the_study_s_table_follows_the_corrections(api):
    sham, shaken = api.get("/trials", params={"study": STUDY}).json()["rows"]
    assert (sham["condition"], sham["exclusion_reason"]) == ("Sham", "The strap slipped")
    assert (shaken["frequency_hz"], shaken["notes"]) == (40, "Warm room Steady")
    assert shaken["rested_mvc_n"] == pytest.approx(217.804, abs=1e-3)


def test_both_versions_of_a_saved_protocol_open(api):
    for version, rest_s in ((1, 10), (2, 20)):
        text = api.get("/protocols/own/file", params={"version": version}).text
        assert f"duration_s = {rest_s} " in text


def test_the_commissioning_test_and_the_upload_still_serve(api):
    latest = api.get("/commissioning").json()["latest"]
    assert holds(latest, stored(f"commissioning/{COMMISSIONING}.json"))
    assert api.get(f"/commissioning/{COMMISSIONING}/report").status_code == 200
    assert api.get(f"/uploads/{UPLOAD}/signals").status_code == 200
