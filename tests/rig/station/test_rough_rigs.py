"""What a real rig has and a kind simulator lacks, judged by the truth trace."""

import logging

import pytest

from rig.calibrate.actuator import SineSteps, calibrate_actuator
from rig.calibrate.guide import Guide
from rig.calibrate.measure import ProcedureContext
from rig.calibrate.review import calibration_warnings
from rig.calibrate.unattended import check_load_cell
from rig.store.events import Event
from safety.limits import Limits
from tests.hil_sim.obedient_operator import LONGEST_OVER_S, RUNAWAY, Operator
from tests.rig.station.test_faults import enabled_s
from tests.support import load
from vibrig_base.errors import Conflict, Refused

FEW_FORCES_N = (0, 100, 200)


@pytest.fixture
def rig(session_rig):
    return session_rig


def calibrate(rig, fixture="wedge_a"):
    rig.world.fit(fixture)
    with rig.station.claim("calibration") as claim:
        return calibrate_actuator(ProcedureContext(rig.station, claim), "fast", SineSteps((4.0,)))


def ending(rig):
    rig.station.wait()
    fault = rig.station.status().fault
    return fault and fault.code


@pytest.mark.parametrize("slack_m", [0.03, 0.15])
def test_slack_is_taken_up_without_a_snap(rig, slack_m):
    rig.world.change_plant(slack_m=slack_m)
    rig.station.start(load(baseline_n=40, amplitude_n=0, duration_s=1.5), "S01")
    assert rig.world.truth.last("force_n", 5).max() < 25
    assert ending(rig) is None
    assert 39 < rig.world.truth.last("force_n", 9).max() < 42


def test_a_stop_while_slack_is_taken_up_never_loads_the_arm(rig):
    rig.world.change_plant(slack_m=0.15)
    with rig.station.listening(lambda _: rig.monotonic() > 0.3 and rig.station.stop()):
        run_id = rig.station.start(load())
    assert ending(rig) is None
    assert rig.station.runs.get(run_id).record.outcome == "stopped"
    assert rig.world.truth.last("output_v", 5).max() < 0.1


def test_a_motor_of_the_other_polarity_is_stopped_as_it_unwinds(rig):
    rig.world.change_plant(motor_sign=-1)
    rig.station.start(load())
    assert ending(rig) == "rope_loose"
    assert rig.world.truth.last("force_n", 20).max() < 1


def test_a_light_load_that_is_let_go_is_cut_soon_and_by_its_name(rig):
    rig.station.start(load(baseline_n=20, amplitude_n=5, duration_s=9))
    rig.sleep(2)
    let_go_s = rig.monotonic()
    rig.world.inject("let_go")
    assert ending(rig) == "let_go"
    assert enabled_s(rig, let_go_s) <= 0.11


def test_a_dead_encoder_trips_a_load_that_names_no_subject(rig):
    rig.world.inject("encoder_dead")
    rig.station.start(load(duration_s=9))
    assert ending(rig) == "encoder_dead"


def test_a_dead_encoder_does_not_pass_for_a_wedge(rig):
    rig.world.inject("encoder_dead")
    with pytest.raises(Refused, match="encoder did not count"):
        calibrate(rig, fixture="arm")
    assert rig.world.truth.last("force_n", 60).max() < 50


def test_a_very_steady_subject_is_no_dead_encoder(rig):
    rig.world.change_plant(subject_sway=0.05)
    rig.station.start(load(baseline_n=60, amplitude_n=0, duration_s=13), "S01")
    assert ending(rig) is None


@pytest.mark.parametrize("loaded", [True, False])
def test_force_that_software_cannot_end_is_an_alarm_that_no_reset_clears(rig, loaded, caplog):
    station = rig.station
    if loaded:
        station.start(load(duration_s=9))
    rig.sleep(0.5)
    rig.world.inject("enable_stuck")
    rig.world.inject("over_force")
    rig.sleep(0.6)
    assert (station.status().state, station.status().alarm.code) == ("faulted", "force_remains")
    assert any("hard-wired stop" in r.message for r in caplog.records if r.levelno > logging.ERROR)
    with pytest.raises(Conflict, match="hard-wired stop"):
        station.reset()
    rig.world.inject("stop_button")
    rig.sleep(0.3)
    assert station.status().alarm is None
    rig.world.faults.remove("stop_button")  # released, with nothing mended
    rig.sleep(0.6)
    assert station.status().alarm


def test_a_reset_cannot_slip_in_before_the_alarm(rig):
    rig.station.start(load(duration_s=9))
    rig.world.inject("enable_stuck")
    rig.world.inject("over_force")
    rig.station.wait()
    with pytest.raises(Conflict, match="hard-wired stop"):
        rig.station.reset()


