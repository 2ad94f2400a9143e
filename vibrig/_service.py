"""Wires a station, real or simulated, to the HTTP service."""

import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

import uvicorn

from api.app import create_app
from hil_sim.remote import RemoteBench, spawned_simulator
from hil_sim.virtual import VirtualRig
from hil_sim.world import simulated_config
from rig.config import RigConfig, load_config
from rig.devices.daqmx import Daqmx
from rig.devices.hardware import Hardware
from rig.live import live_station
from rig.station import Station
from safety.errors import Refused


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise Refused(f"Cannot listen on {host}:{port}: {error.strerror}. Try --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # inherited by connections
    return listener


def url_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def real_station(data_dir: Path, config: Path | None) -> AbstractContextManager[Station]:
    return live_station(Hardware(load_config(config) if config else RigConfig()), data_dir, None)


@contextmanager
def simulated_station(data_dir: Path, sim_url: str | None, seed: int) -> Iterator[Station]:
    with ExitStack() as stack:
        bench = RemoteBench(sim_url or stack.enter_context(spawned_simulator(seed)))
        grpc_address, seed = bench.info()
        # A twin with the same seed is the same rig, and in virtual time it calibrates in seconds.
        with VirtualRig(data_dir, seed) as twin:
            twin.calibrate()
        hardware = Hardware(simulated_config(seed), Daqmx(grpc_address))
        yield stack.enter_context(live_station(hardware, data_dir, bench))


def serve(opening: AbstractContextManager[Station], listener: socket.socket) -> None:
    # Leave by an exception, so that the station ramps down and closes its run.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with opening as station:
        config = uvicorn.Config(
            create_app(station), log_level="warning", timeout_graceful_shutdown=1
        )
        print(f"vibrig is at {url_of(listener)} (data in {station.data_dir})", flush=True)
        uvicorn.Server(config).run([listener])
