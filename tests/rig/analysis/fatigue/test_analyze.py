import numpy as np
import pytest

import vibrig
from rig.analysis.fatigue.analyze import analyze
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.emg import source
from rig.emg.grid import Grid
from rig.emg.source import Source
from rig.emg.vibration import find_vibration_hz
from tests.rig.emg.signals import muscle, shaken
from tests.support import shared
from vibrig_base.errors import Refused

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
RATE_HZ = 1000


def analysed(emg, accel=None, rate_hz=RATE_HZ, unit="", grid=None, **settings):
    return analyze(
        Source.of(emg, rate_hz, accel, unit=unit, grid=grid), AnalysisSettings(**settings)
    )


def codes(analysis):
    return [notice.code for notice in analysis.warnings]


def effort(seconds, *spans_s):
    time_s = np.arange(seconds * RATE_HZ) / RATE_HZ
    working = np.any([(time_s >= start) & (time_s < end) for start, end in spans_s], axis=0)
    return muscle(seconds, 1, RATE_HZ) * np.where(working, 1, 0.02)


def lab_channel(path, **reading):
    channel = vibrig.read(shared(f"data/labs/{path}"), **reading).emg[0]
    return analysed(channel.values, rate_hz=channel.rate_hz)


def test_the_slope_of_a_falling_tone_on_both_axes():
    time_s = np.arange(20 * RATE_HZ) / RATE_HZ
    found = analysed(np.sin(2 * np.pi * (150.1 * time_s - 0.7 * time_s**2 / 2)))
    trend = found.cleaned.windows
    assert found.mf_slope_hz_per_s == pytest.approx(-0.7, abs=0.01)
    assert trend.fits_pct["mpf_hz"].slope == pytest.approx(-0.7 * 20 / 100, abs=0.002)
    # A window stands at its centre: half a window of shift would put this 1 Hz out.
    assert trend.values["mpf_hz"] == pytest.approx(150.1 - 0.7 * np.array(trend.time_s), abs=0.05)
    assert trend.correlation["mpf_hz"]["mdf_hz"] > 0.999
    assert (found.method, found.skipped["nlms"]) == ("none", "That needs an accelerometer.")


@pytest.mark.parametrize("spans_s", [[(4, 14)], [(0, 9)], [(9, 20)], [(0, 20)], [(0, 6), (12, 20)]])
def test_rest_is_left_out_wherever_the_contraction_lies(spans_s):
    found = analysed(effort(20, *spans_s))
    assert found.contractions_s == spans_s
    assert min(found.cleaned.windows.values["rms"]) > 0.85


@pytest.mark.parametrize(
    ("epochs", "starts_s"), [("sustained", [1, 10, 20, 30]), ("pulsed", [3, 7, 23, 27])]
)
def test_chappells_epochs(epochs, starts_s):
    found = analysed(effort(36, (2, 36)), epochs=epochs)
    assert found.cleaned.epochs.time_s == pytest.approx(np.add(starts_s, 2.25))


def test_treated_and_untreated_stand_side_by_side_whatever_the_block_size(monkeypatch):
    real, emg, accel = shaken(8, 1, RATE_HZ, onset_s=-1)
    found = analysed(emg, accel, method="rls")
    assert list(found.treatments) == ["none", "bandstop", "nlms", "rls", "fit"]
    assert (found.vibration_hz, found.power_removed) == pytest.approx((27, 0.8), abs=0.03)
    true_hz, cleaned_hz, untreated_hz = (
        each.windows.values["mpf_hz"][-1]
        for each in (analysed(real).cleaned, found.cleaned, found.untreated)
    )
    assert abs(cleaned_hz - true_hz) < 2 < 50 < true_hz - untreated_hz
    monkeypatch.setattr(source, "BLOCK_VALUES", 1)
    assert analysed(emg, accel, method="rls").power_removed == pytest.approx(found.power_removed)
    quick = analysed(emg, accel, method="rls", spatial=False)
    assert (quick.treatments, quick.harmonics) == (found.treatments, [])


def test_bad_channels_are_named_and_left_out():
    emg = muscle(6, 64, RATE_HZ)
    emg[3], emg[4, :3000], emg[11] = 7, np.nan, emg[11].clip(-1, 1)
    emg[51] *= 20
    emg[52] += 10 * np.sin(2 * np.pi * 50 * np.arange(6000) / RATE_HZ)
    found = analysed(emg, grid=Grid.regular(8, 8, 4))
    reasons = {item.channel: item.reason for item in found.bad_channels}
    assert reasons == {4: "flat", 5: "gaps", 12: "clipped", 52: "noisy", 53: "mains"}
    assert found.parameters.montage_description.endswith("13 minus the mean of channels 60, 61")
    assert "travel" in found.skipped["velocity"]  # noise has no velocity


