"""Other labs' files, against what an independent reader found in them."""

import json

import pytest

from rig.analysis.readers.channel import measure
from rig.analysis.readers.read import read
from tests.support import SHARED, shared
from vibrig_base.errors import Refused

_LIST = SHARED / "data/labs/reference.json"
REFERENCES = json.loads(_LIST.read_text(encoding="utf-8")) if _LIST.exists() else [{"file": "labs"}]
# These files state no rate, or do not say which column is EMG.
NO_RATE = ("tomat_Test2.mat", "biceps_hold_20lb.txt", "elderly_dynamometry_ID1.xlsx")
NO_NAMES = ("biceps_hold_20lb.txt", "EMGforce1.txt", "EMGforce2.txt")


@pytest.mark.parametrize("reference", REFERENCES, ids=lambda reference: reference["file"])
def test_the_first_emg_channel_matches_its_reference(reference):
    path = shared(f"data/labs/{reference['file']}")
    recording = read(path)
    emg = recording[reference["channel"]] if path.name in NO_NAMES else recording.emg[0]
    assert (emg.name, emg.samples) == (reference["channel"], reference["n_samples"])
    assert measure([emg]) == [(pytest.approx(reference["rms"], rel=1e-6), 0)]
    rate_hz = None if path.name in NO_RATE else pytest.approx(reference["rate_hz"], rel=1e-6)
    assert emg.rate_hz == rate_hz
    unit = {"not stated": "", "normalised": "", "ADC counts": "counts"}.get(reference["unit"])
    assert emg.unit == (
        "" if path.name in NO_NAMES else reference["unit"] if unit is None else unit
    )


@pytest.mark.parametrize(
    ("file", "channel", "rate_hz", "samples", "unit"),
    [
        ("grid_emg.npz", 64, 2048, 66560, "uV"),
        ("labs/emg_acc/delsys_fileutility_data.mat", "Soleo: ACC.X 4", 148.148, 1185, ""),
        ("labs/poly5/resurfemg_vent_synth.Poly5", "F", 100, 42000, "L/min"),
        ("labs/otb/OTBsolorefsig.mat", "acquired data", 2048, 67584, "%MVC"),
        ("labs/lvm/ladisk_long_single_header_multi_ch.lvm", "m_2", 1023.54, 16384, "m/s^2"),
        ("labs/lvm/ladisk_short.lvm", 1, 25600, 10, "N"),
        ("labs/xdf/clock_resets.xdf", 8, 92.934, 27815, ""),
    ],
)
def test_the_other_files_match_their_descriptions(file, channel, rate_hz, samples, unit):
    found = read(shared(f"data/{file}"))[channel]
    ((_, gaps),) = measure([found])
    assert (found.samples - gaps, found.unit) == (samples, unit)
    assert found.rate_hz == pytest.approx(rate_hz, rel=1e-5)


def test_a_malformed_edf_is_read_with_warnings():
    warnings = " ".join(read(shared("data/labs/edf/emgio_trigno_emg.edf")).warnings)
    assert "no scale" in warnings
    assert "unlikely" in warnings


@pytest.mark.parametrize(
    ("file", "channel", "rate_hz", "samples", "unit", "rms"),
    [
        ("biopac/nojournal-5.0.1-c.acq", "EKG", 1000, 61893, "mV", 0.090499),
        ("spike2/tremor_mvc_flex.smr", "Flex", 5000, 234941, "V", 9.0724e-5),
    ],
)
def test_vendors_files_match_their_descriptions(
    tmp_path, file, channel, rate_hz, samples, unit, rms
):
    path = shared(f"data/labs/{file}")
    found = read(path)[channel]
    assert (found.rate_hz, found.samples, found.unit) == (rate_hz, samples, unit)
    assert found.values.std() == pytest.approx(rms, rel=1e-5)
    (tmp_path / path.name).write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(Refused, match="damaged"):
        read(tmp_path / path.name)
