"""The function generator, through the real nifgen package, judged by the simulator's truth."""

import numpy as np
import pytest

from hil_sim.generator import GENERATOR_CONFIG, with_generator
from hil_sim.mechanics import RATE_HZ
from hil_sim.virtual import VirtualRig
from hil_sim.world import simulated_config
from rig.control.load_program import LoadProgram
from rig.doctor.direct import examine_hardware
from tests.support import load
from vibrig_base.errors import Refused

pytestmark = pytest.mark.slow

pytest.importorskip("nifgen")
CONFIG = with_generator(simulated_config(0))


@pytest.fixture
def rig(data_dir):
    with VirtualRig(data_dir, config=CONFIG) as rig:
        rig.emg_enabled = False
        yield rig


def truth(rig, name, seconds):
    rig.world.sync()
    return rig.world.truth.last(name, seconds)


def delivered(rig, frequency_hz):
    force_n = truth(rig, "force_n", 1)
    turns = np.exp(2j * np.pi * frequency_hz * np.arange(len(force_n)) / RATE_HZ)
    return force_n.mean(), 2 * abs(force_n @ turns) / len(force_n)


@pytest.mark.parametrize(("direction", "sign"), [("forward", 1), ("reverse", -1)])
def test_a_load_is_delivered_changed_and_ended(rig, direction, sign):
    run_id = rig.station.start(load(duration_s=9, direction=direction), "S01")
    rig.sleep(5)
    assert delivered(rig, 30) == pytest.approx((100, 20), abs=1)
    rig.station.change({"frequency_hz": 55, "baseline_n": 120})
    rig.sleep(5)
    assert delivered(rig, 55) == pytest.approx((120, 20), abs=1)
    rig.station.wait()
    assert rig.station.runs.get(run_id).record.outcome == "completed"
    assert (sign * truth(rig, "output_v", 12)).min() >= 0
    assert (truth(rig, "output_v", 0.01).any(), rig.world.pins.enable) == (False, False)


def test_a_steady_load_ramps_in_steps_of_one_pass(rig):
    rig.station.start(load(amplitude_n=0, frequency_hz=0))
    rig.station.wait()
    output_v = truth(rig, "output_v", 4)
    assert np.abs(np.diff(output_v)).max() < 0.04 * output_v.max()


@pytest.mark.parametrize(("baseline_n", "amplitude_n"), [(40, 25), (100, 20), (190, 10)])
def test_a_ramp_switches_no_relay(rig, baseline_n, amplitude_n):
    began_s = rig.world.sync()
    rig.station.start(load(baseline_n=baseline_n, amplitude_n=amplitude_n, duration_s=2))
    rig.station.wait()
    assert rig.station.status().fault is None
    assert rig.fgen.oscillator.relays_open_until_s < began_s + 0.05


def test_after_a_crash_it_plays_on_and_the_watchdog_ends_the_force(rig):
    rig.station.start(load(duration_s=9))
    rig.sleep(4)
    rig.clock.sleep(1)  # the loop does not run
    assert np.ptp(truth(rig, "output_v", 0.5)) > 0.5
    assert not truth(rig, "drive_enabled", 0.75).any()
    rig.sleep(0.1)
    assert rig.station.status().fault.code == "output_underflow"
    assert not truth(rig, "output_v", 0.01).any()


@pytest.mark.parametrize("after_s", [0, 0.5, 1, 1.5, 2, 3])
def test_a_stall_at_any_moment_is_named_for_what_it_is(rig, after_s):
    rig.station.start(load(duration_s=9))
    rig.sleep(after_s)
    rig.clock.sleep(1)
    rig.sleep(0.1)
    assert rig.station.status().fault.code == "output_underflow"


def test_an_emergency_stop_cuts_the_drive_even_if_the_generator_is_gone(rig):
    rig.station.start(load(duration_s=9))
    rig.sleep(2)
    rig.fgen.removed = True
    rig.station.estop()
    rig.clock.sleep(0.01)
    assert not truth(rig, "drive_enabled", 0.009).any()


def test_a_generator_that_fails_latches_a_fault_and_recovers(rig):
    rig.station.start(load(duration_s=9))
    rig.sleep(0.5)
    rig.fgen.removed = True
    rig.sleep(0.1)
    assert "function generator failed" in rig.station.status().fault.cause
    assert not truth(rig, "drive_enabled", 0.05).any()
    rig.fgen.removed = False
    rig.station.reset()
    rig.sleep(0.1)
    assert (rig.station.status().state, truth(rig, "output_v", 0.05).any()) == ("idle", False)


def test_the_gate_judges_the_settings_and_not_the_samples_beside_them(rig, monkeypatch):
    honest = LoadProgram._at_full_load

    def lying(*args):
        block = honest(*args)
        return block._replace(tone=block.tone * [[1], [20], [1]])

    monkeypatch.setattr(LoadProgram, "_at_full_load", lying)
    rig.station.start(load())
    rig.station.wait()
    assert rig.station.status().fault.code == "gate"
    assert not truth(rig, "drive_enabled", 0.3).any()


def test_other_shapes_are_refused_before_anything_moves(rig):
    with pytest.raises(Refused, match="only a sine"):
        rig.station.start(load(shape="square", frequency_hz=10))
    rig.station.start(load())
    with pytest.raises(Refused, match="only a sine"):
        rig.station.change({"shape": "triangle"})


def test_the_rig_calibrates_through_the_generator(tmp_path):
    with VirtualRig(tmp_path, config=CONFIG) as rig:
        rig.calibrate()
        found = rig.station.calibration.actuator.dynamics(4.0)
    assert found.sensitivity_n_per_v == pytest.approx(23.1, rel=0.02)
    assert found.natural_frequency_hz == pytest.approx(34 + 1.5 * 4, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, None),
        ({"fgen": GENERATOR_CONFIG.model_copy(update={"resource": "PXI1"})}, "no device PXI1"),
        ({"ceiling": simulated_config(0).ceiling}, "Lower ceiling.max_output_v"),
    ],
)
def test_the_doctor_tries_the_generator(tmp_path, changes, words):
    rig = VirtualRig(tmp_path, config=CONFIG.model_copy(update=changes))
    failures = [item for item in examine_hardware(rig.hardware).findings if item.remedy]
    assert [words in f"{item.text} {item.remedy}" for item in failures] == [True] * bool(words)
    assert not (truth(rig, "output_v", 60).any() or truth(rig, "drive_enabled", 60).any())
