import csv
import doctest
import inspect
import os
from pathlib import Path

import numpy as np
import pytest

import vibrig
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.analysis.jobs.analyze import analyze, analyze_many
from rig.analysis.jobs.batch import Failure, each
from rig.analysis.jobs.inputs import expand, short_names
from rig.analysis.readers.read import read
from rig.analysis.results.summary import results_of
from tests.rig.analysis import scenes
from tests.rig.analysis.scenes import (
    RATE_HZ,
    SLOPE_HZ_PER_S,
    VIBRATION_HZ,
    write_table,
    write_trial,
)
from tests.support import shared
from vibrig_base.errors import Refused


def test_finds_the_vibration_and_the_slope_beneath_it(cli):
    found = cli("analyze", write_trial(Path("trial.csv")), "--json").json
    assert found["method"] == "nlms"
    assert found["vibration_hz"] == pytest.approx(VIBRATION_HZ, abs=0.05)
    assert found["mf_slope_hz_per_s"] == pytest.approx(SLOPE_HZ_PER_S, abs=0.4)
    assert (found["emg_channels"], found["accel_channels"]) == (["biceps EMG"], ["acc x"])


def test_says_what_it_skipped_without_an_accelerometer(cli):
    said = cli("analyze", write_trial(Path("trial.csv"), accel=False))
    assert said.error is None
    assert "Skipped NLMS and RLS. That needs an accelerometer." in said.out
    assert said.warnings.startswith("Warning: Peaks at 35.0 Hz")


def test_an_array_gives_what_its_file_gives(tmp_path):
    _, _, emg, accel = scenes.shaken()
    from_array = analyze(emg, accel=accel, rate_hz=RATE_HZ, method="rls")
    from_file = analyze(write_trial(tmp_path / "trial.csv"), method="rls")
    assert from_array.mf_slope_hz_per_s == pytest.approx(from_file.mf_slope_hz_per_s, rel=1e-4)


def test_a_run_by_its_id_gives_its_stored_result(cli, run, data_dir):
    found = cli("analyze", run.name, "--data", data_dir, "--json").json
    assert found["mf_slope_hz_per_s"] == pytest.approx(results_of(run).fatigue.mf_slope_hz_per_s)
    assert found["run"]["subject"] == "S-01"
    assert found["force"]["delivered"]["baseline_n"] == pytest.approx(100, abs=1)


def test_a_still_accelerometer_leaves_the_headline_untreated():
    _, muscle = scenes.tiring_muscle()
    accel = 9.81 + 0.02 * np.random.default_rng(1).normal(size=len(muscle))
    assert analyze(muscle, accel=accel, rate_hz=RATE_HZ).method == "none"
    assert analyze(muscle, accel=accel, rate_hz=RATE_HZ, method="nlms").method == "nlms"


def test_a_short_contraction_gets_shorter_windows_and_a_warning():
    _, muscle = scenes.tiring_muscle(3.5)
    found = analyze(muscle, rate_hz=RATE_HZ)
    assert found.parameters.window_s == 1
    assert found.mf_slope_hz_per_s is not None
    assert [notice.code for notice in found.warnings] == ["short_contraction"]
    assert analyze(muscle, rate_hz=RATE_HZ, window_s=3).mf_slope_hz_per_s is None


def test_several_muscles_are_chosen_from_or_taken_each(cli):
    time_s, falling = scenes.tiring_muscle()
    columns = {"EMG dead": 0 * falling, "EMG falls": falling, "EMG rises": falling[::-1]}
    path = write_table(Path("arm.csv"), {"time": time_s} | columns)
    first = cli("analyze", path, "--json").json
    assert first["emg_channels"] == ["EMG falls"]
    assert "each=True" in first["notes"][0]  # JSON is worded as over HTTP
    slopes = [
        r["mf_slope_hz_per_s"] for r in cli("analyze", path, "--each", "--json").json["results"]
    ]
    assert slopes == [None, pytest.approx(-2, abs=0.4), pytest.approx(2, abs=0.4)]


