"""Answers that are pages or files, which the analyst makes while the panel shows its progress."""

import re
import unicodedata
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response
from fastapi.responses import FileResponse, HTMLResponse
from starlette.types import Receive, Scope, Send

from api.access import PREFIX
from rig.station.analyst import Analyst

MEDIA_TYPES = {
    ".csv": "text/csv",
    ".xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    ".zip": "application/zip",
}


def _documented(*media_types: str, **schema: str) -> dict[str, Any]:
    # With a plain response class, the refusals are still documented as JSON.
    content = {name: {"schema": {"type": "string", **schema}} for name in media_types}
    return {"response_class": Response, "responses": {200: {"content": content}}}


PAGE = _documented("text/html")
ARCHIVE = _documented(MEDIA_TYPES[".zip"], format="binary")
SPREADSHEET = _documented(*MEDIA_TYPES.values(), format="binary")


async def _route(request: Request) -> str:
    return str(request.scope["path"]).removeprefix(PREFIX)


Route = Annotated[str, Depends(_route)]  # by which GET /tasks knows the request
Download = Annotated[bool, Query(description="Save it as a file instead of showing it")]


class _ScratchFile(FileResponse):
    """Removes its folder afterwards, even if the download broke off."""

    chunk_size = 1 << 20

    def __init__(self, path: Path, scratch: TemporaryDirectory[str]):
        super().__init__(path, media_type=MEDIA_TYPES[path.suffix], filename=path.name)
        self._scratch = scratch

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self._scratch:
            await super().__call__(scope, receive, send)


def scratch_folder() -> TemporaryDirectory[str]:
    return TemporaryDirectory(prefix="vibrig-", ignore_cleanup_errors=True)


def page_reply(html: str, name: str, download: bool) -> HTMLResponse:
    disposition = f'{"attachment" if download else "inline"}; filename="{plain_name(name)}.html"'
    return HTMLResponse(html, headers={"content-disposition": disposition})


def file_reply(
    analyst: Analyst, route: str, what: str, name: str, write: Callable[..., object]
) -> FileResponse:
    """Answer with the file that `write(path, progress=...)` makes in the analyst's process."""
    scratch = scratch_folder()
    try:
        path = Path(scratch.name, plain_name(name))
        analyst.watch(route, what, write, path)
    except BaseException:
        scratch.cleanup()
        raise
    return _ScratchFile(path, scratch)


def plain_name(name: str) -> str:
    """Reduce a user's words to what is safe in a header and on any disk."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w.-]+", "-", letters)
