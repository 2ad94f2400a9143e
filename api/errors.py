"""One shape for every refusal: a sentence, and the field to show it beside."""

import errno
import json
import logging
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from vibrig_base.errors import NotFound, Refused, VibrigError
from vibrig_base.notice import Parts, parts_of

log = logging.getLogger(__name__)

DISK_REFUSALS = (errno.EACCES, errno.EPERM, errno.EROFS, errno.ENOSPC, errno.EDQUOT)


class Problem(BaseModel):
    detail: str = Field(description="The cause, and what is allowed")
    field: str | None = None
    largest: float | None = Field(default=None, description="The largest value that would work")
    parts: Parts = Field(default=(), description="The detail, if it mentions options")


RESPONSES: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": description}
    for status, description in {
        401: "The token is missing or wrong",
        403: "The request came from another web page, or names an unknown host",
        404: "No such thing",
        409: "The rig's state forbids this",
        413: "The body is too large",
        422: "Bad input, or outside the limits",
    }.items()
}


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(VibrigError)
    async def refused(request: Request, error: VibrigError) -> Response:
        if not isinstance(error, NotFound):  # or an erased subject's code would return to the log
            log.info("Refused %r: %r", request.scope["path"], str(error))
        problem = Problem(detail=str(error), parts=parts_of(str(error)))
        if isinstance(error, Refused):
            problem.field, problem.largest = error.field, error.largest
            return reply(422, problem)
        return reply(404 if isinstance(error, NotFound) else 409, problem)

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        problems = [
            (".".join(str(part) for part in item["loc"][1:]) or item["loc"][0], item["msg"])
            for item in error.errors()
        ]
        detail = "; ".join(f"{field}: {message}" for field, message in problems)
        return reply(422, Problem(detail=detail, field=problems[0][0]))

    @app.exception_handler(HTTPException)
    async def unroutable(_: Request, error: HTTPException) -> Response:
        if error.status_code == 400:  # how FastAPI reports a body that it cannot decode
            return reply(422, Problem(detail="The body must be JSON, in UTF-8.", field="body"))
        return reply(error.status_code, Problem(detail=error.detail), error.headers)

    @app.exception_handler(OSError)
    async def disk_refused(_: Request, error: OSError) -> Response:
        if error.errno not in DISK_REFUSALS:
            raise error
        log.warning("The disk refused: %s", error)
        detail = (
            f"Cannot use {error.filename or 'the data directory'}: {error.strerror}. Free some "
            "space, make it writable, or close the program that holds it."
        )
        return reply(409, Problem(detail=detail))

    @app.exception_handler(Exception)
    async def failed(_: Request, error: Exception) -> Response:
        """The web server logs the traceback."""
        cause = (isinstance(error, OSError) and error.strerror) or type(error).__name__
        detail = f"vibrig failed ({cause}). The data directory's logs folder has the details."
        return reply(500, Problem(detail=detail))


def reply(status: int, problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    # As ASCII, because a refusal may quote text that is not valid Unicode.
    return Response(json.dumps(problem.model_dump()), status, headers, "application/json")
