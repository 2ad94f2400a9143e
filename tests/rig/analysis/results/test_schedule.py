"""Enrolment, and who is due for what."""

from collections import Counter
from datetime import timedelta

import pytest

from rig.store.corrections import Archiving, Move, Renaming
from rig.store.enrolment import unenrol
from rig.store.erasure import erase_subject
from rig.store.studies import StudyStore
from rig.store.subjects import Subject
from tests.rig.analysis.studies import MadeUpStudy, design
from vibrig_base.errors import Conflict, Refused

WEEKLY = [{}, {"after_days": 7}, {"after_days": 7}]


@pytest.fixture
def study(tmp_path, recorded):
    return MadeUpStudy(tmp_path, recorded, visits=WEEKLY, groups=[{"name": "A"}, {"name": "B"}])


def test_groups_stay_level_and_each_goes_through_the_whole_square(study):
    study.enrol(*(f"S{n}" for n in range(12)))
    enrolments = study.data.studies.get(study.id).enrolments
    assert all(a.group != b.group for a, b in zip(enrolments[::2], enrolments[1::2], strict=True))
    assert set(Counter((each.group, *each.order) for each in enrolments).values()) == {1}
    study.enrol("S7", withdrawn=True)
    study.enrol("New")
    left, new = study.participant("S7"), study.participant("New")
    assert (new.group, new.order) == (left.group, left.order)
    assert (left.next_visit, left.due) == (None, False)


def test_a_new_subject_is_tested_on_the_dominant_side_and_a_known_one_as_before(study):
    study.data.save_subject(Subject(code="Known", side="right"))
    study.enrol("Known", "New", dominant_side="left", age_years=30)
    study.enrol("New", mass_kg=70)
    assert [study.participant(code).side for code in ("Known", "New")] == ["right", "left"]
    kept = study.participant("New").descriptors
    assert (kept.age_years, kept.mass_kg) == (30, 70)


def test_a_visit_is_due_its_days_after_the_one_before(study):
    study.enrol("S1")
    assert (study.participant("S1").next_visit, study.participant("S1").due) == (1, True)
    study.now += timedelta(days=3)
    day = study.visit("S1").started_at.astimezone().date()
    waiting = study.participant("S1")
    assert (waiting.next_visit, waiting.due_on, waiting.due) == (2, day + timedelta(7), False)
    study.now += timedelta(days=7)
    assert study.participant("S1").due
    study.visit("S1", 3)
    assert [each.state for each in study.participant("S1").visits] == ["done", "missed", "done"]
    assert study.participant("S1").next_visit is None


@pytest.mark.parametrize(
    ("session", "state"),
    [
        ({"state": "paused"}, "open"),
        ({"state": "aborted"}, "to_do"),
        ({"simulated": False}, "to_do"),
    ],
)
def test_only_a_completed_session_on_this_kind_of_rig_is_a_visit_done(study, session, state):
    study.enrol("S1")
    study.visit("S1", **session)
    found = study.participant("S1")
    assert (found.visits[0].state, found.next_visit) == (state, 1)


def test_a_move_a_renaming_an_archiving_and_an_erasure_reach_the_study(study):
    study.enrol("S1", "S2", age_years=41)
    session = study.visit("S1")
    study.corrector.correct_session(session.id, Move(subject="S2"))
    assert [study.participant(code).next_visit for code in ("S1", "S2")] == [1, 2]
    study.corrector.correct_subject("S2", Renaming(code="P2"))
    assert study.participant("P2").visits[0].session_id == session.id
    study.corrector.correct_subject("S1", Archiving())
    assert not study.participant("S1").due
    erase_subject(study.corrector, "P2", "P2")
    text = study.data.studies.files.path(study.id).read_text("utf-8")
    assert not any(trace in text for trace in ("P2", "S2", session.id))


def test_what_subjects_have_done_cannot_be_rewritten(study):
    store, groups = StudyStore(study.folder), [{"name": "A"}, {"name": "B"}]
    seed = store.get(study.id).design.seed
    study.enrol("S1", "S2", group="A")
    study.visit("S1")
    longer = store.revise(study.id, design([*WEEKLY, {}], groups=groups, method="nlms")).design
    assert (len(longer.visits), longer.seed) == (4, seed)
    unenrol(study.data, study.id, "S2")
    for refused in (
        lambda: store.revise(study.id, design(WEEKLY, groups=groups, ordering="shuffled")),
        lambda: store.revise(study.id, design([{"conditions": "none"}, {}], groups=groups)),
        lambda: study.enrol("S1", group="B"),
        lambda: unenrol(study.data, study.id, "S1"),
        lambda: store.delete(study.id),
    ):
        with pytest.raises(Conflict):
            refused()
    with pytest.raises(Refused, match="another study called DOSE"):
        store.create(design(name="DOSE"), study.now)
