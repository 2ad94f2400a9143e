"""All that the routes of stored data work with. They need no rig."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from rig.runtime.clock import Clock
from rig.station.analyst import Analyst
from rig.store.corrector import Corrector
from rig.store.directory import DataDirectory

MANY_RUNS = 300  # fewer are read sooner than another process starts

R = TypeVar("R")


@dataclass(frozen=True)
class Offline:
    """The last two fields are for a service that has a rig beside its data."""

    data: DataDirectory
    analyst: Analyst
    clock: Clock
    simulated: bool = False
    rig_in_use: Callable[[], bool] = lambda: False
    forget_notices: Callable[..., None] = lambda **which: None

    def read_all_runs(self, work: Callable[[DataDirectory], R]) -> R:
        """Do work that reads every run. Of many, that would slow the service's answer to a stop."""
        many = next(islice(self.data.runs.files.folder.glob("*"), MANY_RUNS, None), None)
        return self.analyst.view(work, self.data) if many else work(self.data)

    @property
    def corrector(self) -> Corrector:
        return Corrector(self.data, self.clock.now, self.rig_in_use)
