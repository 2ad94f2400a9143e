"""Force that remains with the drive off. Software cannot end it, so people must be told."""

import numpy as np

from safety import faults
from safety.monitor_config import MonitorConfig
from safety.readings import Readings
from safety.state import Fault

LASTING_S = 0.3  # far longer than a cut force takes to die away
DRAGGED_DEG = 3.0


class ForceAlarm:
    """Watches the rig between programs.

    A subject or a dynamometer may pull hard on a blocked bar. So force is the motor's only if it
    has been there since the cut, or if the bar has moved under it.
    """

    def __init__(self, config: MonitorConfig, rate_hz: float):
        self._resting_n, self._rate_hz = config.resting_n, rate_hz
        self.suspected = False
        self._samples = 0
        self._free_deg = np.nan

    @property
    def alarm(self) -> Fault | None:
        lasting = self._samples >= LASTING_S * self._rate_hz
        return faults.FORCE_REMAINS if self.suspected and lasting else None

    def drive_cut(self) -> None:
        self.suspected, self._samples = True, 0

    def encoder_restarted(self) -> None:
        """Forget the angle, which counts from zero again."""
        self._free_deg = np.nan

    def observe(self, block: Readings) -> None:
        if block.force_n.mean() > self._resting_n:
            self._samples += len(block.force_n)
            self.suspected |= bool(abs(block.angle_deg[-1] - self._free_deg) > DRAGGED_DEG)
        else:
            self.suspected, self._samples, self._free_deg = False, 0, block.angle_deg[-1]
