"""The hardware that the command line names: a real rig's, or a simulator's."""

from pathlib import Path

from hil_sim.remote import RemoteBench
from rig.config import RigConfig, load_config
from rig.devices.daqmx import Daqmx
from rig.devices.hardware import Hardware


def real_hardware(config: Path | None) -> Hardware:
    return Hardware(load_config(config) if config else RigConfig())


def simulated_hardware(sim_url: str) -> Hardware:
    bench = RemoteBench(sim_url)
    grpc_address, _ = bench.info()
    return Hardware(bench.config(), Daqmx(grpc_address))
