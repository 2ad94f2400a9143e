"""Assembles the service."""

import importlib
import pkgutil
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from api import routes
from api.access import PREFIX, Access, Guard, login_route
from api.errors import RESPONSES, handle_errors
from api.offline import Offline
from api.panel import mount_panel
from rig.station.station import Station


def create_app(station: Station, access: Access | None = None) -> FastAPI:
    """Every route, and the panel."""
    beside = station.simulated, lambda: station.in_use, station.forget_notices
    offline = Offline(station.data, station.analyst, station.clock, *beside)
    app = create_offline_app(offline, access)
    _include(app, "build", station)
    mount_panel(app)
    return app


def create_offline_app(offline: Offline, access: Access | None = None) -> FastAPI:
    """Build an app with only the routes of stored data."""
    access = access or Access()
    app = FastAPIOffline(title="vibrig", version=version("vibrig"), redoc_url=None)
    app.add_middleware(Guard, access=access)
    handle_errors(app)
    app.include_router(login_route(access), prefix=PREFIX, responses=RESPONSES)
    _include(app, "build_offline", offline)
    return app


def _include(app: FastAPI, builder: str, given: Station | Offline) -> None:
    for module in pkgutil.iter_modules(routes.__path__, f"{routes.__name__}."):
        if build := getattr(importlib.import_module(module.name), builder, None):
            app.include_router(build(given), prefix=PREFIX, responses=RESPONSES)
