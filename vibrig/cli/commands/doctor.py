"""vibrig doctor."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from vibrig.cli.commands.serve import Config, PlantChoice, Seed, Sim, SimUrl, simulator_url
from vibrig.cli.options.common import DataOption, JsonOption, data_dir, print_json, working
from vibrig_base.errors import Refused, VibrigError


def doctor(
    config: Config = None,
    sim: Sim = False,
    sim_url: SimUrl = None,
    turn: Annotated[
        float | None,
        typer.Option(metavar="DEGREES", help="Check the encoder: you turn the handle this far."),
    ] = None,
    as_json: JsonOption = False,
    loopback: Annotated[
        bool,
        typer.Option(
            "--loopback",
            help="Commission the rig, and store a report. It tells you how to fit two jumper "
            "wires, and ends by running the motor at low force.",
        ),
    ] = False,
    write_config: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Only write a first rig.toml for the cards found."),
    ] = None,
    data: DataOption = None,
    seed: Seed = 0,
    plant: PlantChoice = None,
) -> None:
    """Check driver, wiring, streams and timing. Without --loopback the drive stays disabled.

    Stop the service first. Example: vibrig doctor --config rig.toml --turn 90
    """
    if turn is not None and not 10 <= turn <= 360:
        raise Refused("--turn must be between 10 and 360 degrees.")
    if write_config and (config or turn or loopback):
        raise Refused("--write-config goes with none of --config, --turn and --loopback.")
    with ExitStack() as stack:
        sim_url = simulator_url(stack, sim, sim_url, config, seed, plant)
        if write_config:
            _write_config(write_config, sim_url, as_json)
            return
        from rig.doctor.commission import commission
        from rig.doctor.direct import examine_hardware
        from rig.doctor.findings import Checkup, failures
        from rig.runtime.locks import lock_rig
        from rig.store.commissioning import CommissioningRecord
        from rig.store.directory import DataDirectory
        from vibrig.cli.terminal.checkup import asking, print_findings, tell
        from vibrig.service.hardware import real_hardware, simulated_hardware

        hardware = real_hardware(config) if sim_url is None else simulated_hardware(sim_url)
        stack.callback(lock_rig(hardware.config.daq.device, hardware.daqmx.address).release)
        result: Checkup | CommissioningRecord
        if loopback:
            folder, ask = (
                data_dir(data, simulated=bool(sim_url)),
                stack.enter_context(asking(sim_url)),
            )
            tell("Checking the card. The drive stays disabled.")
            result = commission(hardware, folder, ask, simulated=bool(sim_url), turn_deg=turn)
            stored = {"report": DataDirectory(folder).commissioning.report_path(result)}
        else:
            with working("Checking the rig"):
                result, stored = examine_hardware(hardware, turn, tell), {}
    if as_json:
        print_json(result.model_dump(mode="json") | stored)
    else:
        kind = "Commissioning" if loopback else "Checkup"
        print_findings(f"{kind} of {hardware.config.name}", result.findings)
        if stored:
            print(f"The report, to print and to finish by hand: {stored['report']}")
    if not result.ok:
        raise VibrigError(f"The rig is not ready. Failed: {', '.join(failures(result.findings))}.")


def _write_config(path: Path, sim_url: str | None, as_json: bool) -> None:
    from rig.devices.daqmx import Daqmx
    from rig.doctor.first_config import write_first_config
    from vibrig.service.hardware import simulated_hardware

    write_first_config(simulated_hardware(sim_url).daqmx if sim_url else Daqmx(), path)
    if as_json:
        print_json({"config": path})
    else:
        print(f"Wrote {path}. Compare it with your wiring, then run: vibrig doctor --config {path}")


def register(app: typer.Typer) -> None:
    app.command()(doctor)
