import io
import json
import re
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from rig.analysis.jobs.analyze import analyze
from rig.analysis.reports import wording
from rig.analysis.results.summary import results_of
from rig.emg.methods import LABELS
from rig.emg.regression import fit_line
from rig.protocols.protocol import Protocol, expand
from rig.store.sessions import Attempt, Mvc, RecordedSession, SessionStore
from tests.rig.analysis import scenes
from tests.rig.analysis.scenes import Page, add_event, edit_record
from vibrig_base.charts import Ribbon

HOSTILE = "<script>alert(1)</script> $x^ & {{ 7*7 }}"


def test_a_run_s_report_has_every_part_and_its_warnings_first(api, run):
    fault = {"code": "x", "cause": HOSTILE, "remedy": ""}
    edit_record(run, outcome="faulted", fault=fault)
    add_event(run, time_s=3.0, event="gap", signals="emg", duration_s=0.25)
    reply = api.get(f"/runs/{run.name}/report")
    page, results = Page(reply.text), results_of(run)
    assert reply.headers["content-type"].startswith("text/html")
    assert page.self_contained
    parts = ["Quality warnings", "Summary", "Force", "Spectra", "Fatigue", "Grid maps", "Methods"]
    assert sorted(parts, key=page.texts.index) == parts
    assert f"The run ended in a fault. {HOSTILE}" in page.texts
    assert "0.25 s of EMG were lost." in page.texts
    assert "Simulated rig" in page.text
    assert re.search(r"<h1>S-01: \d+ N ± \d+ N at \d+ Hz</h1>", reply.text)
    for method, treatment in results.fatigue.treatments.items():
        assert f"{LABELS[method]}: {treatment.mf_slope_hz_per_s:+.3f} Hz/s" in page.text
    assert f"{results.force.delivered.baseline_n:.1f}" in page.texts
    assert f"{results.fatigue.verdict.capitalize()}. " in page.text
    for label in ("Force (N)", "Time (s)", "Frequency (Hz)", "MF (Hz)", "RMS (µV)"):
        assert label in page.texts
    for parameter in ("916 taps", "96 taps", "within 0.8 Hz", "3 s Hann", "4, 5, 12, 13"):
        assert parameter in page.text


def test_a_run_with_no_signals_says_why_it_is_empty(cli, run):
    for name in ("results.json", "signals.tdms"):
        (run / name).unlink()
    assert not cli("report", run).error
    assert "Skipped" in Page(Path(f"{run.name}.html").read_text("utf-8")).text


@pytest.mark.parametrize("stored", ["{", '{"analysed_with": "0.0.1"}'])
def test_damaged_or_outdated_results_are_redone(run, stored):
    edit_record(run, load=None)  # which is quick to analyse
    (run / "results.json").write_text(stored)
    assert set(results_of(run).skipped) == {"force"}
    assert json.loads((run / "results.json").read_text())["fatigue"]


def test_a_file_s_names_and_units_stay_text(tmp_path):
    time_s, muscle = scenes.tiring_muscle()
    columns = {"time": time_s, f"EMG {HOSTILE} [$<b>^$]": muscle}
    path = scenes.write_table(tmp_path / "trial.csv", columns)
    analyze(path, report=tmp_path / "r.html", epochs="pulsed")
    page = Page((tmp_path / "r.html").read_text("utf-8"))
    assert page.self_contained
    assert f"The analysed signal (EMG {HOSTILE})" in page.text
    assert "EMG ($<b>^$)" in page.texts
    assert "Skipped NLMS and RLS. That needs an accelerometer." in page.texts
    assert "Endurance epochs" in page.texts


def test_one_report_covers_many_files_and_names_the_failures(cli):
    time_s, muscle = scenes.tiring_muscle(2)
    scenes.write_table(Path("in/flat.csv"), {"time": time_s, "EMG": 0 * muscle})
    Path("in/bad.csv").write_text("nothing here")
    assert cli("analyze", "in", "--jobs", 1, "--report", "all.html").error
    page = Page(Path("all.html").read_text("utf-8"))
    assert "bad.csv was not analysed." in page.text
    assert "flat.csv: Bad channels: 1 (flat)" in page.text
    assert page.tags.count("article") == 1


