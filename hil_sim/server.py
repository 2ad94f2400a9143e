"""The simulator as its own process: gRPC for the driver, HTTP for the truth and the controls."""

import gc
import json
import socket
import sys
import threading
import time
from collections.abc import Iterator
from typing import Annotated, Any

import uvicorn
from fastapi import Depends, FastAPI, HTTPException, Query, Request
from fastapi.responses import JSONResponse, StreamingResponse
from pydantic import Field, ValidationError
from starlette.middleware.trustedhost import TrustedHostMiddleware
from threadpoolctl import threadpool_limits

from hil_sim.cards import Cards
from hil_sim.daqmx_service import DaqmxService
from hil_sim.generator import FgenService, with_generator
from hil_sim.mechanics import RATE_HZ
from hil_sim.plant import Plant
from hil_sim.streams import Publisher
from hil_sim.technician import Technician
from hil_sim.transport import serve_grpc
from hil_sim.truth import KEPT_S
from hil_sim.world import World, simulated_config
from rig.config import RigConfig
from rig.config.fixtures import Fixture
from rig.runtime.clock import RealClock
from rig.runtime.workers import set_priority
from safety.limits import Direction
from vibrig_base.errors import NotFound
from vibrig_base.strict import Strict, explain

TICK_S = 0.05
TRUTH_STRIDE = 2
PIECE = 1000


class FixtureRequest(Strict):
    fixture: Fixture


class RopeRequest(Strict):
    direction: Direction


class ForceRequest(Strict):
    force_n: float = Field(ge=0)


def _no_pages(request: Request) -> None:
    if "origin" in request.headers:
        raise HTTPException(403, "The simulator answers scripts, not web pages.")


def create_app(world: World, grpc_address: str, config: RigConfig) -> FastAPI:
    app = FastAPI(
        title="vibrig simulator", docs_url=None, redoc_url=None, dependencies=[Depends(_no_pages)]
    )
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])

    @app.exception_handler(NotFound)
    def not_found(_: Request, error: NotFound) -> JSONResponse:
        return JSONResponse({"detail": str(error)}, 404)

    @app.get("/info")
    def info() -> dict[str, str | int]:
        return {"grpc_address": grpc_address, "seed": world.seed}

    @app.get("/config")
    def wiring() -> RigConfig:
        return config

    @app.get("/truth")
    def truth(seconds: Annotated[float, Query(gt=0, le=KEPT_S)] = 1.0) -> StreamingResponse:
        return StreamingResponse(_truth_json(world, seconds), media_type="application/json")

    app.get("/faults")(world.fault_names)
    app.delete("/faults")(world.clear_faults)
    app.post("/faults/{fault}")(world.inject)
    app.put("/technician/{task}")(Technician(world).carry_out)

    @app.get("/plant")
    def plant() -> Plant:
        return world.plant

    @app.put("/plant")
    def change_plant(keys: dict[str, Any]) -> Plant:
        """Change only the keys that are given."""
        try:
            return world.change_plant(**keys)
        except ValidationError as error:
            raise HTTPException(422, explain(error)) from None

    @app.put("/rope")
    def rig_for(request: RopeRequest) -> None:
        world.rig_for(request.direction)

    @app.put("/fixture")
    def fit(request: FixtureRequest) -> None:
        world.fit(request.fixture)

    @app.put("/dynamometer")
    def hang(request: ForceRequest) -> None:
        world.hang(request.force_n)

    @app.put("/cue")
    def cue(request: ForceRequest) -> None:
        world.cue(request.force_n)

    return app


def _truth_json(world: World, seconds: float) -> Iterator[str]:
    """Encode the truth in pieces: a minute at once would hold the GIL, and starve the card."""
    with world.lock:
        world.sync()
        end_time = time.time()
        traces = {
            name: world.truth.last(name, seconds)[::-TRUTH_STRIDE][::-1]
            for name in ("output_v", "drive_enabled", "force_n", "angle_deg")
        }
    yield f'{{"rate_hz": {RATE_HZ // TRUTH_STRIDE}, "end_time": {end_time}'
    for name, trace in traces.items():
        values = trace.astype(bool) if name == "drive_enabled" else trace.round(4)
        pieces = (values[n : n + PIECE].tolist() for n in range(0, len(values), PIECE))
        yield f', "{name}": [{",".join(json.dumps(piece)[1:-1] for piece in pieces)}]'
    yield "}"


def run_simulator(
    listener: socket.socket,
    seed: int,
    plant: Plant | None = None,
    *,
    lsl: bool = False,
    fgen: bool = False,
) -> None:
    set_priority(urgent=True)  # a real card is never kept waiting for the processor
    threadpool_limits(1)
    sys.setswitchinterval(0.001)
    world = World(RealClock(), seed, plant or Plant())
    config = simulated_config(seed, plant)
    if fgen:
        config = with_generator(config)
    publisher = Publisher(world) if lsl else None
    if publisher:
        config = config.model_copy(update={"emg": publisher.config})
    generator = FgenService(world) if fgen else None
    grpc_server, address = serve_grpc(DaqmxService(Cards(world)), generator)
    server = uvicorn.Server(uvicorn.Config(create_app(world, address, config), log_level="warning"))

    def tick() -> None:
        while not server.should_exit:
            world.sync()
            time.sleep(TICK_S)

    gc.freeze()  # a full collection would stall the card for long enough to cause an underflow
    threading.Thread(target=tick, daemon=True).start()
    try:
        server.run([listener])
    finally:
        grpc_server.stop(0)
        if publisher:
            publisher.close()
