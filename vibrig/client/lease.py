"""Keeps a load or a session going for as long as this process lives."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from vibrig.client.connection import Connection
from vibrig_base.errors import Conflict, VibrigError

RENEW_S = 0.15


class LeaseKeeper:
    """Renews only what it took, so that it never keeps another script's load alive."""

    def __init__(self, connection: Connection):
        self._connection = connection
        self._taking = False
        self._taken = self._ended = 0  # leases, counted
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="vibrig-lease", daemon=True)
        self._thread.start()

    @contextmanager
    def taking(self) -> Iterator[None]:
        """Renew around the request that takes a lease, whose answer may be slower than that."""
        self._taking = True
        try:
            yield
            self._taken += 1
        finally:
            self._taking = False

    def close(self) -> None:
        self._closed.set()
        self._thread.join()
        self._connection.close()

    def _keep(self) -> None:
        while not self._closed.wait(RENEW_S):
            taken = self._taken
            if self._taking or self._ended < taken:
                with suppress(VibrigError):  # the next one may get through
                    try:
                        self._connection.request("POST", "lease", None, {}, retry=False)
                    except Conflict:
                        self._ended = taken
