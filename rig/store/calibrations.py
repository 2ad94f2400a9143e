"""Calibration records: one file each, never overwritten, and a pointer to those in force."""

import logging
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field

from calibration.actuator import ActuatorModel
from calibration.fitting import Fit
from calibration.load_cell import LoadCellModel
from rig.store.record_folder import Listing, RecordFolder
from rig.store.transaction import transaction, write
from vibrig_base.errors import Conflict, VibrigError
from vibrig_base.json_files import Stored, read_json

log = logging.getLogger(__name__)

Kind = Literal["load_cell", "actuator"]
Method = Literal["points", "tare", "grid", "fast"]


SIMULATED = " (simulated)"  # ends the `device` of a simulator's record


class Drift(BaseModel):
    previous: float
    current: float
    change_percent: float | None = Field(description="Null for an offset")


class CalibrationRecord(Stored):
    id: str
    kind: Kind
    method: Method
    created_at: datetime
    measured_at: datetime = Field(description="When the gain was measured. A tare keeps this")
    device: str
    model: LoadCellModel | ActuatorModel
    points: dict[str, list[float]] = Field(description="The raw points, by column")
    line: Fit | None = Field(default=None, description="The load cell's line, or the DC line")
    responses: list[Fit] = Field(default_factory=list)
    load_cell: LoadCellModel | None = Field(default=None, description="What measured the force")
    previous_id: str | None = Field(default=None, description="In force when this was measured")
    drift: dict[str, Drift] = Field(default_factory=dict)
    warnings: list[str] = Field(default_factory=list)


class _InForce(Stored):
    """Record ids by device, so that a simulator's calibration never drives a real motor."""

    devices: dict[str, dict[Kind, str]] = Field(default_factory=dict)


@dataclass(frozen=True)
class Calibration:
    """The models in force."""

    ids: dict[Kind, str]
    load_cell: LoadCellModel | None
    actuator: ActuatorModel | None

    @property
    def complete(self) -> bool:
        return self.load_cell is not None and self.actuator is not None

    def require_load_cell(self) -> LoadCellModel:
        if self.load_cell is None:
            raise Conflict("The load cell is not calibrated. Calibrate it first.")
        return self.load_cell

    def require_actuator(self) -> ActuatorModel:
        self.require_load_cell()
        if self.actuator is None:
            raise Conflict("The actuator is not calibrated. Calibrate it before starting a load.")
        return self.actuator


class CalibrationStore:
    def __init__(self, folder: Path, device: str):
        self.device = device
        self._pointer = folder / "in-force.json"
        self.files = RecordFolder(
            folder,
            CalibrationRecord,
            "calibration",
            remedy="Restore it from a backup, or calibrate again.",
            others=(self._pointer.name,),
        )

    def get(self, record_id: str) -> CalibrationRecord:
        return self.files.get(record_id)

    def current(self, kind: Kind) -> CalibrationRecord | None:
        """A damaged record counts as none, so that the service starts and can recalibrate."""
        record_id = self._ids().get(kind)
        try:
            return self.get(record_id) if record_id else None
        except VibrigError as error:
            log.warning("The %s calibration in force is unusable: %s", kind, error)
            return None

    def missing_in_force(self) -> list[Path]:
        """Where the records should be that are in force, on any device, and gone."""
        listing = self.files.listing()
        ids = {name for kinds in self._read_pointer().devices.values() for name in kinds.values()}
        paths = map(self.files.usual_path, sorted(ids - {each.id for each in listing.records}))
        return [path for path in paths if not path.exists()]

    def listing(self) -> Listing[CalibrationRecord]:
        """List this device's records, newest first, and the files that cannot be read."""
        found = self.files.listing()
        own = [record for record in found.records if record.device == self.device]
        own.sort(key=lambda record: record.created_at, reverse=True)
        return Listing(own, found.unreadable)

    def records(self) -> list[CalibrationRecord]:
        return self.listing().records

    def accept(self, record: CalibrationRecord) -> None:
        """Keep the record and put it in force."""
        if record.device != self.device:
            raise Conflict(
                f"Calibration {record.id} belongs to {record.device!r}, and this rig is "
                f"{self.device!r}. Calibrate this rig instead."
            )
        with transaction(self.files.data_dir):
            if not self.files.find(record.id):
                self.files.save(record)
            pointer = self._read_pointer()
            pointer.devices.setdefault(self.device, {})[record.kind] = record.id
            write(self._pointer, pointer)

    def in_force(self) -> Calibration:
        cell, motor = self.current("load_cell"), self.current("actuator")
        load_cell = cell.model if cell and isinstance(cell.model, LoadCellModel) else None
        actuator = motor.model if motor and isinstance(motor.model, ActuatorModel) else None
        if cell and load_cell and load_cell.largest_force_n is None:
            load_cell = load_cell.model_copy(update={"largest_force_n": self._span_n(cell)})
        if cell and motor and actuator and cell.measured_at > motor.measured_at:
            actuator = actuator.model_copy(update={"unconfirmed_from_n_per_v": None})
        ids = {record.kind: record.id for record in (cell, motor) if record}
        return Calibration(ids, load_cell, actuator)

    def _span_n(self, cell: CalibrationRecord) -> float | None:
        """The span of force. Older records hold it in their points, and a tare in its source's."""
        candidates = self.records() if cell.method == "tare" else [cell]
        for record in candidates:
            if record.method == "points" and record.measured_at == cell.measured_at:
                return max(record.points.get("force_n", ()), default=None)
        return None

    def _ids(self) -> dict[Kind, str]:
        return self._read_pointer().devices.get(self.device, {})

    def _read_pointer(self) -> _InForce:
        remedy = "Restore it from a backup, or delete it and calibrate again."
        return read_json(self._pointer, _InForce, remedy) if self._pointer.exists() else _InForce()
