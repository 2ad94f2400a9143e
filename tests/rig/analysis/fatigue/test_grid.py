"""Conduction velocity and the verdict. benchmarks/emg_truth.py counts them over many trials."""

import numpy as np
import pytest

from hil_sim.electrodes import Electrodes
from hil_sim.muscle import Muscle
from rig.analysis.fatigue.analyze import analyze
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.config.emg import GridConfig
from rig.emg.grid import Grid
from rig.emg.source import Source
from tests.hil_sim.trial import record_trial
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def trial(rows=8, artifact=1.0, reflex=0.0, roughness=0.3, innervation_m=-0.006, **conditions):
    config, rng = GridConfig(rows=rows, columns=4), np.random.default_rng(rows)
    electrodes = Electrodes(config, 2048, 50, rng, roughness)
    electrodes.origin = muscle = Muscle(config, 2048, rng, innervation_m)
    electrodes.artifact_scale, muscle.reflex = artifact, reflex
    emg, accel = record_trial(electrodes, 8, **conditions)
    source = Source.of(emg, 2048, accel, grid=Grid.regular(rows, 4, 4))
    return analyze(source, AnalysisSettings(compare=(), mains_hz=50))


def real_grid(treat=lambda emg: emg, **settings):
    emg = np.load(shared("data/grid_emg.npz"))["counts"][:, 8 * 2048 : 20 * 2048]
    source = Source.of(treat(emg), 2048, grid=Grid.parse("13x5:8:snake", 64))
    return analyze(source, AnalysisSettings(method="none", compare=(), mains_hz=50, **settings))


def test_velocity_follows_the_truth_under_vibration():
    velocity = trial(velocity_m_s=(5, 4)).velocity
    truth = 5 - np.array(velocity.time_s) / 8
    assert velocity.values_m_s == pytest.approx(truth, rel=0.03)
    assert velocity.fit.slope == pytest.approx(-1 / 8, rel=0.1)


def test_the_innervation_zone_is_found_and_avoided():
    velocity = trial(rows=14, innervation_m=0.026, velocity_m_s=(3.5, 3.5)).velocity
    assert velocity.innervation_row == pytest.approx(7.5, abs=0.6)
    assert velocity.velocity_m_s == pytest.approx(3.5, rel=0.03)


def test_a_real_grid_gives_a_physiological_velocity():
    found = real_grid()
    assert 3.5 < found.velocity.velocity_m_s < 4.5
    assert found.velocity.innervation_row == pytest.approx(10, abs=1)
    assert found.vibration_hz is None


@pytest.mark.parametrize("vibration_hz", [20, 40])
def test_an_artifact_is_called_one(vibration_hz):
    found = trial(vibration_hz=vibration_hz)
    assert (found.verdict, found.harmonics[0].verdict, found.warnings) == ("artifact",) * 2 + ([],)
    assert found.harmonics[0].power_removed > 0.95


@pytest.mark.parametrize("vibration_hz", [20, 40])
def test_a_reflex_is_called_muscle_and_its_removal_is_warned_of(vibration_hz):
    found = trial(artifact=0, reflex=0.7, vibration_hz=vibration_hz)
    assert (found.verdict, found.harmonics[0].verdict) == ("muscle", "muscle")
    assert found.muscle_share > 0.9
    assert found.harmonics[0].apparent_velocity_m_s == pytest.approx(4.5, rel=0.1)
    assert [notice.code for notice in found.warnings] == ["muscle_removed"]


def test_a_reflex_beside_an_artifact_is_mixed():
    assert trial(artifact=0.2, reflex=0.8).verdict == "mixed"


def test_a_reflex_under_a_far_larger_artifact_is_found_by_its_phase_locking():
    found = trial(artifact=1, reflex=0.5)
    assert (found.verdict, found.harmonics[0].verdict) == ("mixed", "artifact")
    assert 0 < found.muscle_share < 0.3
    assert found.muscle_share + found.artifact_share == pytest.approx(1)


def test_hum_does_not_make_a_reflex_mixed():
    found = trial(artifact=0, reflex=0.3, activation=0.3, vibration_hz=25)
    assert (found.harmonics[1].on_mains, found.harmonics[1].verdict) == (True, "artifact")
    assert found.verdict == "undecided"


def test_a_relaxed_arm_shows_the_artifact_and_no_velocity():
    found = trial(activation=0)
    assert (found.verdict, found.velocity) == ("artifact", None)


def test_peaks_of_real_muscle_activity_are_never_called_artifact():
    def raise_lines(emg):
        spectrum = np.fft.rfft(emg)
        spectrum[:, 23 * 12 :: 23 * 12] *= 25
        return np.fft.irfft(spectrum)

    verdicts = [item.verdict for item in real_grid(raise_lines, vibration_hz=23).harmonics]
    assert "artifact" not in verdicts
    assert verdicts.count("muscle") >= 4
