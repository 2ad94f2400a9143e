"""The full checkup, which opens the devices itself. It never raises the enable line."""

from collections.abc import Callable
from contextlib import ExitStack, closing

import numpy as np

from rig.devices import daqmx_checks
from rig.devices.base import Sensors
from rig.devices.emg_source import EmgSamples
from rig.devices.hardware import Hardware
from rig.devices.inventory import installed_cards
from rig.doctor import findings
from rig.doctor.cards import judge_cards
from rig.doctor.findings import WATCH_S, Checkup, checking, failures, passed
from rig.store.commissioning import Finding
from vibrig_base.arrays import Array

TURN_S = 10.0
EMG_POLL_S = 0.05


def examine_hardware(
    hardware: Hardware, turn_deg: float | None = None, prompt: Callable[[str], None] = print
) -> Checkup:
    """Examine the rig. With `turn_deg`, the operator also turns the handle that far."""
    found = examine_card(hardware, turn_deg, prompt)
    spoilt = {"emg", "driver", "devices"} if hardware.config.shared_inputs else {"emg"}
    if spoilt.isdisjoint(failures(found)):
        with checking("emg", found):
            found += _emg(hardware)
    return Checkup.of(found)


def examine_card(
    hardware: Hardware, turn_deg: float | None, prompt: Callable[[str], None]
) -> list[Finding]:
    """Examine all but the EMG's signals."""
    found: list[Finding] = []
    with checking("driver", found):
        found.append(passed("driver", daqmx_checks.driver(hardware.daqmx)))
        with checking("devices", found):
            found += judge_cards(installed_cards(hardware.daqmx), hardware.config)
            if "devices" not in failures(found):
                _outputs(hardware, found)
                _inputs(hardware, found, turn_deg, prompt)
    return found


def _outputs(hardware: Hardware, found: list[Finding]) -> None:
    config, daqmx, clock = hardware.config, hardware.daqmx, hardware.clock
    found += findings.judge_guards(config)
    # Opening the motor switches the drive off, and fails if a service holds it.
    with checking("output", found), closing(hardware.open_motor()):
        output = config.fgen.resource if config.fgen else config.daq.output_channel
        found.append(passed("output", f"{output} is set to 0 V."))
        if not config.fgen:
            with checking("clocked_output", found):
                text = daqmx_checks.clocked_output(daqmx, config.daq, clock)
                found.append(passed("clocked_output", text))
        if not config.daq.missing_guards:
            with checking("watchdog", found):
                found.append(passed("watchdog", daqmx_checks.watchdog(daqmx, config.daq, clock)))


def _inputs(
    hardware: Hardware, found: list[Finding], turn_deg: float | None, prompt: Callable[[str], None]
) -> None:
    config = hardware.config
    with checking("clocked_input", found), closing(hardware.open_sensors()) as sensors:
        volts, _, passes_s = _watch(hardware, sensors, WATCH_S)
        found += [
            passed("clocked_input", f"Force and angle are sampled at {sensors.rate_hz:g} Hz."),
            findings.judge_load_cell(volts, config),
            findings.judge_timing(passes_s, config),
        ]
        if config.daq.stop_button_line:
            found.append(findings.judge_stop_button(sensors.stop_button_open()))
        if turn_deg:
            prompt(f"Within {TURN_S:g} s, turn the handle through {turn_deg:g} degrees by hand.")
            found.append(
                findings.judge_turn(_watch(hardware, sensors, TURN_S)[1], turn_deg, config)
            )


def _watch(
    hardware: Hardware, sensors: Sensors, seconds: float
) -> tuple[Array, Array, list[float]]:
    """Read as the control loop does. Return load_cell_v, angle_deg and when each read ended."""
    block_s = hardware.config.daq.block_s
    blocks, passes_s = [], []
    for _ in range(round(seconds / block_s)):
        blocks.append(sensors.read(round(block_s * sensors.rate_hz)))
        passes_s.append(hardware.clock.monotonic())
    volts, angle_deg = np.hstack(blocks)
    return volts, angle_deg, passes_s


def _emg(hardware: Hardware) -> list[Finding]:
    clock = hardware.clock
    blocks: list[EmgSamples] = []
    with ExitStack() as opened:
        sensors = None
        if hardware.config.shared_inputs:  # these are read along with the load cell
            sensors = opened.enter_context(closing(hardware.open_sensors()))
        source = opened.enter_context(closing(hardware.open_emg()))
        until_s = clock.monotonic() + WATCH_S
        while clock.monotonic() < until_s:
            if sensors:
                sensors.read(round(EMG_POLL_S * sensors.rate_hz))
            else:
                clock.sleep(EMG_POLL_S)
            blocks += filter(None, [source.read()])
    signals = [(block.emg_v, block.accel_m_s2) for block in blocks]
    notices = [notice for block in blocks for notice in block.notices]
    return findings.judge_emg(signals, source.rate_hz, notices)
