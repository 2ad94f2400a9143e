"""What every part of the client stands on: requests, the lease, and the stop."""

import os
import time
from collections.abc import Mapping
from contextlib import nullcontext
from types import TracebackType
from typing import Any, Self, TypeVar
from urllib.parse import quote

from rig.station.status import Status
from vibrig.client.answers import parse
from vibrig.client.connection import DEFAULT_URL, Connection
from vibrig.client.lease import LeaseKeeper
from vibrig_base.errors import Conflict, Refused, VibrigError

POLL_S = 0.1
RENEW_TIMEOUT_S = 0.5
WIND_DOWN_S = 10.0

T = TypeVar("T")


class Calls:
    def __init__(self, url: str = DEFAULT_URL, *, token: str | None = None, timeout_s: float = 120):
        self._token = token or os.environ.get("VIBRIG_TOKEN")
        self._connection = Connection(url, self._token, timeout_s)
        self._lease: LeaseKeeper | None = None
        self._may_be_moving = False
        self._latest_run: str | None = None
        self._stopped_run: str | None = None

    def __enter__(self) -> Self:
        if self._lease:
            raise Conflict("This client is in a with block already.")
        self._lease = LeaseKeeper(Connection(self._connection.url, self._token, RENEW_TIMEOUT_S))
        return self

    def __exit__(self, _: object, failure: BaseException | None, __: TracebackType | None) -> None:
        lease, self._lease = self._lease, None
        try:
            # A script that only watched, or was refused, must not end someone else's trial.
            if self._may_be_moving:
                self._stop_and_wait()
        except VibrigError as error:
            if failure is None:
                raise
            failure.add_note(f"The rig did not confirm the stop, but stops by itself. {error}")
        finally:
            if lease:
                lease.close()
            self.close()

    @property
    def url(self) -> str:
        return self._connection.url

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def close(self) -> None:
        """Free the connections. The next call opens another."""
        self._connection.close()

    def request(self, method: str, path: str, body: object = None, **params: object) -> Any:
        """Call any route under /api/v1 with a JSON body and a query, and return its JSON."""
        self._may_be_moving |= method.upper() == "POST"
        return self._connection.request(method, path, body, params, retry=method.upper() == "GET")

    def sleep(self, seconds: float) -> None:
        """Let time pass on the rig. Unlike `time.sleep`, this works in virtual time too."""
        time.sleep(seconds)

    def status(self) -> Status:
        return self._get(Status, "status")

    def stop(self) -> Status:
        """Ramp down. A running session pauses."""
        self._stopped_run = self._latest_run
        return self._send(Status, "POST", "stop", retry=True)

    def _monotonic(self) -> float:
        return time.monotonic()

    def _get(self, kind: type[T], path: str, **params: object) -> T:
        return parse(kind, self.request("GET", path, **params))

    def _send(
        self, kind: type[T], method: str, path: str, body: object = None, *, retry: bool = False
    ) -> T:
        answer = self._connection.request(method, path, body, {}, retry=retry)
        return parse(kind, answer)

    def _set_going(self, path: str, body: Mapping[str, object]) -> Any:
        moving, self._may_be_moving = self._may_be_moving, True
        leased = {**body, "lease": self._lease is not None}
        try:
            with self._lease.taking() if self._lease else nullcontext():
                return self._connection.request("POST", path, leased, {}, retry=True)
        except (Refused, Conflict, LookupError):
            self._may_be_moving = moving
            raise

    def _stop_and_wait(self) -> None:
        status, deadline_s = self.stop(), time.monotonic() + WIND_DOWN_S
        while (status.run_id or status.activity) and time.monotonic() < deadline_s:
            self.sleep(POLL_S)
            status = self.status()
        self._may_be_moving = False


def route(*parts: str) -> str:
    return "/".join(quote(part, safe="").replace(".", "%2E") or "%20" for part in parts)