def test_a_bad_file_does_not_stop_a_folder(cli):
    write_trial(Path("study/s1/trial10.csv"), name="=1+1 EMG")
    write_trial(Path("study/s1/trial2.csv"))
    Path("study/broken.mat").write_bytes(b"MATLAB 5.0 and no more")
    Path("study/README.txt").write_text("Our study")
    said = cli("analyze", "study", "--jobs", 1, "--table", "all.csv", "--json")
    assert "1 of 3 failed" in said.error
    assert [Path(r["source"]).name for r in said.json["results"]] == ["trial2.csv", "trial10.csv"]
    assert [Path(r["source"]).name for r in said.json["failed"]] == ["broken.mat"]
    rows = list(csv.DictReader(Path("all.csv").read_text("utf-8").splitlines()))
    assert rows[1]["signal"] == "'=1+1 EMG"
    assert float(rows[1]["mf_slope_hz_per_s"]) == said.json["results"][1]["mf_slope_hz_per_s"]
    assert "broken.mat" in rows[2]["error"]


class Crash:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_workers_keep_the_order_and_survive_a_crash():
    done = each(int, ["1", Crash(), "x", "4", "5"], workers=2)
    assert [isinstance(one, Failure) or one for one in done] == [1, True, True, 4, 5]
    assert "crashed" in done[1].error


def test_wildcards_and_repeats_name_each_file_once(tmp_path):
    files = [tmp_path / "a [1]" / "x.csv", tmp_path / "b" / "x.csv"]
    for path in files:
        path.parent.mkdir()
        path.touch()
    assert expand([files[0].with_name("*.csv"), tmp_path, files[1]]) == files
    assert short_names(files) == ["a [1]/x.csv", "b/x.csv"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--method", "magic"], "'none', 'bandstop', 'nlms', 'rls' or 'fit'"),
        (["--band", "wide"], "--band takes LOW-HIGH"),
        (["--contraction", "50-60"], "runs from 0.0 to 12.0 s"),
        (["--remove-mains"], "50 or 60"),
        (["--grid", "8x8:4"], "does not fit"),
        (["--table", "trial.csv"], "never overwritten"),
        (["--report", "trial.csv"], "ends in .html"),
    ],
)
def test_refuses_with_the_cause(cli, options, message):
    before = write_trial(Path("trial.csv")).read_bytes()
    assert message in cli("analyze", "trial.csv", *options).error
    assert Path("trial.csv").read_bytes() == before


def test_a_recording_and_a_table_in_memory_give_what_their_file_gives(tmp_path):
    path = write_trial(tmp_path / "trial.csv")
    recording = read(path)
    columns = {f"{channel.name} ({channel.unit})": channel.values for channel in recording}
    of_file, *others = (
        analyze(source, rate_hz=RATE_HZ, compare=(), taps=8)
        for source in (path, recording, columns)
    )
    assert of_file.cleaned.parameters["taps"] == 8
    assert [found.treatments for found in others] == [of_file.treatments] * 2


def test_many_inputs_from_python_keep_their_failures_apart(tmp_path):
    write_trial(tmp_path / "a.csv", accel=False)
    (tmp_path / "b.mat").write_bytes(b"MATLAB 5.0 and no more")
    found = analyze_many(tmp_path, compare=())
    assert (found.names, list(found.failures)) == (["a.csv"], ["b.mat"])
    assert ["error" in row for row in found.rows()] == [False, True]
    with pytest.raises(Refused, match="is never overwritten"):
        analyze_many(tmp_path / "*.csv", table=tmp_path / "a.csv")


def test_every_setting_is_a_keyword_and_the_example_runs():
    for function in vibrig.analyze, vibrig.analyze_many:
        assert set(AnalysisSettings.model_fields) < set(inspect.signature(function).parameters)
    assert doctest.testmod(inspect.getmodule(analyze)) == (0, 4)


@pytest.mark.parametrize(
    ("name", "options", "slope_hz_per_s", "within"),
    [  # the independent reference's MDF slopes, and their standard errors
        ("plux_emg_fatigue.h5", {}, -0.144, 0.015),
        (
            "biceps_hold_20lb.txt",
            {"emg": 1, "rate_hz": 1000, "contractions_s": [(8, 64)]},
            -0.083,
            0.03,
        ),
    ],
)
def test_real_fatigue_matches_the_reference(name, options, slope_hz_per_s, within):
    found = analyze(shared(f"data/labs/fatigue/{name}"), **options)
    assert found.cleaned.windows.fits["mdf_hz"].slope == pytest.approx(slope_hz_per_s, abs=within)


def test_growing_mains_is_not_passed_off_as_fatigue():
    found = analyze(shared("data/labs/fatigue/legpress_megawin_sample.mat"))
    assert "mains" in [notice.code for notice in found.warnings]
