"""Which channels, stretch, method and windows? A path, a recording and an array get one answer."""

import numpy as np
import pytest

import vibrig
from rig.store.corrections import Selecting, Selection
from rig.store.corrector import Corrector
from tests.rig.store.records import shake


def test_a_run_is_analysed_alike_by_its_path_and_once_it_is_read(run):
    with vibrig.read(run) as recording:
        by_recording = vibrig.analyze(recording)
    by_path = vibrig.analyze(run)
    assert by_path.mf_slope_hz_per_s is not None
    assert by_path.model_dump() == by_recording.model_dump()


@pytest.mark.parametrize("duration_s", [2, 3.5])
def test_a_short_runs_slope_is_withheld_either_way(rig, duration_s):
    rig.emg_enabled = True
    folder = shake(rig, "S01", duration_s=duration_s).folder
    with vibrig.read(folder) as recording:
        assert vibrig.analyze(recording).mf_slope_hz_per_s is None
    assert vibrig.analyze(folder).mf_slope_hz_per_s is None


def test_an_array_and_a_column_take_the_same_units():
    emg = np.random.default_rng(0).normal(size=8000)
    for source in (emg, {"Biceps": emg}):
        with pytest.raises(vibrig.Refused, match="bananas"):
            vibrig.analyze(source, rate_hz=1000, unit="bananas")
        assert vibrig.analyze(source, rate_hz=1000, unit="millivolts").unit == "mV"


def test_a_channel_marked_bad_is_passed_over_in_an_array_and_in_columns():
    emg = np.random.default_rng(0).normal(size=(2, 8000))
    alone = vibrig.analyze(emg[1], rate_hz=1000).mf_slope_hz_per_s
    for source in (emg, {"EMG 1": emg[0], "EMG 2": emg[1]}):
        for options in ({"bad_channels": [1]}, {"montage": "2"}):
            assert vibrig.analyze(source, rate_hz=1000, **options).mf_slope_hz_per_s == alone


def test_a_selected_stretch_holds_for_the_force_as_for_the_emg(rig):
    rig.emg_enabled = True
    run = shake(rig, "S01", duration_s=6)
    Corrector(rig.station.data, rig.now).correct_run(
        run.record.id, Selecting(selection=Selection(start_s=3, end_s=5))
    )
    findings = vibrig.analyze(run.folder)
    windows = findings.force.windows
    assert findings.contractions_s == [pytest.approx((3, 5), abs=0.01)]
    assert (windows[0].start_s, windows[-1].end_s) == pytest.approx((3, 5), abs=0.01)
