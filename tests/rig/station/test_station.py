"""Commands that overtake each other, a failing disk, lost EMG, and what a crash leaves behind."""

import errno
import os
import shutil
from itertools import pairwise

import numpy as np
import pytest

from hil_sim.virtual import VirtualRig
from rig.control.controller import Controller
from rig.station.recorder import Recorder
from rig.store.events import Event
from rig.store.runs import StoredRun
from rig.store.signals import SignalWriter
from safety.limits import Limits
from tests.support import load
from vibrig_base.errors import Conflict, NotFound

STEADY = load(amplitude_n=0, duration_s=30)


def disk_full(*_, **__):
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def largest_step_v(rig):
    return np.abs(np.diff(rig.world.truth.last("output_v", 60))).max()


def overtake(monkeypatch, owner, name, action):
    """Let `action` happen once, just before a method runs."""
    method = getattr(owner, name)

    def late(*args, **kwargs):
        monkeypatch.setattr(owner, name, method)
        action()
        return method(*args, **kwargs)

    monkeypatch.setattr(owner, name, late)


@pytest.mark.parametrize("command", ["stop", "estop"])
@pytest.mark.parametrize("moment", [(Recorder, "add_event"), (Controller, "start")])
def test_a_stop_that_overtakes_a_start_wins(rig, monkeypatch, command, moment):
    overtake(monkeypatch, *moment, getattr(rig.station, command))
    try:
        rig.station.start(STEADY)
    except Conflict:
        assert rig.station.runs.records() == []
    rig.sleep(1)
    assert not rig.station.busy
    assert rig.world.truth.last("force_n", 2).max() < 20


def test_an_emergency_stop_that_overtakes_a_reset_wins(rig, monkeypatch):
    rig.station.estop()
    overtake(monkeypatch, Controller, "reset", rig.station.estop)
    with pytest.raises(Conflict, match="arrived during the reset"):
        rig.station.reset()
    assert rig.station.status().state == "faulted"


def test_a_reset_does_not_let_a_session_go_on(rig):
    with rig.station.claim("session") as claim:
        rig.station.estop()
        rig.station.reset()
        with pytest.raises(Conflict, match="was stopped"):
            rig.station.start(STEADY, claim=claim)


def test_shutting_down_ramps_and_starts_nothing_more(rig):
    rig.station.start(STEADY)
    rig.sleep(1.1)
    rig.station.shut_down()
    rig.station.wait(2)
    assert largest_step_v(rig) < 0.02
    with pytest.raises(Conflict, match="shutting down"):
        rig.station.start(STEADY)


def test_waiting_is_bounded(rig):
    rig.station.start(STEADY)
    with pytest.raises(Conflict, match="still busy"):
        rig.station.wait(0.2)


def test_a_full_disk_ramps_down_and_keeps_what_was_written(rig, monkeypatch):
    run_id = rig.station.start(STEADY)
    rig.sleep(1.2)
    monkeypatch.setattr(SignalWriter, "flush", disk_full)
    rig.station.wait(3)
    run = rig.station.runs.get(run_id)
    assert rig.station.status().fault == run.record.fault
    assert (run.record.outcome, run.record.fault.code) == ("faulted", "recording_failed")
    assert run.signals("rig").time_s[-1] > 0.9
    assert largest_step_v(rig) < 0.02


def test_a_disk_that_hangs_ramps_down(rig, monkeypatch):
    monkeypatch.setattr("rig.station.feed.MAX_BACKLOG", 20)
    rig.station.start(STEADY)
    for _ in range(80):
        rig.control.step()  # and nothing is recorded
    assert rig.station.status().fault.code == "recording_failed"
    assert largest_step_v(rig) < 0.02


def test_nothing_starts_on_a_full_disk(rig, monkeypatch):
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(Conflict, match="Free some space"):
        rig.station.start(STEADY)
    with pytest.raises(Conflict, match="Cannot save"):
        rig.station.set_limits(Limits(max_force_n=100))
    assert (rig.station.status().state, rig.station.limits) == ("idle", Limits())


def test_lost_emg_is_told_and_marked_and_the_load_goes_on(rig):
    rig.emg_enabled = True
    run_id = rig.station.start(load(amplitude_n=0, duration_s=0.5))
    rig.sleep(0.5)
    rig.world.inject("emg_lost")
    rig.sleep(0.3)
    rig.world.clear_faults()
    rig.station.wait()
    run = rig.station.runs.get(run_id)
    assert run.record.outcome == "completed"
    assert [notice.code for notice in rig.station.status().notices] == ["emg_back"]
    assert {"emg_lost", "gap"} <= {event.event for event in run.events(Event)}
    emg = run.signals("emg")
    assert np.isnan(emg.values[0, np.searchsorted(emg.time_s, 0.7)])
    assert np.isfinite(emg.values[:, -100:]).all()


def test_a_raised_limit_is_logged(rig, caplog):
    rig.station.set_limits(Limits(max_force_n=340))
    assert "max_force_n from 300 to 340" in caplog.text


def test_a_second_station_on_a_data_directory_is_refused(rig, data_dir):
    with pytest.raises(Conflict, match="Another vibrig is using the data directory"):
        VirtualRig(data_dir).station.open()


def test_a_crash_at_any_byte_loses_at_most_the_last_second(rig, tmp_path):
    rig.emg_enabled = True
    run_id = rig.station.start(STEADY)
    folder, sizes = rig.station.runs.folder(run_id), []
    for _ in range(17):
        rig.sleep(0.1)
        sizes.append((rig.monotonic(), (folder / "signals.tdms").stat().st_size))
    crashed = shutil.copytree(folder, tmp_path / "crashed" / "runs" / run_id)
    rig.station.estop()
    with VirtualRig(tmp_path / "crashed") as restarted:
        assert restarted.station.runs.get(run_id).record.outcome == "interrupted"

    whole, rng = (crashed / "signals.tdms").read_bytes(), np.random.default_rng(0)
    for before, after in pairwise(sizes):
        if after[1] == before[1]:
            continue
        # In the lead-in, the metadata and the data of the segment that was being written
        for cut in before[1] + np.array([3, 28, 3000, rng.integers(after[1] - before[1])]):
            (crashed / "signals.tdms").write_bytes(whole[:cut])
            run = StoredRun(crashed)
            for group in ("rig", "emg"):
                try:
                    kept_s = run.signals(group).values.shape[1] / run.signals(group).rate_hz
                except NotFound:
                    kept_s = 0
                assert after[0] - kept_s < 1
