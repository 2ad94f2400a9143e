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
from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path

import uvicorn
from platformdirs import user_config_path

import vibrig
from api.access import Access
from api.app import create_app
from api.token import stored_token
from calibration.store import CalibrationStore
from hil_sim.remote import RemoteBench
from rig.live import live_station
from rig.logs import service_log
from rig.station import Station
from vibrig._hardware import real_hardware, simulated_hardware
from vibrig._sockets import url_of

log = logging.getLogger(__name__)

MAX_WEBSOCKET_MESSAGE_BYTES = 4096  # clients only listen


def real_station(data_dir: Path, config: Path | None) -> AbstractContextManager[Station]:
    return live_station(real_hardware(config), data_dir, None)


def simulated_station(data_dir: Path, sim_url: str) -> AbstractContextManager[Station]:
    bench, hardware = RemoteBench(sim_url), simulated_hardware(sim_url)
    device = f"{hardware.config.name} (simulated)"
    if not CalibrationStore(data_dir / "calibrations", device).in_force().complete:
        from hil_sim.virtual import VirtualRig

        print("Calibrating the simulated rig, this once...", file=sys.stderr)
        # A twin with the same seed is the same rig, and in virtual time it calibrates in seconds.
        with VirtualRig(data_dir, seed=bench.info()[1]) as twin:
            twin.calibrate()
    return live_station(hardware, data_dir, bench)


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
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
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
        uvicorn.Server(config).run([listener])


def has_display() -> bool:
    """Without one, Python would start a text browser in this terminal."""
    if platform.system() in ("Windows", "Darwin"):
        return "SSH_CONNECTION" not in os.environ
    return bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
