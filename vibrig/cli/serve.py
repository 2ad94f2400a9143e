"""vibrig serve and vibrig sim."""

from pathlib import Path
from typing import Annotated

import typer

from safety.errors import Refused
from vibrig.cli._shared import DataOption, data_dir

Port = Annotated[int, typer.Option(min=0, max=65535, help="The HTTP port; 0 picks a free one.")]
Seed = Annotated[int, typer.Option(min=0, help="Seeds the simulator.")]


def serve(
    sim: Annotated[bool, typer.Option("--sim", help="Start a simulated rig and use it.")] = False,
    sim_url: Annotated[
        str | None, typer.Option(metavar="URL", help="Use a running `vibrig sim`.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The real rig's rig.toml.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Port = 8765,
    data: DataOption = None,
    seed: Seed = 0,
) -> None:
    """Run the service. Example: vibrig serve --sim"""
    from vibrig import _service

    if sum((sim, sim_url is not None, config is not None)) > 1:
        raise Refused("Choose one of --sim, --sim-url and --config.")
    folder = data_dir(data, simulated=sim or sim_url is not None)
    with _service.listen(host, port) as listener:
        if sim or sim_url:
            _service.serve(_service.simulated_station(folder, sim_url, seed), listener)
        else:
            _service.serve(_service.real_station(folder, config), listener)


def sim(port: Port = 8766, seed: Seed = 0) -> None:
    """Run the simulated rig alone, on loopback. Example: vibrig sim --port 8766"""
    from hil_sim.server import run_simulator
    from vibrig._service import listen, url_of

    with listen("127.0.0.1", port) as listener:
        print(f"The simulator is at {url_of(listener)}", flush=True)
        run_simulator(listener, seed)


def register(app: typer.Typer) -> None:
    app.command()(serve)
    app.command()(sim)
