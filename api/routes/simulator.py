"""The hands around a simulated rig, for training operators. A real rig answers 404."""

from fastapi import APIRouter
from pydantic import Field

from rig.config.fixtures import Fixture
from rig.station.simulator_controls import SimulatorControls
from rig.station.station import Station
from vibrig_base.errors import NotFound
from vibrig_base.strict import Strict


class Fitting(Strict):
    fixture: Fixture


class Pull(Strict):
    force_n: float = Field(ge=0, le=1000)


def build(station: Station) -> APIRouter:
    router = APIRouter(prefix="/simulator", tags=["simulator"])

    def simulator() -> SimulatorControls:
        if station.simulator is None:
            raise NotFound("This rig is real. For a simulated one, run: vibrig serve --sim")
        return station.simulator

    @router.get("/faults")
    def list_faults() -> list[str]:
        return simulator().fault_names()

    @router.post("/faults/{name}", status_code=204)
    def inject_fault(name: str) -> None:
        """Give the simulator a fault, which stands until the faults are cleared."""
        simulator().inject(name)

    @router.delete("/faults", status_code=204)
    def clear_faults() -> None:
        simulator().clear_faults()

    @router.put("/fixture", status_code=204)
    def fit_fixture(fitting: Fitting) -> None:
        simulator().fit(fitting.fixture)

    @router.put("/dynamometer", status_code=204)
    def pull_dynamometer(pull: Pull) -> None:
        """Apply a known force to the load cell, with wedge B fitted."""
        simulator().hang(pull.force_n)

    return router
