"""Protocols, and the sessions that run them."""

import json
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from rig.analysis.results.trials import SessionResults
from rig.protocols.files import is_file_name, load_protocol
from rig.protocols.protocol import Protocol
from rig.sessions.plan import Plan
from rig.sessions.progress import Progress
from rig.store.protocol_library import ProtocolVersion
from rig.store.sessions import Action, Session
from vibrig.client.answers import parse
from vibrig.client.calls import POLL_S, Calls, route
from vibrig_base.errors import Conflict
from vibrig_base.text import MB, read_text

ProtocolSource = str | Path | Protocol | Mapping[str, Any]


class SessionCalls(Calls):
    def protocols(self) -> list[Protocol]:
        """The built-in ones, then the newest version of each that was saved."""
        return self._get(list[Protocol], "protocols")

    def protocol(self, name: str, version: int | None = None) -> Protocol:
        return self._get(Protocol, route("protocols", name), version=version)

    def protocol_versions(self, name: str) -> list[ProtocolVersion]:
        """List a saved protocol's versions, newest first."""
        return self._get(list[ProtocolVersion], route("protocols", name, "versions"))

    def save_protocol(self, protocol: str | Path | Mapping[str, Any]) -> ProtocolVersion:
        """Add a file or a dict to the service's library, as a new version under its name."""
        if isinstance(protocol, Mapping):
            text = json.dumps(dict(protocol), indent=1)
        else:
            text = read_text(Path(protocol), max_bytes=MB)
        return self._send(ProtocolVersion, "POST", "protocols", {"protocol_text": text}, retry=True)

    def check(
        self,
        protocol: ProtocolSource,
        subject: str | None = None,
        *,
        seed: int | None = None,
        mvc_n: float | None = None,
    ) -> Plan:
        """Check a protocol: a built-in or saved one's name, a file, or a dict. Nothing moves."""
        body = {"protocol": _content(protocol), "subject": subject, "seed": seed, "mvc_n": mvc_n}
        return self._send(Plan, "POST", "protocols/check", body, retry=True)

    def start_session(
        self,
        protocol: ProtocolSource,
        subject: str,
        *,
        seed: int | None = None,
        unattended: bool = False,
    ) -> Progress:
        """Start a session, and return at once. With `unattended`, a simulator answers prompts."""
        body = {"protocol": _content(protocol), "subject": subject, "seed": seed}
        answer = self._set_going("sessions", {**body, "unattended": unattended})
        return parse(Progress, answer)

    def follow(self, session_id: str) -> Iterator[Progress]:
        """The progress whenever it changes. The last one says why the session stopped running."""
        shown = None
        while shown is None or shown.state == "running":
            progress = self.session(session_id)
            if progress != shown:
                yield (shown := progress)
            self.sleep(POLL_S)

    def wait_session(
        self, session_id: str, on_prompt: Callable[[str], bool] | None = None
    ) -> SessionResults:
        """Wait until it is complete. If it pauses, is interrupted or aborted, raise Conflict.

        `on_prompt` gets each prompt, and returns True to confirm it or False to pause.
        Without it, prompts wait for the panel.
        """
        for progress in self.follow(session_id):
            if progress.prompt and on_prompt:
                action: Action = "confirm" if on_prompt(progress.prompt) else "pause"
                if self.session(session_id).same_prompt(progress):  # or the panel was quicker
                    self.command(session_id, action, progress.step)
        progress = self.session(session_id)
        if progress.state != "completed":
            raise Conflict(progress.ending())
        return self.session_results(session_id)

    def command(self, session_id: str, action: Action, step: int | None = None) -> Progress:
        """Give a command. `step` is the one to repeat, or else the one that must be current."""
        path = route("sessions", session_id, action)
        if action == "resume":
            return parse(Progress, self._set_going(path, {"step": step}))
        return self._send(Progress, "POST", path, {"step": step}, retry=True)

    def use_mvc(self, session_id: str, mvc_n: float | None = None) -> Progress:
        """Give a paused session the MVC to go on with; by default the subject's latest."""
        return self._send(Progress, "PUT", route("sessions", session_id, "mvc"), {"mvc_n": mvc_n})

    def measure_mvc(self, subject: str, *, unattended: bool = False) -> Progress:
        """Start an MVC test by itself. Once it is complete, the subject has the result."""
        return self.start_session("mvc", subject, unattended=unattended)

    def sessions(
        self,
        subject: str | None = None,
        *,
        since: date | None = None,
        until: date | None = None,
        archived: bool = False,
    ) -> list[Progress]:
        """List the sessions, newest first. With `archived`, those too."""
        wanted = {"subject": subject, "since": since, "until": until, "archived": archived}
        return self._get(list[Progress], "sessions", **wanted)

    def session(self, session_id: str) -> Progress:
        return self._get(Progress, route("sessions", session_id))

    def session_record(self, session_id: str) -> Session:
        return self._get(Session, route("sessions", session_id, "record"))

    def session_results(self, session_id: str) -> SessionResults:
        return self._get(SessionResults, route("sessions", session_id, "results"))


def _content(protocol: ProtocolSource) -> str | dict[str, Any]:
    if isinstance(protocol, Protocol):
        return protocol.model_dump(mode="json", exclude_unset=True)
    if isinstance(protocol, Mapping):
        return dict(protocol)
    if not is_file_name(protocol):
        return str(protocol)
    return _content(load_protocol(protocol))
