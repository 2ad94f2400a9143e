"""The table of trials, from a data directory to a spreadsheet."""

import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from rig.analysis.jobs.studies import trial_table
from rig.protocols.files import validate_protocol
from rig.store.corrections import Annotation, Archiving, Exclusion, Move
from rig.store.subjects import Subject
from tests.rig.analysis.scenes import Page
from tests.rig.analysis.studies import LOAD, MVC, MadeUpStudy

FIXED = (
    "subject side visit order condition frequency_hz amplitude_n baseline_n baseline_pct_mvc "
    "mvc_before_n mvc_after_n mvc_fall_pct mf_slope_hz_per_s method excluded run_id"
)
FORMULA = '=HYPERLINK("http://x", "Ünï")'


@pytest.fixture
def study(tmp_path, recorded):
    made = MadeUpStudy(tmp_path / "data", recorded)
    made.enrol("S1", "007", sex="female")
    return made


def rows_of(study, /, *session_ids, **choices):
    return trial_table(study.folder, session_ids, **choices).rows


def test_a_row_holds_its_condition_and_nothing_that_does_not_apply(study):
    study.visit("S1", falls_pct={"Sham": 4, "40 Hz": 15})
    rows = rows_of(study, study="dose")
    assert [(row.order, row.condition) for row in rows] == [
        *enumerate(study.participant("S1").order, 1)
    ]
    sham, fast = (next(row for row in rows if row.condition == name) for name in ("Sham", "40 Hz"))
    assert (sham.sham, sham.amplitude_n, sham.frequency_hz, sham.excluded) == (True, 0, None, False)
    assert (sham.phase_locking_depth, sham.endurance_s, fast.endurance_s) == (None, None, None)
    assert (fast.frequency_hz, fast.baseline_n, fast.baseline_pct_mvc) == (40, 100, 50)
    assert [sham.mvc_fall_pct, fast.mvc_fall_pct] == pytest.approx([4, 15])
    fatigue = study.results.fatigue
    assert (fast.sex, fast.phase_locking_depth) == ("female", fatigue.phase_locking.depth)
    for row, method in ((fast, "fit"), (rows_of(study, method="rls")[0], "rls")):
        slope = fatigue.treatments[method].mf_slope_hz_per_s
        assert (row.method, row.mf_slope_hz_per_s) == (method, slope)


def test_of_a_repeated_trial_the_last_sound_attempt_counts(study):
    study.visit("S1", twice=[2])
    first, second, *_ = rows_of(study)
    assert [(row.order, row.attempt, row.repeated, row.excluded) for row in (first, second)] == [
        (1, 1, True, True),
        (1, 2, False, False),
    ]
    made = study.corrector.correct_run(second.run_id, Exclusion(reason="Pressed by mistake"))
    assert [row.exclusion_reason for row in rows_of(study)[:2]] == [None, "Pressed by mistake"]
    study.corrector.undo(made.id)
    assert rows_of(study)[:2] == [first, second]


def test_a_visit_that_is_done_again_counts_once_however_it_is_chosen(study):
    earlier = study.visit("S1", state="aborted")
    study.visit("S1")
    assert [(row.attempt, row.excluded) for row in rows_of(study)] == [(1, True)] * 3 + [
        (2, False)
    ] * 3
    assert all(row.repeated for row in rows_of(study, earlier.id))


def test_an_excluded_effort_changes_the_mvc_and_no_tired_test_stands_in_for_a_rested_one(study):
    efforts = study.visit("S1").attempts[3].run_ids
    study.corrector.correct_run(efforts[0], Exclusion(reason="Slipped"))
    row = rows_of(study)[1]
    assert (row.mvc_before_n, row.baseline_pct_mvc) == (210, pytest.approx(100 * 100 / 210))
    assert row.mvc_fall_pct == pytest.approx(100 * 30 / 210)
    study.corrector.correct_run(efforts[1], Exclusion(reason="Slipped"))
    row = rows_of(study)[1]
    assert (row.mvc_before_n, row.mvc_fall_pct) == (None, None)
    assert row.baseline_pct_mvc == 50  # of the session's first rested test, not the tired 180 N
    assert "needs an MVC test before" in row.withheld


def test_a_moved_or_archived_session_stays_in_its_study_s_table_and_is_marked(study):
    study.data.save_subject(Subject(code="Other"))
    study.corrector.correct_session(study.visit("S1").id, Move(subject="Other"))
    study.corrector.correct_session(study.visit("007").id, Archiving())
    assert {(row.subject, row.exclusion_reason) for row in rows_of(study, study=study.id)} == {
        ("Other", "Other is not enrolled in the study."),
        ("007", "It is archived."),
    }
    assert {row.subject for row in rows_of(study)} == {"Other"}


def test_outside_a_study_a_sham_is_told_from_a_warm_up(tmp_path, recorded):
    steady = LOAD | {"amplitude_n": 0}
    steps = [MVC, steady | {"baseline_pct_mvc": 20}, LOAD | {"frequency_hz": 30}, steady]
    visits = [{"protocol": validate_protocol({"name": "own", "steps": steps})}]
    study = MadeUpStudy(tmp_path, recorded, visits=visits, conditions=[])
    study.enrol("S1")
    study.visit("S1"), study.visit("S1")
    shutil.rmtree(tmp_path / "studies")
    assert [(row.visit, row.condition, row.sham, row.excluded) for row in rows_of(study)] == [
        (visit, name, name == "sham", False)
        for visit in (1, 2)
        for name in ("no vibration", "30 Hz", "sham")
    ]
    assert {(row.study, row.method) for row in rows_of(study)} == {(None, "nlms")}


