"""Calibration records: one file each, never overwritten, and a pointer to those in force."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Literal

from calibration.actuator import ActuatorModel
from calibration.files import Stored, child, read_json, write_json
from calibration.load_cell import LoadCellModel
from safety.errors import Conflict

Kind = Literal["load_cell", "actuator"]


class CalibrationRecord(Stored):
    id: str
    kind: Kind
    created_at: datetime
    device: str
    model: LoadCellModel | ActuatorModel
    points: dict[str, list[float]]


class _InForce(Stored):
    """Record ids by device, so that a simulator's calibration never drives a real motor."""

    devices: dict[str, dict[Kind, str]] = {}  # noqa: RUF012 - pydantic copies defaults


@dataclass(frozen=True)
class Calibration:
    """The models in force."""

    ids: dict[Kind, str]
    load_cell: LoadCellModel | None
    actuator: ActuatorModel | None

    @property
    def complete(self) -> bool:
        return self.load_cell is not None and self.actuator is not None

    def require_actuator(self) -> ActuatorModel:
        if self.load_cell is None or self.actuator is None:
            missing = "load cell" if self.load_cell is None else "actuator"
            raise Conflict(f"The {missing} is not calibrated. Calibrate it before starting a load.")
        return self.actuator


class CalibrationStore:
    def __init__(self, folder: Path, device: str):
        self.device = device
        self._folder = folder
        self._pointer = folder / "in-force.json"

    def get(self, record_id: str) -> CalibrationRecord:
        return read_json(child(self._folder, record_id, ".json"), CalibrationRecord)

    def accept(self, record: CalibrationRecord) -> None:
        """Keep the record and put it in force."""
        path = child(self._folder, record.id, ".json")
        if not path.exists():
            write_json(path, record)
        pointer = self._read_pointer()
        pointer.devices.setdefault(self.device, {})[record.kind] = record.id
        write_json(self._pointer, pointer)

    def in_force(self) -> Calibration:
        ids = self._read_pointer().devices.get(self.device, {})
        models = [self.get(record_id).model for record_id in ids.values()]
        return Calibration(
            ids,
            next((model for model in models if isinstance(model, LoadCellModel)), None),
            next((model for model in models if isinstance(model, ActuatorModel)), None),
        )

    def _read_pointer(self) -> _InForce:
        return read_json(self._pointer, _InForce) if self._pointer.exists() else _InForce()
