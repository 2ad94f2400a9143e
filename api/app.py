"""Assembles the service."""

import importlib
import pkgutil
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from api import routes
from api.errors import RESPONSES, handle_errors
from api.panel import mount_panel
from rig.station import Station

PREFIX = "/api/v1"


def create_app(station: Station) -> FastAPI:
    app = FastAPIOffline(title="vibrig", version=version("vibrig"), redoc_url=None)
    handle_errors(app)
    for module in pkgutil.iter_modules(routes.__path__, f"{routes.__name__}."):
        router = importlib.import_module(module.name).build(station)
        app.include_router(router, prefix=PREFIX, responses=RESPONSES)
    mount_panel(app)
    return app
