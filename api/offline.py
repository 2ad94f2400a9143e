"""All that the routes of stored data work with. They need no rig."""

from collections.abc import Callable
from dataclasses import dataclass

from rig.runtime.clock import Clock
from rig.station.analyst import Analyst
from rig.store.corrector import Corrector
from rig.store.directory import DataDirectory


@dataclass(frozen=True)
class Offline:
    """The last two fields are for a service that has a rig beside its data."""

    data: DataDirectory
    analyst: Analyst
    clock: Clock
    simulated: bool = False
    rig_in_use: Callable[[], bool] = lambda: False
    forget_notices: Callable[..., None] = lambda **which: None

    @property
    def corrector(self) -> Corrector:
        return Corrector(self.data, self.clock.now, self.rig_in_use)
