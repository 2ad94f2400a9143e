"""Begins a subject's visit of a study, as a session."""

from functools import partial

from rig.analysis.results.schedule import Schedule, schedule
from rig.protocols.allocation import visit_seed
from rig.protocols.conditions import WrittenVisit, write_visit
from rig.sessions.manager import sessions_of
from rig.sessions.plan import Plan, plan
from rig.sessions.progress import Progress
from rig.station.station import Station
from rig.store.studies import VisitLink
from rig.store.subjects import Side
from vibrig_base.errors import Conflict, NotFound, Refused

MOST_READ_HERE = 30  # sessions. Reading these is quicker than waiting for the analyst


class Visits:
    def __init__(self, station: Station):
        self._station = station
        self._sessions = sessions_of(station)
        self._studies = station.data.studies

    def schedule(self, study_id: str) -> Schedule:
        station = self._station
        today = station.clock.now().astimezone().date()
        work = partial(schedule, station.data, study_id, today, station.simulated)
        small = len(self._studies.get(study_id).links) <= MOST_READ_HERE
        return work() if small else station.analyst.run(work)

    def check(self, study_id: str, code: str, visit: int | None = None) -> Plan:
        """Check a visit, by default the subject's next. Nothing moves, and nothing is stored."""
        _, written, seed, side = self._prepared(study_id, code, visit)
        return plan(self._station, written.protocol, code, seed, side=side)

    def start(
        self,
        study_id: str,
        code: str,
        visit: int | None = None,
        *,
        unattended: bool = False,
        lease: bool = False,
    ) -> Progress:
        """Begin a visit: by default the next, once it is due. One that is named may be early."""
        number, written, seed, side = self._prepared(study_id, code, visit, only_if_due=not visit)

        def link(session_id: str) -> None:
            with self._studies.edit(study_id) as study:
                conditions = written.conditions
                study.links.append(
                    VisitLink(session_id=session_id, visit=number, conditions=conditions)
                )

        return self._sessions.start(
            written.protocol, code, seed, unattended=unattended, lease=lease, side=side, link=link
        )

    def _prepared(
        self, study_id: str, code: str, visit: int | None, *, only_if_due: bool = False
    ) -> tuple[int, WrittenVisit, int, Side]:
        self._station.data.resolve(code)  # which explains a former code
        found = self.schedule(study_id)
        design = found.design
        who = next((each for each in found.participants if each.subject == code), None)
        if not who:
            raise NotFound(f"{code} is not enrolled in {design.name}.")
        if who.withdrawn:
            raise Conflict(f"{code} has withdrawn from {design.name}.")
        if not who.side:  # a new file would assume the right arm
            raise Conflict(f"The file of {code} is missing or damaged. Restore it first.")
        if not (number := visit or who.next_visit):
            raise Conflict(f"{code} has no visit left. To do one again, give its number.")
        if not 1 <= number <= len(who.visits):
            raise Refused(f"The study's visits are 1 to {len(who.visits)}.", "visit")
        planned = who.visits[number - 1]
        if planned.state == "open":
            raise Conflict(
                f"{planned.name} of {code} has begun already. Resume or abort its session, "
                f"{planned.session_id}."
            )
        if only_if_due and not who.due:
            raise Conflict(
                f"{planned.name} of {code} is not due until {who.due_on}. To begin it early, "
                f"ask for visit {number}."
            )
        outline = design.visits[number - 1]
        seed = outline.protocol.seed
        seed = visit_seed(design, who.number, number) if seed is None else seed
        return number, write_visit(design, outline, planned.conditions, seed), seed, who.side
