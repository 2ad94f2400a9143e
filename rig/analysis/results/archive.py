"""The results of a data directory's sessions. It needs no rig."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from rig.analysis.results.study import Study, study
from rig.analysis.results.summary import Results, results_of
from rig.analysis.results.trials import SessionResults, session_results
from rig.analysis.results.visits import Attendance, count_once, trial_rows
from rig.emg.methods import Method
from rig.store.directory import DataDirectory
from rig.store.record_folder import FileProblem, Listing
from rig.store.sessions import Session
from rig.store.studies import StudyRecord
from vibrig_base.errors import VibrigError
from vibrig_base.progress import Progress, unwatched


@dataclass(frozen=True)
class SessionChoice:
    """Which sessions. What is left out narrows nothing."""

    session_ids: Sequence[str] = ()
    study_id: str | None = None
    protocol: str | None = None
    subject: str | None = None
    simulated: bool | None = None  # not applied to sessions that are named

    def admits(self, attendance: Attendance) -> bool:
        session, own_study = attendance.session, attendance.study and attendance.study.id
        if self.session_ids:
            listed = session.id in self.session_ids
        else:
            shown = bool(self.study_id) or not session.archived
            listed = shown and self.simulated in (None, session.simulated)
        return (
            listed
            and self.study_id in (None, own_study)
            and self.protocol in (None, session.protocol.name)
            and self.subject in (None, session.subject)
        )


@dataclass
class Attendances:
    records: list[Attendance]
    unreadable: list[FileProblem]
    repeats: list[Attendance]  # not chosen, but other goes at the same visits of a study


class Archive:
    def __init__(self, data: DataDirectory, results_of: Callable[[Path], Results] = results_of):
        self._data, self._sessions, self._studies, self._runs = (
            data,
            data.sessions,
            data.studies,
            data.runs,
        )
        self._results_of = results_of

    def results(self, session: Session) -> SessionResults:
        return session_results(session, self.run_results)

    def run_results(self, run_id: str) -> Results:
        return self._results_of(self._runs.get(run_id).folder)

    def correlation(self, choice: SessionChoice, progress: Progress = unwatched) -> Study:
        """Correlate over the trials that count in the table."""
        found = self.visits(choice, None, progress)
        sessions = [self.results(visit.session) for visit in found.records]
        for results, visit in zip(sessions, found.records, strict=True):
            for trial, row in zip(results.trials, visit.rows, strict=True):
                trial.excluded = row.exclusion_reason
        return study(sessions).model_copy(update={"unreadable": found.unreadable})

    def visits(
        self, choice: SessionChoice, method: Method | None = None, progress: Progress = unwatched
    ) -> Attendances:
        """The chosen sessions with their rows, oldest first."""
        found = self.attendances(choice)

        def results(run_id: str) -> Results:
            try:
                return self.run_results(run_id)
            except VibrigError:
                if isinstance(read := self._runs.files.get_or_problem(run_id), FileProblem):
                    found.unreadable.append(read)
                raise

        needed = [*found.records, *found.repeats]
        for done, each in enumerate(needed):
            progress(done / len(needed))
            each.rows = trial_rows(each, self._data, results, method)
        count_once(needed)
        return found

    def attendances(self, choice: SessionChoice) -> Attendances:
        """List the visits without their rows, which is quick."""
        for session_id in choice.session_ids:
            self._sessions.get(session_id)
        if choice.study_id:
            own = self._studies.get(choice.study_id)
            sessions, studies = self._linked(own), Listing([own])
        else:
            sessions, studies = self._listings
        unreadable = studies.unreadable + ([] if choice.session_ids else sessions.unreadable)
        placed = _placed(sorted(sessions.records, key=lambda s: s.started_at), studies.records)
        chosen = [each for each in placed if choice.admits(each)]
        slots = {each.slot for each in chosen if each.study}
        repeats = [each for each in placed if each.slot in slots and not choice.admits(each)]
        return Attendances(chosen, unreadable, repeats)

    def _linked(self, study: StudyRecord) -> Listing[Session]:
        read = [self._sessions.files.get_or_problem(link.session_id) for link in study.links]
        sessions = [each for each in read if isinstance(each, Session)]
        return Listing(sessions, [each for each in read if isinstance(each, FileProblem)])

    @cached_property
    def _listings(self) -> tuple[Listing[Session], Listing[StudyRecord]]:
        """Read once, so make a new Archive to see what has changed since."""
        return self._sessions.files.listing(), self._studies.files.listing()


def _placed(sessions: Sequence[Session], studies: Sequence[StudyRecord]) -> list[Attendance]:
    links = {link.session_id: (study, link) for study in studies for link in study.links}
    real = {links[s.id][0].id for s in sessions if s.id in links and not s.simulated}
    so_far: Counter[tuple[str, bool]] = Counter()
    placed = []
    for session in sessions:
        so_far[session.subject, session.simulated] += 1
        each = Attendance(session, so_far[session.subject, session.simulated])
        if session.id in links:
            each.study, each.link = links[session.id]
            each.visit = each.link.visit
            if not each.enrolment:
                each.left_out = f"{session.subject} is not enrolled in the study."
            elif session.simulated and each.study.id in real:
                each.left_out = "It was a rehearsal on the simulator."
        each.left_out = session.excluded or (
            "It is archived." if session.archived else each.left_out
        )
        placed.append(each)
    return placed