def test_calibration_reports(api, cli, data_dir):
    ids = api.get("/calibrations").json()["in_force"]
    reply = api.get(f"/calibrations/{ids['actuator']}/report", params={"download": True})
    assert reply.headers["content-disposition"].startswith("attachment")
    page, model = Page(reply.text), api.get(f"/calibrations/{ids['actuator']}").json()["model"]
    assert page.self_contained
    assert {f"{model['sensitivity_n_per_v']:.2f} N/V", "Gain (N/V)"} <= set(page.texts)
    assert "Simulated rig" in page.text
    cli("report", ids["load_cell"], "--data", data_dir, "--out", "cell.html")
    assert "Residual (V)" in Page(Path("cell.html").read_text("utf-8")).texts
    assert api.get("/calibrations/absent/report").status_code == 404
    assert "neither a path nor the id" in cli("report", "absent", "--data", data_dir).error


def test_a_session_s_report_and_export(api, run, data_dir):
    trial = {"type": "load", "baseline_n": 100.0, "duration_s": 5.0, "name": HOSTILE}
    protocol = Protocol.model_validate(
        {"name": HOSTILE, "steps": [{"type": "mvc"}, trial, {"type": "mvc"}, trial, trial]}
    )
    began = datetime.now(UTC)

    def attempt(step, mvc_n=None, **more):
        mvc = mvc_n and Mvc(mvc_n=mvc_n, efforts_n=[mvc_n], spread_pct=0, saturated=False)
        when = began + timedelta(minutes=step)
        return Attempt(step=step, started_at=when, outcome="completed", mvc=mvc, **more)

    session = RecordedSession(
        id="visit",
        subject="S-01",
        side="left",
        simulated=True,
        unattended=True,
        started_at=began,
        state="aborted",
        mvc_n=200,
        protocol=protocol,
        seed=7,
        steps=expand(protocol, 7),
        remaining=[5],
        attempts=[
            attempt(1, 200),
            attempt(2, run_ids=[run.name]),
            attempt(3, 175),
            attempt(4, run_ids=["deleted"]),
        ],
    )
    SessionStore(data_dir).save(session)
    page = Page(api.get("/sessions/visit/report").text)
    assert page.self_contained
    slope = wording.slope(results_of(run).fatigue.mf_slope_hz_per_s)
    assert {"12.5", slope, f"Step 2: {HOSTILE}", "Grid maps", "not done"} <= set(page.texts)
    assert "Step 4: There is no run deleted." in page.texts
    assert "The session is aborted" in page.text
    assert f"S-01: {HOSTILE}" in page.texts
    reply = api.get("/sessions/visit/export", params={"format": "bids"})
    archive = zipfile.ZipFile(io.BytesIO(reply.content))
    assert sum(name.endswith(".bdf") for name in archive.namelist()) == 1
    assert archive.read("NOT-EXPORTED.txt").startswith(b"deleted")


def test_an_envelope_keeps_a_one_sample_peak_and_shows_a_gap():
    values = np.zeros(100_000)
    values[54_321], values[1000:3000] = 7, np.nan
    ribbon = Ribbon.envelope(np.arange(100_000) / 1000, values, "blue")
    time_s, (low, high) = ribbon.x, ribbon.y
    assert time_s[np.nanargmax(high)] == pytest.approx(54.321, abs=0.1)
    assert np.nanmax(high) == 7
    assert np.isnan(low[(time_s > 1.2) & (time_s < 2.8)]).all()


def test_numbers_read_as_a_paper_prints_them():
    fit = fit_line([0, 1, 2, 3], [1e-4, 3e-4, 4e-4, 7e-4])
    assert wording.fit_cells(fit, 1e6) == ["+190", "+76 to +304", "90.00", "0.96", "0.019"]
    assert wording.fixed(-0.0001, 2) == "0.00"
    assert wording.number(12345.6) == "12346"
    assert wording.listed(list("abcdefg"), 3) == "a, b and 5 more"
