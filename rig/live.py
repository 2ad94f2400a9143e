"""A station in real time: each worker in its own process, and a thread that records."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from rig.bench import Bench
from rig.control.controller import Controller
from rig.devices.hardware import Hardware
from rig.emg_worker import EmgWorker
from rig.results.analyst import Analyst
from rig.station import POLL_S, Station
from rig.workers import ProcessLink

log = logging.getLogger(__name__)


@contextmanager
def live_station(hardware: Hardware, data_dir: Path, bench: Bench | None) -> Iterator[Station]:
    station = Station(
        hardware.config,
        data_dir,
        hardware.clock,
        ProcessLink("control", partial(Controller, hardware), urgent=True),
        ProcessLink("emg", partial(EmgWorker, hardware), urgent=False),
        Analyst(own_process=True),
        bench,
    )
    station.open()
    closing = threading.Event()
    pump = threading.Thread(target=_pump, args=(station, closing), name="recording")
    pump.start()
    try:
        yield station
    finally:
        closing.set()
        pump.join()
        station.close()


def _pump(station: Station, closing: threading.Event) -> None:
    while not closing.is_set():
        try:
            station.pump(POLL_S)
        except Exception:
            log.exception("Handling a block failed")