def test_an_operator_who_recalibrates_after_a_low_load_cell_hurts_nobody(rig):
    operator = Operator(rig)
    operator.play("load cell 30% low", "at rest", 0)
    assert operator.longest_over_s <= LONGEST_OVER_S
    assert [step.split(" (")[0] for step in operator.story] == [
        "125 + 25 N",
        "force_low",
        "refused",  # the actuator alone
        "load cell calibrated",
        "actuator calibrated",
        "125 + 25 N",
    ]


def test_the_operators_judge_sees_force_that_stays(rig):
    operator = Operator(rig)
    operator.play(RUNAWAY, "under load", 1)
    assert operator.alarmed
    assert operator.longest_over_s > 0.3


def test_a_cell_that_fails_just_after_its_check_is_not_believed_until_the_next(rig):
    station = rig.station
    check_load_cell(station, rig.world, FEW_FORCES_N)
    rig.world.change_plant(load_cell_gain=0.7)
    station.accept_calibration(calibrate(rig))
    station.set_limits(Limits(max_force_n=150))
    with pytest.raises(Refused, match="calibrated once more") as refusal:
        station.start(load(baseline_n=145, amplitude_n=0))
    station.start(load(baseline_n=refusal.value.largest, amplitude_n=0))
    assert ending(rig) is None
    assert 145 < rig.world.truth.last("force_n", 2).max() < 152
    check_load_cell(station, rig.world, FEW_FORCES_N)
    assert station.calibration.actuator.gain_margin == 1


def test_a_load_far_past_the_known_forces_is_warned_of_even_after_a_tare(rig):
    station = rig.station
    check_load_cell(station, rig.world, (0, 10, 20, 30))
    guide = Guide(station)
    guide.start_tare()
    guide.wait()
    guide.accept()
    assert "only up to 30 N" in calibration_warnings(station.calibrations, rig.now(), 90)[0]
    station.start(load(baseline_n=40, amplitude_n=0, duration_s=9))
    assert station.status().notices == []
    station.change({"baseline_n": 200})
    rig.step()
    assert [notice.code for notice in station.status().notices] == ["load_cell_extrapolated"]


def test_a_tare_does_not_hide_the_bars_weight(rig):
    rig.world.change_plant(bar_weight_n=8, friction_n=6)
    record = calibrate(rig)
    assert (record.model.rest_n, record.model.friction_n) == pytest.approx((8, 6), abs=0.3)
    rig.station.accept_calibration(record)
    rig.world.fit("arm")
    rig.rest(60)
    guide = Guide(rig.station)
    guide.start_tare(stand_in=False)
    assert "Fit wedge B" in guide.wait().problem


def test_the_operator_is_told_of_peaks_that_a_swaying_arm_makes_of_friction(rig):
    rig.world.change_plant(friction_n=8)
    rig.station.accept_calibration(calibrate(rig))
    rig.world.fit("arm")
    told = {}
    for sway in (0, 3):
        rig.world.change_plant(subject_sway=sway)
        run_id = rig.station.start(load(baseline_n=40, amplitude_n=12, duration_s=3), "S01")
        assert ending(rig) is None
        events = rig.station.runs.get(run_id).events(Event)
        told[sway] = [event.text for event in events if event.event == "peak_high"]
    assert told[0] == []
    (text,) = told[3]
    assert float(text.split()[4]) == pytest.approx(rig.world.truth.last("force_n", 5).max(), abs=4)
    assert "8 N of friction" in text


def test_an_arm_that_is_not_at_the_handle_does_not_give_way(rig):
    rig.world.inject("give_way")
    calibrate(rig)
    rig.world.fit("arm")
    rig.station.start(load())
    assert ending(rig) in ("gave_way", "rope_loose")
    assert rig.world.truth.last("force_n", 2).max() < 130


@pytest.mark.parametrize("method", ["fast", "grid"])
def test_friction_under_a_low_limit_does_not_mislead_the_probe(rig, method):
    rig.world.change_plant(friction_n=6, unloaded_resonance_hz=43)
    rig.station.set_limits(Limits(max_force_n=180))
    few = SineSteps((5.0,), (5.0, 17.0, 29.0, 41.0, 47.0, 56.0, 80.0), (0.5,))
    rig.world.fit("wedge_a")
    with rig.station.claim("calibration") as claim:
        grid = few if method == "grid" else SineSteps((3.0, 5.0))
        record = calibrate_actuator(ProcedureContext(rig.station, claim), method, grid)
    assert rig.world.truth.last("force_n", 60).max() < 180
    assert record.model.responses[-1].natural_frequency_hz == pytest.approx(50, rel=0.06)
