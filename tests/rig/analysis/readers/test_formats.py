"""Every format, from small files whose contents are known."""

import json
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from rig.analysis.readers.formats import edf, tdms
from rig.analysis.readers.read import read
from tests.rig.analysis.readers import writers
from tests.rig.analysis.readers.writers import ACCEL, COUNTS, EMG, FORCE, RATE_HZ, SAMPLES, TIME
from vibrig_base.errors import NotFound, Refused


def assert_is_the_emg(recording):
    (emg,) = recording.emg
    counted = recording.format == "OpenSignals"
    assert emg.unit == ("counts" if counted else "mV")
    assert emg.rate_hz == pytest.approx(RATE_HZ, rel=1e-9)
    assert_allclose(emg.values, COUNTS if counted else EMG, atol=2e-5)


def warned(recording, text):
    return any(text in warning for warning in recording.warnings)


@pytest.mark.parametrize("name", [*writers.TEXTS, *writers.BINARIES])
def test_each_format_gives_the_same_emg(tmp_path, name):
    recording = read(writers.write(tmp_path, name))
    assert_is_the_emg(recording)
    assert_equal(recording.emg[0].read(90, 205), recording.emg[0].values[90:205])
    assert [w for w in recording.warnings if "marked as EMG" not in w] == []


@pytest.mark.parametrize(
    "name", ["emgworks.csv", "discover.csv", "discover_times.csv", "a.tdms", "a.edf", "a.h5"]
)
def test_a_slower_channel_keeps_its_own_rate_and_length(tmp_path, name):
    (accel,) = read(writers.write(tmp_path, name)).accel
    assert (accel.rate_hz, accel.unit) == (RATE_HZ / 8, "g")
    assert_allclose(accel.values, ACCEL[::8], atol=1e-4)


RESAVED = {
    "utf-16": lambda text: text.encode("utf-16"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "double spaced": lambda text: text.replace("\n", "\n\n").encode(),
    "titled": lambda text: ("Study 12, left arm\n\n" + text).encode(),
    "upper case": lambda text: text.upper().encode(),
}


@pytest.mark.parametrize("change", RESAVED)
@pytest.mark.parametrize("name", writers.TEXTS)
def test_a_text_export_may_be_saved_another_way(tmp_path, name, change):
    (tmp_path / name).write_bytes(RESAVED[change](writers.TEXTS[name]()))
    assert_is_the_emg(read(tmp_path / name))


@pytest.mark.parametrize("name", [name for name in writers.TEXTS if name.endswith("csv")])
def test_a_csv_export_may_come_from_a_european_spreadsheet(tmp_path, name):
    lines = writers.TEXTS[name]().replace(",", ";").replace(".", ",").splitlines()
    text = "\n".join(lines).replace('Time;s","', "").replace("e;s", "e,s").replace("T;mV", "T,mV")
    width = max(line.count(";") for line in lines) + 1
    padded = [line + ";" * (width - line.count(";")) for line in text.split("\n")]
    (tmp_path / name).write_text("\n".join(padded))
    assert_is_the_emg(read(tmp_path / name))


@pytest.mark.parametrize("name", [name for name in writers.BINARIES if name != "a.c3d"])
def test_content_decides_the_format_not_the_name(tmp_path, name):
    assert_is_the_emg(read(writers.write(tmp_path, name).rename(tmp_path / "trial.dat")))


@pytest.mark.parametrize("share", [0.01, 0.3, 0.8])
@pytest.mark.parametrize("name", writers.BINARIES)
def test_a_cut_file_is_refused_or_says_so(tmp_path, name, share):
    path = writers.write(tmp_path, name)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * share)])
    try:
        recording = read(path)
    except Refused as refusal:
        assert name in str(refusal)
    else:
        assert warned(recording, "cut short")
        assert_allclose(recording.emg[0].values, EMG[: recording.emg[0].samples], atol=2e-5)


