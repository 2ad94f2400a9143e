"""Who may talk to the service: not another web page, and from afar only with the token."""

import ipaddress
import re
import secrets
from dataclasses import dataclass, field

from fastapi import APIRouter, HTTPException, Response
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.bodies import MAX_BODY_BYTES, MAX_FILE_BYTES
from api.errors import Problem, reply

PREFIX = "/api/v1"
COOKIE = "vibrig_token"
STOPS = {("POST", f"{PREFIX}/stop"), ("POST", f"{PREFIX}/estop")}
POLICY_VIOLATION = 1008

_TOO_LARGE = "The request is too large: the limit is {:,} bytes."
_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d{1,5})?")
_PROTECTIONS = {
    "x-frame-options": "SAMEORIGIN",  # a page that framed the panel could steal a click on Start
    "x-content-type-options": "nosniff",
    "cross-origin-resource-policy": "same-origin",
}


@dataclass(frozen=True)
class Access:
    """Who may use the service. With no token, it answers on loopback alone."""

    token: str | None = field(default=None, repr=False)
    host_names: frozenset[str] = frozenset()  # in lower case; localhost is always allowed

    def knows_host(self, header: str) -> bool:
        """A page can point its own name at this machine, but it cannot own a bare address."""
        if not (match := _HOST.fullmatch(header.lower())):
            return False
        host = match["ipv6"] or match["name"]
        try:
            return ipaddress.ip_address(host).is_loopback or self.token is not None
        except ValueError:
            return host == "localhost" or host in self.host_names

    def admits(self, connection: HTTPConnection) -> bool:
        if self.token is None:
            return True
        scheme, _, offered = connection.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            offered = connection.cookies.get(COOKIE, "")
        return secrets.compare_digest(offered.strip().encode(), self.token.encode())


class Guard:
    """Plain ASGI, so that it covers WebSockets and adds no task to an emergency stop."""

    def __init__(self, app: ASGIApp, access: Access):
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
        elif not (refusal := self._refusal(HTTPConnection(scope))):
            await self._app(scope, _limited(receive, _body_limit(scope)), _protected(send))
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": POLICY_VIOLATION})
        else:
            await refusal(scope, receive, send)

    def _refusal(self, connection: HTTPConnection) -> Response | None:
        headers, method = connection.headers, connection.scope.get("method")
        path = connection.scope["path"]
        if not self._access.knows_host(headers.get("host", "")):
            detail = "Unknown Host. Use the service's address, or start it with --allow-host NAME."
            return reply(403, Problem(detail=detail))
        # The panel's own files hold no data, and its stop button must load for anyone.
        public = method in ("GET", "HEAD") and not path.startswith(PREFIX)
        if public:
            return None
        if _from_another_page(headers):
            return reply(403, Problem(detail="Requests from other web pages are refused."))
        if (method, path) in STOPS:
            return None
        if not self._access.admits(connection):
            detail = "This needs the service's token, as the header `Authorization: Bearer TOKEN`."
            return reply(401, Problem(detail=detail), {"www-authenticate": "Bearer"})
        size, limit = headers.get("content-length", ""), _body_limit(connection.scope)
        if re.fullmatch(r"[0-9]+", size) and float(size) > limit:
            return reply(413, Problem(detail=_TOO_LARGE.format(limit), largest=limit))
        return None


def login_route(access: Access) -> APIRouter:
    router = APIRouter(tags=["access"])

    @router.post("/login", status_code=204)
    async def login(response: Response) -> None:
        """Trade the token for a cookie: a browser cannot add headers to links or WebSockets."""
        if access.token:
            response.set_cookie(COOKIE, access.token, path=PREFIX, httponly=True, samesite="strict")

    return router


def _from_another_page(headers: Headers) -> bool:
    if (origin := headers.get("origin")) is not None:
        return origin.lower().partition("://")[2] != headers["host"].lower()
    # Images, scripts and links carry no Origin. Scripts outside a browser send neither header.
    return headers.get("sec-fetch-site", "none") not in ("none", "same-origin")


def _body_limit(scope: Scope) -> int:
    return MAX_FILE_BYTES.get(scope["path"].removeprefix(PREFIX), MAX_BODY_BYTES)


def _limited(receive: Receive, limit: int) -> Receive:
    """Counts what arrives, since a chunked body states no length."""
    received = 0

    async def counting() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > limit:
            raise HTTPException(413, _TOO_LARGE.format(limit))
        return message

    return counting


def _protected(send: Send) -> Send:
    async def adding_headers(message: Message) -> None:
        if message["type"] == "http.response.start":
            MutableHeaders(scope=message).update(_PROTECTIONS)
        await send(message)

    return adding_headers
