"""The whole rig in one thread and in virtual time: for tests, the demo and rehearsals."""

from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any, Self

from threadpoolctl import threadpool_limits

from hil_sim.cards import Cards
from hil_sim.daqmx_service import DaqmxService
from hil_sim.generator import FgenService
from hil_sim.streams import DirectStreams
from hil_sim.transport import DirectChannel
from hil_sim.world import World, simulated_config
from rig.calibrate.unattended import calibrate_unattended
from rig.config import RigConfig
from rig.config.fixtures import Fixture
from rig.control.controller import Controller
from rig.devices.daqmx import Daqmx
from rig.devices.hardware import Hardware
from rig.runtime.workers import LocalLink
from rig.station.analyst import Analyst
from rig.station.emg_worker import EmgWorker
from rig.station.station import Station

EMG_BLOCK_S = 0.1


class VirtualClock:
    """Time passes when something waits."""

    def __init__(self) -> None:
        self._began = datetime.now(UTC)
        self._elapsed_s = self._skipped_s = 0.0

    def monotonic(self) -> float:
        return self._elapsed_s

    def now(self) -> datetime:
        return self._began + timedelta(seconds=self._elapsed_s + self._skipped_s)

    def sleep(self, seconds: float) -> None:
        self._elapsed_s += seconds

    def rest(self, seconds: float) -> None:
        self._skipped_s += seconds


class VirtualRig:
    """A context manager, and its station's clock: whoever waits on it makes the rig run.

    `parts` go to World (plant, fixture).
    """

    def __init__(
        self, data_dir: Path, seed: int = 0, config: RigConfig | None = None, **parts: Any
    ):
        self.clock = VirtualClock()
        self.world = World(self.clock, seed, **parts)
        self.service = DaqmxService(Cards(self.world))
        config = config or simulated_config(seed, self.world.plant)
        self.fgen = FgenService(self.world) if config.fgen else None
        self.streams = DirectStreams(self.world)
        daqmx = Daqmx()
        daqmx.channel = DirectChannel(self.service, self.fgen)
        self.hardware = Hardware(config, daqmx, self.clock, self.streams)
        self.control = LocalLink(partial(Controller, self.hardware))
        self.emg = LocalLink(partial(EmgWorker, self.hardware))
        self.station = Station(
            self.hardware.config,
            data_dir,
            self,
            self.control,
            self.emg,
            Analyst(own_process=False),
            self.world,
        )
        self.emg_enabled = True  # switch it off for speed where only force matters
        self._emg_due_s = 0.0
        self._seen_at_rest: tuple[float, Fixture] | None = None

    def __enter__(self) -> Self:
        self._threads = threadpool_limits(1)  # small products: threads would only spin
        self.station.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.station.close()
        self._threads.restore_original_limits()

    def calibrate(self) -> None:
        """Run the real procedures, unless this rig has been calibrated before."""
        if not self.station.calibration.complete:
            calibrate_unattended(self.station, self.world)

    def step(self) -> None:
        """One pass of the control loop, and whatever else falls due."""
        self.control.step()
        if not (self.emg_enabled and self.station.run_id):
            self.emg.worker.close()  # nobody would see it, and it is the costliest part
        elif self.monotonic() >= self._emg_due_s:
            self._emg_due_s = self.monotonic() + EMG_BLOCK_S
            self.emg.step()
        self.station.pump()

    def monotonic(self) -> float:
        return self.clock.monotonic()

    def now(self) -> datetime:
        return self.clock.now()

    def sleep(self, seconds: float) -> None:
        until_s = self.monotonic() + seconds
        while self.monotonic() < until_s:
            self.step()

    def rest(self, seconds: float) -> None:
        """Jump over a rest, and run the control loop on both sides of the jump.

        In real time the controller sees the force die away, the bar go home and a wedge come out.
        Without those samples, it would judge the next pull or start by a rig that is no longer so.
        """
        if self.station.busy or "enable_stuck" in self.world.faults:  # the motor may pull
            self.sleep(seconds)
            return
        begins = self._seen_at_rest != (self.monotonic(), self.world.fixture)
        if begins:
            self.step()
        self.world.skip(seconds)
        self.clock.rest(seconds)
        if begins:
            self.step()
            self.step()  # the first block may have been sampled before the jump
            self._seen_at_rest = self.monotonic(), self.world.fixture
