"""The operator's limits."""

from fastapi import APIRouter

from rig.station.station import Station
from safety.limits import Limits


def build(station: Station) -> APIRouter:
    router = APIRouter(tags=["settings"])

    @router.get("/limits")
    async def get_limits() -> Limits:
        return station.limits

    @router.get("/limits/ceiling")
    async def get_ceiling() -> Limits:
        """The most that rig.toml lets the operator choose."""
        return station.config.ceiling

    @router.put("/limits")
    def set_limits(limits: Limits) -> Limits:
        """Change the limits, while idle. One that is left out keeps its value."""
        station.set_limits(limits)
        return station.limits

    return router