def test_a_visit_that_is_only_an_mvc_test_is_in_a_table_of_visits(tmp_path, recorded):
    test = {"protocol": validate_protocol({"name": "test", "steps": [MVC]}), "conditions": "none"}
    study = MadeUpStudy(tmp_path, recorded, visits=[{}, test])
    study.enrol("S1")
    for number, mvc_n in ((1, 200), (2, 150), (2, 230)):
        study.visit("S1", number, mvc_n=mvc_n)
    visits = pd.read_csv(trial_table(tmp_path).write(tmp_path / "t.csv")[-1])
    assert visits[~visits.excluded][["visit", "rested_mvc_n"]].values.tolist() == [
        [1, 200],
        [2, 230],
    ]
    assert set(visits) <= set(pd.read_csv(tmp_path / "t-dictionary.csv").column)


def test_a_study_s_file_that_contradicts_itself_is_named_and_spoils_no_table(study):
    study.visit("S1")
    path = study.data.studies.files.path(study.id)
    path.write_text(path.read_text("utf-8").replace('"visit": 1', '"visit": 7'), "utf-8")
    table = trial_table(study.folder)
    assert len(table.rows) == 3
    assert "no visit 7" in str(table.unreadable[0])


def test_what_cannot_be_read_is_named(study, cli):
    damaged, gone, kept = study.visit("S1"), study.visit("S1"), study.visit("007")
    study.data.sessions.files.path(damaged.id).write_text("{")
    shutil.rmtree(study.data.sessions.folder(gone.id))
    run_id = kept.attempts[1].run_ids[0]
    study.data.runs.files.path(run_id).write_text("")
    shutil.rmtree(study.data.runs.folder(deleted := kept.attempts[4].run_ids[0]))
    said = cli("study", "--data", study.folder, "--name", "Dose", "--table", "t.xlsx")
    named = " ".join(pd.read_excel("t.xlsx", "not read", engine="openpyxl")["path"])
    for record_id in (damaged.id, gone.id, run_id, deleted):
        assert record_id in named
        assert record_id in said.warnings
    first = pd.read_excel("t.xlsx", engine="openpyxl").iloc[0]
    assert (first.mvc_fall_pct, run_id in first.withheld) == (pytest.approx(10), True)


def test_csv_and_xlsx_agree_and_text_stays_text(study, cli):
    session = study.visit("007", twice=[2])
    study.corrector.correct_run(session.attempts[1].run_ids[0], Annotation(text=FORMULA))
    for name in ("t.csv", "t.xlsx", "t.csv"):
        assert cli("study", "--data", study.folder, "--table", name, "--json").json["rows"] == 4
    plain, book = pd.read_csv("t.csv"), pd.read_excel("t.xlsx", None, engine="openpyxl")
    assert set(FIXED.split()) <= set(plain)
    assert (
        list(plain)
        == list(book["dictionary"].column)
        == list(pd.read_csv("t-dictionary.csv").column)
    )
    apart = ["notes", "day"]
    pd.testing.assert_frame_equal(
        plain.drop(columns=apart), book["trials"].drop(columns=apart), check_dtype=False
    )
    assert (plain.excluded.tolist(), plain.notes[0]) == ([True, False, False, False], f"'{FORMULA}")
    header, first, *_ = openpyxl.load_workbook("t.xlsx")["trials"]
    cells = {
        name.value: (cell.value, cell.data_type) for name, cell in zip(header, first, strict=True)
    }
    assert (cells["notes"], cells["subject"]) == ((FORMULA, "s"), ("007", "s"))
    units = book["dictionary"].set_index("column").unit
    assert (units["mf_slope_hz_per_s"], units["baseline_pct_mvc"]) == ("Hz/s", "% of MVC")
    assert trial_table(study.folder).to_frame().shape == plain.shape


def test_a_session_s_export_and_report_follow_the_corrections(study, cli):
    session = study.visit("S1", twice=[2])
    effort, trial = session.attempts[0].run_ids[0], session.attempts[5].run_ids[0]
    study.corrector.correct_run(effort, Exclusion(reason="Slipped"))
    study.corrector.correct_run(trial, Exclusion(reason="Sneezed"))
    study.corrector.correct_session(session.id, Annotation(text="Had coffee"))
    assert not cli("export", session.id, "--data", study.folder, "--out", "out").error
    runs = pd.read_csv("out/runs.csv")
    assert runs.endurance_s.isna().all()
    assert list(runs[runs.excluded].exclusion_reason) == [
        "Slipped",
        "It was done again.",
        "Sneezed",
    ]
    assert not cli("report", session.id, "--data", study.folder, "--out", "r.html").error
    text = Page(Path("r.html").read_text("utf-8")).text
    for said in ("190.0 (excluded), 210.0", "Had coffee", "Sneezed", "2 of which count"):
        assert said in text


def test_the_command_keeps_its_correlation_and_refuses_what_it_cannot_do(study, cli):
    study.visit("S1", twice=[2])
    found = cli("study", "--data", study.folder, "--json").json
    assert (found["trials"] + found["left_out"], found["without_vibration"]) == (3, 1)
    Path("mine.csv").write_text("subject,age\n")
    for arguments, why in [
        (["--table", "t.xls"], "ends in .csv"),
        (["--table", "mine.csv"], "--overwrite"),
        (["--table", "t.csv", "--method", "best"], "one of none"),
        (["--table", "t.csv", "--protocol", "other"], "no such trial"),
        (["--report", "r.html"], "--name"),
        (["--name", "Other"], "The studies here are: Dose"),
    ]:
        assert why in cli("study", "--data", study.folder, *arguments).error
