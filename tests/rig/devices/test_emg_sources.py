"""Labs without the reference rig's parts, from the card to the stored run."""

import multiprocessing

import numpy as np
import pytest

from hil_sim.amplifier import STREAM_CONFIG
from hil_sim.card_models import CardModel
from hil_sim.virtual import VirtualRig
from hil_sim.world import simulated_config
from rig.config import RigConfig
from rig.devices.base import DeviceError
from rig.devices.shared_inputs import RING_SAMPLES, InputRing, SharedInputs
from rig.runtime.clock import RealClock
from rig.runtime.messages import EmgBlock
from rig.station.emg_worker import EmgWorker
from tests.support import load

LSL = {"source": "lsl", "session_id": STREAM_CONFIG.session_id}
PAIR = {"rows": 1, "columns": 1}
ONE_CARD = {
    "grid": PAIR,
    "load_cell": {"rate_hz": 2048},
    "emg": {"device": "Dev1", "inputs": "ai4", "accel_inputs": "ai1:3"},
}


def lab(data_dir, **sections):
    config = RigConfig.model_validate(simulated_config(0).model_dump() | sections)
    return VirtualRig(data_dir, config=config)


def listen(rig, seconds):
    """The EMG worker's messages, as its blocks and the rest."""
    heard = []
    with rig.station.listening(heard.append):
        rig.sleep(seconds)
    blocks = [message for message in heard if isinstance(message, EmgBlock)]
    return blocks, [message for message in heard if hasattr(message, "code")]


@pytest.mark.parametrize(
    ("sections", "channels", "axes"),
    [
        ({"grid": PAIR, "emg": {"accel_inputs": "ai66"}}, 1, 1),
        ({"grid": PAIR, "emg": {"accel_inputs": "Dev1/ai1:2"}}, 1, 2),
        ({"grid": PAIR, "emg": {"accel_stream": "accelerometer"}}, 1, 3),
        ({"grid": PAIR, "emg": LSL | {"accel_inputs": "ai1:3", "accel_v_per_g": 0.3}}, 1, 3),
        ({"grid": PAIR, "emg": LSL | {"accel_inputs": "Dev2/ai64", "accel_v_per_g": 0.3}}, 1, 1),
        (ONE_CARD, 1, 3),
    ],
)
def test_the_axes_are_aligned_with_the_truth_wherever_they_come_from(
    data_dir, sections, channels, axes
):
    with lab(data_dir, **sections) as rig:
        rig.station.start(load(frequency_hz=20, duration_s=9))
        rig.sleep(1.5)
        blocks, _ = listen(rig, 0.7)
        truth = rig.world.truth
    time_s = np.hstack([b.start_s + np.arange(b.raw_v.shape[1]) / b.rate_hz for b in blocks])
    accel = np.hstack([block.accel_m_s2 for block in blocks])
    assert (len(blocks[0].raw_v), len(accel)) == (channels, axes)
    assert np.diff(time_s) == pytest.approx(1 / blocks[0].rate_hz, abs=0.001)
    lags_s = np.arange(-0.012, 0.012, 0.0002)
    axis = accel[0] - accel[0].mean()
    lag_s = max(lags_s, key=lambda lag_s: axis @ truth.at("accel_m_s2", time_s - lag_s))
    is_third = sections["emg"].get("accel_inputs") == "ai66"  # which the skin delays by 3 ms
    assert lag_s == pytest.approx(0.003 * is_third, abs=0.0015)
    assert axis.std() == pytest.approx(
        (0.75 if is_third else 0.35) * truth.at("accel_m_s2", time_s).std(), rel=0.1
    )


def test_the_emg_goes_on_while_the_accelerometer_is_away(data_dir):
    sections = {"grid": PAIR, "emg": LSL | {"accel_inputs": "Dev1/ai1:3", "accel_v_per_g": 0.3}}
    with lab(data_dir, **sections) as rig:
        worker = EmgWorker(rig.hardware)

        def run(seconds, control):
            for _ in range(round(seconds / 0.1)):
                (rig if control else rig.clock).sleep(0.1)
                worker.step()
            messages = worker.drain()
            codes = [message.code for message in messages if hasattr(message, "code")]
            return [message for message in messages if isinstance(message, EmgBlock)], codes

        run(0.5, control=True)
        blocks, codes = run(2, control=False)
        assert codes == ["accel_lost"]
        assert sum(block.raw_v.shape[1] for block in blocks) > 1.8 * 2048
        assert np.isnan(blocks[-1].accel_m_s2).all()
        assert np.isfinite(blocks[-1].cleaned_v).all()
        blocks, codes = run(5.5, control=True)
        assert codes == ["accel_back"]
        assert np.isfinite(blocks[-1].accel_m_s2).all()


@pytest.mark.slow
def test_shared_inputs_cross_from_a_spawned_process_and_round_the_ring():
    ring = InputRing(2, 1000.0)
    ring.begin_scan(1000.0, 0.0)
    ring.write(np.zeros((2, RING_SAMPLES - 3)), 0.0)
    second = SharedInputs(ring, [1], [10.0], RealClock())
    volts = np.arange(20.0).reshape(2, 10)
    writer = multiprocessing.get_context("spawn").Process(target=ring.write, args=(volts, 5.0))
    writer.start()
    writer.join()
    samples = second.read()
    assert samples.values.tolist() == [(10 * volts[1]).tolist()]
    assert samples.start_s == pytest.approx(5 + (RING_SAMPLES - 3) / 1000)
    ring.begin_scan(1000.0, 0.0)
    with pytest.raises(DeviceError, match="interrupted"):
        second.read()


def test_lost_emg_asks_for_no_reset_and_does_not_blame_the_motors_card(tmp_path):
    rig = lab(tmp_path)
    rig.world.inject("emg_lost")
    (notice,) = EmgWorker(rig.hardware).drain()
    assert "no EMG, as its own input failed. The card is gone" in notice.text
    assert "reset" not in notice.text


def test_differential_inputs_skip_the_pins_that_they_pair_with(tmp_path):
    rig = lab(tmp_path, grid={"rows": 3, "columns": 3}, emg={"terminal": "diff"})
    rig.hardware.open_emg()
    (task,) = rig.service.cards._tasks.values()
    assert task.channels == [f"ai{n}" for n in (*range(8), 16, 17, 18, 19)]
    with pytest.raises(DeviceError, match="Dev2 has 40 differential inputs, and 67 are needed"):
        lab(tmp_path, emg={"terminal": "diff"}).hardware.open_emg()


def test_the_skew_is_what_the_driver_says_and_none_with_a_converter_for_each_input(tmp_path):
    emg = lab(tmp_path).hardware.open_emg()
    assert emg.late_s == pytest.approx(np.arange(67) / 67 / emg.rate_hz)
    emg = lab(tmp_path, grid={"rows": 2, "columns": 1}).hardware.open_emg()
    assert emg.late_s == pytest.approx(np.arange(5) * 12e-6)
    rig = lab(tmp_path, emg={"terminal": "diff"})
    rig.service.cards.models["Dev2"] = CardModel("PXIe-6368", 16, 80, conversion_s=None)
    assert rig.hardware.open_emg().late_s == (0,) * 67


def test_an_input_with_no_wire_does_not_read_zero(tmp_path):
    rig = lab(tmp_path, load_cell={"channel": "ai9"})
    volts, _ = rig.hardware.open_sensors().read(500)
    assert 0.5 < volts.min() < volts.max() < 3
