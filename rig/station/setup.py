"""What the rig works by: its configuration, the operator's settings and its calibration."""

import logging
from collections.abc import Callable
from datetime import datetime

from rig.config import RigConfig
from rig.control.admission import Admission
from rig.store.calibrations import CalibrationRecord
from rig.store.directory import DataDirectory
from rig.store.ids import new_id
from rig.store.run_record import RecordedRun, RunContext
from rig.store.settings import capped, change_settings, keep_spare, read_settings
from rig.store.subjects import Side
from safety.limits import Limits, Load
from vibrig_base.notice import Notice

log = logging.getLogger(__name__)


class Setup:
    def __init__(self, config: RigConfig, data: DataDirectory, *, simulated: bool):
        self._config, self._data, self._simulated = config, data, simulated
        self.calibrations = data.calibrations(config.name, simulated=simulated)
        self._chosen, self._notice = read_settings(data.path)
        self.settings = capped(self._chosen, config.ceiling)
        self.calibration = self.calibrations.in_force()

    def open(self, tell: Callable[[Notice], None]) -> None:
        """Keep a spare of the settings. Only for whoever has locked the directory."""
        self.calibration = self.calibrations.in_force()  # a change to it may have been undone
        keep_spare(self._data.path, self._chosen)
        if self._notice:
            log.warning(self._notice.text)
            tell(self._notice)

    def change(self, **settings: object) -> None:
        self.settings = change_settings(self._data.path, self.settings, **settings)

    def accept(self, record: CalibrationRecord) -> None:
        self.calibrations.accept(record)
        self.calibration = self.calibrations.in_force()

    def admission(self, code: str | None, side: Side | None = None) -> Admission:
        """The rig and the subject as they stand now, by default with the subject's own arm.

        A subject whose file cannot be read has unknown limits, and is refused.
        """
        subject = self._data.subject_for_load(code) if code else None
        side = side or (subject.side if subject else "right")
        limits = self.settings.limits
        return Admission(self._config, self.calibration, limits, subject, side, self._simulated)

    def run_record(
        self,
        now: datetime,
        load: Load | None,
        subject: str | None,
        context: RunContext | None,
        limits: Limits,
    ) -> RecordedRun:
        return RecordedRun(
            id=new_id(now),
            started_at=now,
            subject=subject,
            load=load,
            limits=limits,
            calibration=self.calibration.ids,
            canceller=self.settings.canceller,
            simulated=self._simulated,
            trim=self.settings.trim,
            grid=self._config.grid,
            mains_hz=self._config.mains_hz,
            rig=self._config.model_dump(mode="json"),
            context=context or {},
        )
