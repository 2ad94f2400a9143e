"""The drive's enable line, and the card's watchdog that lowers it when nobody feeds it."""

from collections.abc import Callable
from typing import Any

from nidaqmx.constants import Level
from nidaqmx.stream_writers import DigitalSingleChannelWriter
from nidaqmx.system.watchdog import DOExpirationState

from rig.config.daq import DaqConfig
from rig.devices.base import DeviceError
from rig.devices.daqmx import WATCHDOG_EXPIRED, Daqmx, close_tasks, driver_errors
from rig.runtime.clock import Clock


class EnableLine:
    """Whichever of the two rig.toml says the rig lacks is left out."""

    def __init__(self, daq: DaqConfig, daqmx: Daqmx, clock: Clock):
        self._daq, self._daqmx, self._clock = daq, daqmx, clock
        self._line = daq.physical(daq.enable_line)
        self._task: Any = None
        self._watchdog: Any = None
        if not daq.enable_line:
            return
        try:
            with driver_errors():
                # First, since a watchdog that expired after an earlier program locks the card.
                # A card that has none is also found now, and not under load.
                self._prepare_watchdog()
                # The task stays open, so that `lower` has nothing to set up.
                self._task = daqmx.task("enable")
                self._task.do_channels.add_do_chan(self._line)
                self._writer = DigitalSingleChannelWriter(self._task.out_stream)
                self._writer.verify_array_shape = False
                self._task.start()
            self.lower()
        except DeviceError:
            close_tasks(self._watchdog, self._task)
            raise
        self.release()

    def prepare(self) -> None:
        """The slow part of `arm`, for a caller that has a deadline once its output runs."""
        with driver_errors():
            self._prepare_watchdog()

    def arm(self) -> None:
        """Start the watchdog, and only then raise the line."""
        self.prepare()
        with driver_errors():
            if self._watchdog:
                self._watchdog.start()
            if self._task:
                self._writer.write_one_sample_one_line(True)

    def feed(self) -> None:
        if self._watchdog:
            with driver_errors():
                self._watchdog.reset_timer()

    def lower(self) -> None:
        """Lower the line, from any thread."""
        try:
            with driver_errors():
                if self._task:
                    self._writer.write_one_sample_one_line(False)
        except DeviceError as error:
            if error.fault != WATCHDOG_EXPIRED:  # which holds the line low, and refuses writes
                raise

    def release(self) -> None:
        """Stop the watchdog, unless the line cannot be lowered: then it is left to expire."""
        watchdog, self._watchdog = self._watchdog, None
        if watchdog is None:
            return
        try:
            self.lower()
        except DeviceError:
            self._clock.sleep(self._daq.watchdog_s)
        close_tasks(watchdog)

    def close(self) -> None:
        self.release()
        task, self._task = self._task, None
        close_tasks(task)

    def _prepare_watchdog(self) -> None:
        if not self._daq.missing_guards and not self._watchdog:
            self._watchdog = self._daqmx.watchdog(self._daq.device, self._daq.watchdog_s)
            self._watchdog.cfg_watchdog_do_expir_states([DOExpirationState(self._line, Level.LOW)])
            self._watchdog.clear_expiration()


def try_each(*steps: Callable[[], object]) -> None:
    """Take every step, even after one has failed, and then raise the first failure."""
    failures = []
    for step in steps:
        try:
            with driver_errors():
                step()
        except DeviceError as error:
            failures.append(error)
    if failures:
        raise failures[0]
