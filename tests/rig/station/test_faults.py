"""Every simulated fault under load, judged by the truth trace."""

import logging

import numpy as np
import pytest

from hil_sim.cards import DaqmxError
from hil_sim.faults import FAULTS
from hil_sim.mechanics import RATE_HZ
from hil_sim.virtual import VirtualRig
from hil_sim.world import simulated_config
from rig.calibrate.drive_test import run_drive_test
from rig.config.daq import DaqConfig, LoadCellConfig
from rig.devices.base import DeviceError
from tests.support import load
from vibrig_base.errors import Conflict, Refused

LOCKING = {"over_force", "load_cell_rail", "load_cell_floating"}  # each shows as too much force
# The fault's code, the seconds until the drive is off, and whether the cause shows at rest
EXPECTED = {
    "stop_button": ("stop_button", 0.025, True),
    "over_force": ("over_force", 0.06, False),
    "load_cell_rail": ("load_cell_rail", 0.025, True),
    "load_cell_frozen": ("load_cell_frozen", 0.25, True),
    "load_cell_unplugged": ("load_cell_unplugged", 0.025, True),
    "load_cell_floating": ("vibration_missing", 0.8, False),
    "rope_on_other_side": ("let_go", 0.06, False),
    "slack_rope": ("force_low", 0.16, False),
    "wrong_calibration": ("force_low", 0.2, False),
    "let_go": ("let_go", 0.06, False),
    "give_way": ("gave_way", 0.8, False),
    "encoder_dead": ("encoder_dead", 3.3, False),
    "output_underflow": ("output_underflow", 0.025, False),
    "output_stalled": ("output_stalled", 0.2, False),
    "output_write_partial": ("device_error", 0.025, False),
    "input_overflow": ("input_overflow", 0.025, True),
    "input_silent": ("input_silent", 0.13, True),
    "device_removed": ("device_removed", 0.001, True),
    "device_reserved": ("device_reserved", 0.025, True),
    "driver_hang": ("driver_hang", 0.201, True),
}


def under_load(rig, seconds=1.2, **changes):
    run_id = rig.station.start(load(duration_s=30, **changes))
    rig.sleep(seconds)
    return run_id


def enabled_s(rig, since_s):
    rig.world.sync()
    return rig.world.truth.last("drive_enabled", rig.monotonic() - since_s).sum() / RATE_HZ


def configured(data_dir, **sections):
    return VirtualRig(data_dir, config=simulated_config(0).model_copy(update=sections))


def refuse(*_):
    raise DaqmxError(-50405, "No transfer is in progress.")


def test_every_fault_is_tested():
    assert set(FAULTS) == {
        *EXPECTED,
        "output_clock_fails",
        "emg_lost",
        "enable_stuck",
        "drive_gain_drifts",
        "load_cell_gain_drifts",
    }


@pytest.mark.parametrize("name", EXPECTED)
def test_a_fault_ends_in_no_force_and_a_latched_cause(rig, name, caplog):
    caplog.set_level(logging.INFO)
    code, within_s, shows_at_rest = EXPECTED[name]
    station, run_id = rig.station, under_load(rig, 2 if name == "encoder_dead" else 1.2)
    injected_s = rig.monotonic()
    rig.world.inject(name)
    station.wait()
    assert enabled_s(rig, injected_s) <= within_s
    assert rig.world.truth.last("force_n", 0.1).max() < 3
    fault, record = station.status().fault, station.runs.get(run_id).record
    assert (fault.code, record.outcome, record.fault) == (code, "faulted", fault)
    assert f"{fault.cause} {fault.remedy}" in caplog.text
    assert station.runs.get(run_id).signals("rig")["force_n"].max() > 90
    with pytest.raises(Conflict, match="faulted"):
        station.start(load())
    if shows_at_rest:
        with pytest.raises(Conflict, match="Cannot reset yet"):
            station.reset()

    rig.world.clear_faults()
    cleared_s = rig.monotonic()
    station.reset()
    rig.sleep(0.2)
    assert station.status().state == "idle"
    assert (enabled_s(rig, cleared_s), rig.world.pins.output_v) == (0, 0)
    assert bool(station.status().locked_by) == (name in LOCKING)
    if name in LOCKING:
        run_drive_test(station)
    station.start(load())
    rig.sleep(0.3)
    assert station.status().force_n > 10


def test_a_dead_encoder_ramps_down(rig):
    rig.world.inject("encoder_dead")
    rig.station.start(load(amplitude_n=0, duration_s=30), "S01")
    rig.station.wait()
    assert rig.station.status().fault.code == "encoder_dead"
    assert np.abs(np.diff(rig.world.truth.last("output_v", 5))).max() < 0.02


def test_a_card_whose_clock_fails_never_enables_the_drive(rig):
    rig.world.inject("output_clock_fails")
    under_load(rig)
    assert "-50152" in rig.station.status().fault.cause
    assert enabled_s(rig, 0) == 0


def test_the_button_latches_at_rest_too(rig):
    rig.world.inject("stop_button")
    rig.step()
    assert rig.station.status().fault.code == "stop_button"


