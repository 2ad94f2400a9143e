"""Studies made up on disk, with no rig: the outcomes are whatever a test asks for."""

from datetime import UTC, datetime, timedelta

from rig.analysis.results.schedule import schedule
from rig.analysis.results.summary import RESULTS_FILE, stored_results
from rig.protocols.conditions import write_visit
from rig.protocols.files import validate_protocol
from rig.protocols.protocol import expand
from rig.protocols.study_design import StudyDesign
from rig.store.corrector import Corrector
from rig.store.directory import DataDirectory
from rig.store.enrolment import enrol
from rig.store.ids import new_id
from rig.store.run_record import RECORD_FILE, RecordedRun, write_run
from rig.store.sessions import Attempt, Mvc, RecordedSession
from rig.store.studies import EnrolmentChange, VisitLink
from vibrig_base.json_files import read_json, write_json

MONDAY = datetime(2030, 1, 7, 12, tzinfo=UTC)
MVC = {"type": "mvc", "efforts": 2, "duration_s": 2, "rest_s": 0}
LOAD = {"type": "load", "baseline_pct_mvc": 50, "amplitude_n": 20, "duration_s": 5}
BLOCK = {
    "type": "repeat",
    "vary": {"frequency_hz": [25, 35]},
    "steps": [MVC, LOAD, MVC | {"reference": False}],
}
PROTOCOL = {"name": "short", "steps": [BLOCK]}
SHAM = {"name": "Sham", "sham": True}
CONDITIONS = [{"name": "20 Hz", "frequency_hz": 20}, SHAM, {"name": "40 Hz", "frequency_hz": 40}]


def design(visits=({},), **more):
    usual = {"protocol": validate_protocol(PROTOCOL)}
    listed = [usual | {"name": f"Visit {n}"} | visit for n, visit in enumerate(visits, 1)]
    return StudyDesign(**{"name": "Dose", "conditions": CONDITIONS, "visits": listed} | more)


class MadeUpStudy:
    """Each trial has the analysis of the run `recorded`, and none has signals."""

    def __init__(self, data_dir, recorded, **choices):
        self.folder, self.data, self.now = data_dir, DataDirectory(data_dir), MONDAY
        self.corrector = Corrector(self.data, lambda: self.now)
        self.id = self.data.studies.create(design(**choices), self.now).id
        self._record, self.results = (
            read_json(recorded / RECORD_FILE, RecordedRun),
            stored_results(recorded),
        )

    def enrol(self, *codes, **details):
        for code in codes:
            enrol(self.data, self.id, code, EnrolmentChange(**details), self.now)

    def participant(self, code):
        found = schedule(self.data, self.id, self.now.astimezone().date(), simulated=True)
        return next(each for each in found.participants if each.subject == code)

    def visit(self, code, number=1, falls_pct=None, mvc_n=200.0, twice=(), **fields):
        """`falls_pct` is by condition. The steps in `twice` are done again."""
        study = self.data.studies.get(self.id)
        names = self.participant(code).visits[number - 1].conditions
        written = write_visit(study.design, study.design.visits[number - 1], names, 0)
        session = RecordedSession(
            **{"state": "completed", "simulated": True, "unattended": True} | fields,
            id=new_id(self.now),
            subject=code,
            side="right",
            started_at=self.now,
            mvc_n=mvc_n,
            protocol=written.protocol,
            seed=0,
            steps=expand(written.protocol, 0),
            remaining=[],
        )
        for step in range(1, len(session.steps) + 1):
            fall_pct = (falls_pct or {}).get(written.conditions.get(step - 1), 10)
            for _ in range(1 + (step in twice)):
                session.attempts.append(self._attempt(session, step, fall_pct))
        self.data.sessions.save(session)
        with self.data.studies.edit(self.id) as study:
            link = VisitLink(session_id=session.id, visit=number, conditions=written.conditions)
            study.links.append(link)
        return session

    def _attempt(self, session, number, fall_pct):
        self.now += timedelta(minutes=1)
        step = session.step(number)
        attempt = Attempt(step=number, started_at=self.now, outcome="completed")
        if step.type == "mvc":
            mvc_n = session.mvc_n * (1 - fall_pct / 100 * (not step.reference))
            efforts_n = [mvc_n - 10, mvc_n + 10]
            attempt.mvc = Mvc(mvc_n=mvc_n, efforts_n=efforts_n, spread_pct=10, saturated=False)
        else:
            attempt.load = step.load(session.mvc_n, "forward")
        attempt.run_ids = [self._run(session, attempt) for _ in range(1 + bool(attempt.mvc))]
        return attempt

    def _run(self, session, attempt):
        own = {"id": new_id(self.now), "subject": session.subject, "load": attempt.load}
        record = self._record.model_copy(update=own | {"context": {"session_id": session.id}})
        write_run(folder := self.folder / "runs" / record.id, record)
        if attempt.load:
            write_json(folder / RESULTS_FILE, self.results)
        return record.id