def test_channels_that_the_user_marks_are_left_out():
    emg, grid = muscle(4, 64, RATE_HZ), Grid.regular(8, 8, 4)
    found = analysed(emg, grid=grid, bad_channels=[4, 5], spatial=False)
    assert [item.reason for item in found.bad_channels] == ["marked", "marked"]
    assert found.parameters.montage_description.startswith("the mean of channels 12, 13 minus")
    with pytest.raises(Refused, match="channels 1 to 64"):
        analysed(emg, bad_channels=[65])


def test_clipping_gaps_and_a_wrong_unit_are_warned_of():
    emg = muscle(12, 1, RATE_HZ)
    assert codes(analysed(emg * 100, unit="uV")) == codes(analysed(emg[:, :1500])) == []
    assert codes(analysed(emg * 100, unit="V")) == ["implausible_amplitude"]
    assert codes(analysed(emg.clip(-2.6, 2.6))) == ["clipping"]
    emg[0, 5400:5600] = np.nan
    found = analysed(emg)
    assert (codes(found), len(found.cleaned.windows.time_s)) == (["gaps"], 7)


@pytest.mark.parametrize("value", [-1.65, np.nan])
def test_a_dead_channel_has_no_slope_and_says_why(value):
    found = analysed(np.full(8 * RATE_HZ, value))
    assert found.mf_slope_hz_per_s is None
    assert "mf_slope_hz_per_s" in found.skipped
    assert codes(found)[0] == "bad_channels"
    assert "clipping" not in codes(found)


def test_too_short_a_recording_is_refused():
    with pytest.raises(Refused, match="needs 1 s"):
        analysed(muscle(0.5, 1, RATE_HZ))


def test_growing_hum_is_warned_of_and_can_be_removed():
    time_s = np.arange(20 * RATE_HZ) / RATE_HZ
    swell = time_s / 8 * (1 + np.sin(2 * np.pi * 0.9 * time_s))  # movement gives it sidebands
    emg = muscle(20, 1, RATE_HZ) + swell * np.sin(2 * np.pi * 50 * time_s)
    found, notched = analysed(emg), analysed(emg, mains_hz=50, remove_mains=True)
    assert (codes(found), found.vibration_hz) == (["mains"], None)
    assert found.mf_slope_hz_per_s < notched.mf_slope_hz_per_s < 0


def test_the_leg_press_looks_like_fatigue_but_gets_a_mains_warning():
    found = lab_channel("fatigue/legpress_megawin_sample.mat")
    assert found.mf_slope_hz_per_s < -0.3
    assert "mains" in codes(found)


def test_curls_to_exhaustion_show_a_real_fall():
    found = lab_channel("fatigue/plux_emg_fatigue.h5")
    assert found.cleaned.windows.fits["mdf_hz"].slope == pytest.approx(-0.144, abs=0.02)
    assert "mains" not in codes(found)


def test_a_real_hold_is_found_between_humming_rests():
    found = lab_channel("fatigue/biceps_hold_20lb.txt", emg=["1"], rate_hz=1000)
    assert max(found.contractions_s, key=np.ptp) == pytest.approx((5, 70), abs=1)  # by its RMS
    assert max(found.cleaned.windows.values["mdf_hz"]) < 70


def test_motor_units_are_not_taken_for_a_vibration():
    grid = np.load(shared("data/grid_emg.npz"))["counts"][:, 12_000:53_000]
    hand = np.loadtxt(shared("data/labs/emg_force/EMGforce1.txt"))[:, 2]
    assert [find_vibration_hz(None, emg, 2048) for emg in (grid, grid[0], hand)] == [None] * 3


@pytest.mark.parametrize(("size", "expected_hz"), [(0.02, None), (1, pytest.approx(50, abs=0.05))])
def test_faint_hum_in_an_accelerometer_is_no_vibration(size, expected_hz):
    time_s = np.arange(8 * RATE_HZ) / RATE_HZ
    gesture = np.sin(2 * np.pi * 0.7 * time_s) + np.random.default_rng(0).normal(0, 0.01, 8000)
    accel = gesture + size * np.sin(2 * np.pi * 50 * time_s)
    assert find_vibration_hz(accel, None, RATE_HZ) == expected_hz
