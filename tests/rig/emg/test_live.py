import json

import numpy as np
import pytest

from rig.analysis.fatigue.analyze import analyze
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.config.emg import GridConfig
from rig.devices.base import DeviceError
from rig.devices.hardware import Hardware
from rig.emg.live import LiveIndices
from rig.emg.source import Source
from rig.runtime.messages import Update
from rig.station.emg_worker import EmgWorker
from safety.state import Fault
from tests.rig.analysis.fatigue.recordings import Lab
from tests.support import load


def test_the_rig_publishes_indices_from_the_chosen_canceller(rig, api):
    heard = []
    assert api.put("/settings", json={"canceller": "rls"}).json()["canceller"] == "rls"
    with rig.station.listening(heard.append):
        rig.station.start(load(amplitude_n=40, duration_s=5))
        rig.sleep(6)
    points = [m.data for m in heard if isinstance(m, Update) and m.topic == "indices"]
    last = json.loads(json.dumps(points[-1], allow_nan=False))
    assert np.diff([point["time_s"] for point in points]) == pytest.approx(1, abs=0.01)
    assert (last["method"], last["bad_channels"], len(last["channel_rms"])) == ("rls", [], 64)
    assert last["power_removed"] > 0.5
    assert 50 < last["cleaned"]["mf_hz"] < 250


def test_the_service_starts_with_the_amplifier_off_and_says_when_it_is_back(rig, monkeypatch):
    def refuse(_):
        raise DeviceError(Fault("emg_lost", "The amplifier is off.", "Switch it on."))

    with monkeypatch.context() as patch:
        patch.setattr(Hardware, "open_emg", refuse)
        worker = EmgWorker(rig.hardware)
        rig.sleep(1.1)
        worker.step()
    assert [notice.text for notice in worker.drain()] == [
        "There is no EMG, as its own input failed. The amplifier is off. Switch it on."
    ]
    for seconds in 1.1, 0.1:
        rig.sleep(seconds)
        worker.step()
    worker.close()
    notice, block, *_ = worker.drain()
    assert (notice.code, len(block.cleaned_v)) == ("emg_back", 64)


def test_an_offline_method_is_refused_live(api):
    refusal = api.put("/settings", json={"canceller": "bandstop"})
    assert refusal.status_code == 422
    assert "rls" in refusal.text
    assert api.get("/settings").json()["canceller"] == "nlms"


@pytest.mark.parametrize("block", [77, 5000])
def test_live_indices_equal_the_offline_ones_whatever_the_block(block):
    emg = np.random.default_rng(0).normal(3e-3, 1e-4, (1, 7 * 2048))
    live = LiveIndices(GridConfig(rows=1, columns=1), 2048)
    points = [
        point
        for start in range(0, emg.shape[1], block)
        for point in live.process(start / 2048, *[emg[:, start : start + block]] * 2)
    ]
    windows = analyze(Source.of(emg, 2048), AnalysisSettings(contractions_s=[(458 / 2048, 7)]))
    trend = windows.untreated.windows
    assert [point["time_s"] for point in points] == pytest.approx(trend.time_s)
    for name, values in trend.values.items():
        assert [point["cleaned"][name] for point in points] == pytest.approx(values, rel=1e-6)


def test_a_dead_amplifier_gives_nulls_and_then_recovers():
    live = LiveIndices(GridConfig(), 2048)
    emg = np.random.default_rng(0).normal(0, 1e-4, (64, 9 * 2048))
    emg[:, : 2 * 2048], emg[:, 2 * 2048 : 4 * 2048] = 0, np.nan
    points = live.process(0, emg, emg)
    json.dumps(points, allow_nan=False)
    assert points[0]["cleaned"] is None
    assert points[-1]["cleaned"]["rms"] > 0


@pytest.mark.parametrize(
    ("spoil", "expected", "measured"),
    [
        (lambda lab, emg: emg, [], True),
        (lambda lab, emg: abs(emg), ["not_raw_emg"], False),
        (lambda lab, emg: emg.clip(-2.6, 2.6), ["clipping"], True),
        (lambda lab, emg: (emg + 9) * ~lab.during(16, [(14, 14.03)]), ["gaps"], True),
        (lambda lab, emg: emg + 0.6 * lab.heart(16), ["ecg"], True),
        (lambda lab, emg: emg + lab.tone(16, 83), ["interference"], True),
    ],
)
def test_the_live_view_is_screened_as_a_file_is(spoil, expected, measured):
    lab = Lab(1000)
    emg, still = spoil(lab, lab.muscle(16))[None], lab.noise(16, 0.01)[None]
    last = LiveIndices(GridConfig(rows=1, columns=1), 1000).process(0, emg, emg, still)[-1]
    assert [warning["code"] for warning in last["warnings"]] == expected
    assert (last["mf_slope_hz_per_s"] is not None) == measured


def test_a_movement_does_not_pass_for_a_source_that_is_not_raw():
    lab = Lab(1000)
    swing = lab.filtered(lab.noise(30), 6, order=1) * np.exp(-(((lab.time_s(30) - 9) / 2) ** 4))
    moved = lab.muscle(30) + 300 * swing
    switched = np.where(lab.time_s(30) < 9, lab.muscle(30), abs(lab.muscle(30)))
    for emg, doubted in ((moved, False), (switched, True)):
        live = LiveIndices(GridConfig(rows=1, columns=1), 1000)
        points = live.process(0, emg[None], emg[None])
        codes = {warning["code"] for point in points for warning in point["warnings"]}
        assert ("not_raw_emg" in codes) == doubted
