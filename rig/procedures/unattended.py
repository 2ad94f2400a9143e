"""Runs the real procedures on a simulated rig, with the bench standing in for the operator."""

from rig.bench import Bench
from rig.procedures.actuator import calibrate_actuator
from rig.procedures.load_cell import calibrate_load_cell
from rig.station import Station


def calibrate_unattended(station: Station, bench: Bench) -> None:
    bench.fit("wedge_b")
    station.accept_calibration(calibrate_load_cell(station, bench.hang))
    bench.hang(0.0)
    bench.fit("wedge_a")
    station.accept_calibration(calibrate_actuator(station))
    bench.fit("arm")
