"""From the card to the reports and exports, for rigs that are not the reference rig."""

import json

import numpy as np
import pytest
from nptdms import TdmsFile

from api.stream.frames import FrameMaker
from hil_sim.card_models import CardModel
from rig.analysis.jobs.stored import export_runs, report_html
from rig.analysis.results.plan import measure_fatigue
from rig.store.run_record import SIGNALS_FILE
from tests.rig.devices.test_emg_sources import LSL, ONE_CARD, PAIR, lab
from tests.support import load


def recorded(rig):
    heard = []
    with rig, rig.station.listening(heard.append):
        run_id = rig.station.start(load(duration_s=5.5))
        rig.station.wait()
        return rig.station.runs.get(run_id), heard


@pytest.mark.parametrize(
    ("sections", "axes", "method"),
    [
        ({"grid": PAIR, "emg": {"accel_channels": []}}, 0, "fit"),
        ({"grid": {"rows": 2, "columns": 1}, "emg": LSL | {"accel_channels": ["W"]}}, 0, "fit"),
        (ONE_CARD | {"emg": ONE_CARD["emg"] | {"accel_inputs": "ai3"}}, 1, "nlms"),
    ],
)
def test_few_channels_and_axes_are_shown_stored_analysed_and_exported(
    data_dir, tmp_path, sections, axes, method
):
    rig = lab(data_dir, **sections)
    run, heard = recorded(rig)
    frames = dict(FrameMaker(rig.hardware.config.grid).frames(heard))
    json.dumps(frames["indices"], allow_nan=False)
    assert frames["indices"]["method"] == ("nlms" if axes else "none")
    assert np.isfinite([*frames["emg"]["cleaned_v"], *frames["spectrum"]["cleaned_v"]]).all()

    stored = TdmsFile.read_metadata(run.folder / SIGNALS_FILE)
    assert (len(stored["accel"].channels()) if "accel" in stored else 0) == axes
    assert {"wf_samples", "wf_xname", "wf_xunit_string"} <= set(stored["emg"]["emg1"].properties)

    analysis = measure_fatigue(run)
    assert (analysis.method, analysis.velocity) == (method, None)
    assert analysis.vibration_hz == pytest.approx(30, abs=0.2)
    assert analysis.treatments[method].power_removed > 0.1
    assert "<svg" in report_html(run.folder)
    for kind in ("csv", "bids"):
        (path,) = export_runs([run.folder], kind, tmp_path / kind)
        assert path.exists()


def test_a_multiplexed_card_gives_the_velocity_that_a_simultaneous_one_does(data_dir):
    def velocity_m_s(run):
        return measure_fatigue(run, compare=()).velocity.velocity_m_s

    simultaneous = lab(data_dir, emg={"terminal": "diff"})
    simultaneous.service.cards.models["Dev2"] = CardModel("PXIe-6368", 16, 80, conversion_s=None)
    true_m_s = velocity_m_s(recorded(simultaneous)[0])
    run, _ = recorded(lab(data_dir))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rig.emg.source.simultaneous", lambda read, *_: read)
        skewed_m_s = velocity_m_s(run)
    assert abs(skewed_m_s / true_m_s - 1) > 0.03
    assert velocity_m_s(run) == pytest.approx(true_m_s, rel=0.005)
