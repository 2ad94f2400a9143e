"""vibrig serve and vibrig sim."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from vibrig.cli.options.common import DataOption, data_dir
from vibrig.service.sockets import listen, url_of
from vibrig_base.errors import Refused

Port = Annotated[int, typer.Option(min=0, max=65535, help="The HTTP port; 0 picks a free one.")]
Seed = Annotated[int, typer.Option(min=0, help="Seeds the simulator.")]
Sim = Annotated[bool, typer.Option("--sim", help="Start a simulated rig and use it.")]
SimUrl = Annotated[str | None, typer.Option(metavar="URL", help="Use a running `vibrig sim`.")]
Config = Annotated[
    Path | None, typer.Option(metavar="FILE", help="The real rig's settings. Default: ./rig.toml")
]
PlantChoice = Annotated[
    str | None,
    typer.Option(
        metavar="FILE|random", help="The simulated rig: a JSON file, or one drawn from --seed."
    ),
]


def simulator_url(
    stack: ExitStack,
    sim: bool,
    sim_url: str | None,
    config: Path | None,
    seed: int = 0,
    plant: str | None = None,
) -> str | None:
    """Give the simulator's URL, or None. One that this starts loads while the caller imports."""
    from hil_sim.plant import choose_plant
    from hil_sim.remote import spawned_simulator

    if sum((sim, sim_url is not None, config is not None)) > 1:
        raise Refused("Choose one of --sim, --sim-url and --config.")
    if sim:
        return stack.enter_context(spawned_simulator(seed, choose_plant(plant, seed)))
    if plant is not None:
        raise Refused("--plant needs --sim. With --sim-url, give it to `vibrig sim` instead.")
    return sim_url


def serve(
    sim: Sim = False,
    sim_url: SimUrl = None,
    config: Config = None,
    host: Annotated[
        str, typer.Option(help="The address to listen on. Beyond loopback, clients need a token.")
    ] = "127.0.0.1",
    port: Port = 8765,
    data: DataOption = None,
    open_panel: Annotated[
        bool, typer.Option("--open", help="Open the panel in a browser, if there is a display.")
    ] = False,
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Another name under which clients reach this computer."),
    ] = None,
    token_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Require the token in this file, made if missing."),
    ] = None,
    seed: Seed = 0,
    plant: PlantChoice = None,
) -> None:
    """Run the service and its panel. Example: vibrig serve --sim --open"""
    with ExitStack() as stack:
        listener = stack.enter_context(listen(host, port))
        sim_url = simulator_url(stack, sim, sim_url, config, seed, plant)
        from vibrig.service import server

        access = server.choose_access(listener.getsockname()[0], allow_host or (), token_file)
        folder = data_dir(data, simulated=sim_url is not None)
        if sim_url is None:
            opening = server.real_station(folder, config)
        else:
            opening = server.simulated_station(folder, sim_url)
        server.serve(opening, folder, listener, access, open_panel=open_panel)


def sim(
    port: Port = 8766,
    lsl: Annotated[
        bool, typer.Option("--lsl", help="Send EMG over LSL, as a TMSi amplifier does.")
    ] = False,
    fgen: Annotated[
        bool, typer.Option("--fgen", help="Drive the motor from a function generator.")
    ] = False,
    seed: Seed = 0,
    plant: PlantChoice = None,
) -> None:
    """Run the simulated rig alone, on loopback. Example: vibrig sim --port 8766"""
    from hil_sim.plant import choose_plant
    from hil_sim.server import run_simulator

    chosen = choose_plant(plant, seed)
    with listen("127.0.0.1", port) as listener:
        print(f"The simulator is at {url_of(listener)}", flush=True)
        run_simulator(listener, seed, chosen, lsl=lsl, fgen=fgen)


def register(app: typer.Typer) -> None:
    app.command()(serve)
    app.command()(sim)
