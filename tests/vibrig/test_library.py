"""The library as a researcher meets it in a notebook."""

import ast
import doctest
import importlib
import inspect
import json
import pickle
import re

import numpy as np
import pytest
from matplotlib import pyplot

import vibrig
from calibration.response import magnitude
from tests.support import ROOT

RATE_HZ = 2000
SOURCES = ("vibrig", "vibrig_base", "rig", "calibration")
WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for folder in SOURCES
    for path in sorted((ROOT / folder).rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.fixture(scope="module")
def emg():
    return np.random.default_rng(0).normal(0, 0.2, (2, 8 * RATE_HZ))


@pytest.fixture
def table(tmp_path, emg):
    path = tmp_path / "two & $muscles$.csv"
    np.savetxt(path, emg.T, "%.5f", ",", header="Soleus (mV),Biceps (mV)", comments="")
    return path


@pytest.mark.slow
@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_docstrings_examples_run(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(importlib.import_module(module), extraglobs={"vibrig": vibrig})
    assert (result.failed, result.attempted > 0) == (0, True)


def test_every_function_is_listed_documented_and_has_named_options():
    assert set(vibrig.__all__) <= set(dir(vibrig))
    for module in (vibrig, vibrig.force):
        for name in module.__all__:
            if inspect.isfunction(function := getattr(module, name)):
                kinds = {each.kind for each in inspect.signature(function).parameters.values()}
                assert inspect.Parameter.VAR_KEYWORD not in kinds or name == "cancel", name
                assert pickle.loads(pickle.dumps(function)) is function


def test_a_recording_a_frame_a_raw_and_an_array_give_a_files_slope(table, emg):
    expected = vibrig.analyze(table, rate_hz=RATE_HZ, emg="Soleus").mf_slope_hz_per_s
    recording = vibrig.read(table, rate_hz=RATE_HZ).pick("Soleus")
    for source in (recording, recording.to_frame(), recording.to_mne()):
        assert vibrig.analyze(source).mf_slope_hz_per_s == pytest.approx(expected, abs=1e-6)
    of_array = vibrig.analyze(emg[0], rate_hz=RATE_HZ)
    assert of_array.mf_slope_hz_per_s == pytest.approx(expected, abs=1e-3)


def test_each_caller_is_answered_in_their_own_words(table, cli):
    with pytest.raises(vibrig.Refused, match=r"^[^-]*rate_hz[^-]*$"):
        vibrig.analyze(table.rename(table.with_name("emg.csv")))
    table = table.with_name("emg.csv")
    with pytest.raises(vibrig.Refused, match="no option 'windows'"):
        vibrig.analyze(table, windows=3)
    (note,) = vibrig.analyze(table, rate_hz=RATE_HZ).notes
    assert "each=True" in note and "--" not in note
    assert "--window:" in cli("analyze", table, "--rate", RATE_HZ, "--window", 0.01).error


def test_the_analysis_advises_options_that_exist_and_never_a_flag():
    keywords = {
        parameter
        for function in (vibrig.analyze_many, vibrig.clean, vibrig.force.fit)
        for parameter in inspect.signature(function).parameters
    }
    folders = ("rig/analysis", "rig/emg", "vibrig_base")
    paths = (path for folder in folders for path in (ROOT / folder).rglob("*.py"))
    sources = [path.read_text("utf-8") for path in paths if path.name != "options.py"]
    advised = set()
    for call in (node for source in sources for node in ast.walk(ast.parse(source))):
        kind = isinstance(call, ast.Call) and getattr(call.func, "id", None)
        if kind in ("Text", "Option") and isinstance(first := call.args[0], ast.Constant):
            named = re.findall(r"\{(\w+)", first.value) if kind == "Text" else [first.value]
            advised |= set(named) - {keyword.arg for keyword in call.keywords}
    assert len(advised) > 20 and advised <= keywords
    flagged = [
        line for text in sources for line in text.splitlines() if re.search(" --[a-z]", line)
    ]
    assert all("vibrig " in line for line in flagged)  # such a line quotes a whole command


def results(table, run):
    hertz = np.arange(5.0, 80, 3)
    torque = {"emg": [0, 0.2, 0.4, 0.7, 1], "torque_nm": [0, 7, 12, 17, 20]}
    model = vibrig.force.fit(torque)
    return [
        vibrig.analyze(run),
        vibrig.analyze_many([table], each=True, rate_hz=RATE_HZ),
        vibrig.trend({"t": [0, 1, 2, 3, 4], "$mpf$": [9, 8, None, 7, 5]}, "t", "$mpf$"),
        vibrig.fit_load_cell({"Weight (kg)": [0, 5, 10, 15], "Output (V)": [0.4, 1.6, 2.81, 4]}),
        vibrig.fit_actuator({"frequency_hz": hertz, "gain_n_per_v": magnitude(hertz, 23, 40, 0.3)}),
        vibrig.trial_table(run.parents[1]),
        model,
        vibrig.force.predict(model, {"emg": [0.5, np.nan, 1.3]}),
        vibrig.force.validate(model, torque),
    ]


def test_every_result_prints_briefly_and_makes_a_frame_a_plot_and_files(table, run, tmp_path):
    for result in results(table, run):
        assert repr(result).startswith(f"<{type(result).__name__} ") and len(repr(result)) < 250
        assert len(str(result)) < 2500
        assert result._repr_html_().startswith("<p><b>")
        frame = result.to_frame()
        lines = (
            result.save(tmp_path / f"{type(result).__name__}.csv").read_text("utf-8").splitlines()
        )
        assert len(lines) == len(frame) + 1
        assert json.loads(result.save(tmp_path / "result.json").read_bytes())
        figure = result.plot()
        assert figure.axes
        pyplot.close(figure)


def test_a_findings_frame_and_plot_hold_its_slope_and_save_spares_other_files(run, table):
    found = vibrig.analyze(run)
    frame = found.to_frame()
    assert np.polyfit(frame.time_s, frame.mf_hz, 1)[0] == pytest.approx(found.mf_slope_hz_per_s)
    assert f"{found.mf_slope_hz_per_s:+.3f} Hz/s" in found.save(
        table.with_suffix(".svg")
    ).read_text("utf-8")
    before = table.read_bytes()
    with pytest.raises(vibrig.Refused, match="overwrite=True"):
        found.save(table)
    assert table.read_bytes() == before


def test_a_run_is_exported_and_reported(run, tmp_path):
    exported = vibrig.export(run, tmp_path / "out")
    assert (exported.failed, (tmp_path / "out" / "runs.csv").exists()) == ({}, True)
    assert "<svg" in vibrig.report(
        run.name, tmp_path / "run.html", data_dirs=[run.parents[1]]
    ).read_text("utf-8")


@pytest.mark.slow
def test_a_rehearsal_gives_its_trials():
    load = {"type": "load", "baseline_pct_mvc": 50, "duration_s": 1}
    steps = [{"type": "mvc", "efforts": 1}, load]
    frame = vibrig.rehearse({"name": "short", "steps": steps}, mvc_n=120).to_frame()
    assert frame.baseline_n.tolist() == pytest.approx([60], rel=0.05)
