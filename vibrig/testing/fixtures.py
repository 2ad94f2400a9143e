"""What the pytest fixtures do. It is loaded only once a test asks for one."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import httpx
import pytest

from vibrig.client import Client
from vibrig.client.connection import Connection
from vibrig.testing.real_time import simulated_rig
from vibrig.testing.simulator import Simulator
from vibrig_base.errors import VibrigError

HARMLESS = ("/stop", "/estop", "/protocols/check")
PASSING = ("runs", "logs", "requests")  # folders whose contents bear on no later test
AT_REST_S = 15.0
ANSWER_S = 120.0


class SharedRig:
    """Starting takes seconds, so tests share a rig for as long as it can be put back as it was."""

    def __init__(self, new_folder: Callable[[], Path]):
        self._new_folder = new_folder
        self._running: ExitStack | None = None

    @contextmanager
    def lend(self) -> Iterator[tuple[Client, Simulator]]:
        if self._running is None:
            self._folder, running = self._new_folder(), ExitStack()
            self._rig, self._sim = running.enter_context(simulated_rig(self._folder))
            self._running = running
        stored, plant, client = self._stored(), self._sim.plant(), Client(self._rig.url)
        try:
            yield client, self._sim
        finally:
            client.close()
            if not (self._came_to_rest(plant) and self._stored() == stored):
                self.close()

    def close(self) -> None:
        running, self._running = self._running, None
        if running:
            running.close()

    def _came_to_rest(self, plant: Mapping[str, Any]) -> bool:
        with suppress(VibrigError):
            status = self._rig.stop()
            for _ in range(round(AT_REST_S / 0.05)):
                if not (status.run_id or status.activity):
                    self._sim.clear()
                    self._sim.fit("arm")
                    status = self._rig.reset()
                    sound = status.state == "idle" and not status.locked_by
                    return sound and self._sim.plant() == plant
                self._rig.sleep(0.05)
                status = self._rig.status()
        return False

    def _stored(self) -> dict[Path, bytes]:
        files = (path for path in self._folder.rglob("*.json") if path.is_file())
        return {
            path: path.read_bytes()
            for path in files
            if path.relative_to(self._folder).parts[0] not in PASSING
        }


@contextmanager
def running_service(url: str, *, may_move: bool) -> Iterator[Client]:
    """What the test starts is leased, and stops with the test. A fault is left for a person."""
    with Client(url) as client:
        if may_move or client.status().simulated:
            yield client
        else:
            with closing(_Onlooker(url)) as onlooker:
                yield onlooker


class _Onlooker(Client):
    def __init__(self, url: str):
        super().__init__(url)
        self._connection = Connection(url, self._token, ANSWER_S, _OnlyLooking())

    def __exit__(self, *_: object) -> None:
        """Leave without a stop: it has started nothing, and the trial may be another person's."""
        self._may_be_moving = False
        super().__exit__(None, None, None)


class _OnlyLooking(httpx.HTTPTransport):
    def handle_request(self, request: httpx.Request) -> httpx.Response:
        if request.method != "GET" and request.url.path.removeprefix("/api/v1") not in HARMLESS:
            pytest.skip("This is a real rig. To let tests move or change it: --vibrig-real-motor")
        return super().handle_request(request)
