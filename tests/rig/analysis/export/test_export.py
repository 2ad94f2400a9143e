import csv
import gzip
import io
import json
import os
import shutil
import subprocess
import sys
import sysconfig
import zipfile
from datetime import datetime
from pathlib import Path

import edfio
import mne
import mne_bids
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from rig.analysis.export import signals
from rig.analysis.export.bdf import write_bdf
from rig.analysis.export.digits import csv_lines
from rig.analysis.export.signals import Stream
from rig.analysis.export.tables import write_samples, write_signals
from rig.analysis.readers.read import read
from rig.runtime.messages import EmgBlock, RigBlock
from rig.store.runs import StoredRun
from rig.store.signals import SignalWriter
from tests.rig.analysis.scenes import add_event, edit_record
from tests.support import load
from vibrig_base.csv_rows import write_rows


def stream_of(values, rate_hz=1000.0):
    return Stream(
        names=[f"emg{n}" for n in range(len(values))],
        units=["uV"] * len(values),
        rate_hz=rate_hz,
        samples=values.shape[1],
        read=lambda start, stop: values[:, start:stop],
    )


def rows_of(path, delimiter=","):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines(), delimiter=delimiter))


def copy_run(run, name, **changes):
    copy = shutil.copytree(run, run.with_name(name))
    edit_record(copy, id=name, **changes)
    return copy


@pytest.mark.filterwarnings("ignore:Unable to map")
def test_bids_reads_back_through_mne(cli, run):
    (result,) = cli("export", run, "--format", "bids", "--out", "bids", "--json").json["results"]
    raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(result["out"]), verbose=False)
    stored = StoredRun(run)
    emg, accel, rig = map(stored.signals, ("emg", "accel", "rig"))
    assert raw.info["sfreq"] == pytest.approx(emg.rate_hz, rel=1e-9)
    sidecar = json.loads(Path(result["out"]).with_suffix(".json").read_text())
    assert sidecar["SamplingFrequency"] == pytest.approx(raw.info["sfreq"], rel=1e-12)
    assert raw.get_channel_types() == ["emg"] * 64 + ["misc"] * 3
    expected = np.vstack([emg.values, accel.values])
    step = np.abs(expected).max(axis=1, keepdims=True) / 2**23
    assert (np.abs(raw.get_data()[:, : len(emg.time_s)] - expected) <= step).all()

    events = {event["description"]: event for event in raw.annotations}
    start_s, end_s = stored.full_load_s()
    assert events["full_load"]["onset"] == pytest.approx(start_s - emg.start_s, abs=1e-5)
    assert events["full_load"]["duration"] == pytest.approx(end_s - start_s, abs=1e-5)
    assert ("BAD_padding" in events) == (raw.n_times > len(emg.time_s))

    folder = Path(result["out"]).parent
    tenth = rows_of(next(folder.glob("*_electrodes.tsv")), "\t")[10]
    assert (tenth["name"], float(tenth["x"]), float(tenth["y"])) == ("emg11", 8, 4)
    with gzip.open(next(folder.glob("*_physio.tsv.gz"))) as file:
        np.testing.assert_array_equal(np.loadtxt(file, np.float32).T, rig.values)
    timing = json.loads(next(folder.glob("*_physio.json")).read_text())
    assert timing["StartTime"] == pytest.approx(rig.start_s - emg.start_s)


def test_a_growing_dataset_passes_the_official_validator(cli, run):
    add_event(run, time_s=2.0, event="note", text='=cmd\t"quoted"\nnext line')
    others = [
        copy_run(run, "second"),
        copy_run(run, "look-alike", subject="S_01"),
        copy_run(run, "wider", grid={"rows": 8, "columns": 8, "spacing_mm": 8}),
    ]
    assert not cli("export", run, "--format", "bids", "--out", "bids").error
    assert not cli("export", *others, run, "--format", "bids", "--out", "bids").error
    day = f"{StoredRun(run).record.started_at:%Y%m%d}"
    assert sorted(path.name for path in Path("bids").rglob("*.bdf")) == [
        f"sub-S01_ses-{day}_task-load_run-01_emg.bdf",
        f"sub-S01_ses-{day}_task-load_run-02_emg.bdf",
        f"sub-S01_ses-{day}x2_task-load_run-01_emg.bdf",
        f"sub-S01x2_ses-{day}_task-load_run-01_emg.bdf",
    ]
    assert [row["code"] for row in rows_of("bids/participants.tsv", "\t")] == ["S-01", "S_01"]

    validator = shutil.which("bids-validator-deno", path=sysconfig.get_path("scripts"))
    if not validator and sys.platform == "win32":
        pytest.skip("the validator's program is not beside this Python, as under Wine")
    checked = subprocess.run(
        [validator, "bids", "--format", "json"],
        capture_output=True,
        env=os.environ | {"DENO_NO_UPDATE_CHECK": "1"},
        timeout=200,
    )
    verdict = json.loads(checked.stdout)
    assert verdict["summary"]["dataTypes"] == ["emg"]
    # What only the researcher knows: the authors, the licence, the amplifier's make.
    unknown = {"JSON_KEY_RECOMMENDED", "SIDECAR_KEY_RECOMMENDED", "NO_AUTHORS", "TOO_FEW_AUTHORS"}
    assert {issue["code"] for issue in verdict["issues"]["issues"]} <= unknown
    assert checked.returncode == 0