@pytest.mark.parametrize(("module", "name"), [(tdms, "a.tdms"), (edf, "a.edf")])
def test_a_long_file_is_read_on_demand(tmp_path, monkeypatch, module, name):
    monkeypatch.setattr(module, "HELD_BYTES", 0)
    with read(writers.write(tmp_path, name)) as recording:
        assert_allclose(recording.emg[0].read(150, 250), EMG[150:250], atol=2e-5)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"", "empty"),
        ("a.pdf", b"%PDF-1.4 1 2 3", "not in a format.*Poly5"),
        ("a.hpf", b"\0\1", "Export CSV"),
        ("a.mat", b"nothing of the kind" * 20, "damaged"),
        ("a.bin", bytes(range(256)), "not text"),
        ("a.csv", b"Devices\n0\n", "empty"),
        ("a.csv", b"Trajectories\n100\nFrame,X\n1,2.5\n", "no Devices block"),
        ("a.csv", b"\n".join([b",".join([b"1.5"] * 500)] * 2), "must be a column"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(Refused, match=message):
        read(tmp_path / name)


def test_a_missing_file_and_a_plain_folder_are_named(tmp_path):
    with pytest.raises(NotFound):
        read(tmp_path / "absent.csv")
    with pytest.raises(Refused, match="folder"):
        read(tmp_path)


@pytest.mark.parametrize("name", ["a.mat", "a.npz", "a.h5", "a.c3d"])
def test_a_file_past_the_limit_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr("rig.analysis.readers.request.MAX_VALUES", SAMPLES // 2)
    with pytest.raises(Refused, match="limit"):
        read(writers.write(tmp_path, name))


def test_poly5_drops_its_padding_and_survives_a_crash(tmp_path):
    path = tmp_path / "a.Poly5"
    writers.poly5(path, version=b"2.04")
    assert [(c.name, c.kind) for c in read(path)] == [
        ("CREF", "other"),
        ("R1C1", "emg"),
        ("X", "accel"),
    ]
    writers.poly5(path, stated=0)
    assert warned(read(path), "not closed properly")
    assert_allclose(read(path).emg[0].read(0, SAMPLES), EMG, atol=1e-6)


def test_samples_that_opensignals_lost_are_gaps(tmp_path):
    kept = (np.arange(SAMPLES) < 30) | (np.arange(SAMPLES) > 34)
    (tmp_path / "a.txt").write_text(writers.opensignals(kept))
    assert_equal(read(tmp_path / "a.txt").emg[0].values, np.where(kept, COUNTS, np.nan))


def test_a_pause_in_an_xdf_stream_or_between_lvm_segments_is_a_gap(tmp_path):
    writers.xdf(tmp_path / "a.xdf", 100 + TIME + (TIME >= 0.1))
    (tmp_path / "a.lvm").write_text(writers.lvm(2, pause_s=1))
    for name in ("a.xdf", "a.lvm"):
        recording = read(tmp_path / name)
        assert_equal(recording.emg[0].values, np.insert(EMG, 200, [np.nan] * RATE_HZ))
        assert warned(recording, "gaps")


def test_an_xdf_stream_has_its_measured_rate(tmp_path):
    writers.xdf(tmp_path / "a.xdf", 100 + TIME / 1.000012)
    assert read(tmp_path / "a.xdf").emg[0].rate_hz == pytest.approx(2000.024, abs=1e-4)


def test_a_rounded_lvm_step_is_reported(tmp_path):
    (tmp_path / "a.lvm").write_text(writers.lvm().replace("0.000500", "0.000488"))
    assert warned(read(tmp_path / "a.lvm"), "2049.18 ± 2.1 Hz")


def test_tdms_may_keep_time_in_a_channel(tmp_path):
    from nptdms import ChannelObject, TdmsWriter

    stamps = np.datetime64("2025-01-01") + (TIME * 1e6).round().astype("timedelta64[us]")
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment(
            [ChannelObject("g", "EMG (mV)", EMG), ChannelObject("g", "When", stamps)]
        )
    assert read(tmp_path / "a.tdms").emg[0].rate_hz == pytest.approx(RATE_HZ, rel=1e-5)


def test_sheets_are_named_and_can_be_chosen(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for name, values in {"Load": FORCE, "EMG": EMG}.items():
        sheet = book.create_sheet(name)
        for value in values[:50]:
            sheet.append([value])
    book.save(tmp_path / "a.xlsx")
    both = read(tmp_path / "a.xlsx", rate_hz=RATE_HZ)
    assert (both.force.name, both.emg[0].name) == ("Load column 1", "EMG column 1")
    assert warned(both, "`sheet`")
    assert_equal(read(tmp_path / "a.xlsx", sheet="emg").emg[0].values, EMG[:50])


@pytest.fixture
def bids(tmp_path):
    folder = tmp_path / "sub-01" / "emg"
    folder.mkdir(parents=True)
    path = shutil.move(writers.write(tmp_path, "a.edf"), folder / "sub-01_task-hold_emg.edf")

    def with_sidecars(unit="mV", **settings):
        (tmp_path / "task-hold_emg.json").write_text(json.dumps(settings))
        (folder / "sub-01_task-hold_channels.tsv").write_text(
            f"name\ttype\tunits\nAcc X\tACCEL\tg\nEMG biceps\tEMG\t{unit}\n"
        )
        return read(path)

    return with_sidecars


def test_bids_sidecars_refine_the_rate_and_conflicts_are_reported(bids):
    assert bids(SamplingFrequency=2000.3556).emg[0].rate_hz == 2000.3556
    assert bids(SamplingFrequency=1000).emg[0].rate_hz is None
    assert bids().warnings == []
    assert bids("V").emg[0].unit == "mV"
    assert warned(bids("V"), "in mV, and sub-01_task-hold_channels.tsv in V")


def test_edf_padding_is_dropped_and_a_garbled_unit_is_reported(tmp_path):
    import edfio

    signal = edfio.EdfSignal(EMG, RATE_HZ, label="EMG", physical_dimension=".V")
    padding = edfio.EdfAnnotation(0.15, 0.05, "BAD_ACQ_SKIP")
    edfio.Edf([signal], data_record_duration=0.1, annotations=[padding]).write(tmp_path / "a.edf")
    recording = read(tmp_path / "a.edf")
    assert recording.emg[0].samples == 300
    assert warned(recording, "'.V', which is not known")


def padded(values):
    return np.pad(values, (0, SAMPLES - len(values)))


def cells(*items):
    array = np.empty(len(items), object)
    array[:] = items
    return array


WORKSPACES = {
    "Delsys": {
        "Channels": ["Arm: EMG 1  ", "Arm: ACC.X 1"],
        "Fs": [RATE_HZ, RATE_HZ / 8],
        "Time": [TIME, TIME * 8],
        "Data": [EMG, padded(ACCEL[::8])],
    },
    "OT Bioelettronica": {
        "Data": cells(np.transpose([EMG, ACCEL, FORCE])),
        "Description": cells(
            "IN 1 (1)[uV]", "Decomposition of Biceps[a.u]", "acquired data[ %(MVC)]"
        ),
        "SamplingFrequency": RATE_HZ,
        "Time": cells(TIME + 2),
    },
    "a rate each": {"emg": EMG, "acc": ACCEL[::8], "fs_acc": RATE_HZ / 8, "fs_emg": RATE_HZ},
    "a structure each": {
        "acc": {"data": ACCEL[::8], "rate": RATE_HZ / 8},
        "emg": {"data": EMG, "rate": RATE_HZ},
    },
    "Spike2": {"Ch1": {"title": "biceps", "interval": 1 / RATE_HZ, "values": EMG, "units": "mV"}},
    "AcqKnowledge": {
        "data": np.transpose([FORCE, EMG]),
        "labels": ["Force", "EMG  "],
        "isi": 0.5,
        "isi_units": "ms",
        "units": ["kg", "mV"],
    },
    "LabChart": {
        "data": np.append(ACCEL[::8], EMG),
        "datastart": [1, 51],
        "dataend": [50, 450],
        "titles": ["acc", "emg"],
        "samplerate": [RATE_HZ / 8, RATE_HZ],
    },
    "a time vector": {"t": TIME, "emg": EMG, "filename": "trial", "frequency": 30},
    "time in the matrix": {"trial": np.transpose([TIME, EMG])},
    "a step": {"EMG": EMG, "dt": 1 / RATE_HZ, "window": np.hanning(20)},
    "scaled counts": {
        "counts": (EMG * 1e4).round().astype("i2"),
        "mv_per_count": 1e-4,
        "Fs": RATE_HZ,
    },
}


@pytest.mark.parametrize("layout", WORKSPACES)
def test_a_workspace_is_read_by_what_its_variables_are_called(tmp_path, layout):
    writers.mat(tmp_path / "a.mat", **WORKSPACES[layout])
    recording = read(tmp_path / "a.mat")
    (emg,) = recording.emg
    assert emg.rate_hz == pytest.approx(RATE_HZ)
    assert_allclose(emg.values, EMG)
    for axis in recording.accel:
        assert axis.rate_hz == RATE_HZ / 8
        assert_equal(axis.values, ACCEL[::8])


def test_a_workspace_s_one_rate_is_not_given_to_an_array_of_another_length(tmp_path):
    writers.mat(tmp_path / "a.mat", emg=EMG, force=FORCE[::2], fs=RATE_HZ)
    assert [channel.rate_hz for channel in read(tmp_path / "a.mat")] == [RATE_HZ, None]


@pytest.mark.parametrize(("at", "byte"), [(176, 200), (176, 14), (145, 8)])
def test_a_wrong_type_code_in_a_mat_file_does_not_crash_the_process(tmp_path, at, byte):
    from scipy.io import savemat

    savemat(tmp_path / "a.mat", {"emg": EMG, "fs": RATE_HZ})
    data = bytearray((tmp_path / "a.mat").read_bytes())
    data[at] = byte
    (tmp_path / "a.mat").write_bytes(data)
    with pytest.raises(Refused, match="damaged"):
        read(tmp_path / "a.mat")


def test_pickled_objects_are_never_loaded(tmp_path):
    np.savez(tmp_path / "a.npz", emg=EMG, about=np.array({"fs": 1}, object))
    recording = read(tmp_path / "a.npz")
    assert recording.emg[0].rate_hz is None
    assert warned(recording, "pickled")
