"""Starting, changing and stopping a load."""

import asyncio
from collections.abc import Callable

from fastapi import APIRouter
from pydantic import BaseModel, Field

from api.idempotency import IdempotencyKey, IdempotentCalls
from rig.station.lease import LEASE_S
from rig.station.station import Station
from rig.station.status import Status
from rig.store.ids import ID_PATTERN
from safety.limits import Load, Shape
from safety.state import State
from vibrig_base.strict import Strict

CONFIRM_POLLS = 500
CONFIRM_POLL_S = 0.002


class StartRequest(Load):
    subject: str | None = Field(default=None, pattern=ID_PATTERN, description="A subject's code")
    lease: bool = Field(default=False, description="Ramp down unless POST /lease keeps coming")


class Renewed(BaseModel):
    lease_s: float = Field(description="Renew again well within this time")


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
    """Build the routes. What stops the motor runs on the event loop, and waits for no thread."""
    router = APIRouter(tags=["motion"])
    idempotent = IdempotentCalls(station.data_dir)

    async def confirmed(done: Callable[[Status], bool]) -> Status:
        for _ in range(CONFIRM_POLLS):
            if done(station.status()):
                break
            await asyncio.sleep(CONFIRM_POLL_S)
        return station.status()

    @router.get("/status")
    async def get_status() -> Status:
        return station.status()

    @router.post("/start")
    def start(request: StartRequest, key: IdempotencyKey = None) -> Started:
        """Ramp in over 1 s, hold for `duration_s`, ramp out, and store the run.

        With a subject, their MVC and limit bound the load, and their side sets the direction
        unless one is given.
        """
        return idempotent(key, request, Started, lambda: begin(request))

    def begin(request: StartRequest) -> Started:
        load = Load(**request.model_dump(include=set(Load.model_fields), exclude_unset=True))
        run_id = station.start(load, request.subject)
        if request.lease:
            station.take_lease()
        return Started(run_id=run_id)

    @router.post("/lease")
    async def renew_lease() -> Renewed:
        """Keep a leased load or session going. 409 once it has ended."""
        station.renew_lease()
        return Renewed(lease_s=LEASE_S)

    @router.patch("/load")
    def change_load(change: LoadChange) -> Load:
        """Glide to a new load over 1 s."""
        return station.change(change.model_dump(exclude_none=True))

    @router.post("/stop")
    async def stop() -> Status:
        """Ramp down."""
        run_id = station.run_id
        station.stop()
        return await confirmed(lambda now: now.state != State.RUNNING or now.run_id != run_id)

    @router.post("/estop")
    async def estop() -> Status:
        """Cut the drive at once, and latch `faulted`."""
        station.estop()
        return await confirmed(lambda now: now.fault is not None)

    @router.post("/reset")
    def reset() -> Status:
        """Clear the latch. Nothing moves until the next start."""
        station.reset()
        return station.status()

    return router
