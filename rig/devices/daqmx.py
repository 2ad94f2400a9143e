"""Reaching NI-DAQmx, locally or over gRPC, and putting its errors into plain words."""

import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import grpc
import nidaqmx
from nidaqmx.constants import AcquisitionType
from nidaqmx.system import System
from nidaqmx.system.watchdog import WatchdogTask

from rig.devices.base import DeviceError
from safety.state import Fault

CALL_DEADLINE_S = 2.0
RATE_TOLERANCE = 0.01

_NO_DRIVER = Fault(
    "no_driver",
    "The NI-DAQmx driver is not installed.",
    "Install it from NI, or use the simulated rig: vibrig serve --sim.",
)
OUTPUT_UNDERFLOW = Fault(
    "output_underflow",
    "The motor's output ran out of samples.",
    "Close other programs or raise daq.lead_s.",
)
WATCHDOG_EXPIRED = Fault(
    "watchdog_expired",
    "The control loop was late, so the card's watchdog switched the drive off.",
    "Close other programs.",
)
_KNOWN: dict[tuple[object, ...], Fault] = {
    (-200290, -200621, -200016, -200018): OUTPUT_UNDERFLOW,
    (-200644, -200678, -201433, -201478): WATCHDOG_EXPIRED,
    (-201434, -200681, -200712): Fault(
        "watchdog_expired",
        "The card is locked, because its watchdog has expired.",
        "Set daq.watchdog = true in rig.toml, or reset the device in NI MAX.",
    ),
    (-200662,): Fault(
        "no_watchdog",
        "The card has no watchdog.",
        "Use one that has, or fit a hard-wired stop and set daq.watchdog = false and "
        "daq.acknowledge_missing_guards = true in rig.toml.",
    ),
    (-200045, -88705, -88708, -88709, -88710, -201003, -50405, grpc.StatusCode.UNAVAILABLE): Fault(
        "device_removed",
        "The card is gone: it was unplugged, or lost its power or its link.",
        "Plug it in again.",
    ),
    (-50808, grpc.StatusCode.DEADLINE_EXCEEDED): Fault(
        "driver_hang", "A call to the card's driver hung.", "Replug the card."
    ),
    (-200279, -200361, -200010): Fault(
        "input_overflow",
        "Samples were overwritten before they were read.",
        "Close other programs.",
    ),
    (-200284,): Fault("input_silent", "The card stopped delivering samples.", "Check its cable."),
    (-50103,): Fault(
        "device_reserved",
        "Another program is using the card.",
        "Close NI MAX, LabVIEW or the other vibrig.",
    ),
}
_serial = itertools.count()


class Daqmx:
    """Makes tasks. With an address they go to a gRPC device server, such as the simulator."""

    def __init__(self, grpc_address: str | None = None):
        self.address = grpc_address

    def task(self, role: str) -> Any:
        name = _task_name(role)
        return nidaqmx.Task(name, grpc_options=self._options(name))

    def watchdog(self, device: str, timeout_s: float) -> Any:
        name = _task_name("watchdog")
        return WatchdogTask(device, name, timeout_s, grpc_options=self._options(name))

    def system(self) -> Any:
        return System.remote(self._options("")) if self.channel else System.local()

    def __getstate__(self) -> dict[str, str | None]:
        """Pickle it without its channel: another process opens its own."""
        return {"address": self.address}

    @cached_property
    def channel(self) -> Any:
        if self.address is None:
            return None
        channel = grpc.insecure_channel(self.address, [("grpc.enable_http_proxy", 0)])
        return grpc.intercept_channel(channel, _Deadline())

    def _options(self, name: str) -> Any:
        return nidaqmx.GrpcSessionOptions(self.channel, name) if self.channel else None


class _Deadline(grpc.UnaryUnaryClientInterceptor):  # type: ignore[misc]
    """nidaqmx sets no gRPC deadline, so a frozen server would block a call for ever."""

    def intercept_unary_unary(self, continuation: Any, details: Any, request: Any) -> Any:
        return continuation(details._replace(timeout=CALL_DEADLINE_S), request)


def _task_name(role: str) -> str:
    return f"vibrig-{os.getpid()}-{role}-{next(_serial)}"


@contextmanager
def driver_errors() -> Iterator[None]:
    try:
        yield
    except (nidaqmx.errors.DaqNotFoundError, nidaqmx.errors.DaqNotSupportedError) as error:
        raise DeviceError(_NO_DRIVER) from error
    except nidaqmx.errors.Error as error:
        code = getattr(error, "error_code", None) or getattr(error, "rpc_code", None)
        unknown = Fault(
            "device_error",
            f"The card failed: {str(error).splitlines()[0]} (code {code}).",
            "Check its power and cable, and let vibrig doctor check rig.toml.",
        )
        fault = next((fault for codes, fault in _KNOWN.items() if code in codes), unknown)
        raise DeviceError(fault) from error


def clock_continuously(task: Any, rate_hz: float, source: str = "") -> float:
    """Return the rate that the card really uses: its timebase over an integer."""
    task.timing.cfg_samp_clk_timing(
        rate_hz, source, sample_mode=AcquisitionType.CONTINUOUS, samps_per_chan=int(5 * rate_hz)
    )
    actual_hz = float(task.timing.samp_clk_rate)
    if abs(actual_hz / rate_hz - 1) > RATE_TOLERANCE:
        cause = f"The card runs at {actual_hz:g} Hz when asked for {rate_hz:g} Hz."
        raise DeviceError(Fault("wrong_rate", cause, "Set a rate that it supports in rig.toml."))
    return actual_hz


def close_tasks(*tasks: Any) -> None:
    """Close what can be closed: after a failure the card may be gone."""
    for task in tasks:
        if task is not None:
            with suppress(nidaqmx.errors.Error):
                task.close()
