"""How large a request's body may be, and how a large one gets to the disk."""

import shutil
from pathlib import Path
from typing import Any

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from vibrig_base.errors import Conflict, Refused

MAX_BODY_BYTES = 1_000_000
MAX_FILE_BYTES = {"/uploads": 500_000_000, "/studies/restore": 50_000_000_000}  # by route
SPARE_BYTES = 1_000_000_000  # left on the disk, so that a file never ends a run's recording

# For a route's `openapi_extra`, since it takes its body as a stream.
FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}


async def save_body(request: Request, path: Path) -> int:
    """Write the body to a file, off the event loop, and return its size. On failure none stays."""
    free_bytes = (await run_in_threadpool(shutil.disk_usage, path.parent)).free - SPARE_BYTES
    size = 0
    try:
        with await run_in_threadpool(path.open, "wb") as file:
            async for piece in request.stream():
                if (size := size + len(piece)) > free_bytes:
                    raise Conflict(
                        "The disk has no room for this file, beside the 1 GB that is kept free "
                        "for recording. Free some space."
                    )
                await run_in_threadpool(file.write, piece)
        if not size:
            raise Refused("The file is empty. Send its bytes as the request's body.", "body")
    except BaseException as error:
        path.unlink(missing_ok=True)
        if isinstance(error, ClientDisconnect):
            raise Refused("The file was cut short on its way.", "body") from None
        raise
    return size
