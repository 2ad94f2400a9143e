"""Reaching Lab Streaming Layer: finding a stream, and pulling its samples with their stamps."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from rig.config.emg import EmgConfig
from rig.devices.base import DeviceError
from rig.runtime.clock import Clock
from safety.state import Fault
from vibrig_base.arrays import Array
from vibrig_base.errors import Conflict
from vibrig_base.extras import require

SEARCH_S = 0.7
CONNECT_S = 2.0
BUFFER_S = 5

# Never multicast. A query to the shared loopback port reaches only the newest stream, so this
# computer is also named as a peer, whose ports are then asked one by one.
_SETTINGS = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {{127.0.0.1}}
Interfaces = {{127.0.0.1}}
[lab]
KnownPeers = {{{peers}}}
SessionID = {session_id}
[log]
level = -3
"""
_in_force: list[str] = []


@dataclass(frozen=True)
class Description:
    name: str
    rate_hz: float
    labels: tuple[str, ...]
    units: tuple[str, ...]
    delay_s: float = 0.0  # from a sample's instant to its stamp, as the sender declares it


class Inlet(Protocol):
    description: Description

    def pull(self) -> tuple[Array, Array]:
        """Take what has arrived, as (channels, samples), with stamps on the host's clock."""

    def close(self) -> None: ...


def confined_pylsl(config: EmgConfig) -> Any:
    """The only way to pylsl: liblsl reads its settings once, and by default it multicasts."""
    pylsl = require("pylsl", "lsl")
    peers = ", ".join(("127.0.0.1", *config.hosts))
    settings = _SETTINGS.format(peers=peers, session_id=config.session_id)
    if not _in_force:
        pylsl.set_config_content(settings)
        _in_force.append(settings)
    if _in_force != [settings]:
        raise Conflict("LSL's hosts and session cannot change while vibrig runs. Restart it.")
    return pylsl


def open_inlet(name: str, config: EmgConfig, clock: Clock) -> Inlet:
    pylsl = confined_pylsl(config)
    return _LslInlet(pylsl, _choose(name, pylsl.resolve_streams(SEARCH_S)), clock)


def stream_fault(cause: str, remedy: str) -> DeviceError:
    return DeviceError(Fault("emg_stream", cause, remedy))


def _choose(name: str, seen: list[Any]) -> Any:
    matches = [info for info in seen if name in (info.name(), info.source_id())]
    if len(matches) == 1:
        return matches[0]
    listing = ", ".join(sorted(f"{info.name()} ({info.source_id()})" for info in seen))
    if matches:
        cause = f"Several LSL streams are called {name!r}. Seen: {listing}."
        raise stream_fault(cause, "Put the source id, shown in brackets, in rig.toml.")
    raise stream_fault(
        f"The LSL stream {name!r} is missing. Seen: {listing or 'none'}.",
        "Start the stream, or put its true name in rig.toml. If it is on another computer, add "
        "that to emg.hosts and let ports 16571 to 16604 through both firewalls.",
    )


class _LslInlet:
    def __init__(self, pylsl: Any, info: Any, clock: Clock):
        self._name = info.name()
        if info.channel_format() == pylsl.cf_string or info.nominal_srate() <= 0:
            cause = f"The LSL stream {self._name!r} holds markers, not a sampled signal."
            raise stream_fault(cause, "Name the amplifier's stream in rig.toml.")
        # No recovery, which hides a lost sender. No dejittering, which hides lost samples.
        self._inlet = pylsl.StreamInlet(
            info, BUFFER_S, recover=False, processing_flags=pylsl.proc_clocksync, as_numpy=True
        )
        with self._stream_errors():
            self.description = _describe(self._inlet.info(CONNECT_S))
            self._inlet.time_correction(CONNECT_S)  # or the first pull would wait for it
            self._inlet.open_stream(CONNECT_S)
        # The smallest difference is the one with no pause between its two readings.
        self._to_host_s = min(-pylsl.local_clock() + clock.monotonic() for _ in range(5))

    def pull(self) -> tuple[Array, Array]:
        with self._stream_errors():
            values, stamps_s = self._inlet.pull_chunk(0.0, round(self.description.rate_hz) + 1)
        return np.asarray(values, dtype=float).T, stamps_s + self._to_host_s

    def close(self) -> None:
        self._inlet.close_stream()

    @contextmanager
    def _stream_errors(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:  # the base of all of pylsl's errors
            cause = f"The LSL stream {self._name!r} failed: {error}"
            raise stream_fault(cause, "Check the amplifier and its program.") from error


def _describe(info: Any) -> Description:
    """Describe a stream. Channels with no label go by their number, from 1."""
    labels, units = [], []
    channel = info.desc().child("channels").first_child()
    for number in range(1, info.channel_count() + 1):
        labels.append(channel.child_value("label").strip() or str(number))
        units.append(channel.child_value("unit").strip())
        channel = channel.next_sibling()
    declared = info.desc().child("synchronization").child_value("offset_mean")
    try:
        delay_s = float(declared or 0)
    except ValueError:
        delay_s = np.nan
    return Description(info.name(), info.nominal_srate(), tuple(labels), tuple(units), delay_s)
