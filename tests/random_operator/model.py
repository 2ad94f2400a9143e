"""Who is who, as the people in the lab know it. It shares no code with the product."""

from dataclasses import dataclass, field
from statistics import fmean

DIRECTIONS = {"right": "forward", "left": "reverse"}


@dataclass(eq=False)
class Person:
    code: str
    side: str = "right"
    limit_n: float | None = None
    added_by: "Record | None" = None  # the session, if nothing else has made them known
    arms: dict = field(default_factory=dict)  # by the study that they are enrolled in
    withdrawn: set = field(default_factory=set)  # from these studies

    @property
    def holder(self):
        """Who holds an MVC that is noted now. It moves with the only session that knows them."""
        return self.added_by if self.added_by and self.added_by.owner is self else self


@dataclass(eq=False)
class Record:
    """A run that was started by hand, or a session."""

    path: str
    owners: list  # as recorded, and then each move that stands: (correction, person)
    arm: str
    study: str | None = None
    tests_mvc: bool = False
    run_ids: list = field(default_factory=list)

    @property
    def owner(self):
        return self.owners[-1][1]


@dataclass(eq=False)
class Mvc:
    arm: str
    holder: Person | Record  # one from a session is whose the session is
    typed_n: list = field(default_factory=list)  # then each correction that stands: (id, value)
    efforts_n: dict = field(default_factory=dict)  # by run, if it was measured

    @property
    def person(self):
        return self.holder.owner if isinstance(self.holder, Record) else self.holder


class Lab:
    def __init__(self):
        self.people, self.records, self.mvcs = [], [], []
        self.last_had = {}  # the person, by a code that they have dropped
        self.excluded = {}  # the run, by its correction

    def holder_of(self, code):
        return next((person for person in self.people if person.code == code), None)

    def meant_by(self, code):
        """Whoever types a code that was dropped means the person who had it."""
        return self.holder_of(code) or self.last_had.get(code) or self.add(code)

    def add(self, code):
        self.people.append(Person(code))
        return self.people[-1]

    def rename(self, person, code):
        self.last_had[person.code], person.code = person, code

    def erase(self, person):
        self.people.remove(person)
        self.mvcs = [mvc for mvc in self.mvcs if mvc.person is not person]
        self.records = [record for record in self.records if record.owner is not person]
        self.last_had = {code: who for code, who in self.last_had.items() if who is not person}

    def value_n(self, mvc):
        if mvc.typed_n:
            return mvc.typed_n[-1][1]
        kept_n = [n for run, n in mvc.efforts_n.items() if run not in self.excluded.values()]
        return fmean(kept_n) if kept_n else None

    def mvc_n(self, person, arm, session=None):
        """The latest of that arm. A session with a test of its own takes none from before it."""
        mvcs = self.mvcs
        if session and session.tests_mvc:
            own = [place for place, mvc in enumerate(mvcs) if mvc.holder is session]
            mvcs = mvcs[own[0] :] if own else []
        values_n = [self.value_n(mvc) for mvc in mvcs if mvc.person is person and mvc.arm == arm]
        return next(filter(None, reversed(values_n)), None)

    def most_n(self, person, arm):
        """The force that the motor must never exceed on them."""
        return min(person.limit_n or float("inf"), self.mvc_n(person, arm) or float("inf"))
