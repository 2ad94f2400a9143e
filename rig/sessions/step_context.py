"""What a running step works with: cues for the people, and waits that can be cut short."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rig.config.fixtures import Fixture
from rig.runtime.messages import Message, Update
from rig.sessions.progress import Cue, Phase, Target, progress_of
from rig.station.claims import Claim
from rig.station.station import Station
from rig.store.run_record import RunContext
from rig.store.sessions import Attempt, RecordedSession
from safety.limits import Load
from safety.state import Fault
from vibrig_base.notice import Notice

TICK_S = 0.05
REST_TICK_S = 0.2
PUBLISH_S = 0.1


class Cut(BaseException):
    """The step must end now. No handler of ordinary errors can swallow this."""


class StepContext:
    """Used by the session's thread. Other threads read `progress` and set the two events."""

    def __init__(self, station: Station, claim: Claim, session: RecordedSession):
        self.station, self.claim, self.session = station, claim, session
        self.clock = station.clock
        # No correction reaches a session while it runs, so its owner stays the same.
        corrected = station.data.sessions.get(session.id)
        self._corrected = corrected.model_dump(include={"subject", "excluded"})
        self.subject = corrected.subject
        self.progress = progress_of(session).model_copy(update=self._corrected)
        self.called_off = threading.Event()
        self.confirmed = threading.Event()
        self._skipped_s = self._published_s = 0.0
        self._step_began_s = self.elapsed_s()
        self._noted: dict[tuple[int, str], Notice] = {}

    @property
    def fault(self) -> Fault | None:
        """What tripped during this session, even if it has been reset since."""
        return self.claim.fault

    @property
    def attempt(self) -> Attempt:
        return self.session.attempts[-1]

    def save(self) -> None:
        self.station.data.sessions.save(self.session)

    def elapsed_s(self) -> float:
        """Seconds on a clock that cannot be set, with the rests that virtual time jumps over."""
        return self.clock.monotonic() + self._skipped_s

    def warn(self, code: str, text: str) -> None:
        notice = Notice(code, text)
        self.note_notice(notice)
        self.station.publish(notice)

    def note_notice(self, message: Message) -> None:
        """A listener. The session keeps the first notice of each kind in each attempt."""
        if isinstance(message, Notice) and message not in self._noted.values():
            kind = (len(self.session.attempts), message.code)
            if self._noted.setdefault(kind, message) is message:
                step = self.session.current  # so that it reads as the past, once that is mended
                self.session.warnings.append(
                    f"Step {step}: {message.text}" if step else message.text
                )

    def begin_step(self) -> None:
        self._step_began_s = self.elapsed_s()

    def show(self, cue: Cue | None = None) -> None:
        """Tell the screens at once of a new cue, and a few times a second of its countdown."""
        before = self.progress
        timed = cue is not None and cue.phase != "prompt"
        now = progress_of(
            self.session, cue, self.elapsed_s() - self._step_began_s if timed else 0.0
        )
        now = self.progress = now.model_copy(update=self._corrected)
        news = any(
            getattr(now, name) != getattr(before, name)
            for name in ("state", "step", "instruction", "prompt", "pacer")
        )
        if news or time.monotonic() - self._published_s >= PUBLISH_S:
            self._published_s = time.monotonic()
            self.station.publish(Update("session", now.model_dump(mode="json")))

    def check(self) -> None:
        if self.called_off.is_set() or self.claim.stop_requested.is_set():
            raise Cut

    def tick(self, cue: Cue) -> None:
        """Show the cue, and let a moment pass."""
        self.show(cue)
        self.clock.sleep(TICK_S)
        self.check()

    def wait(
        self, seconds: float, phase: Phase, instruction: str, target: Target | None = None
    ) -> None:
        """Show a countdown to its end. In virtual time it jumps, unless something is recorded."""
        end_s = self.elapsed_s() + seconds
        while (left_s := end_s - self.elapsed_s()) > 1e-3:
            self.show(Cue(phase=phase, instruction=instruction, phase_left_s=left_s, target=target))
            rest_s = min(left_s, TICK_S if self.station.busy else REST_TICK_S)
            due_s = self.clock.monotonic() + rest_s
            self.clock.rest(rest_s)
            self._skipped_s += max(due_s - self.clock.monotonic(), 0.0)
            self.check()

    def ask(self, prompt: str, fixture: Fixture | None) -> None:
        self.confirmed.clear()
        self.show(Cue(phase="prompt", instruction="Wait", prompt=prompt))
        # People answer in real time, whichever time the rig runs in.
        while not (self.session.unattended or self.confirmed.wait(TICK_S)):
            self.check()
            self.show(Cue(phase="prompt", instruction="Wait", prompt=prompt))
        if fixture and self.station.simulator:
            self.station.simulator.fit(fixture)

    def cue_pull(self, force_n: float) -> None:
        """A real subject follows the screen. A simulated one has to be told."""
        if self.station.simulator:
            self.station.simulator.cue(force_n)

    def start(self, load: Load) -> None:
        self.check()
        subject = self.subject
        self._note(self.station.start(load, subject, claim=self.claim, context=self._run_context()))

    @contextmanager
    def recording(self) -> Iterator[float]:
        """A run with the drive off. Yields the time at which it began."""
        self.check()
        origin_s = self.clock.monotonic()
        subject = self.subject
        self._note(self.station.record(subject, claim=self.claim, context=self._run_context()))
        try:
            yield origin_s
            self.station.end_recording()
        finally:
            self.cue_pull(0.0)
        self.station.wait()

    def _run_context(self) -> RunContext:
        number = self.attempt.step
        return {
            "session_id": self.session.id,
            "protocol": self.session.protocol.name,
            "step": number,
            "type": self.session.step(number).type,
            "until_failure": getattr(self.session.step(number), "until_failure", False),
        }

    def _note(self, run_id: str) -> None:
        self.attempt.run_ids.append(run_id)
        self.save()
