"""HTTP to the service, with its refusals raised as the errors that they were."""

import secrets
from collections.abc import Mapping
from typing import Any

import httpx

from safety.errors import Conflict, NotFound, Refused, VibrigError

DEFAULT_URL = "http://127.0.0.1:8765"
ATTEMPTS = 3


class Connection:
    def __init__(self, url: str, token: str | None, timeout_s: float):
        self.url = (url if "://" in url else f"http://{url}").rstrip("/").removesuffix("/api/v1")
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._http = httpx.Client(headers=headers, timeout=timeout_s, trust_env=False)

    def request(
        self, method: str, path: str, body: object, params: Mapping[str, Any], *, retry: bool
    ) -> Any:
        """With `retry`, a request whose answer is lost is sent again under the same key."""
        headers = {"Idempotency-Key": secrets.token_hex(16)} if retry else {}
        query = {name: value for name, value in params.items() if value is not None}
        url = f"{self.url}/api/v1/{path.lstrip('/')}"
        for _ in range(ATTEMPTS if retry else 1):
            try:
                return _answer(
                    self._http.request(
                        method, url, json=body, params=query or None, headers=headers
                    )
                )
            except (httpx.TransportError, httpx.InvalidURL) as error:
                failure = error
        raise VibrigError(
            f"No vibrig service answers at {self.url} ({failure}). Start one with: vibrig serve"
        )

    def close(self) -> None:
        self._http.close()


def _answer(response: httpx.Response) -> Any:
    is_json = response.headers.get("content-type", "").startswith("application/json")
    content = response.json() if is_json and response.content else response.text
    if response.is_success:
        return content
    if not isinstance(content, dict) or "detail" not in content:
        raise VibrigError(f"{response.url} answered {response.status_code}: {response.text[:200]}")
    if response.status_code == 422:
        raise Refused(content["detail"], content.get("field"), content.get("largest"))
    raise {404: NotFound, 409: Conflict}.get(response.status_code, VibrigError)(content["detail"])
