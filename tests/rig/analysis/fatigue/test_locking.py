"""Phase locking, and `fit` as the check on the headline."""

import numpy as np
import pytest

import vibrig
from hil_sim.electrodes import Electrodes
from rig.config.emg import GridConfig
from tests.hil_sim.trial import record_trial
from tests.rig.analysis.scenes import Page
from tests.rig.emg.signals import RATE_HZ, muscle

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TIME_S = np.arange(12 * RATE_HZ) / RATE_HZ
STEADY = 2 * np.pi * 31 * TIME_S


def locked(depth, peak_deg=0, phase=STEADY, artifact=3, with_accel=True, seed=0, **options):
    swing = np.sqrt(1 + depth * np.cos(phase - np.radians(peak_deg)))
    emg = muscle(12, 1, seed=seed) * swing + artifact * (np.sin(phase + 1) + np.sin(2 * phase) / 2)
    accel = np.array([np.sin(phase), 9.8 + 8 * np.cos(phase)]) if with_accel else None
    return vibrig.analyze(emg, rate_hz=RATE_HZ, accel=accel, **{"compare": ()} | options)


@pytest.mark.parametrize(("depth", "peak_deg"), [(0.4, 250), (0.8, 70)])
def test_depth_and_phase_are_the_true_ones(depth, peak_deg):
    found = locked(depth, peak_deg).phase_locking
    assert found.depth == pytest.approx(depth, abs=0.07)
    assert found.phase_deg == pytest.approx(peak_deg, abs=10)
    assert (found.p < 1e-6, found.reference, found.axis) == (True, "accelerometer", 2)
    true_power = 1 + depth * np.cos(np.radians(np.subtract(found.cycle_deg, peak_deg)))
    assert found.cycle_power == pytest.approx(true_power, abs=0.25)


@pytest.mark.slow
def test_an_artifact_alone_is_no_locking():
    found = [locked(0, artifact=10, seed=seed, method="fit").phase_locking for seed in range(12)]
    assert sum(one.significant for one in found) <= 2
    assert all(one.significant == (one.depth > one.chance_depth) for one in found)


@pytest.mark.parametrize(
    ("conditions", "reference"),
    [
        ({"phase": STEADY + np.pi * TIME_S**2}, "accelerometer"),
        ({"with_accel": False}, "emg"),
        ({"with_accel": False, "artifact": 0, "vibration_hz": 31}, "clock"),
    ],
)
def test_it_needs_neither_a_steady_frequency_nor_an_accelerometer(conditions, reference):
    found = locked(0.6, **conditions).phase_locking
    assert (found.depth, found.reference) == (pytest.approx(0.6, abs=0.08), reference)


def test_without_a_vibration_it_is_withheld_with_the_reason():
    found = locked(0, artifact=0, with_accel=False)
    assert found.phase_locking is None
    assert "No vibration" in found.skipped["phase_locking"]


@pytest.mark.slow
def test_it_rises_with_the_simulators_reflex():
    def depth(reflex):
        electrodes = Electrodes(
            GridConfig(rows=2, columns=1), RATE_HZ, 50, np.random.default_rng(0)
        )
        electrodes.muscle.reflex = reflex
        emg, accel = record_trial(electrodes, 8)
        return vibrig.analyze(emg[0] - emg[1], rate_hz=RATE_HZ, accel=accel).phase_locking.depth

    assert np.diff([depth(reflex) for reflex in (0, 0.4, 0.8)]).min() > 0.1


def test_the_report_shows_it_and_the_methods_describe_it(tmp_path):
    locked(0.6, compare=("fit",), report=tmp_path / "report.html")
    text = Page((tmp_path / "report.html").read_text("utf-8")).text
    assert "Phase of the vibration" in text
    assert "slowly varying harmonics of the accelerometer's phase" in text
    assert "Phase locking was the Fourier component" in text


@pytest.mark.parametrize(("method", "warned"), [("none", True), ("fit", False), ("rls", False)])
def test_a_headline_that_differs_from_the_fit_is_warned_of(method, warned):
    found = locked(0, artifact=TIME_S / 3, method=method)
    assert ("differs_from_fit" in {notice.code for notice in found.warnings}) == warned
