"""Wires a station, real or simulated, to the HTTP service."""

import ipaddress
import logging
import os
import platform
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from types import FrameType

import uvicorn
from platformdirs import user_config_path

import vibrig
from api.access import Access
from api.app import create_app
from api.token import stored_token
from hil_sim.precalibration import precalibrate
from hil_sim.remote import RemoteSimulator
from rig.runtime.console import on_hang_up
from rig.runtime.logs import service_log
from rig.station.real_time import live_station
from rig.station.station import Station
from rig.store.directory import DataDirectory
from vibrig.service.hardware import real_hardware, simulated_hardware
from vibrig.service.sockets import url_of
from vibrig_base.errors import VibrigError

log = logging.getLogger(__name__)

MAX_WEBSOCKET_MESSAGE_BYTES = 4096  # clients only listen


def real_station(data_dir: Path, config: Path | None) -> AbstractContextManager[Station]:
    return live_station(real_hardware(config), data_dir, None)


@contextmanager
def simulated_station(data_dir: Path, sim_url: str) -> Iterator[Station]:
    """The first time, a replica of the simulator calibrates it while the workers load."""
    simulator, hardware = RemoteSimulator(sim_url), simulated_hardware(sim_url)
    store = DataDirectory(data_dir).calibrations(hardware.config.name, simulated=True)
    with ThreadPoolExecutor(1) as beside:
        calibrating = None
        if not store.in_force().complete:
            print("Calibrating the simulated rig, this once...", file=sys.stderr)
            seed, name = simulator.info()[1], hardware.config.name
            calibrating = beside.submit(precalibrate, seed, simulator.plant(), name)
        with live_station(hardware, data_dir, simulator) as station:
            try:
                for record in calibrating.result() if calibrating else ():
                    station.accept_calibration(record)
            except VibrigError as error:
                print(f"This plant could not be calibrated. {error}", file=sys.stderr)
            yield station


def choose_access(address: str, names: Iterable[str], token_file: Path | None) -> Access:
    """A token is needed beyond loopback, and under any other name, as behind a proxy."""
    names = {name.lower() for name in names}
    if ipaddress.ip_address(address).is_loopback and not names and not token_file:
        return Access()
    # Not in the data directory, which people copy.
    path = token_file or user_config_path("vibrig", appauthor=False) / "token"
    token = stored_token(path)
    print(f"Clients need the token that is in {path}", file=sys.stderr)
    return Access(token, frozenset({socket.gethostname().lower(), *names}))


def serve(
    opening: AbstractContextManager[Station],
    data_dir: Path,
    listener: socket.socket,
    access: Access,
    *,
    open_panel: bool,
) -> None:
    # Leave by an exception, so that the station ramps down and closes its run.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    on_hang_up(lambda *_: signal.raise_signal(signal.SIGTERM))
    url = url_of(listener)
    with service_log(data_dir, access.token), opening as station:
        system = f"Python {platform.python_version()}, {platform.platform()}"
        log.info("vibrig %s (%s) at %s, with %s", vibrig.__version__, system, url, station.config)
        config = uvicorn.Config(
            create_app(station, access),
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=1,
            ws_max_size=MAX_WEBSOCKET_MESSAGE_BYTES,
            ws_per_message_deflate=False,  # it would compress on the emergency stop's thread
        )
        print(f"vibrig is at {url} (data in {data_dir})", flush=True)
        if open_panel and has_display():
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        _Server(config, station).run([listener])


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, station: Station):
        super().__init__(config)
        self._station = station

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Ramp down at once, not after the clients have been seen off."""
        self._station.shut_down()
        super().handle_exit(sig, frame)


def has_display() -> bool:
    """Whether there is a display. Without one, Python would start a text browser here."""
    if platform.system() in ("Windows", "Darwin"):
        return not os.environ.get("SSH_CONNECTION")
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
