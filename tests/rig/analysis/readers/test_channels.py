"""Recognising and choosing channels, putting them on one clock, and `vibrig info`."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from typer.testing import CliRunner

from rig.analysis.readers.aligned import align
from rig.analysis.readers.channel import Channel, measure
from rig.analysis.readers.kinds import evident_kind
from rig.analysis.readers.read import read
from rig.analysis.readers.resampling import on_clock
from rig.store.runs import StoredRun
from tests.rig.analysis.readers import writers
from tests.rig.analysis.readers.writers import ACCEL, EMG, FORCE, SAMPLES, TIME, rows
from tests.support import load
from vibrig.cli import build_app
from vibrig_base.errors import Refused


@pytest.fixture
def trial(tmp_path):
    path = tmp_path / "trial.csv"
    header = "t,Arm: EMG 1 (mV),Arm: EMG 2 (uV),Leg: EMG 10 (mV),aux,grip (kgf),ACC x (g)\n"
    path.write_text(header + rows(TIME, EMG, EMG * 1000, -EMG, FORCE, FORCE, ACCEL))
    return path


@pytest.mark.parametrize(
    ("name", "unit", "kind"),
    [
        ("sEMG_1", "", "emg"),
        ("BicepsBrachiiR", "", "emg"),
        ("Rectus femoris", "V", "emg"),
        ("R3C4", "uV", "emg"),
        ("EMG sensor 3: GYRO.X", "", "other"),
        ("Biceps: ACC.X 2", "", "accel"),
        ("Deltoid_Acc:X", "", "accel"),
        ("ai3", "m/s^2", "accel"),
        ("biceps force", "", "force"),
        ("Load cell", "g", "force"),
        ("Mz", "Nmm", "force"),
        ("ECG", "uV", "other"),
        ("Biceps angle", "deg", "other"),
        ("emg_rms", "mV", None),
        ("accuracy", "", None),
        ("delta", "", None),
        ("AUX 1", "uV", None),
    ],
)
def test_a_kind_follows_from_name_and_unit(name, unit, kind):
    assert evident_kind(Channel.of(name, EMG, unit)) == kind


@pytest.mark.parametrize(
    ("wanted", "numbers"),
    [
        (None, [1, 2, 3]),
        (4, [4]),
        ("AUX", [4]),
        ("emg 1", [1]),
        ("arm", [1, 2]),
        ("2-4", [2, 3, 4]),
        ("leg*, 1", [1, 3]),
        (["aux", 2], [2, 4]),
    ],
)
def test_emg_is_chosen_by_name_or_number(trial, wanted, numbers):
    assert [channel.number for channel in read(trial, emg=wanted).emg] == numbers


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"emg": "calf"}, "no channel 'calf'.*1 'Arm: EMG 1'"),
        ({"emg": 0}, "no channel '0'"),
        ({"emg": "5-9"}, "no channel"),
        ({"emg": 4, "force": "aux"}, "both `emg` and `force`"),
        ({"unit": "furlong"}, "not a unit"),
        ({"unit": "N"}, "EMG cannot be in N"),
        ({"separator": "ab"}, "`separator`"),
        ({"encoding": "klingon"}, "not an encoding"),
        ({"sheet": "one"}, "no sheets"),
    ],
)
def test_a_wrong_option_is_refused(trial, options, message):
    with pytest.raises(Refused, match=message):
        read(trial, **options)


def test_an_ambiguous_channel_names_the_option(tmp_path):
    (tmp_path / "a.txt").write_text(rows(TIME, FORCE, EMG))
    with pytest.raises(Refused, match="`emg`, from 'column 2', 'column 3'"):
        _ = read(tmp_path / "a.txt").emg
    with pytest.raises(Refused, match=r"several forces.*`force`"):
        _ = read(tmp_path / "a.txt", force="2-3").force
    assert_equal(read(tmp_path / "a.txt", emg=3).emg[0].values, EMG)


def test_microvolts_alone_do_not_make_eeg_a_muscle(tmp_path):
    (tmp_path / "a.csv").write_text("Cz (uV),C3 (uV),FDI (uV)\n" + rows(EMG, EMG, EMG))
    assert [channel.name for channel in read(tmp_path / "a.csv").emg] == ["FDI"]


def test_one_of_our_runs_is_read_from_its_folder_or_its_files(rig, data_dir):
    run_id = rig.station.start(load())
    rig.sleep(4)
    run = StoredRun(data_dir / "runs" / run_id)
    stored = run.signals("emg")
    for path in (run.folder, run.folder / "run.json", run.folder / "signals.tdms"):
        recording = read(path)
        source = align(recording).source
        assert_equal(source.emg(0, source.samples), stored.values)
        assert source.rate_hz == pytest.approx(stored.rate_hz, rel=1e-12)
        assert (recording.force.name, len(recording.accel)) == ("force_n", 3)
        assert source.grid
        assert recording.warnings == []


def test_a_unit_relabels_and_an_unlikely_one_is_reported(trial):
    recording = read(trial, unit={2: "mV"}, accel="none")
    assert_allclose(recording[2].values, EMG * 1000)
    assert recording.accel == []
    assert "replaces" in recording.warnings[0]
    assert "unlikely" in recording.warnings[1]


def test_aligning_converts_units_and_finds_the_force(trial):
    source = align(read(trial)).source
    assert_allclose(source.emg(10, 50), [EMG[10:50], EMG[10:50], -EMG[10:50]])
    assert_equal(source.accel(0, SAMPLES), [ACCEL])
    assert source.force_n(0, 0.1) == pytest.approx(FORCE[:200].mean() * 9.80665)


def test_aligning_says_what_it_left_out(trial):
    aligned = align(read(trial, rate_hz={3: 1000}))
    assert aligned.source.channels == 2
    assert "Left out 'Leg: EMG 10'" in aligned.notices[-1].text


@pytest.mark.parametrize(("rate_hz", "start_s"), [(148.148, 0), (2000, 0.0131), (5000, -0.2)])
def test_resampling_keeps_amplitude_and_phase_in_pieces(rate_hz, start_s):
    def wave(time_s):
        return 9.8 + np.sin(2 * np.pi * 40 * time_s)

    own_s = start_s + np.arange(round(3 * rate_hz)) / rate_hz
    alias = np.sin(2 * np.pi * 1960 * own_s) * (rate_hz > 4000)
    axis = Channel.of("acc", wave(own_s) + alias, rate_hz=rate_hz, start_s=start_s)
    reader = on_clock(axis, Channel.of("emg", np.zeros(8000), rate_hz=2000))
    pieces = np.concatenate([reader(start, start + 500) for start in range(500, 5000, 500)])
    assert_allclose(pieces, wave(np.arange(500, 5000) / 2000), atol=0.005)
    assert np.isnan(reader(7000, 8000)).all()


def test_rms_ignores_offset_and_gaps():
    values = 1e9 + np.tile(EMG, 400)
    values[70_000:70_010] = np.nan
    assert measure([Channel.of("a", values)]) == [(pytest.approx(np.nanstd(values)), 10)]


def test_info_lists_a_file_with_no_rate_and_takes_options(tmp_path):
    (tmp_path / "a.txt").write_text(rows(EMG, FORCE[::4]))

    def info(*options):
        return CliRunner().invoke(build_app(), ["info", str(tmp_path / "a.txt"), *options])

    bare = json.loads(info("--json").stdout)
    assert [(c["rate_hz"], c["samples"]) for c in bare["channels"]] == [(None, 400), (None, 100)]
    assert bare["channels"][0]["rms"] == pytest.approx(EMG.std())
    assert "rate_hz" in bare["warnings"][0]
    options = "--emg 1 --force 2 --rate 2000 --rate 2=500 --unit mV --unit 2=N --json"
    settled = json.loads(info(*options.split()).stdout)
    found = [(c["kind"], c["rate_hz"], c["unit"]) for c in settled["channels"]]
    assert (found, settled["warnings"]) == ([("emg", 2000, "mV"), ("force", 500, "N")], [])
    assert "unknown" in info().stdout
    assert "--rate takes [NAME=]HZ" in str(info("--rate", "fast").exception)


def test_a_file_is_closed_and_unchanged_after_reading(tmp_path):
    import psutil

    paths = [writers.write(tmp_path, name) for name in writers.BINARIES]
    before = [path.read_bytes() for path in paths]
    recordings = [read(path) for path in paths]
    assert not {file.path for file in psutil.Process().open_files()} & set(map(str, paths))
    assert [recording.path.read_bytes() for recording in recordings] == before


def test_a_card_s_skew_is_undone_for_an_analysis_and_kept_in_what_is_read(tmp_path):
    from nptdms import ChannelObject, TdmsWriter

    def wave(late_s):
        return np.sin(2 * np.pi * 200 * (TIME + late_s))

    with TdmsWriter(tmp_path / "a.tdms") as file:
        for n, late_s in enumerate((0.0, 3e-4)):
            about = {"wf_increment": 5e-4, "converted_after_s": late_s}
            file.write_segment([ChannelObject("emg", f"emg{n}", wave(late_s), about)])
    recording = read(tmp_path / "a.tdms")
    assert_equal(recording[2].values, wave(3e-4))
    assert_allclose(
        align(recording).source.without_skew().emg(50, 350), [wave(0)[50:350]] * 2, atol=0.01
    )


@pytest.mark.parametrize(
    "header",
    [
        "EMG_D,EMG_G,EMG_N",
        "EMG (D),EMG (G),emg_1_s",
        "EMG_LB,EMG_MS,EMG KG",
        "R Soleus (mV),R PL (mV),R GM (mV)",
    ],
)
def test_a_muscle_s_short_name_is_no_unit(table, header):
    assert len(table(f"t,{header},AUX (mV)\n" + rows(TIME, EMG, EMG, EMG, EMG)).emg) == 3
