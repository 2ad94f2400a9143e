"""Calibration records, and the guided procedures that make them."""

from datetime import datetime
from typing import Annotated, Self

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field, model_validator
from scipy.constants import g

from api.listings import name_unreadable
from rig.calibrate.actuator import ActuatorMethod
from rig.calibrate.drive_test import run_drive_test
from rig.calibrate.guide import MAX_POINTS, Guide, Procedure
from rig.calibrate.load_cell import REFERENCE_FORCES_N
from rig.calibrate.review import age_days, calibration_warnings
from rig.station.station import Station
from rig.station.status import Status
from rig.store.calibrations import CalibrationRecord, Drift, Kind, Method
from vibrig_base.errors import Refused
from vibrig_base.notice import Notice
from vibrig_base.strict import Strict

Force = Annotated[float, Field(ge=0, le=5000)]
Mass = Annotated[float, Field(ge=0, le=500)]
StandIn = Annotated[bool, Field(description="On a simulated rig, fit the wedge and apply forces")]


class LoadCellRequest(Strict):
    """The points of a calibration. With neither list, 0 to 300 N in steps of 10."""

    forces_n: list[Force] | None = Field(default=None, min_length=3, max_length=MAX_POINTS)
    masses_kg: list[Mass] | None = Field(default=None, min_length=3, max_length=MAX_POINTS)
    stand_in: StandIn = True

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        if self.forces_n and self.masses_kg:
            raise ValueError("give forces_n or masses_kg, not both")
        return self


class PointRequest(Strict):
    """The point to take: by default the next, at its planned force."""

    index: int | None = Field(default=None, ge=0, description="A point to retake, from 0")
    force_n: Force | None = None
    mass_kg: Mass | None = None

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        if self.force_n is not None and self.mass_kg is not None:
            raise ValueError("give force_n or mass_kg, not both")
        return self


class WedgeRequest(Strict):
    handle_free: bool = Field(default=False, description="Wedge A is in and nobody holds on")
    stand_in: StandIn = True

    def require_handle_free(self) -> None:
        if not self.handle_free:
            raise Refused(
                "Fit wedge A, see that nobody holds the handle, and confirm with handle_free.",
                "handle_free",
            )


class ActuatorRequest(WedgeRequest):
    method: ActuatorMethod = "fast"
    lease: bool = Field(default=False, description="Cancel unless POST /lease keeps coming")


class Entry(BaseModel):
    id: str
    kind: Kind
    method: Method
    created_at: datetime
    age_days: float
    in_force: bool
    parameters: dict[str, float] = Field(description="The actuator's are for a baseline of 4 V")
    drift: dict[str, Drift]
    warnings: list[str]


class Overview(BaseModel):
    device: str
    in_force: dict[Kind, str]
    warnings: list[str] = Field(description="A calibration that is missing, old or outdated")
    records: list[Entry] = Field(description="Newest first")


def build(station: Station) -> APIRouter:
    router = APIRouter(prefix="/calibrations", tags=["calibration"])
    guide, store = Guide(station), station.calibrations

    def warnings() -> list[str]:
        return calibration_warnings(
            store, station.clock.now(), station.config.calibration.max_age_days
        )

    if station.calibration.complete:
        for warning in warnings():
            station.publish(Notice("calibration_outdated", warning))

    @router.get("")
    def list_calibrations(response: Response) -> Overview:
        ids, now = station.calibration.ids, station.clock.now()
        listing = store.listing()
        name_unreadable(response, listing.unreadable)
        entries = [
            Entry(
                **{name: value for name, value in record if name in Entry.model_fields},
                age_days=age_days(record, now),
                in_force=record.id in ids.values(),
                parameters=record.model.headline(),
            )
            for record in listing.records
        ]
        return Overview(device=store.device, in_force=ids, warnings=warnings(), records=entries)

    @router.post("/load-cell")
    def start_load_cell(request: LoadCellRequest | None = None) -> Procedure:
        """Begin taking points, with wedge B fitted. The drive stays off until the end."""
        request = request or LoadCellRequest()
        weights_n = [g * mass_kg for mass_kg in request.masses_kg or ()]
        forces_n = request.forces_n or weights_n or REFERENCE_FORCES_N
        return guide.start_load_cell(forces_n, stand_in=request.stand_in)

    @router.post("/tare")
    def start_tare() -> Procedure:
        """Propose a new zero. Fit wedge B, and let nothing pull on the handle."""
        return guide.start_tare()

    @router.post("/actuator")
    def start_actuator(request: ActuatorRequest) -> Procedure:
        """Move the motor against wedge A: about a minute if `fast`, some 8 for the `grid`."""
        request.require_handle_free()
        return guide.start_actuator(request.method, stand_in=request.stand_in, lease=request.lease)

    @router.post("/drive-test")
    def test_drive(request: WedgeRequest) -> Status:
        """Pull lightly on wedge A for a few seconds. If the force is right, the rig is unlocked."""
        request.require_handle_free()
        run_drive_test(station, stand_in=request.stand_in)
        return station.status()

    @router.get("/procedure")
    def get_procedure() -> Procedure | None:
        """The procedure under way, or the last one. Null if there has been none."""
        return guide.procedure if guide.started else None

    @router.post("/procedure/points")
    def take_point(request: PointRequest | None = None) -> Procedure:
        """Read the load cell. Once every point is taken, the fit is proposed."""
        request = request or PointRequest()
        force_n = request.force_n if request.mass_kg is None else g * request.mass_kg
        return guide.take_point(request.index, force_n)

    @router.post("/procedure/fit")
    def fit_points() -> Procedure:
        """Propose from the points taken so far."""
        return guide.fit()

    @router.post("/procedure/accept")
    def accept_proposal() -> Procedure:
        return guide.accept()

    @router.post("/procedure/cancel")
    def cancel_procedure() -> Procedure:
        """Ramp down and discard. The calibration in force stays."""
        return guide.cancel()

    @router.get("/{calibration_id}")
    def get_calibration(calibration_id: str) -> CalibrationRecord:
        return store.get(calibration_id)

    @router.post("/{calibration_id}/activate")
    def activate_calibration(calibration_id: str, response: Response) -> Overview:
        """Put an earlier record back in force."""
        station.accept_calibration(store.get(calibration_id))
        return list_calibrations(response)

    return router
