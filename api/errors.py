"""One shape for every refusal: a sentence, and the field to show it beside."""

from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from safety.errors import NotFound, Refused, VibrigError


class Problem(BaseModel):
    detail: str = Field(description="The cause, and what is allowed")
    field: str | None = None
    largest: float | None = Field(default=None, description="The largest value that would work")


RESPONSES: dict[int | str, dict[str, Any]] = {
    404: {"model": Problem, "description": "No such thing"},
    409: {"model": Problem, "description": "The rig's state forbids this"},
    422: {"model": Problem, "description": "Bad input, or outside the limits"},
}


def handle_errors(app: FastAPI) -> None:
    @app.exception_handler(VibrigError)
    async def refused(_: Request, error: VibrigError) -> JSONResponse:
        if isinstance(error, Refused):
            return _reply(422, Problem(detail=str(error), field=error.field, largest=error.largest))
        return _reply(404 if isinstance(error, NotFound) else 409, Problem(detail=str(error)))

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> JSONResponse:
        problems = [
            (".".join(str(part) for part in item["loc"][1:]) or item["loc"][0], item["msg"])
            for item in error.errors()
        ]
        detail = "; ".join(f"{field}: {message}" for field, message in problems)
        return _reply(422, Problem(detail=detail, field=problems[0][0]))


def _reply(status: int, problem: Problem) -> JSONResponse:
    return JSONResponse(problem.model_dump(), status)
