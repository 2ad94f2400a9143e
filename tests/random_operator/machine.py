"""A random operator: every feature in any order, on a few subjects so that they collide.

The product may refuse anything. What it accepts, the model follows, and after each step the two
must agree. Only the HTTP routes and the simulator's truth are used, so that an earlier release can
be put through it too. A new feature adds a rule here.
"""

import errno
import os
import shutil
import tempfile
import time
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from unittest.mock import patch

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from tests.random_operator.model import DIRECTIONS, Lab, Mvc, Record
from vibrig import VibrigError
from vibrig.testing import virtual_rig

CODES = st.sampled_from(["S01", "S02", "P01"])
SIDES = st.sampled_from(["right", "left"])
LIMITS_N = st.sampled_from([60, 90, None])
MVCS_N = st.sampled_from([210, 120, 60])
FORCES_N = st.sampled_from([40, 80, 130])
STUDIES = st.sampled_from([0, 1])
ANY = st.integers(0, 11)  # picks from a list, the newest first
FAULTS = ["stop_button", "output_underflow", "device_removed", "load_cell_unplugged", "over_force"]

PERCENT, AMPLITUDE_N = 40, 5
TOLERANCE = 1.05
PROMPT = {"type": "prompt", "text": "Ready?"}
LOAD = {"type": "load", "baseline_pct_mvc": PERCENT, "amplitude_n": AMPLITUDE_N}
STEPS = [PROMPT, LOAD | {"frequency_hz": 30, "duration_s": 0.3}] * 2
MVC_TEST = {"type": "mvc", "efforts": 2, "duration_s": 2, "rest_s": 1}


def pick(items, place):
    return items[-1 - place % len(items)]


