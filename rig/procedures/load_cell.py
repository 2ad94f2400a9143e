"""Calibrating the load cell: wedge B fitted, drive off, known forces applied in turn."""

from collections.abc import Callable, Sequence

from calibration.files import new_id
from calibration.load_cell import fit_load_cell
from calibration.store import CalibrationRecord
from rig.procedures.measure import mean_load_cell_v
from rig.station import Station

REFERENCE_FORCES_N = tuple(float(force) for force in range(0, 301, 10))
SETTLE_S = 0.05
READ_S = 0.2


def calibrate_load_cell(
    station: Station,
    apply: Callable[[float], None],
    forces_n: Sequence[float] = REFERENCE_FORCES_N,
) -> CalibrationRecord:
    """`apply` returns once the given force acts on the load cell."""
    voltages_v = []
    with station.claim("calibration"):
        for force_n in forces_n:
            apply(force_n)
            station.clock.sleep(SETTLE_S)
            voltages_v.append(mean_load_cell_v(station, READ_S))
    now = station.clock.now()
    return CalibrationRecord(
        id=new_id(now),
        kind="load_cell",
        created_at=now,
        device=station.calibrations.device,
        model=fit_load_cell(forces_n, voltages_v),
        points={"force_n": list(forces_n), "voltage_v": voltages_v},
    )
