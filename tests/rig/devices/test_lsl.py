"""The LSL source in virtual time, judged by when the simulated amplifier really sampled."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from hil_sim.amplifier import AMPLIFIER, STREAM_CONFIG
from hil_sim.virtual import VirtualClock, VirtualRig
from hil_sim.world import simulated_config
from rig.config import RigConfig
from rig.config.emg import GridConfig, LslEmgConfig
from rig.devices.base import DeviceError
from rig.devices.hardware import Hardware
from rig.devices.lsl import Description
from rig.devices.timeline import SampleGrid
from rig.store.events import Event
from tests.support import load

RATE_HZ = 2048


def place(counts, stamps_s, chunk=235, counter=None):
    """Each sample's value is its count, so the right grid is 0, 1, 2, ... with NaN for the lost."""
    timeline = SampleGrid(1, RATE_HZ)
    parts = [slice(n, n + chunk) for n in range(0, len(counts), chunk)]
    grid = [
        timeline.place(
            counts[None, part], stamps_s[part], None if counter is None else counter[part]
        )
        for part in parts
    ]
    return np.hstack(grid)[0], timeline


def pushed(counts, late_s=0.002, chunk=235):
    """Stamps as liblsl makes them: the push time, counted back at the nominal rate."""
    lateness_s = np.random.default_rng(0).exponential(late_s, len(counts) // chunk + 1)
    return counts / RATE_HZ + np.repeat(lateness_s, chunk)[: len(counts)]


@pytest.mark.parametrize("lost", [1, 7, 235, 4000])
def test_a_counter_shows_exactly_what_was_lost(lost):
    counts = np.delete(np.arange(20_000.0), np.s_[5000 : 5000 + lost])
    grid, timeline = place(counts, pushed(counts), counter=counts)
    assert np.array_equal(np.flatnonzero(~np.isnan(grid)), counts)
    assert timeline.lost_s == pytest.approx(lost / RATE_HZ)


@pytest.mark.parametrize("first", [2**24 - 5000, 2**26])
def test_a_counter_too_large_for_float32_or_wrapping_loses_nothing(first):
    counts = np.arange(20_000.0)
    for counter in ((counts + first).astype(np.float32).astype(float), counts % 4096):
        assert np.array_equal(place(counts, pushed(counts), counter=counter)[0], counts)


def test_stamps_in_tight_groups_are_no_loss():
    counts = np.arange(20_000.0)
    stamps_s = (counts // 235 * 235 + 234) / RATE_HZ + 1e-6 * (counts % 235)
    grid, timeline = place(counts, stamps_s, chunk=100)
    assert np.array_equal(grid, counts[: len(grid)])
    assert len(grid) > 19_500
    assert timeline.origin_s == pytest.approx(0, abs=0.001)


def test_without_a_counter_a_stall_is_told_from_a_loss():
    counts = np.arange(20_000.0)
    stamps_s = pushed(counts)
    stalled = (counts >= 4700) & (counts < 7050)  # ten chunks, pushed in one burst
    stamps_s[stalled] = (7050 - 234 + counts[stalled] % 235) / RATE_HZ
    assert np.array_equal(place(counts, stamps_s)[0], counts)

    counts = np.delete(counts, np.s_[4700 : 4700 + 940])
    grid, timeline = place(counts, pushed(counts))
    assert timeline.lost_s == pytest.approx(940 / RATE_HZ, abs=0.002)
    assert np.isnan(grid[4700:5630]).all()
    assert np.nanmax(np.abs(grid - np.arange(len(grid)))) <= 4


def test_the_grid_follows_a_drifting_crystal_for_ten_minutes():
    counts = np.arange(600.0 * RATE_HZ)
    for crystal in (1 - 100e-6, 1 + 100e-6):
        _, timeline = place(counts, pushed(counts) / crystal, counter=counts)
        last_s = timeline.origin_s + counts[-1] / RATE_HZ
        assert last_s == pytest.approx(counts[-1] / RATE_HZ / crystal, abs=0.001)


def source(described=AMPLIFIER, status=0, **keys):
    """One chunk in which every channel holds its own column number, then silence."""
    columns = np.arange(len(described.labels), dtype=float)[:, None] + np.zeros(10)
    columns[-2], columns[-1] = status, np.arange(10)
    chunks = [(columns, np.arange(10) / RATE_HZ)]
    inlet = SimpleNamespace(
        description=described,
        pull=lambda: chunks.pop() if chunks else (columns[:, :0], np.zeros(0)),
        close=lambda: None,
    )
    clock = VirtualClock()
    config = RigConfig(emg=LslEmgConfig(source="lsl", **keys), grid=GridConfig(rows=1, columns=2))
    return Hardware(config, clock=clock, open_inlet=lambda *_: inlet).open_emg(), clock


def test_channels_are_picked_by_label_and_brought_to_si():
    samples = source(channels=("R2C1", "R1C1"), accel_channels=("Z", "Y", "X"))[0].read()
    assert samples.emg_v[:, 0] == pytest.approx([9e-6, 1e-6])
    assert samples.accel_m_s2[:, 0] == pytest.approx(np.array([67, 66, 65]) * 9.80665)
    assert samples.start_s == pytest.approx(-0.0335)
    samples = source(unit="mV", accel_unit="mV", accel_v_per_g=0.5, delay_s=0)[0].read()
    assert (samples.emg_v[0, 0], samples.start_s) == pytest.approx((1e-3, 0))
    assert samples.accel_m_s2[0, 0] == pytest.approx(0.065 / 0.5 * 9.80665)


@pytest.mark.parametrize(
    ("changes", "keys", "named"),
    [
        ({}, {"channels": "UNI {n}"}, "no channels labelled 'UNI 1'. It has: CREF, R1C1"),
        ({"labels": ("R1C1",) * 70}, {}, "70 channels labelled 'R1C1'"),
        ({"units": ("",) * 70}, {}, "Set emg.unit"),
        ({"rate_hz": 4000}, {"rate_hz": 2048}, "runs at 4000 Hz"),
        ({"rate_hz": 500}, {}, "between 1000 and 20000 Hz"),
        ({"delay_s": 33.5}, {}, "emg.delay_s"),
    ],
)
def test_nothing_about_a_stream_is_guessed(changes, keys, named):
    with pytest.raises(DeviceError, match=named):
        source(replace(AMPLIFIER, **changes), **keys)


def test_a_saga_as_it_comes_is_recorded_and_its_dummy_samples_are_gaps():
    labels = ("CREF", *(f"UNI {n:02}" for n in range(1, 65)), "STATUS", "COUNTER")
    saga = Description("SAGA", 4000.0, labels, ("µVolt",) * 65 + ("", ""))
    status = np.array([1024] * 3 + [1024 + 256 + 2] * 4 + [1024 + 1] * 3)
    emg, _ = source(saga, status, stream="SAGA", channels="UNI {nn}")
    samples = emg.read()
    assert (emg.rate_hz, samples.accel_m_s2.shape) == (4000, (0, 10))
    assert [np.flatnonzero(np.isnan(row)).tolist() for row in samples.emg_v] == [[3, 4, 5, 6]] * 2
    missing, gap = samples.notices
    assert "has no channel X, Y, Z" in missing.text
    assert "lost 1.0 ms" in gap.text


@pytest.mark.parametrize(
    ("keys", "axes", "named"),
    [
        ({"accel_channels": ()}, 0, None),
        ({"accel_channels": ("Z",)}, 1, None),
        ({"accel_channels": ("X", "W")}, 1, "no channels labelled 'W'"),
        ({"accel_unit": "V"}, 0, "accel_v_per_g"),
    ],
)
def test_the_emg_is_recorded_with_whichever_axes_can_be_had(keys, axes, named):
    samples = source(**keys)[0].read()
    assert (samples.emg_v.shape, samples.accel_m_s2.shape) == ((2, 10), (axes, 10))
    assert [named in notice.text for notice in samples.notices] == [True] * bool(named)


def test_a_sender_that_falls_silent_is_noticed():
    emg, clock = source()
    emg.read()
    clock.sleep(1)
    assert emg.read() is None
    clock.sleep(1)
    with pytest.raises(DeviceError, match="'tmsi' has gone silent"):
        emg.read()


def streamed_rig(data_dir, **keys):
    emg = STREAM_CONFIG.model_copy(update=keys)
    return VirtualRig(data_dir, config=simulated_config(0).model_copy(update={"emg": emg}))


@pytest.mark.parametrize("accel_stream", [None, "accelerometer"])
def test_a_stored_run_is_aligned_with_the_truth_across_a_gap(data_dir, accel_stream):
    with streamed_rig(data_dir, accel_stream=accel_stream) as rig:
        began_s = rig.monotonic()
        run_id = rig.station.start(load(duration_s=3))
        rig.sleep(2)
        rig.world.faults.add("emg_lost")
        rig.sleep(0.3)
        rig.world.faults.clear()
        rig.station.wait()
        run = rig.station.runs.get(run_id)
        accel, cleaned = run.signals("accel"), run.signals("cleaned")
        held = (accel.time_s > 2.6) & (accel.time_s < 3.9)
        lags_s = np.arange(-0.012, 0.012, 0.0001)
        likeness = [
            accel.values[0, held]
            @ rig.world.truth.at("accel_m_s2", began_s + accel.time_s[held] - lag_s)
            for lag_s in lags_s
        ]
    assert lags_s[np.argmax(likeness)] == pytest.approx(0, abs=0.002)
    assert run.record.outcome == "completed"
    assert "emg_gap" in [event.event for event in run.events(Event)]
    assert np.isnan(run.signals("emg").values[0]).sum() in (2 * 235, 3 * 235)
    assert np.isfinite(cleaned.values[:, held]).all()
