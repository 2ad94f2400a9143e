"""What the driver says of the cards that it finds."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import nidaqmx

from rig.config.channels import Terminal
from rig.devices.base import DeviceError
from rig.devices.daqmx import Daqmx, driver_errors
from safety.state import Fault


@dataclass(frozen=True)
class InstalledCard:
    """A card, or a CompactDAQ chassis or module. Channels are named in full: Dev1/ai0."""

    name: str
    product: str
    inputs: dict[str, tuple[str, ...]]  # each with the terminal configurations that it allows
    outputs: list[str]
    counters: list[str]
    output_lines: list[str]
    input_lines: list[str]
    terminals: list[str]

    def inputs_for(self, terminal: Terminal) -> list[str]:
        return [name for name, allowed in self.inputs.items() if terminal in allowed]


def installed_cards(daqmx: Daqmx) -> list[InstalledCard]:
    with driver_errors():
        return [_describe(device) for device in daqmx.system().devices]


def first_inputs(daqmx: Daqmx, device: str, terminal: Terminal, count: int) -> list[str]:
    """Name inputs from ai0. A multiplexed differential one also uses the pin eight above."""
    if terminal != "diff":
        return [f"{device}/ai{n}" for n in range(count)]
    with driver_errors():
        names = _describe(daqmx.system().devices[device]).inputs_for(terminal)
    if len(names) < count:
        cause = f"{device} has {len(names)} differential inputs, and {count} are needed."
        remedy = 'Set emg.terminal to "rse" or "nrse" in rig.toml, or use a smaller grid.'
        raise DeviceError(Fault("too_few_inputs", cause, remedy))
    return names[:count]


def _describe(device: Any) -> InstalledCard:
    return InstalledCard(
        device.name,
        device.product_type,
        {
            channel.name: tuple(kind.name.lower() for kind in channel.ai_term_cfgs)
            for channel in _if_any(lambda: device.ai_physical_chans)
        },
        outputs=_if_any(lambda: device.ao_physical_chans.channel_names),
        counters=_if_any(lambda: device.ci_physical_chans.channel_names),
        output_lines=_if_any(lambda: device.do_lines.channel_names),
        input_lines=_if_any(lambda: device.di_lines.channel_names),
        terminals=[name.lstrip("/") for name in _if_any(lambda: device.terminals)],
    )


def _if_any(ask: Callable[[], Any]) -> list[Any]:
    """A device that has none of a kind may refuse the question."""
    with suppress(nidaqmx.errors.DaqError):
        return [item for item in ask() if item]
    return []
