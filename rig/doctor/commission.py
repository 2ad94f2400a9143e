"""The commissioning test, which proves a lab's own card and wiring, and stores what it found."""

import platform
from collections.abc import Callable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Literal

from rig.config import RigConfig
from rig.devices.base import DeviceError
from rig.devices.hardware import Hardware
from rig.doctor.direct import examine_card
from rig.doctor.findings import checking, failed, failures
from rig.doctor.loopback import TURN_DEG, LoopbackTest, Victim, jumper_inputs, spawn_victim
from rig.doctor.polarity import PolarityTest
from rig.doctor.probe import Watch, probe_limits
from rig.doctor.report import commissioning_html
from rig.store.commissioning import (
    CommissioningRecord,
    Finding,
    proven_settings,
)
from rig.store.directory import DataDirectory
from rig.store.ids import new_id
from vibrig_base.errors import Conflict
from vibrig_base.files import replacing

# "jumpers" and "reconnect" must be done when `ask` returns. A turn is watched for.
Chore = Literal["jumpers", "turn", "reconnect"]
Ask = Callable[[Chore, str], None]


def commission(
    hardware: Hardware,
    data_dir: Path,
    ask: Ask,
    *,
    simulated: bool,
    turn_deg: float | None = None,
    spawn: Callable[[Hardware], Victim] = spawn_victim,
) -> CommissioningRecord:
    """Each stage needs the one before it, so no force is made on a rig that cannot end it."""
    config, store = hardware.config, DataDirectory(data_dir).commissioning
    try:
        store.files.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Conflict(
            f"Cannot write in {data_dir}: {error.strerror}. Choose another data directory."
        ) from None
    measured: dict[str, float] = {}
    found = [
        item
        for item in examine_card(hardware, turn_deg, partial(ask, "turn"))
        if item.check != "emg"  # which has no part in ending a force
    ]
    if not failures(found):
        ask("jumpers", _jumpers_text(config))
        with checking("loopback", found):
            _loopback(hardware, ask, spawn, found, measured)
    if not failures(found):
        ask("reconnect", _reconnect_text(config))
        with checking("pull_sign", found), closing(Watch(hardware)) as watch:
            found += PolarityTest(hardware, watch, measured).findings()
    now = hardware.clock.now()
    record = CommissioningRecord(
        id=new_id(now),
        tested_at=now,
        rig=config.name,
        simulated=simulated,
        computer=f"{platform.node()}, {platform.platform()}",
        ok=not failures(found),
        findings=found,
        measured=measured,
        settings=proven_settings(config),
    )
    store.files.save(record)
    with replacing(store.report_path(record)) as draft:
        draft.write_text(commissioning_html(record), encoding="utf-8")
    return record


def _loopback(
    hardware: Hardware,
    ask: Ask,
    spawn: Callable[[Hardware], Victim],
    found: list[Finding],
    measured: dict[str, float],
) -> None:
    config, jumpers = hardware.config, jumper_inputs(hardware.config)
    if config.load_cell_input.name.casefold() in [item.name.casefold() for item in jumpers]:
        text = f"{config.load_cell_input.name} is the load cell's, and cannot take a jumper."
        found.append(failed("loopback", text, "Name two spare inputs in daq.loopback_inputs."))
        return
    with closing(Watch(hardware, jumpers)) as watch:
        test = LoopbackTest(hardware, watch, measured)
        trials = {"output_gain": test.output}
        if not config.daq.missing_guards:
            trials["watchdog_starved"] = test.starved
            trials["watchdog_killed"] = partial(test.killed, spawn)
            trials["reopening"] = test.reopened
        try:
            for check, trial in trials.items():
                if not failures(found):
                    with checking(check, found):
                        found += trial()
        finally:
            with suppress(DeviceError):  # zero whatever a killed process left on the pins
                hardware.open_motor().close()
        if not failures(found):
            turn = (
                f"Now turn the motor by hand, {2 * TURN_DEG:g} degrees each way from where it is."
            )
            ask("turn", turn)
            found += test.encoder()


def _jumpers_text(config: RigConfig) -> str:
    daq, (output_input, line_input) = config.daq, jumper_inputs(config)
    output = config.fgen.resource if config.fgen else daq.physical(daq.output_channel)
    wires = [f"{output} to {output_input.name}"]
    wires += [f"{daq.physical(daq.enable_line)} to {line_input.name}"] if daq.enable_line else []
    return (
        "Disconnect the drive's command and its enable from the card. Leave the encoder powered, "
        f"and the bar free. Keep everybody off the handle. Wire {' and '.join(wires)}."
    )


def _reconnect_text(config: RigConfig) -> str:
    return (
        "Take the jumpers out, and connect the drive. Fit wedge A, which blocks the "
        "handle, with the rope on the side for forward loads. Keep everybody clear, and a hand on "
        "the hard-wired stop: the motor will turn slowly both ways, and pull with up to "
        f"{probe_limits(config).max_force_n:g} N."
    )