def test_one_late_channel_and_no_accelerometer(cli, run):
    edit_record(run, grid={"rows": 1, "columns": 2, "spacing_mm": 10}, load=None)
    rig = StoredRun(run).signals("rig")
    for name in ("signals.tdms", "checksums.json", "results.json"):
        (run / name).unlink()
    writer, emg_v = (
        SignalWriter(run / "signals.tdms", 0.0),
        np.random.default_rng(0).normal(size=(2, 900)),
    )
    writer.append(
        RigBlock(0.0, rig.rate_hz, program_s=np.empty(0), **{n: rig[n] for n in rig.names})
    )
    writer.append(
        EmgBlock(0.0, 1000.0, emg_v / 1e4, emg_v / 1e4, np.empty((0, 900)), late_s=(0, 1e-5))
    )
    writer.close()
    assert not cli("export", run, "--format", "bids", "--out", "bids").error
    assert not cli("export", run, "--out", "csv").error
    in_bids = rows_of(next(Path("bids").rglob("*_channels.tsv")), "\t")
    for rows in (in_bids, rows_of(Path("csv", run.name, "emg_skew.csv"))):
        assert [float(row["converted_after_s"]) for row in rows] == [0, 1e-5]
    assert not cli("report", run).error


def test_another_program_s_dataset_is_left_alone(cli, run):
    Path("theirs").mkdir()
    Path("theirs/dataset_description.json").write_text('{"Name": "Theirs"}')
    assert "did not make" in cli("export", run, "--format", "bids", "--out", "theirs").error
    assert len(list(Path("theirs").iterdir())) == 1


@pytest.mark.parametrize("rate_hz", [1000, 2048, 1259.259259, 2000.3556, 19_999.7])
def test_bdf_keeps_the_rate_and_marks_what_is_not_data(tmp_path, monkeypatch, rate_hz):
    monkeypatch.setattr(signals, "BLOCK_VALUES", 100)
    values = np.random.default_rng(0).normal(size=(4, 3001)) * [[1e-7], [50], [3e7], [0]]
    values[1, :5] = values[1, 100:2500] = np.nan
    written = write_bdf(tmp_path / "x.bdf", stream_of(values, rate_hz), datetime(2030, 1, 2))
    assert written.gaps == [(0, 5), (100, 2400)]
    raw = mne.io.read_raw_bdf(tmp_path / "x.bdf", verbose=False)
    assert raw.info["sfreq"] == pytest.approx(rate_hz, rel=1e-8)
    assert raw.n_times == 3001 + written.padding
    values[1, :5], values[1, 100:2500] = values[1, 5], values[1, 99]
    for signal, row in zip(edfio.read_bdf(tmp_path / "x.bdf").signals, values, strict=True):
        np.testing.assert_allclose(signal.data[:3001], row, 0, np.abs(row).max() / 2**23 + 1e-15)


def test_csv_holds_every_stored_value(cli, run):
    add_event(run, time_s=2.0, event="@SUM(A1)", text="Ünï, with a comma")
    assert not cli("export", run, "--out", "out").error
    folder, stored = Path("out", run.name), StoredRun(run)
    for group in ("rig", "accel"):
        table, signals = (
            np.loadtxt(folder / f"{group}.csv", delimiter=",", skiprows=1).T,
            stored.signals(group),
        )
        np.testing.assert_allclose(table[0], signals.time_s, 0, 1e-7)
        np.testing.assert_array_equal(table[1:].astype(np.float32), signals.values)
    emg, back = stored.signals("emg"), read(folder / "emg.csv").emg
    assert (len(back), back[0].unit, back[0].rate_hz) == (64, "V", pytest.approx(emg.rate_hz))
    np.testing.assert_array_equal(back[63].values.astype(np.float32), emg.values[63])
    note = next(row for row in rows_of(folder / "events.csv") if row["time_s"] == "2.0")
    assert (note["event"], note["details"]) == ("'@SUM(A1)", "text=Ünï, with a comma")
    windows = [row for row in rows_of(folder / "indices.csv") if row["method"] == "nlms"]
    slope = np.polyfit(*([float(row[key]) for row in windows] for key in ("time_s", "mf_hz")), 1)[0]
    assert float(rows_of(folder / "summary.csv")[0]["mf_slope_hz_per_s"]) == pytest.approx(slope)
    (only,) = rows_of("out/runs.csv")
    assert (only["run_id"], only["endurance_s"], only["excluded"]) == (run.name, "", "FALSE")
    bare = copy_run(run, "bare")
    (bare / "signals.tdms").unlink()
    cli("export", bare, "--out", "out")
    assert rows_of("out/runs.csv")[0] == rows_of(folder / "summary.csv")[0]
    assert [row["run_id"] for row in rows_of("out/runs.csv")] == [run.name, "bare"]
    assert "itself is kept" in cli("export", run, "--out", run.parent).error


