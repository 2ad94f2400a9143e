"""Compressed files read as plain ones do, within the same limits."""

import bz2
import gzip
import lzma
import tempfile
import zipfile
from pathlib import PurePath

import pytest
from numpy.testing import assert_allclose, assert_equal

from rig.analysis.readers import archives
from rig.analysis.readers.formats import is_recording_name
from rig.analysis.readers.read import read
from rig.analysis.readers.table import read_table
from tests.rig.analysis.readers import writers
from tests.rig.analysis.readers.writers import EMG
from vibrig_base.errors import Refused
from vibrig_base.text import MB

PLAIN = writers.plain().encode()


@pytest.fixture(autouse=True)
def nothing_is_left_behind(tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield
    assert not list(scratch.glob("vibrig*"))


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(("suffix", "packer"), [(".gz", gzip), (".bz2", bz2), (".xz", lzma)])
def test_a_table_is_unpacked(tmp_path, suffix, packer):
    (path := tmp_path / f"a.csv{suffix}").write_bytes(packer.compress(PLAIN))
    recording = read(path)
    assert (recording.path, recording.warnings) == (path, [])
    assert_equal(recording.emg[0].values, EMG)
    assert_equal(read_table(path).column("emg_mv"), EMG)


@pytest.mark.parametrize("name", ["a.poly5", "a.edf", "a.xlsx", "a.npz", "a.mat"])
def test_any_format_may_be_packed(tmp_path, name):
    content = writers.write(tmp_path, name).read_bytes()
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(content))
    litter = {f"__MACOSX/._{name}": "x", "README.txt": "x", "photo.jpg": "x"}
    for path in (
        tmp_path / f"{name}.gz",
        zipped(tmp_path / "a.zip", {f"S01/{name}": content} | litter),
    ):
        assert_allclose(read(path).emg[0].values, EMG, atol=2e-5)


def test_a_header_finds_its_samples_in_a_zip(tmp_path):
    writers.brainvision(tmp_path / "a.vhdr")
    members = {path.name: path.read_bytes() for path in tmp_path.glob("a.*")}
    assert_allclose(read(zipped(tmp_path / "b.zip", members)).emg[0].values, EMG * 1000)


def test_one_of_several_files_is_chosen(tmp_path):
    path = zipped(tmp_path / "a.zip", {"one.csv": "x\n", "day/two.csv": PLAIN})
    with pytest.raises(Refused, match=r"'one\.csv', 'day/two\.csv'.*`sheet`"):
        read(path)
    assert read(path, sheet="TWO.csv").emg and read(path, sheet=2).emg
    assert "EMG (mV)" in read_table(path, sheet="2").names
    with pytest.raises(Refused, match=r"a\.zip.one\.csv has no rows"):
        read(path, sheet=1)


def test_a_name_that_climbs_stays_inside(tmp_path):
    assert read(zipped(tmp_path / "a.zip", {"day/../../../escaped.csv": PLAIN})).emg
    assert not list(tmp_path.rglob("escaped.csv"))


def test_the_limit_is_that_of_the_plain_file(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_TEXT_BYTES", 2 * MB)
    vast = b"0,0\n" * MB
    (tmp_path / "a.gz").write_bytes(gzip.compress(vast, 1))
    for path in (tmp_path / "a.gz", zipped(tmp_path / "a.zip", {"a.csv": vast})):
        with pytest.raises(Refused, match="unpacks to more than the limit of 2 MB"):
            read(path)


def test_a_cut_gzip_gives_its_whole_rows_and_other_damage_is_refused(tmp_path):
    packed, path = gzip.compress(PLAIN), tmp_path / "a.csv.gz"
    path.write_bytes(packed[: len(packed) // 2])
    recording = read(path)
    assert [notice.code for notice in recording.notices] == ["damaged"]
    assert_equal(recording.force.values, writers.FORCE[: recording.emg[0].samples])
    for content, cause in ((packed[:-8] + bytes(8), "CRC"), (gzip.compress(packed), "inside an")):
        path.write_bytes(content)
        with pytest.raises(Refused, match=cause):
            read(path)


def test_a_folder_s_recordings_are_each_found_once():
    names = "a.hea a.dat b.dat c.vhdr c.eeg c.vmrk d.csv.gz e.nii.gz f.WAV sub-1_channels.tsv"
    paths = [PurePath(name) for name in names.split()]
    found = [path.name for path in paths if is_recording_name(path, paths.__contains__)]
    assert found == ["a.hea", "b.dat", "c.vhdr", "d.csv.gz", "f.WAV"]