def test_a_rail_at_rest_is_told_and_forbids_a_start(rig):
    rig.world.inject("load_cell_unplugged")
    rig.sleep(0.1)
    status = rig.station.status()
    assert (status.state, [notice.code for notice in status.notices]) == (
        "idle",
        ["load_cell_unplugged"],
    )
    with pytest.raises(Conflict, match="unplugged"):
        rig.station.start(load())
    assert rig.station.runs.records() == []
    rig.world.clear_faults()
    rig.station.start(load())


def test_a_load_past_the_load_cell_is_refused(data_dir):
    with (
        configured(data_dir, load_cell=LoadCellConfig(max_v=5)) as rig,
        pytest.raises(Refused, match="ends at 184 N"),
    ):
        rig.station.start(load(baseline_n=170, amplitude_n=10))


def test_a_range_that_the_card_lacks_is_refused(data_dir):
    rig = configured(data_dir, load_cell=LoadCellConfig(max_v=20))
    with pytest.raises(DeviceError, match="reads -10 to 10 V"):
        rig.station.open()


def test_a_rate_that_the_card_changes_is_refused(data_dir, monkeypatch):
    monkeypatch.setattr("hil_sim.cards.TIMEBASE_HZ", 5000)
    with pytest.raises(DeviceError, match="when asked for"):
        VirtualRig(data_dir).station.open()


def test_a_drifted_load_cell_is_found_in_the_ramp(rig):
    rig.world.change_plant(load_cell_gain=0.48)
    under_load(rig, baseline_n=200)
    assert rig.station.status().fault.code == "force_low"
    assert rig.world.truth.last("force_n", 2).max() < 100


def test_the_pin_is_zeroed_at_start_up(data_dir):
    rig = VirtualRig(data_dir)
    rig.world.pins.output_v, rig.world.pins.enable = 7.0, True
    with rig:
        assert (rig.world.pins.output_v, rig.world.pins.enable) == (0, False)


def test_a_stalled_loop_starves_the_watchdog(rig):
    under_load(rig)
    stalled_s = rig.monotonic()
    rig.clock.sleep(1)
    assert enabled_s(rig, stalled_s) <= 0.201
    rig.step()
    assert (rig.station.status().fault.code, rig.world.pins.output_v) == ("output_underflow", 0)


def test_a_slow_loop_keeps_up_with_the_sensors(rig):
    run_id = under_load(rig)
    for n in range(22):
        if n == 20:
            assert rig.station.status().state == "running"
            rig.world.inject("load_cell_unplugged")
        rig.clock.sleep(0.09)
        rig.step()
    assert rig.station.status().fault.code == "load_cell_unplugged"
    rig.station.wait()
    assert np.isfinite(rig.station.runs.get(run_id).signals("rig").values).all()


@pytest.mark.parametrize("broken", ["WriteDigitalLines", "TaskControl", "WriteAnalogScalarF64"])
def test_each_step_of_the_emergency_stop_is_tried_though_another_fails(rig, broken):
    under_load(rig)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(rig.service.handlers, broken, refuse)
        rig.station.estop()
        pins = rig.world.pins
        assert pins.output_v == 0 if broken == "WriteDigitalLines" else not pins.enable
        assert pins.generation is None or broken == "TaskControl"
        rig.sleep(0.3)
        assert not pins.enable  # by the watchdog, if by nothing else
        assert pins.output_v == 0 or broken == "WriteAnalogScalarF64"


def test_a_bug_in_the_loop_cuts_the_drive(rig, monkeypatch):
    under_load(rig)
    monkeypatch.setattr("rig.control.drive.Drive.top_up", lambda *_: 1 / 0)
    rig.step()
    assert (rig.station.status().fault.code, rig.world.pins.enable) == ("internal", False)


@pytest.mark.parametrize("lacks", [{"watchdog": False}, {"enable_line": ""}])
def test_a_missing_guard_must_be_acknowledged_and_shows_in_the_status(data_dir, lacks):
    with pytest.raises(ValueError, match="acknowledge_missing_guards"):
        DaqConfig(**lacks)
    with configured(data_dir, daq=DaqConfig(**lacks, acknowledge_missing_guards=True)) as rig:
        rig.emg_enabled = False
        rig.service.handlers["CreateWatchdogTimerTaskEx"] = refuse
        rig.world.pins.enable = "enable_line" in lacks  # wired high
        assert "keeps pulling" in rig.station.status().warnings[0]
        under_load(rig)
        assert rig.station.status().force_n > 70
        rig.station.estop()
        rig.sleep(0.3)
        assert rig.world.truth.last("force_n", 0.1).max() < 1


def test_a_card_without_a_watchdog_is_refused_at_start_up(data_dir):
    def unsupported(_):
        raise DaqmxError(-200662, "This device has no watchdog.")

    rig = VirtualRig(data_dir)
    rig.service.handlers["CreateWatchdogTimerTaskEx"] = unsupported
    with pytest.raises(DeviceError, match="watchdog = false"):
        rig.station.open()