@given(st.lists(st.integers(0, 2**32 - 1), min_size=6, max_size=6), st.floats(0, 9000))
def test_any_stored_value_survives_the_quick_formatter(bits, time_s):
    values = np.nan_to_num(np.array(bits, np.uint32).view(np.float32).reshape(6, 1))
    cells = csv_lines(np.array([time_s]), values).decode().split(",")
    assert float(cells[0]) == pytest.approx(time_s, abs=6e-8)
    np.testing.assert_array_equal(np.array(cells[1:], np.float32), values[:, 0])


def test_the_quick_formatter_agrees_with_printf_round_every_power_of_ten():
    powers = np.float32(10.0 ** np.arange(-37, 39))
    values = np.array([np.nextafter(powers, 0), powers, -np.nextafter(powers, np.inf), 0 * powers])
    lines = csv_lines(np.zeros(len(powers)), values).decode().splitlines()
    expected = [[f"{value:+.8e}" for value in row] for row in values.T.tolist()]
    assert [line.split(",")[1:] for line in lines] == expected


def test_the_quick_formatter_writes_early_times_and_gaps_as_printf_would():
    time_s = np.array([-12.5, -0.25, 0, 9.9999999, 10, 100.5])
    values = np.float32([[1, np.nan, 1, 1, np.inf, 1], [np.nan, np.nan, -2, -2, -2, np.nan]])
    expected = [
        ",".join([f"{at_s:.7f}", *(f"{v:+.8e}" if np.isfinite(v) else "" for v in row)])
        for at_s, row in zip(time_s, values.T.tolist(), strict=True)
    ]
    assert csv_lines(time_s, values).decode().splitlines() == expected


def test_a_gap_and_the_tenth_second_do_not_upset_a_signal_s_csv(tmp_path, monkeypatch):
    monkeypatch.setattr("rig.analysis.export.tables.CACHED_VALUES", 14)
    values = np.random.default_rng(0).normal(size=(2, 30)).astype(np.float32)
    values[1, 3] = np.nan
    write_signals(tmp_path / "x.csv", stream_of(values, 2.0), ["a", "b"], scientific=True)
    back = np.genfromtxt(tmp_path / "x.csv", np.float32, delimiter=",", skip_header=1).T
    np.testing.assert_array_equal(back, [np.arange(30) / 2, *values])


@given(arrays(np.float32, (2, 6), elements=st.floats(width=32, allow_infinity=False)))
def test_any_stored_value_survives_as_text(values):
    text = io.StringIO()
    write_samples(text, stream_of(values), "\t", gap="nan")
    np.testing.assert_array_equal(np.loadtxt(text.getvalue().splitlines(), np.float32).T, values)


def test_text_stays_text_and_numbers_stay_numbers(tmp_path):
    write_rows(tmp_path / "x.csv", [{"=name": " =1+1", "slope": -0.5, "note": "-2+3"}])
    assert rows_of(tmp_path / "x.csv") == [{"'=name": "' =1+1", "slope": "-0.5", "note": "'-2+3"}]


def test_a_run_cut_off_by_a_crash_still_exports(cli, run):
    edit_record(run, outcome=None)
    for written_at_the_end in ("results.json", "checksums.json", "events.jsonl"):
        (run / written_at_the_end).unlink()
    whole = (run / "signals.tdms").read_bytes()
    (run / "signals.tdms").write_bytes(whole[: len(whole) // 7])
    empty = copy_run(run, "empty")
    (empty / "signals.tdms").write_bytes(b"")
    said = cli("export", run.parent, "--format", "bids", "--out", "bids", "--json")
    assert (len(said.json["results"]), len(said.json["failed"])) == (1, 1)
    assert "no emg signals" in said.error
    assert not (run / "results.json").exists()


def test_downloads(api, rig, run, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    reply = api.get(f"/runs/{run.name}/export", params={"format": "bids"})
    assert reply.headers["content-disposition"] == f'attachment; filename="run-{run.name}-bids.zip"'
    archive = zipfile.ZipFile(io.BytesIO(reply.content))
    assert f"run-{run.name}-bids/dataset_description.json" in archive.namelist()
    assert archive.testzip() is None
    assert api.get(f"/runs/{run.name}/export", params={"format": "xls"}).status_code == 422
    assert api.get("/runs/absent/export").status_code == 404
    (run / "signals.tdms").unlink()
    assert api.get(f"/runs/{run.name}/export", params={"format": "bids"}).status_code == 409
    assert not list(scratch.iterdir())
    running = rig.station.start(load())
    assert api.get(f"/runs/{running}/export").status_code == 409
