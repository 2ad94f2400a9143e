"""The signal browser, markers and uploads: over HTTP, through the client."""

from types import SimpleNamespace

import httpx
import numpy as np
import pytest
from nptdms import TdmsFile

import vibrig
from api import bodies
from tests.rig.analysis.lab_file import RATE_HZ, write_lab_file
from tests.support import load
from tests.vibrig.client.test_client import Wire
from vibrig.client.connection import Connection


@pytest.fixture
def client(api, monkeypatch):
    monkeypatch.setattr(Connection, "_open", lambda _: httpx.Client(transport=Wire(api)))
    return vibrig.Client("127.0.0.1")


@pytest.fixture
def lab_file(tmp_path):
    return write_lab_file(tmp_path / "Müller trial 1.csv")


def test_a_runs_signals_are_those_in_its_file(run, client):
    stored = TdmsFile.read(run / "signals.tdms")
    channels = {channel.name: channel for channel in client.signals(run.name).channels}
    roles = [channel.role for channel in channels.values()]
    assert [roles.count(role) for role in ("force", "angle", "accel", "emg", "cleaned")] == [
        1,
        1,
        3,
        64,
        64,
    ]

    whole = client.traces(run.name, ["force_n", "emg62"], points=20)
    assert len(whole["force_n"].high) <= 22
    assert max(whole["force_n"].high) == stored["rig"]["force_n"][:].max()
    assert min(whole["emg62"].low) == stored["emg"]["emg62"][:].min()

    close = client.traces(run.name, "cleaned/emg7", start_s=2, end_s=2.01)["cleaned/emg7"]
    emg = channels["cleaned/emg7"]
    first = round((close.start_s - emg.start_s) * emg.rate_hz)
    assert 20 <= len(close.low) <= 23
    assert close.low == stored["cleaned"]["emg7"][first : first + len(close.low)].tolist()


def test_a_run_that_was_cut_short_shows_its_start_and_says_so(run, client):
    whole = client.signals(run.name)
    content = (run / "signals.tdms").read_bytes()
    (run / "signals.tdms").write_bytes(content[: len(content) // 2])
    cut = client.signals(run.name)
    assert (whole.warnings, len(cut.warnings)) == ([], 1)
    assert 0 < cut.channels[-1].samples < whole.channels[-1].samples


@pytest.mark.parametrize(
    ("asked", "field"),
    [
        ({"channels": "emg65"}, "channel"),
        ({"channels": ["emg1"] * 129}, "channel"),
        ({"channels": "emg1", "start_s": 2, "end_s": 1}, "end_s"),
        ({"channels": "emg1", "start_s": float("nan")}, "start_s"),
        ({"channels": "emg1", "points": 10**6}, "points"),
    ],
)
def test_a_window_that_cannot_be_is_refused_by_name(run, client, asked, field):
    with pytest.raises(vibrig.Refused) as refused:
        client.traces(run.name, **asked)
    assert refused.value.field == field


def test_a_marker_is_stored_at_its_moment(rig, client, api):
    with pytest.raises(vibrig.Conflict, match="No run"):
        client.mark()
    rig.emg_enabled = False
    began_s = rig.clock.monotonic()
    run_id = rig.station.start(load(duration_s=1))
    rig.sleep(1.5)
    into_run_s = rig.clock.monotonic() - began_s
    assert client.mark("=cramp <b>").run_id == run_id
    assert api.post("/markers").json()["label"] == "Marker"
    rig.station.wait()
    first, _ = (event for event in client.signals(run_id).events if event.event == "marker")
    assert (first.label, first.time_s) == ("=cramp <b>", pytest.approx(into_run_s, abs=0.01))


def test_an_upload_is_analysed_as_the_same_file_is_from_python(client, lab_file):
    upload = client.upload(lab_file)
    assert (upload.name, upload.size_bytes) == (lab_file.name, lab_file.stat().st_size)
    assert client.signals(upload).channels[0].rate_hz is None
    with pytest.raises(vibrig.Refused) as refused:
        client.analyze_upload(upload)
    assert refused.value.field == "rate_hz"

    reading = {"rate_hz": RATE_HZ}
    selection = {"start_s": 1, "end_s": 9, "bad_channels": [1]}
    client.set_upload_options(upload, reading=reading, selection=selection)
    findings = client.analyze_upload(upload)
    expected = vibrig.analyze(lab_file, **reading, emg=2, contractions_s=[(1, 9)])
    assert (findings.source, findings.emg_channels) == (lab_file.name, ["EMG triceps"])
    assert findings.mf_slope_hz_per_s == pytest.approx(expected.mf_slope_hz_per_s)

    client.set_upload_options(upload, reading=reading, selection={"start_s": 99})
    with pytest.raises(vibrig.Refused, match="outside 0 to 10 s"):
        client.analyze_upload(upload)


def test_cleaned_emg_lasts_only_while_its_options_hold(client, lab_file, data_dir):
    def names():
        return [c.name for c in client.signals(upload).channels if c.role == "cleaned"]

    upload = client.upload(lab_file)
    options = {"reading": {"rate_hz": RATE_HZ}, "method": "bandstop", "vibration_hz": 30}
    client.set_upload_options(upload, **options)
    client.clean_upload(upload)
    assert names() == ["cleaned/EMG biceps", "cleaned/EMG triceps"]
    traces = client.traces(upload, ["EMG triceps", names()[1]], start_s=4, end_s=4.5)
    raw, cleaned = (np.abs(np.fft.rfft(trace.low[:500]))[15] for trace in traces.values())
    assert cleaned < raw / 10  # at 30 Hz

    client.set_upload_options(upload, **options, selection={"start_s": 2})
    assert names()
    client.set_upload_options(upload, **options | {"vibration_hz": 40})
    assert not names()
    client.delete_upload(upload)
    assert client.uploads() == list((data_dir / "uploads").iterdir()) == []


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("../../run.json", "run.json"),
        ("C:\\data\\a:b?.CSV", "a_b_.CSV"),
        ("nul.txt", "_nul.txt"),
        ("..", "file"),
        ("é" * 200 + ".pdf", "é" * 54 + ".pdf"),
    ],
)
def test_any_name_stays_inside_the_upload_and_a_refusal_gives_it(api, data_dir, name, kept):
    upload = api.post("/uploads", params={"name": name}, content=b"%PDF-1.4").json()
    assert (data_dir / "uploads" / upload["id"] / "original" / kept).read_bytes() == b"%PDF-1.4"
    assert api.get(f"/uploads/{upload['id']}/signals").json()["detail"].startswith(f"{kept} ")


def test_a_file_that_is_empty_or_too_large_leaves_nothing(api, data_dir, monkeypatch):
    def sent(content):
        return api.post("/uploads?name=a.csv", content=content)

    assert sent(b"1\n" * 600_000).is_success  # more than any other request may be
    monkeypatch.setitem(bodies.MAX_FILE_BYTES, "/uploads", 1000)
    assert sent(b"").status_code == 422
    assert sent(b"1" * 1001).json()["largest"] == 1000
    assert sent(iter([b"1" * 600] * 2)).status_code == 413  # with no length stated
    nearly_full = SimpleNamespace(free=bodies.SPARE_BYTES + 10)
    monkeypatch.setattr(bodies.shutil, "disk_usage", lambda _: nearly_full)
    assert "no room" in sent(b"1" * 11).json()["detail"]
    assert len(list((data_dir / "uploads").iterdir())) == 1
