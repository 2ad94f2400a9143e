"""The Python client of a running service."""

from typing import Any

from vibrig._connection import DEFAULT_URL, Connection


class Client:
    """A refusal raises Refused, Conflict or NotFound, with the service's own message."""

    def __init__(self, url: str = DEFAULT_URL, *, token: str | None = None, timeout_s: float = 60):
        self._connection = Connection(url, token, timeout_s)

    def request(self, method: str, path: str, body: object = None, **params: object) -> Any:
        """Call any route under /api/v1 with a JSON body and a query, and return its JSON."""
        return self._connection.request(method, path, body, params, retry=method == "GET")

    def close(self) -> None:
        self._connection.close()
