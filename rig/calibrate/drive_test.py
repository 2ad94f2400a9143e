"""The test at low force, with nobody on the handle, that unlocks a rig."""

from rig.calibrate.measure import ProcedureContext
from rig.calibrate.wedge import at_rest, check_blocked
from rig.station.station import Station
from safety.reactions import TEST_N, judge_drive_test

PULL_S = 0.5


def run_drive_test(station: Station, *, stand_in: bool = True) -> None:
    """Show that wedge A holds the handle, pull steadily, and unlock if the force is right."""
    model = station.calibration.actuator
    simulator = station.simulator if stand_in else None
    with station.claim("drive test") as claim:
        try:
            if simulator:
                simulator.fit("wedge_a")
            rig = check_blocked(at_rest(ProcedureContext(station, claim)))
            if model:  # or its first calibration tripped, and only the bounds in rig.toml apply
                commanded_n = model.rest_n + TEST_N
                pull_v = model.baseline_v(commanded_n)
                measured_n = float(rig.play(rig.sine(pull_v, pull_v, PULL_S)).force_n.mean())
                judge_drive_test(commanded_n, measured_n, 2 * model.friction_n)
            station.lockout.unlock()
        finally:
            if simulator:
                station.stop(claim=claim)
                station.wait()
                simulator.fit("arm")
