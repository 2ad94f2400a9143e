"""Starting, changing and stopping a load."""

import asyncio

from fastapi import APIRouter
from pydantic import BaseModel, Field

from calibration.files import ID_PATTERN
from rig.station import Station, Status
from safety.limits import Load, Shape, Strict

LATCH_POLLS = 200
LATCH_POLL_S = 0.005


class StartRequest(Load):
    subject: str | None = Field(default=None, pattern=ID_PATTERN, description="A subject's code")


class Started(BaseModel):
    run_id: str


class LoadChange(Strict):
    """What is left out stays as it is."""

    baseline_n: float | None = Field(default=None, gt=0)
    amplitude_n: float | None = Field(default=None, ge=0)
    frequency_hz: float | None = Field(default=None, ge=0)
    duration_s: float | None = Field(default=None, gt=0)
    shape: Shape | None = None


def build(station: Station) -> APIRouter:
    router = APIRouter(tags=["motion"])

    @router.get("/status")
    async def get_status() -> Status:
        return station.status()

    @router.post("/start")
    def start(request: StartRequest) -> Started:
        """Ramp in over 1 s, hold for `duration_s`, ramp out, and store the run."""
        load = Load(**request.model_dump(include=set(Load.model_fields)))
        return Started(run_id=station.start(load, request.subject))

    @router.patch("/load")
    def change_load(change: LoadChange) -> Load:
        """Glide to a new load over 1 s."""
        return station.change(change.model_dump(exclude_none=True))

    @router.post("/stop")
    def stop() -> Status:
        """Ramp down."""
        station.stop()
        return station.status()

    @router.post("/estop")
    async def estop() -> Status:
        """Cut the drive at once, and latch `faulted`."""
        station.estop()  # on the event loop, so that it waits for no worker thread
        for _ in range(LATCH_POLLS):
            if station.status().fault:
                break
            await asyncio.sleep(LATCH_POLL_S)
        return station.status()

    @router.post("/reset")
    def reset() -> Status:
        """Clear the latch. Nothing moves until the next start."""
        station.reset()
        return station.status()

    return router
