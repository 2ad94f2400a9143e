"""Studies and their results."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rig.analysis.export.trial_table import TrialTable
from rig.analysis.jobs.studies import StudyResults
from rig.analysis.results.history import SubjectHistory
from rig.analysis.results.schedule import Schedule
from rig.analysis.results.study import Study
from rig.emg.methods import Method
from rig.protocols.files import load_protocol
from rig.sessions.plan import Plan
from rig.sessions.progress import Progress
from rig.store.backup import Restoration
from rig.store.studies import Enrolment, StudyRecord
from vibrig.client.answers import parse
from vibrig.client.calls import Calls, route

Fields = Mapping[str, Any]


class StudyCalls(Calls):
    def study(self, session_ids: Sequence[str] = (), *, protocol: str | None = None) -> Study:
        """The fall in MVC against the MF slope; by default over all sessions."""
        return self._get(Study, "study", session=list(session_ids), protocol=protocol)

    def studies(self) -> list[StudyRecord]:
        """List the studies, oldest first."""
        return self._get(list[StudyRecord], "studies")

    def create_study(self, name: str, visits: Sequence[Fields], **design: Any) -> StudyRecord:
        """Create a study. `design` has `conditions`, `groups` and other fields of StudyDesign.

        A visit has a `name` and a `protocol`: the name of one, a Path or a dict.
        """
        return self._send(StudyRecord, "POST", "studies", _design(design, name=name, visits=visits))

    def revise_study(self, study_id: str, **changes: Any) -> StudyRecord:
        """Change a study, as `create_study` takes it. What is left out stays as it is."""
        path = route("studies", study_id)
        design = _design(self.request("GET", path)["design"], **changes)
        return self._send(StudyRecord, "PUT", path, design, retry=True)

    def delete_study(self, study_id: str) -> None:
        """Delete a study, before its first visit."""
        self.request("DELETE", route("studies", study_id))

    def enrol(self, study_id: str, code: str, **details: Any) -> Enrolment:
        """Enrol a subject, or change their enrolment.

        `details` may give `age_years`, `sex`, `height_cm`, `mass_kg`, `dominant_side`, the `side`
        to test, the `group` and `withdrawn`.
        """
        path = route("studies", study_id, "subjects", code)
        return self._send(Enrolment, "PUT", path, details, retry=True)

    def unenrol(self, study_id: str, code: str) -> None:
        """Take back an enrolment, before the first visit."""
        self.request("DELETE", route("studies", study_id, "subjects", code))

    def schedule(self, study_id: str) -> Schedule:
        """Where each subject stands, and who is due for what."""
        return self._get(Schedule, route("studies", study_id, "schedule"))

    def check_visit(self, study_id: str, code: str, visit: int | None = None) -> Plan:
        """The timeline of a visit, by default the subject's next. Nothing moves."""
        return self._get(Plan, route("studies", study_id, "subjects", code, "plan"), visit=visit)

    def start_visit(
        self, study_id: str, code: str, visit: int | None = None, *, unattended: bool = False
    ) -> Progress:
        """Start a visit as a session: by default the subject's next, once it is due."""
        path = route("studies", study_id, "subjects", code, "start")
        answer = self._set_going(path, {"visit": visit, "unattended": unattended})
        return parse(Progress, answer)

    def trial_table(
        self,
        session_ids: Sequence[str] = (),
        *,
        study: str | None = None,
        protocol: str | None = None,
        method: Method | None = None,
    ) -> TrialTable:
        """A row for each trial; by default of all sessions. `study` is an id."""
        named = [session_ids] if isinstance(session_ids, str) else list(session_ids)
        choice = {"session": named, "study": study, "protocol": protocol, "method": method}
        answer = self._connection.request("GET", "trials", None, choice, retry=True)
        return parse(TrialTable, answer)

    def study_results(self, study_id: str) -> StudyResults:
        """Each subject's means by condition, visit and group, and the contrasts between them."""
        return self._get(StudyResults, route("studies", study_id, "results"))

    def save_study_report(self, study_id: str, path: str | Path) -> None:
        """Save a study's report as one HTML page."""
        self._connection.download(route("studies", study_id, "report"), Path(path))

    def subject_history(self, code: str) -> SubjectHistory:
        """The subject's visits, one line each."""
        return self._get(SubjectHistory, route("subjects", code, "history"))

    def back_up_study(self, study_id: str, path: str | Path) -> None:
        """Save a study as one zip file."""
        self._connection.download(route("studies", study_id, "backup"), Path(path))

    def restore_study(self, path: str | Path) -> Restoration:
        """Restore a study's backup. No record that the service holds is overwritten."""
        return parse(Restoration, self._connection.send_file("studies/restore", Path(path)))


def _design(design: Fields, **changes: Any) -> dict[str, Any]:
    """Build a design, reading each protocol's file: the service may be on another computer."""
    whole = {**design, **changes}
    visits = [dict(visit) for visit in whole["visits"]]
    for visit in visits:
        source = visit.get("protocol")
        if isinstance(source, Path) or str(source).lower().endswith((".toml", ".json")):
            visit["protocol"] = load_protocol(str(source)).model_dump(mode="json")
    return whole | {"visits": visits}
