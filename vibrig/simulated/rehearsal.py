"""Sessions on the simulator in virtual time, behind the same calls as a Client's."""

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from zlib import crc32

import numpy as np

from hil_sim.electrodes import Electrodes
from hil_sim.subject import SimulatedSubject
from hil_sim.virtual import VirtualRig
from hil_sim.world import EMG_RATE_HZ, simulated_config
from rig.analysis.results.dose import Dose, measure_dose
from rig.analysis.results.trials import SessionResults
from rig.config import RigConfig
from rig.protocols.files import is_file_name, load_protocol, validate_protocol
from rig.protocols.protocol import Protocol
from rig.sessions.manager import Sessions
from rig.sessions.plan import Plan, plan
from rig.sessions.progress import Progress
from rig.station.analyst import Analyst
from rig.store.enrolment import SubjectChange, change_subject
from rig.store.sessions import Action
from rig.store.subjects import Side, check_plausible_mvc
from vibrig.client.sessions import ProtocolSource
from vibrig_base.errors import Conflict

LOOK_S = 0.05


class Rehearsal:
    """Each subject's code stands for another simulated person. `mvc_n` sets their strength."""

    def __init__(self, rig: VirtualRig, mvc_n: float | None):
        self._rig, self._mvc_n = rig, mvc_n
        self._sessions = Sessions(rig.station)
        self._session_id: str | None = None
        self.session, self.session_results = self._sessions.progress, self._sessions.results
        self.use_mvc = self._sessions.use_mvc

    def save_subject(self, code: str, *, side: Side) -> None:
        change_subject(self._rig.station.data, code, SubjectChange(side=side))

    def check(
        self,
        protocol: ProtocolSource,
        subject: str | None,
        *,
        seed: int | None,
        mvc_n: float | None,
    ) -> Plan:
        return plan(self._rig.station, self._load(protocol), subject, seed, mvc_n)

    def start_session(
        self,
        protocol: ProtocolSource,
        subject: str,
        *,
        seed: int | None = None,
        unattended: bool = True,
    ) -> Progress:
        self._seat(subject)
        progress = self._sessions.start(self._load(protocol), subject, seed, unattended=True)
        self._session_id = progress.session_id
        return progress

    def command(self, session_id: str, action: Action, step: int | None = None) -> Progress:
        if action == "resume":
            self._seat(self.session(session_id).subject)
            self._session_id = session_id
        return self._sessions.command(session_id, action, step)

    def dose(self, code: str) -> Dose:
        today = self._rig.now().astimezone().date()
        return measure_dose(self._rig.station.runs, code, today, simulated=True)

    def close(self) -> None:
        """Pause a running session, since only one thread may move virtual time."""
        if self._session_id and self.session(self._session_id).state == "running":
            self._sessions.command(self._session_id, "pause")

    def _load(self, protocol: ProtocolSource) -> Protocol:
        if isinstance(protocol, Protocol):
            return protocol
        if isinstance(protocol, Mapping):
            return validate_protocol(protocol)
        library = self._rig.station.data.protocols
        return load_protocol(protocol) if is_file_name(protocol) else library.get(str(protocol))

    def _seat(self, code: str) -> None:
        world, config = self._rig.world, self._rig.station.config
        world.subject = SimulatedSubject.drawn(code)
        world.subject.mvc_n = self._mvc_n or world.subject.mvc_n
        placement = np.random.default_rng(crc32(code.encode()))
        world.electrodes = Electrodes(config.grid, EMG_RATE_HZ, config.mains_hz, placement)


def rehearsal_config(seed: int = 0) -> RigConfig:
    """The simulated rig with the longest blocks allowed, since each pass of the loop costs."""
    config = simulated_config(seed)
    return config.model_copy(update={"daq": config.daq.model_copy(update={"block_s": 0.05})})


@contextmanager
def rehearsing(
    data_dir: Path, mvc_n: float | None = None, *, analyse_aside: bool = True
) -> Iterator[Rehearsal]:
    """Open a rig for rehearsals. With `analyse_aside`, another process analyses the trials."""
    rig = VirtualRig(data_dir, config=rehearsal_config())
    rig.station.analyst = Analyst(own_process=analyse_aside)
    with rig:
        rig.calibrate()
        rehearsal = Rehearsal(rig, mvc_n)
        try:
            yield rehearsal
        finally:
            rehearsal.close()


def rehearse(
    protocol: ProtocolSource,
    subject: str = "S01",
    *,
    data_dir: str | os.PathLike[str] | None = None,
    seed: int | None = None,
    mvc_n: float | None = None,
) -> SessionResults:
    """Run a protocol on the simulator, in virtual time, and return the results of its trials.

    `protocol` is a name, a file or a dict. Each `subject` code stands for another simulated person,
    whose strength `mvc_n` may set. The session is kept only if `data_dir` is given.

    >>> rehearse({"name": "pause", "steps": [{"type": "rest", "duration_s": 3600}]}).state
    'completed'
    """
    if mvc_n is not None:
        check_plausible_mvc(mvc_n)
    with ExitStack() as stack:
        folder = Path(data_dir or stack.enter_context(TemporaryDirectory(prefix="vibrig-")))
        # No second process, which a script would have to guard against with `__main__`.
        rig = stack.enter_context(rehearsing(folder, mvc_n, analyse_aside=False))
        session_id = rig.start_session(protocol, subject, seed=seed).session_id
        while (progress := rig.session(session_id)).state == "running":
            time.sleep(LOOK_S)
        if progress.state != "completed":
            raise Conflict(progress.ending())
        return rig.session_results(session_id)
