"""HTTP to the service, with its refusals raised as the errors that they were."""

import json
import secrets
import warnings
from collections.abc import Mapping
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

import httpx

from vibrig_base.errors import Conflict, NotFound, Refused, VibrigError
from vibrig_base.files import replacing

DEFAULT_URL = "http://127.0.0.1:8765"
ATTEMPTS = 3


class Connection:
    def __init__(
        self,
        url: str,
        token: str | None,
        timeout_s: float,
        transport: httpx.BaseTransport | None = None,
    ):
        self.url = (url if "://" in url else f"http://{url}").rstrip("/").removesuffix("/api/v1")
        self._headers = {"Authorization": f"Bearer {quote(token.strip())}"} if token else {}
        self._headers["Vibrig-Client"] = version("vibrig")  # it takes answers that have grown
        self._timeout_s, self._transport = timeout_s, transport
        self._http = self._open()

    def request(
        self, method: str, path: str, body: object, params: Mapping[str, Any], *, retry: bool
    ) -> Any:
        """Send a request. With `retry`, one whose answer is lost is sent again under its key."""
        content = None if body is None else _as_json(body)
        headers = {"Content-Type": "application/json"} if content else {}
        if retry:
            headers["Idempotency-Key"] = secrets.token_hex(16)
        query = {name: value for name, value in params.items() if value is not None}
        url = f"{self.url}/api/v1/{path.lstrip('/')}"
        for _ in range(ATTEMPTS if retry else 1):
            try:
                return _answer(
                    self._client().request(
                        method, url, content=content, params=query or None, headers=headers
                    )
                )
            except (httpx.RequestError, httpx.InvalidURL) as error:
                failure = error
        raise VibrigError(
            f"No vibrig service answers at {self.url} ({failure}). Start one with: vibrig serve"
        )

    def send_file(self, path: str, file: Path, **params: Any) -> Any:
        """Post a file as the body, a piece at a time."""
        if not file.is_file():
            raise NotFound(f"There is no file {file}.")
        url, headers = f"{self.url}/api/v1/{path}", {"Content-Type": "application/octet-stream"}
        try:
            with file.open("rb") as body:
                post = partial(self._client().post, url, params=params, headers=headers)
                return _answer(post(content=body, timeout=None))
        except (httpx.RequestError, httpx.InvalidURL) as error:
            raise VibrigError(f"{file.name} did not reach {self.url} ({error}).") from None

    def download(self, path: str, file: Path) -> None:
        """Save an answer a piece at a time. It may take the service minutes to begin."""
        try:
            with self._client().stream("GET", f"{self.url}/api/v1/{path}", timeout=None) as answer:
                if not answer.is_success:
                    answer.read()
                    _answer(answer)
                with replacing(file) as draft, draft.open("wb") as saved:
                    saved.writelines(answer.iter_bytes())
        except (httpx.RequestError, httpx.InvalidURL) as error:
            raise VibrigError(f"{file.name} did not arrive from {self.url} ({error}).") from None

    def close(self) -> None:
        self._http.close()

    def _client(self) -> httpx.Client:
        if self._http.is_closed:
            self._http = self._open()
        return self._http

    def _open(self) -> httpx.Client:
        return httpx.Client(
            headers=self._headers,
            timeout=self._timeout_s,
            transport=self._transport,
            trust_env=False,
        )


def _as_json(body: object) -> str:
    """Encode a body. NumPy's numbers count, and NaN is sent for the service to refuse by name."""

    def plain(value: object) -> object:
        if hasattr(value, "tolist"):
            return value.tolist()
        raise Refused(
            f"A {type(value).__name__} cannot be sent. Use numbers, text, lists and dicts."
        )

    return json.dumps(body, default=plain)


def _answer(response: httpx.Response) -> Any:
    is_json = response.headers.get("content-type", "").startswith("application/json")
    content = response.json() if is_json and response.content else response.text
    if paths := response.headers.get("Vibrig-Unreadable"):
        left_out = f"The list leaves out {unquote(paths)}. Client.unreadable() says why."
        warnings.warn(left_out, stacklevel=6)
    if response.is_success:
        return content
    if not isinstance(content, dict) or "detail" not in content:
        raise VibrigError(f"{response.url} answered {response.status_code}: {response.text[:200]}")
    if response.status_code == 422:
        raise Refused(content["detail"], content.get("field"), content.get("largest"))
    raise {404: NotFound, 409: Conflict}.get(response.status_code, VibrigError)(content["detail"])
