"""Stored runs and subjects, and the mending of mistakes in them."""

from datetime import date

from rig.analysis.results.dose import Dose
from rig.analysis.results.summary import Run
from rig.store.corrections import Correction, Selection
from rig.store.erasure import Erasure
from rig.store.record_folder import FileProblem
from rig.store.run_record import RunRecord
from rig.store.subjects import Side, Subject
from rig.store.verify import DirectoryCheck
from vibrig.client.calls import Calls, route
from vibrig_base.errors import Conflict, Refused


class RecordCalls(Calls):
    def runs(
        self,
        subject: str | None = None,
        *,
        since: date | None = None,
        until: date | None = None,
        archived: bool = False,
    ) -> list[RunRecord]:
        """List the runs from `since` to `until`, newest first. With `archived`, those too."""
        return self._get(
            list[RunRecord], "runs", subject=subject, since=since, until=until, archived=archived
        )

    def run(self, run_id: str) -> Run:
        return self._get(Run, route("runs", run_id))

    def subjects(self, *, archived: bool = False) -> list[Subject]:
        return self._get(list[Subject], "subjects", archived=archived)

    def subject(self, code: str) -> Subject:
        return self._get(Subject, route("subjects", code))

    def add_subject(self, code: str, **facts: object) -> Subject:
        """Add a subject, with the facts of `save_subject`. The code may be a renamed subject's."""
        return self._send(Subject, "POST", "subjects", {"code": code, **facts})

    def save_subject(
        self,
        code: str,
        *,
        side: Side | None = None,
        notes: str | None = None,
        max_force_n: float | None = None,
    ) -> Subject:
        """Create or change a subject. What is left out stays as it is."""
        given = {"side": side, "notes": notes, "max_force_n": max_force_n}
        body = {name: value for name, value in given.items() if value is not None}
        return self._send(Subject, "PUT", route("subjects", code), body)

    def remove_subject_limit(self, code: str) -> Subject:
        self.subject(code)  # or a mistyped code would become a subject
        return self._send(Subject, "PUT", route("subjects", code), {"max_force_n": None})

    def add_mvc(self, code: str, mvc_n: float) -> Subject:
        """Note an MVC that was measured elsewhere."""
        return self._send(Subject, "POST", route("subjects", code, "mvc"), {"mvc_n": mvc_n})

    def dose(self, code: str, day: date | None = None) -> Dose:
        return self._get(Dose, route("subjects", code, "dose"), day=day)

    def unreadable(self) -> list[FileProblem]:
        """The records that lists and totals leave out, and what to do about each."""
        return self._get(list[FileProblem], "unreadable")

    def check_data(self) -> DirectoryCheck:
        """Verify the service's whole data directory, as `vibrig check` does."""
        return self._get(DirectoryCheck, "check")

    # Corrections. Each can be undone by its id.

    def annotate(
        self,
        text: str,
        *,
        run: str | None = None,
        session: str | None = None,
        subject: str | None = None,
    ) -> Correction:
        return self._correct(_one_of(run=run, session=session, subject=subject), "note", text=text)

    def exclude(
        self, reason: str, *, run: str | None = None, session: str | None = None
    ) -> Correction:
        """A trial or an MVC effort, by its run, or a whole session."""
        return self._correct(_one_of(run=run, session=session), "exclude", reason=reason)

    def move(self, to: str, *, run: str | None = None, session: str | None = None) -> Correction:
        """Give it to the subject whose code is `to`."""
        return self._correct(_one_of(run=run, session=session), "move", subject=to)

    def archive(
        self, *, run: str | None = None, session: str | None = None, subject: str | None = None
    ) -> Correction:
        return self._correct(_one_of(run=run, session=session, subject=subject), "archive")

    def restore(
        self, *, run: str | None = None, session: str | None = None, subject: str | None = None
    ) -> Correction:
        """Undo its archiving, along with whatever was archived with it."""
        path = _one_of(run=run, session=session, subject=subject)
        for each in reversed(self._get(list[Correction], f"{path}/corrections")):
            if each.change.kind == "archive" and not each.undone_at:
                return self.undo(each.id)
        raise Conflict(f"{run or session or subject} is not archived.")

    def rename_subject(self, code: str, new_code: str) -> Correction:
        return self._correct(_one_of(subject=code), "rename", code=new_code)

    def correct_mvc(self, code: str, mvc_n: float | None, entry: int = -1) -> Correction:
        """Correct a typed MVC, by its index in `mvc_history`. None withdraws it."""
        if entry < 0:
            entry += len(self.subject(code).mvc_history)
        return self._correct(_one_of(subject=code), "mvc", entry=entry, mvc_n=mvc_n)

    def select(
        self,
        run_id: str,
        *,
        start_s: float | None = None,
        end_s: float | None = None,
        montage: str | None = None,
        bad_channels: list[int] | None = None,
    ) -> Selection:
        """Choose what a run's results use. What is left out is chosen automatically."""
        bad = [] if bad_channels is None else bad_channels
        body = {"start_s": start_s, "end_s": end_s, "montage": montage, "bad_channels": bad}
        return self._send(Selection, "PUT", route("runs", run_id, "selection"), body)

    def undo(self, correction_id: str) -> Correction:
        return self._send(Correction, "POST", route("corrections", correction_id, "undo"))

    def erase_subject(self, code: str, *, confirm: str) -> Erasure:
        """Delete all that is stored of a subject, for good. `confirm` is the code again."""
        return self._send(Erasure, "POST", route("subjects", code, "erase"), {"confirm": confirm})

    def _correct(self, path: str, kind: str, **details: object) -> Correction:
        return self._send(Correction, "POST", f"{path}/corrections", {"kind": kind, **details})


def _one_of(**ids: str | None) -> str:
    named = [route(f"{kind}s", name) for kind, name in ids.items() if name is not None]
    if len(named) != 1:
        raise Refused(f"Name exactly one of: {', '.join(ids)}.")
    return named[0]
