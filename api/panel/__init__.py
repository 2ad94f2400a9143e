"""What the service shows at /."""

from fastapi import FastAPI
from fastapi.responses import RedirectResponse


def mount_panel(app: FastAPI) -> None:
    app.get("/", include_in_schema=False)(lambda: RedirectResponse("/docs"))