class Operator(RuleBasedStateMachine):
    def __init__(self, done):
        """`done` counts what the product accepted, by kind."""
        super().__init__()
        self.done, self.lab = done, Lab()
        self.folder = Path(tempfile.mkdtemp(prefix="vibrig-"))
        self.undoes = []  # (a correction's id, what undoing it does to the model)
        self.backups = []  # (a file, the limit of each code in it)
        self.pulling = None  # the run that was started by hand and is under way
        self.failing_write = None  # which write of the next correction finds the disk full
        self.open()
        self.previews_take_subjects = "locked_by" in self.get("status")  # both came after 0.2
        visit = {"protocol": {"name": "p", "steps": STEPS}, "conditions": "none"}
        visits = [visit | {"name": f"Visit {number}"} for number in (1, 2, 3)]
        self.studies = [self.rig.create_study(name, visits).id for name in ("One", "Two")]

    def open(self):
        self.service, self.opened_at = ExitStack(), self.done.total()
        self.rig, self.sim = self.service.enter_context(virtual_rig(self.folder / "rig", emg=False))
        self.peak_n, truth = 0.0, self.rig._rig.world.truth
        append = truth.append

        def watched(count, **traces):
            append(count, **traces)
            if count and truth.last("drive_enabled", 0.01).any():
                self.peak_n = max(self.peak_n, traces["force_n"].max())

        truth.append = watched

    def teardown(self):
        self.service.close()
        shutil.rmtree(self.folder)

    def get(self, path, **query):
        return self.rig.request("GET", path, **query)

    def ask(self, kind, method, path, body=None):
        """The answer, or None if it was refused."""
        try:
            answer = self.rig.request(method, path, body)
        except VibrigError as error:
            assert "vibrig failed" not in str(error), error
            return None
        self.done[kind] += 1
        return answer or True

    def sessions(self):
        return [record for record in self.lab.records if record.path.startswith("sessions")]

    # Subjects

    @initialize(side=SIDES, limit_n=LIMITS_N, mvc_n=MVCS_N, other_n=MVCS_N)
    def two_subjects(self, side, limit_n, mvc_n, other_n):
        self.add_subject("S01", side, limit_n)
        self.add_subject("S02", "right", None)
        self.note_mvc("S01", mvc_n)
        self.note_mvc("S02", other_n)

    @rule(code=CODES, side=SIDES, limit_n=LIMITS_N)
    def add_subject(self, code, side, limit_n):
        facts = {"code": code, "side": side, "max_force_n": limit_n}
        if self.ask("add", "POST", "subjects", facts):
            person = self.lab.holder_of(code) or self.lab.add(code)  # known only from a load
            person.side, person.limit_n = side, limit_n

    @rule(
        code=CODES,
        facts=st.one_of(
            st.just({"notes": "Came late"}),
            st.fixed_dictionaries({"side": SIDES}),
            st.fixed_dictionaries({"max_force_n": LIMITS_N}),
        ),
    )
    def change_subject(self, code, facts):
        if self.ask("change subject", "PUT", f"subjects/{code}", facts):
            person = self.lab.meant_by(code)
            person.side, person.added_by = facts.get("side", person.side), None
            person.limit_n = facts.get("max_force_n", person.limit_n)

    @rule(code=CODES, mvc_n=MVCS_N)
    def note_mvc(self, code, mvc_n):
        mvc_n += len(self.lab.mvcs) / 100  # so that each can be found again
        if self.ask("note MVC", "POST", f"subjects/{code}/mvc", {"mvc_n": mvc_n}):
            person = self.lab.meant_by(code)
            self.lab.mvcs.append(Mvc(person.side, person.holder, [(None, mvc_n)]))

    @rule(study=STUDIES, code=CODES, side=SIDES, withdrawn=st.sampled_from([False, False, True]))
    def enrol(self, study, code, side, withdrawn):
        study = self.studies[study]
        facts = {"withdrawn": True} if withdrawn else {"side": side, "withdrawn": False}
        if self.ask("enrol", "PUT", f"studies/{study}/subjects/{code}", facts):
            person = self.lab.meant_by(code)
            person.added_by = None
            (person.withdrawn.add if withdrawn else person.withdrawn.discard)(study)
            if not withdrawn:
                person.side = person.arms[study] = side

    # Loads by hand

    @precondition(lambda self: not self.pulling)
    @rule(code=CODES, force_n=FORCES_N)
    def start(self, code, force_n):
        load = {"baseline_n": force_n, "amplitude_n": AMPLITUDE_N, "frequency_hz": 30}
        if started := self.ask(
            "start", "POST", "start", load | {"duration_s": 600, "subject": code}
        ):
            person, run_id = self.lab.meant_by(code), started["run_id"]
            self.pulling = Record(f"runs/{run_id}", [(None, person)], person.side, run_ids=[run_id])
            self.lab.records.append(self.pulling)
            direction = self.get("status")["load"]["direction"]
            assert direction == DIRECTIONS[person.side], "A load pulls the wrong way"

    @rule(code=CODES, force_n=FORCES_N)
    def preview(self, code, force_n):
        load = {"baseline_n": force_n, "amplitude_n": 0, "frequency_hz": 30, "duration_s": 1}
        named = {"subject": code} if self.previews_take_subjects else {}
        shown, person = (
            self.ask("preview", "POST", "preview", load | named),
            self.lab.holder_of(code),
        )
        if shown and person and not shown["refusal"]:
            assert force_n <= self.lab.most_n(person, person.side), "A preview takes too much"

    @precondition(lambda self: self.pulling)
    @rule(force_n=FORCES_N)
    def change_load(self, force_n):
        self.ask("change load", "PATCH", "load", {"baseline_n": force_n})

    @precondition(lambda self: self.pulling)
    @rule(fault=st.none() | st.sampled_from(FAULTS))
    def stop_or_break(self, fault):
        if fault:
            self.sim.inject(fault)
            self.rig.sleep(0.3)
            self.done["fault"] += 1
        self.come_to_rest()
        self.peak_n = 0 if fault else self.peak_n  # a broken drive is beyond any limit

    @rule(limit_n=st.sampled_from([300, 100]))
    def limit_the_rig(self, limit_n):
        if self.ask("limit", "PUT", "limits", {"max_force_n": limit_n}):
            assert self.get("limits")["max_force_n"] == limit_n

    def come_to_rest(self):
        self.sim.clear()
        self.rig.request("POST", "stop")
        for _ in range(10):
            self.rig.sleep(0.5)
            if not self.get("status")["run_id"]:
                break
        if self.get("status")["fault"]:
            self.rig.request("POST", "reset")
        if self.get("status").get("locked_by"):
            self.rig.request("POST", "calibrations/drive-test", {"handle_free": True})
        self.pulling = None
        assert self.get("status")["state"] == "idle", "The rig cannot get back to idle"

    # Sessions. Each is paused at its next prompt, so that anything may happen in between.

    @rule(code=CODES, tests_mvc=st.booleans())
    def start_session(self, code, tests_mvc):
        protocol = {"name": "p", "steps": [MVC_TEST] * tests_mvc + STEPS}
        self.begin("sessions", {"protocol": protocol, "subject": code}, code, None, tests_mvc)

    @rule(study=STUDIES, code=CODES, side=SIDES)
    def start_visit(self, study, code, side):
        if self.studies[study] not in getattr(self.lab.holder_of(code), "arms", ()):
            self.enrol(study, code, side, withdrawn=False)
        study = self.studies[study]
        self.begin(f"studies/{study}/subjects/{code}/start", {}, code, study)

    def begin(self, path, body, code, study, tests_mvc=False):
        self.make_way()
        stored = code in [subject["code"] for subject in self.get("subjects", archived=True)]
        if started := self.ask("visit" if study else "session", "POST", path, body):
            person = self.lab.meant_by(code)
            arm = person.arms.get(study, person.side)
            path = f"sessions/{started['session_id']}"
            self.lab.records.append(Record(path, [(None, person)], arm, study, tests_mvc))
            is_new = not stored or (person.added_by and person.holder is person)
            person.added_by = self.lab.records[-1] if is_new else None
            self.attend(self.lab.records[-1], prompts=0)

    @precondition(sessions)
    @rule(place=ANY)
    def resume(self, place):
        session = pick(self.sessions(), place)
        self.make_way()
        if self.ask("resume", "POST", f"{session.path}/resume", {}):
            assert session.study not in session.owner.withdrawn, (
                "A withdrawn subject's visit goes on"
            )
            self.attend(session, prompts=1)

    @precondition(sessions)
    @rule(place=ANY, mvc_n=MVCS_N)
    def type_mvc(self, place, mvc_n):
        session, mvc_n = pick(self.sessions(), place), mvc_n + len(self.lab.mvcs) / 100
        if self.ask("type MVC", "PUT", f"{session.path}/mvc", {"mvc_n": mvc_n}):
            self.lab.mvcs.append(Mvc(session.arm, session, [(None, mvc_n)]))

    def make_way(self):
        if self.pulling:
            self.come_to_rest()
        self.peak_n = 0

    def attend(self, session, prompts):
        """Confirm so many prompts, pause at the next, and judge the loads that were given."""
        while (now := self.get(session.path))["state"] == "running":
            if now["prompt"]:
                prompts -= now["prompt"] == PROMPT["text"]
                action = "pause" if prompts < 0 else "confirm"
                self.ask(action, "POST", f"{session.path}/{action}", {"step": now["step"]})
            time.sleep(0.002)
        while self.get("status")["activity"]:
            time.sleep(0.002)
        person = session.owner
        arm = person.arms.get(session.study, person.side)
        for attempt in self.get(f"{session.path}/record")["attempts"]:
            if not set(attempt["run_ids"]) - set(session.run_ids):
                continue
            session.run_ids += attempt["run_ids"]
            if attempt["mvc"]:
                efforts_n = dict(zip(attempt["run_ids"], attempt["mvc"]["efforts_n"], strict=True))
                self.lab.mvcs.append(Mvc(session.arm, session, efforts_n=efforts_n))
            elif load := attempt["load"]:
                self.done["session load"] += 1
                assert load["direction"] == DIRECTIONS[arm], "A session pulls the wrong way"
                wanted_n = PERCENT / 100 * (self.lab.mvc_n(person, arm, session) or 0)
                assert abs(load["baseline_n"] - wanted_n) < 0.1, "The percentage is not theirs"
        assert self.peak_n <= TOLERANCE * self.lab.most_n(person, arm), "A session broke the limit"

    # Corrections

    @rule(write=st.integers(0, 5))
    def fill_the_disk(self, write):
        self.failing_write = write

    def correct(self, kind, path, body=None):
        """Return the correction's id, or None if it was refused or the disk was full."""
        writes, failing, replace = count(), self.failing_write, os.replace
        self.failing_write = None

        def replace_or_fail(*paths):
            if next(writes) == failing:
                self.done["failed write"] += 1
                raise OSError(errno.ENOSPC, "No space left on device")
            replace(*paths)

        with patch("os.replace", replace_or_fail):
            answer = self.ask(kind, "POST", path, body)
        return answer and answer.get("id", True)

    def change(self, path, kind, undo=None, **details):
        if made := self.correct(kind, f"{path}/corrections", {"kind": kind, **details}):
            self.undoes.append((made, lambda: undo and undo(made)))
        return made

    @rule(code=CODES, new=CODES)
    def rename(self, code, new):
        def undo(_):
            self.lab.rename(person, code)

        if self.change(f"subjects/{code}", "rename", undo, code=new):
            self.lab.rename(person := self.lab.meant_by(code), new)

    @precondition(lambda self: self.lab.records)
    @rule(place=ANY, code=CODES)
    def move(self, place, code):
        def undo(made):
            record.owners = [owner for owner in record.owners if owner[0] != made]

        record = pick(self.lab.records, place)
        if made := self.change(record.path, "move", undo, subject=code):
            record.owners.append((made, self.lab.meant_by(code)))

    @precondition(lambda self: any(record.run_ids for record in self.lab.records))
    @rule(place=ANY)
    def exclude(self, place):
        run_id = pick([run for record in self.lab.records for run in record.run_ids], place)
        if made := self.change(f"runs/{run_id}", "exclude", self.lab.excluded.pop, reason="Slip"):
            self.lab.excluded[made] = run_id

    @precondition(lambda self: any(mvc.typed_n for mvc in self.lab.mvcs))
    @rule(place=ANY, mvc_n=st.none() | MVCS_N)
    def correct_mvc(self, place, mvc_n):
        def undo(made):
            mvc.typed_n = [each for each in mvc.typed_n if each[0] != made]

        mvc = pick([mvc for mvc in self.lab.mvcs if mvc.typed_n], place)
        path = f"subjects/{mvc.person.code}"
        typed_n = [
            each["recorded_mvc_n"] or each["mvc_n"] for each in self.get(path)["mvc_history"]
        ]
        assert mvc.typed_n[0][1] in typed_n, "An MVC is not with its owner"
        entry = typed_n.index(mvc.typed_n[0][1])
        if made := self.change(path, "mvc", undo, entry=entry, mvc_n=mvc_n):
            mvc.typed_n.append((made, mvc_n))

    @rule(place=ANY, kind=st.sampled_from(["archive", "note"]))
    def archive_or_note(self, place, kind):
        paths = ["subjects/S01", "subjects/P01", *(record.path for record in self.lab.records)]
        self.change(pick(paths, place), kind, **({"text": "Seen"} if kind == "note" else {}))

    @precondition(lambda self: self.undoes)
    @rule(place=ANY)
    def undo(self, place):
        entry = made, undo = pick(self.undoes, place)
        if self.correct("undo", f"corrections/{made}/undo"):
            self.undoes.remove(entry)
            undo()

    @precondition(lambda self: len(self.lab.people) > 2)
    @rule(code=CODES)
    def erase(self, code):
        if self.correct("erase", f"subjects/{code}/erase", {"confirm": code}):
            self.lab.erase(self.lab.meant_by(code))
            self.backups.clear()  # as the docs tell the operator to

    # Backups and restarts

    @rule(study=STUDIES)
    def back_up(self, study):
        study, file = self.studies[study], self.folder / f"{len(self.backups)}.zip"
        with suppress(VibrigError):
            self.rig.back_up_study(study, file)
            limits_n = {p.code: p.limit_n for p in self.lab.people if study in p.arms and p.limit_n}
            self.backups.append((file, limits_n))

    @precondition(lambda self: self.backups)
    @rule(place=ANY)
    def restore_here(self, place):
        with suppress(VibrigError):
            self.rig.restore_study(pick(self.backups, place)[0])
            self.done["restore"] += 1

    @precondition(lambda self: len(self.backups) > 1 and self.backups[-1][1])
    @rule()
    def restore_on_another_rig(self):
        with virtual_rig(emg=False) as (other, _), suppress(VibrigError):
            for file, _ in self.backups[-2:]:
                other.restore_study(file)
            for code, limit_n in self.backups[-1][1].items():
                with suppress(VibrigError):
                    other.start(limit_n + 10, 0, 30, 1, subject=code)
                    raise AssertionError("A restored subject has lost their limit")

    @precondition(lambda self: self.done.total() > self.opened_at + 8)  # it takes a second
    @rule()
    def restart(self):
        self.service.close()
        self.open()
        self.pulling = None
        self.done["restart"] += 1

    # After each step

    @invariant()
    def the_force_keeps_the_limit_of_the_person_meant(self):
        if not self.pulling:
            return
        self.rig.sleep(1.6)  # for a ramp in, a glide or a ramp down
        most_n = self.lab.most_n(self.pulling.owner, self.pulling.arm)
        assert self.sim.truth(0.1).force_n.max() <= TOLERANCE * most_n, "A load breaks the limit"
        if not self.get("status")["run_id"]:
            self.pulling = None

    @invariant()
    def each_subject_has_their_own_limit_and_arm(self):
        listed = self.get("subjects", archived=True)
        stored = {each["code"]: (each["max_force_n"], each["side"]) for each in listed}
        for person in self.lab.people:
            facts = stored.pop(person.code, (None, "right"))
            assert facts == (person.limit_n, person.side), "A subject has lost their limit or arm"
        assert not stored, "A person is split in two"

    @invariant()
    def each_run_has_one_owner_and_counts_once(self):
        owners = [(run, r.owner.code) for r in self.lab.records for run in r.run_ids]
        stored = [(run["id"], run["subject"]) for run in self.get("runs", archived=True)]
        assert sorted(stored) == sorted(owners), "A run has the wrong owner"
        rows = [(row["run_id"], row["subject"]) for row in self.get("trials")["rows"]]
        assert len(set(rows)) == len(rows) and set(rows) <= set(owners), "A trial counts wrongly"

    @invariant()
    def the_check_is_clean(self):
        assert self.get("check")["findings"] == [], "The check finds a fault"
