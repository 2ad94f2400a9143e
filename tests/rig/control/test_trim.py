"""Judged by the simulator's truth."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from calibration.load_cell import LoadCellModel
from hil_sim.mechanics import Limb
from hil_sim.plant import Plant
from rig.config import RigConfig
from rig.control.admission import Admission
from rig.control.reach import reach
from rig.store.calibrations import Calibration
from safety.limits import Limits
from tests.rig.control.loop import Loop, drifted, model_of
from tests.support import load

FACTOR = st.floats(0.7, 1.3)


def long_load(**changes):
    return load(duration_s=60, **changes)


@settings(max_examples=6)
@example(gain=1.0, resonance=0.7, mass=0.7, drift=1.1, frequency_hz=49)
@example(gain=0.7, resonance=1.3, mass=0.7, drift=0.9, frequency_hz=38)
@given(FACTOR, FACTOR, FACTOR, st.sampled_from([0.9, 1.1]), st.integers(5, 80))
def test_any_rig_delivers_the_load_to_any_arm(gain, resonance, mass, drift, frequency_hz):
    actuator = Plant(
        drive_gain=gain,
        unloaded_resonance_hz=34 * resonance,
        rope_stiffness_n_per_m=13_700 * resonance**2,
    )
    cell = LoadCellModel(gain_v_per_n=0.01, offset_v=0, r=1)
    calibration = Calibration({}, cell, model_of(actuator))
    admission = Admission(RigConfig(), calibration, Limits(), None, "right", simulated=True)
    roomy_n = reach(100, "sine", admission).with_reserve_n[frequency_hz - 1]
    asked = long_load(amplitude_n=roomy_n, frequency_hz=frequency_hz)
    loop = Loop(asked, actuator, Limb(mass_kg=2.2 * mass))
    loop.actuator = drifted(actuator, drift)
    baseline_n, amplitude_n = loop.run(3.4).delivered(3)
    assert baseline_n == pytest.approx(100, abs=1)
    assert amplitude_n == pytest.approx(roomy_n, rel=0.02)
    assert (loop.delivered(1).max(axis=1) < [105, 1.05 * roomy_n]).all()
    assert loop.notices == []


def test_a_light_arm_that_moves_a_heavy_motor_s_resonance_gets_the_whole_vibration():
    heavy = Plant(unloaded_resonance_hz=26.5, rope_stiffness_n_per_m=24_700, damping_ratio=0.22)
    loop = Loop(long_load(amplitude_n=25, frequency_hz=31), heavy, Limb(mass_kg=1.5))
    assert loop.run(3.4).delivered(3)[1] == pytest.approx(25, rel=0.02)
    assert loop.delivered(1)[1].max() < 26
    assert loop.notices == []


def test_switched_off_it_corrects_nothing():
    loop = Loop(long_load(), trim=False)
    loop.actuator = drifted(loop.actuator, 0.9)
    assert loop.run(3).delivered()[0] == pytest.approx(90, abs=0.5)


def test_a_slow_loss_of_gain_is_followed():
    loop = Loop(long_load(baseline_n=150, amplitude_n=0)).run(2)
    for _ in range(10):
        loop.actuator = drifted(loop.actuator, 0.997)
        loop.run(0.5)
    assert loop.delivered()[0] == pytest.approx(150, abs=1)


def test_out_of_volts_it_says_so_and_does_not_wind_up():
    loop = Loop(long_load(baseline_n=220, amplitude_n=0))
    loop.actuator = drifted(loop.actuator, 0.9)
    loop.run(5)
    assert (loop.output_v.max(), loop.notices) == (pytest.approx(10), ["trim_limited"])
    loop.program.change(long_load(baseline_n=150, amplitude_n=0), Limits())
    assert loop.run(1.6).delivered()[0] == pytest.approx(150, abs=1)


def test_a_glide_across_the_resonance_keeps_the_amplitude():
    loop = Loop(long_load(frequency_hz=25)).run(3)
    loop.program.change(long_load(frequency_hz=55), Limits())
    assert loop.run(3.2).delivered()[1] == pytest.approx(20, rel=0.02)
    assert loop.force_n.max() < 124


FAULTS = {
    "dead": lambda force_n: 0 * force_n,
    "frozen a little low": lambda force_n: 0 * force_n + 99.5,
    "frozen just low": lambda force_n: 0 * force_n + 99.9,
    "a tenth lost": lambda force_n: 0.9 * force_n,
    "an offset": lambda force_n: force_n - 8,
    "reversed": lambda force_n: -force_n,
}


@pytest.mark.parametrize("amplitude_n", [0, 20])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_load_cell_that_fails_under_load_adds_no_force(fault, amplitude_n):
    loop = Loop(long_load(amplitude_n=amplitude_n)).run(2.1)
    loop.sensor = FAULTS[fault]
    lasting = fault == "frozen a little low" and not amplitude_n  # it shows only by not answering
    baseline_n, swing_n = loop.run(9 if lasting else 1.5).delivered(2)
    assert baseline_n.max() < (105 if lasting else 101)
    assert baseline_n[-5:].max() < 101
    assert swing_n.max() < 1.02 * amplitude_n + 0.2


@pytest.mark.parametrize("fault", ["dead", "an offset"])
def test_a_load_cell_that_is_wrong_from_the_start_adds_no_force(fault):
    loop = Loop(long_load())
    loop.sensor = FAULTS[fault]
    assert loop.run(3).delivered()[0] == pytest.approx(100, abs=1)
    assert loop.notices == ["trim_held"] * (fault == "dead")


def test_an_error_that_passes_for_drift_cannot_carry_the_force_past_the_limit():
    loop = Loop(long_load(baseline_n=145, amplitude_n=0), limits=Limits(max_force_n=150))
    loop.sensor = FAULTS["a tenth lost"]
    assert 149 < loop.run(3).delivered()[0] <= 150.01


def test_a_run_stores_what_was_delivered_and_warns_of_a_miss(rig, api):
    rig.emg_enabled = False
    rig.world.change_plant(drive_gain=0.9)
    for trim in (True, False):
        api.put("/settings", json={"trim": trim})
        run_id = rig.station.start(load(duration_s=3))
        rig.sleep(4)
        true_n = rig.world.truth.last("force_n", 1)
        rig.station.wait()
        force = api.get(f"/runs/{run_id}").json()["force"]
        last = force["windows"][-1]["delivered"]
        assert force["commanded"]["amplitude_n"] == pytest.approx(20, rel=0.002)
        assert last["baseline_n"] == pytest.approx(true_n.mean(), abs=0.1)
        assert last["amplitude_n"] == pytest.approx(np.sqrt(2) * true_n.std(), rel=0.005)
        assert last["frequency_hz"] == pytest.approx(30, abs=0.01)
        assert (force["warning"] is None) == trim
