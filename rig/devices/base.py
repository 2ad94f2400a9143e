"""The small interfaces behind which all hardware sits."""

from dataclasses import dataclass, replace
from typing import Protocol

from safety.state import Fault
from vibrig_base.arrays import Array
from vibrig_base.errors import VibrigError
from vibrig_base.notice import Notice


class DeviceError(VibrigError):
    """A driver failure, in the operator's words."""

    def __init__(self, fault: Fault):
        super().__init__(fault)
        self.fault = fault

    def __str__(self) -> str:
        return f"{self.fault.cause} {self.fault.remedy}"

    @property
    def latched(self) -> Fault:
        """The fault as the controller latches it. One of the EMG or the doctor needs no reset."""
        return replace(self.fault, remedy=f"{self.fault.remedy} Then reset.")


class Sensors(Protocol):
    """The load cell and the encoder, on one clock."""

    rate_hz: float

    def read(self, samples: int) -> tuple[Array, Array]:
        """Wait for the next samples of (load_cell_v, angle_deg)."""

    def stop_button_open(self) -> bool:
        """Whether the stop button is pressed. False on a rig that has none."""

    def close(self) -> None: ...


class Motor(Protocol):
    """The drive's command input and its enable line. Opening one leaves 0 V and the drive off."""

    rate_hz: float

    def start(self, output_v: Array) -> None:
        """Arm the watchdog, enable the drive and begin to play these first samples."""

    def write(self, output_v: Array) -> None:
        """Queue more samples, and only then feed the watchdog."""

    def played(self) -> int:
        """The samples that have reached the pin since `start`."""

    def cut(self) -> None:
        """Drive off, output aborted, 0 V: each tried even if another fails. Takes no lock."""

    def release(self) -> None:
        """Free what `start` took. Call it after `cut`, from the loop's own thread."""

    def close(self) -> None: ...


@dataclass(frozen=True)
class StreamSamples:
    start_s: float  # on the host's clock
    values: Array  # (channels, samples), in SI units. Lost samples are NaN
    notices: tuple[Notice, ...] = ()


class SampleStream(Protocol):
    """Channels on one clock, from a card or from the network."""

    @property
    def rate_hz(self) -> float: ...

    @property
    def late_s(self) -> tuple[float, ...]:
        """How long after a sample's instant each channel is converted."""

    def read(self) -> StreamSamples | None:
        """Read what has arrived, without waiting. Each block follows the last with no gap."""

    def close(self) -> None: ...
