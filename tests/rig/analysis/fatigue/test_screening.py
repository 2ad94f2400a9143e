"""Signals that are not what they seem, and sound ones that must not be taken for them."""

import re

import numpy as np
import pytest

import vibrig
from rig.analysis.jobs.analysis_job import AnalysisJob
from rig.emg import source
from tests.rig.analysis.fatigue.recordings import Lab, codes
from tests.rig.analysis.scenes import Page, write_table
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def moving_rms(lab, emg, seconds):
    size = round(seconds * lab.rate_hz)
    return np.sqrt(np.convolve(emg**2, np.ones(size) / size, "valid"))


NOT_RAW = {
    "rectified": lambda lab, emg: abs(emg),
    "rectified, upside down, with noise": lambda lab, emg: 5 - abs(emg) + lab.noise(12, 0.02),
    "half-wave rectified": lambda lab, emg: np.maximum(emg, 0),
    "envelope": lambda lab, emg: lab.filtered(abs(emg), 3, order=1) + lab.noise(12, 0.002),
    "coarse envelope": lambda lab, emg: np.round(60 * lab.filtered(abs(emg), 5) + lab.noise(12)),
    "moving RMS": lambda lab, emg: moving_rms(lab, emg, 0.05),
    "centred moving RMS": lambda lab, emg: moving_rms(lab, emg, 0.2) - 1,
    "time axis": lambda lab, emg: lab.time_s(12).round(5),
    "wrapping counter": lambda lab, emg: np.arange(len(emg)) % 16,
}

SOUND = {
    "plain": lambda lab, emg: emg,
    "unsigned counts": lambda lab, emg: np.round(2048 + 200 * emg),
    "a coarse converter": lambda lab, emg: np.round(1.5 * emg),
    "a drift": lambda lab, emg: emg + 500 * np.exp(-lab.time_s(12) / 4) + 20 * lab.tone(12, 0.7),
    "movement": lambda lab, emg: emg + 100 + 40 * lab.filtered(lab.noise(12), 4),
    "an electrode pop": lambda lab, emg: emg + 30 * (lab.time_s(12) > 10.3),
    "a running stride": lambda lab, emg: emg * (0.05 + (lab.time_s(12) % 0.7 < 0.15)),
    "one lopsided motor unit": lambda lab, emg: emg + lab.heart(12, (600, 800)),
    "faint hum": lambda lab, emg: emg + 0.3 * lab.tone(12, 50) + 0.3 * lab.tone(12, 150),
    "padding": lambda lab, emg: np.pad(emg, 3000),
}


@pytest.mark.parametrize("name", NOT_RAW)
def test_what_is_not_raw_emg_gets_no_frequencies(lab, name):
    found = lab.analysed(NOT_RAW[name](lab, lab.muscle(12)))
    assert (codes(found), found.mf_slope_hz_per_s) == (["not_raw_emg"], None)
    assert "not raw" in found.skipped["mf_slope_hz_per_s"]
    assert set(found.cleaned.windows.values) == set(found.cleaned.windows.fits) == {"rms", "arv"}


@pytest.mark.parametrize("name", SOUND)
def test_sound_emg_gets_a_slope_and_no_warning(lab, name):
    found = lab.analysed(SOUND[name](lab, lab.muscle(12)))
    assert codes(found) == []
    assert found.mf_slope_hz_per_s is not None


def test_an_envelope_keeps_its_amplitude_in_the_result_and_the_report(lab, tmp_path):
    envelope = moving_rms(lab, lab.muscle(12) * (1 + lab.time_s(12) / 4), 0.1)
    found = lab.analysed(envelope, report=tmp_path / "report.html")
    assert found.cleaned.windows.fits["rms"].slope == pytest.approx(1 / 4, rel=0.15)
    text = Page((tmp_path / "report.html").read_text("utf-8")).text
    assert "RMS in each 3 s window" in text
    assert "MDF (Hz)" not in text


