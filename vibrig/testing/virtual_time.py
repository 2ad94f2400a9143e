"""The whole rig in virtual time, behind the real client and the real HTTP routes."""

import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NoReturn, Self

import httpx
from anyio.from_thread import BlockingPortal, start_blocking_portal
from pydantic import ValidationError

from api.app import create_app
from hil_sim.mechanics import RATE_HZ
from hil_sim.precalibration import precalibrate
from hil_sim.virtual import VirtualRig
from rig.store.calibrations import CalibrationRecord
from rig.store.directory import DataDirectory
from vibrig.client import Client
from vibrig.client.connection import Connection
from vibrig.simulated.rehearsal import rehearsal_config
from vibrig.testing.simulator import Simulator
from vibrig_base.errors import Refused
from vibrig_base.strict import explain

URL = "http://127.0.0.1"  # only a name: no socket is opened
YIELD_S = 0.01


@contextmanager
def virtual_rig(
    data_dir: str | os.PathLike[str] | None = None, *, seed: int = 0, emg: bool = True
) -> Iterator[tuple[Client, Simulator]]:
    """A calibrated rig whose time passes in the client's `sleep`, `wait` and `follow`.

    A session runs on by itself, as fast as it can. Without `emg`, only force is simulated, which
    is several times quicker. Without `data_dir`, the data are deleted afterwards.
    """
    with ExitStack() as stack:
        folder = Path(data_dir or stack.enter_context(TemporaryDirectory(prefix="vibrig-")))
        calibrate(folder, seed)
        rig = stack.enter_context(VirtualRig(folder, seed, rehearsal_config(seed)))
        stack.callback(rig.station.wind_down)
        rig.emg_enabled = emg
        transport = _InProcess(
            create_app(rig.station), stack.enter_context(start_blocking_portal())
        )

        def plant(**keys: object) -> object:
            try:
                return rig.world.change_plant(**keys)
            except ValidationError as error:
                raise Refused(explain(error)) from None

        def traces(seconds: float) -> dict[str, Any]:
            names = ("force_n", "angle_deg", "output_v", "drive_enabled")
            with rig.world.lock:
                rig.world.sync()
                return {"rate_hz": RATE_HZ} | {n: rig.world.truth.last(n, seconds) for n in names}

        yield _VirtualClient(rig, transport), Simulator(rig.world, plant, traces)


def calibrate(data_dir: Path, seed: int) -> None:
    """Put the simulator's calibration in force there, unless it has one."""
    store = DataDirectory(data_dir).calibrations(rehearsal_config(seed).name, simulated=True)
    if not store.in_force().complete:
        for record in _records(seed):
            store.accept(record)


@cache
def _records(seed: int) -> list[CalibrationRecord]:
    return precalibrate(seed)


class _VirtualClient(Client):
    def __init__(self, rig: VirtualRig, transport: httpx.BaseTransport):
        super().__init__(URL)
        self._rig, self._connection = rig, Connection(URL, None, 0, transport)

    def __enter__(self) -> Self:
        """Enter with no lease, which would run out between two real instants."""
        return self

    def sleep(self, seconds: float) -> None:
        """A session or a calibration moves time itself, and only one thread may."""
        if self._rig.station.status().activity:
            time.sleep(YIELD_S)
        else:
            self._rig.sleep(seconds)

    def _follow(self, topics: tuple[str, ...], duration_s: float) -> NoReturn:
        raise Refused("The live stream needs real time. Use simulated_rig, or read the truth.")

    def _monotonic(self) -> float:
        return self._rig.monotonic()


class _InProcess(httpx.BaseTransport):
    """Hands each request straight to the web application."""

    def __init__(self, app: Any, portal: BlockingPortal):
        self._app, self._portal = httpx.ASGITransport(app), portal

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        request.read()
        return self._portal.call(self._answer, request)

    async def _answer(self, request: httpx.Request) -> httpx.Response:
        answer = await self._app.handle_async_request(request)
        return httpx.Response(
            answer.status_code, headers=answer.headers, content=await answer.aread()
        )
