"""What a procedure does with the rig that it holds: read, play, report, and propose."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rig.calibrate.review import with_drift
from rig.control.playback import Playback
from rig.runtime.messages import Message, RigBlock
from rig.station.claims import Claim
from rig.station.station import POLL_S, Station
from rig.store.calibrations import CalibrationRecord, Kind
from rig.store.ids import new_id
from safety.limits import RAMP_S
from vibrig_base.arrays import Array
from vibrig_base.errors import Conflict, Refused

RAIL = 0.002  # of the input's range
PATIENCE_S = 5.0


class Cancelled(Conflict):
    """Somebody stopped the procedure."""


@dataclass(frozen=True)
class ForceTrace:
    """What was measured while a stimulus played, and two facts of its whole program."""

    time_s: Array  # from the stimulus's first sample
    force_n: Array
    angle_deg: Array
    counted: bool  # the encoder did, at least once
    taut_v: float  # the pull that took up the slack

    def between(self, start_s: float, end_s: float) -> "ForceTrace":
        inside = slice(*np.searchsorted(self.time_s, [start_s, end_s]))
        time_s, force_n, angle_deg = (
            self.time_s[inside],
            self.force_n[inside],
            self.angle_deg[inside],
        )
        return replace(self, time_s=time_s, force_n=force_n, angle_deg=angle_deg)

    def require_blocked(self, travel_deg: float) -> None:
        _require_blocked(float(np.ptp(self.angle_deg)), travel_deg)


def _require_blocked(moved_deg: float, travel_deg: float) -> None:
    if moved_deg > travel_deg:
        raise Refused(
            f"The bar is not blocked: it moved {moved_deg:.1f} degrees, and "
            f"{travel_deg:.1f} is allowed. Fit wedge A, and let go of the handle."
        )


class _Collector:
    """Keeps what was sampled from `from_s` on. A busy computer delivers older blocks first."""

    def __init__(self, from_s: float) -> None:
        self._from_s = from_s
        self.blocks: list[RigBlock] = []
        self.seconds = 0.0
        self.lowest_deg, self.highest_deg = np.inf, -np.inf

    def __call__(self, message: Message) -> None:
        if isinstance(message, RigBlock) and message.start_s >= self._from_s:
            self.blocks.append(message)
            self.seconds += len(message.force_n) / message.rate_hz
            if message.program_s[0] >= 0:  # before that, the bar turns to take up the slack
                self.lowest_deg = min(self.lowest_deg, message.angle_deg.min())
                self.highest_deg = max(self.highest_deg, message.angle_deg.max())

    def column(self, name: str) -> Array:
        return np.concatenate([getattr(block, name) for block in self.blocks])


@dataclass(frozen=True)
class ProcedureContext:
    station: Station
    claim: Claim
    report: Callable[[str, float], None] = lambda stage, progress: None

    def check(self) -> None:
        """Raise if the procedure must not go on."""
        if fault := self.station.status().fault:
            raise Conflict(f"The calibration did not finish. {fault.cause} {fault.remedy}")
        if self.claim.stop_requested.is_set():
            raise Cancelled("The calibration was cancelled.")

    def read_load_cell_v(self, duration_s: float) -> Array:
        clock = self.station.clock
        collector = _Collector(clock.monotonic())
        deadline_s = clock.monotonic() + duration_s + PATIENCE_S
        with self.station.listening(collector):
            while collector.seconds < duration_s:
                self.check()
                if clock.monotonic() > deadline_s:
                    raise Conflict("The load cell's samples are late or missing. Check the status.")
                clock.sleep(POLL_S)
        return self._unsaturated(collector.column("load_cell_v"))

    def play(self, program: Playback, travel_deg: float) -> ForceTrace:
        """Play a program. On an error the motor still runs: leaving the claim ramps it down."""
        collector = _Collector(self.station.clock.monotonic())
        self.check()
        with self.station.listening(collector):
            self.station.play(program, self.claim)
            while self.station.busy:
                self.station.clock.sleep(POLL_S)
                self.check()
                _require_blocked(collector.highest_deg - collector.lowest_deg, travel_deg)
        self.check()
        program_s, angle_deg = collector.column("program_s"), collector.column("angle_deg")
        time_s = program_s - RAMP_S
        given = (time_s >= 0) & (time_s <= program.end_s - 2 * RAMP_S)
        if given.any():
            self._unsaturated(collector.column("load_cell_v")[given])
        return ForceTrace(
            time_s[given],
            collector.column("force_n")[given],
            angle_deg[given],
            counted=bool(np.ptp(angle_deg[np.isfinite(program_s)])),
            taut_v=float(collector.column("output_v")[program_s < 0].max(initial=0.0)),
        )

    def propose(self, kind: Kind, **content: Any) -> CalibrationRecord:
        now, store = self.station.clock.now(), self.station.calibrations
        stamp = {"id": new_id(now), "created_at": now, "measured_at": now, "device": store.device}
        return with_drift(CalibrationRecord(kind=kind, **stamp | content), store.current(kind))

    def _unsaturated(self, voltage_v: Array) -> Array:
        cell = self.station.config.load_cell
        margin_v = RAIL * (cell.max_v - cell.min_v)
        if voltage_v.max() > cell.max_v - margin_v:
            raise Refused(
                f"Saturation: the load cell reads {cell.max_v:g} V, the top of its input's range. "
                "Lower the amplifier's gain, then calibrate the load cell again."
            )
        if np.median(voltage_v) < cell.min_v + margin_v:
            raise Refused(
                f"Saturation: the load cell reads {cell.min_v:g} V, the bottom of its input's "
                "range. Check its power and wiring, or raise the amplifier's offset."
            )
        return voltage_v