@pytest.mark.parametrize(("true_hz", "step"), [(200, 0), (148, 0.1), (500, 0.01)])
def test_held_samples_name_their_true_rate(lab, true_hz, step):
    time_s, emg = lab.time_s(12), lab.muscle(12)
    held = np.interp(np.floor(time_s * true_hz + 0.01) / true_hz, time_s, emg)
    found = lab.analysed(np.round(held / step) * step if step else held)
    assert (codes(found), found.mf_slope_hz_per_s) == (["not_raw_emg"], None)
    said_hz = float(re.search(r"about (\S+) Hz", found.warnings[0].text)[1])
    assert said_hz == pytest.approx(true_hz, rel=0.01 if step else 0)


def test_a_time_axis_beside_the_emg_is_passed_over(lab, tmp_path):
    emg = lab.muscle(8)
    found = lab.analysed([lab.time_s(8), emg])
    assert found.emg_channels == ["channel 2"]
    assert found.mf_slope_hz_per_s == pytest.approx(lab.analysed(emg).mf_slope_hz_per_s)
    columns = {"time (s)": lab.time_s(8), "EMG 1": abs(emg), "EMG 2": emg}
    assert vibrig.analyze(write_table(tmp_path / "arm.csv", columns)).emg_channels == ["EMG 2"]


@pytest.mark.parametrize(("size", "withheld"), [(0.5, False), (2.5, True), (50, True)])
def test_a_heartbeat_is_named_and_a_loud_one_withholds_the_slope(lab, size, withheld):
    found = lab.analysed(lab.muscle(30, tires=False) + size * lab.heart(30))
    assert (codes(found), found.mf_slope_hz_per_s is None) == (["ecg"], withheld)


def test_the_advice_on_a_heartbeat_works(lab):
    found = lab.analysed(lab.muscle(30, tires=False) + 2 * lab.heart(30), band_hz=(60, 450))
    assert found.mf_slope_hz_per_s == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize(("filler", "offset"), [(0, 0), (0, 1.3), (0, 2048), (None, 1.3)])
def test_dropouts_count_as_gaps(lab, filler, offset, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_VALUES", 16 * 5000)
    clean, lost = lab.muscle(20), round(0.03 * lab.rate_hz)
    written, gapped = clean + offset, clean.copy()
    edge = 5000 // round(lab.rate_hz / 2) * round(lab.rate_hz / 2)  # between two blocks
    for start in [edge - 10, *(np.array([11, 12.5, 15, 19]) * lab.rate_hz).astype(int)]:
        written[start : start + lost] = written[start] if filler is None else filler
        gapped[start : start + lost] = np.nan
    found = lab.analysed(written)
    assert codes(found) == ["gaps"]
    assert found.mf_slope_hz_per_s == pytest.approx(lab.analysed(gapped).mf_slope_hz_per_s, 1e-3)
    assert found.mf_slope_hz_per_s == pytest.approx(lab.analysed(clean).mf_slope_hz_per_s, abs=0.06)


@pytest.mark.parametrize("rail_noise", [0, 2e-4])
def test_clipping_is_no_dropout_and_is_found_on_a_noisy_rail(lab, rail_noise):
    swing = lab.muscle(12) + 9 * lab.tone(12, 8) * lab.during(12, [(3, 3.12)])
    found = lab.analysed((swing + 5).clip(0, 10) + rail_noise * lab.noise(12))
    assert codes(found) == ["clipping"]


@pytest.mark.parametrize("lines_hz", [(137, 211, 343), (83,), (271,)])
def test_growing_lines_are_interference(lab, lines_hz):
    lines = lab.time_s(24) / 30 * sum(lab.tone(24, hz) for hz in lines_hz)
    found = lab.analysed(lab.muscle(24) + lines)
    assert (codes(found), found.vibration_hz) == (["interference"], None)
    assert f"{lines_hz[-1]}.0 Hz" in found.warnings[0].text


def test_what_a_canceller_leaves_in_is_named(lab):
    shake = lab.tone(16, 31)
    emg, accel = lab.muscle(16) + 3 * shake, 1 + shake + lab.noise(16, 0.005)
    assert codes(lab.analysed(emg, accel=accel, method="nlms")) == []
    emg += 2 * lab.tone(16, 93)
    found = lab.analysed(emg, accel=accel, method="nlms")
    assert codes(found) == ["vibration_untreated"]
    assert "93.0" in found.warnings[0].text
    assert codes(lab.analysed(emg, accel=accel, method="fit")) == []


@pytest.mark.parametrize("with_accel", [True, False])
def test_a_fast_vibration_is_found(lab, with_accel):
    shake = lab.tone(12, 190)
    accel = shake + lab.noise(12, 0.01) if with_accel else None
    found = lab.analysed(lab.muscle(12) + 2 * shake, accel=accel)
    assert found.vibration_hz == pytest.approx(190, abs=0.1)
    assert "interference" not in codes(found)


@pytest.mark.parametrize(("true_hz", "accel_hz"), [(80, 125), (163, 148), (45, 125)])
def test_the_emg_tells_an_aliased_vibration_from_a_true_one(lab, true_hz, accel_hz, tmp_path):
    shake, slow = lab.tone(10, true_hz), Lab(accel_hz)
    accel = iter(slow.tone(10, true_hz) + slow.noise(10, 0.01))
    rows = [f"{value:.4f},{next(accel, '')}" for value in lab.muscle(10) + 2 * shake]
    path = tmp_path / "trial.csv"
    path.write_text("\n".join([f"EMG ({lab.rate_hz} Hz),ACC ({accel_hz} Hz)", *rows]), "utf-8")
    found = vibrig.analyze(path, compare=["nlms"])
    assert found.vibration_hz == pytest.approx(true_hz, abs=0.1)
    aliased = true_hz > accel_hz / 2
    assert ("vibration_untreated" in codes(found)) == ("nlms" in found.skipped) == aliased


@pytest.mark.parametrize("zeros", [True, False])
@pytest.mark.parametrize("vibration_hz", [None, 27])
def test_the_padding_of_a_slow_accelerometer_is_no_vibration(lab, zeros, vibration_hz):
    shake = lab.tone(12, vibration_hz) if vibration_hz else 0
    moved = 1 + 0.3 * lab.tone(12, 0.8) + shake + lab.noise(12, 0.002)
    fresh = np.diff(np.floor(lab.time_s(12) * 148), prepend=-1) > 0
    accel = moved * fresh if zeros else moved[fresh][np.cumsum(fresh) - 1]
    found = lab.analysed(lab.muscle(12) + 3 * shake, accel=accel)
    assert found.vibration_hz == pytest.approx(vibration_hz, abs=0.1)
    assert codes(found) == ["reading"] * zeros


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "reading", "slopes_hz_per_s"),
    [  # as the first release gave them
        ("emg_acc/tomat_Test2.mat", {"rate_hz": 2000}, [0.048]),
        ("fatigue/plux_emg_fatigue.h5", {}, [-0.188]),
        ("fatigue/biceps_hold_20lb.txt", {"emg": 1, "rate_hz": 1000}, [-0.096]),
        ("fatigue/legpress_megawin_sample.mat", {"emg": [2, 3, 4]}, [-0.297, -0.227, -0.108]),
        ("emg_force/EMGforce1.txt", {"emg": 3}, [-0.024]),
    ],
)
def test_sound_recordings_keep_their_slopes_and_get_no_warning(name, reading, slopes_hz_per_s):
    done = AnalysisJob(reading, each=True).run(shared(f"data/labs/{name}"))
    assert [one.findings.mf_slope_hz_per_s for one in done] == pytest.approx(
        slopes_hz_per_s, abs=1e-3
    )
    assert {notice.code for one in done for notice in one.findings.warnings} <= {"reading"}


def test_a_real_heartbeat_in_real_emg():
    pytest.importorskip("bioread")
    ecg = vibrig.read(shared("data/labs/biopac/nojournal-5.0.1-c.acq"))[1].values[:56_000]
    hold = vibrig.read(shared("data/labs/fatigue/biceps_hold_20lb.txt"), rate_hz=1000)[1].values
    emg = hold[8000:64_000]
    assert codes(Lab(1000).analysed(emg / emg.std() + 3 * ecg / ecg.std())) == ["ecg"]
