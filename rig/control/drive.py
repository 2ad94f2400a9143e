"""One program on its way to the motor: render, gate, write, and remember what was sent."""

from array import array

import numpy as np
import scipy.linalg  # noqa: F401 - the gate would otherwise load it at the first start

from rig.control.program import Program, Rendered
from rig.devices.base import DeviceError, Motor
from safety.gate import Momentum, gate
from safety.limits import Limits
from safety.monitors import Expectation
from safety.state import Fault, StateMachine
from vibrig_base.arrays import Array

HISTORY_S = 2.0
OUTPUT_STALLED = Fault(
    "output_stalled", "The motor's output stopped advancing.", "Run vibrig doctor."
)


class Drive:
    def __init__(
        self, program: Program, motor: Motor, machine: StateMachine, limits: Limits, lead_s: float
    ):
        self.program = program
        self._motor = motor
        self._machine = machine
        self._limits = limits
        self._lead = round(lead_s * motor.rate_hz)
        self._momentum = Momentum()
        self._written = 0
        self._history = np.zeros((3, 0))
        self._played, self._advanced_s = -1, 0.0
        self._passes_s = array("d")

    @property
    def expectation(self) -> Expectation:
        return self.program.expectation

    def start(self) -> None:
        self._motor.start(self._next(self._lead))

    def top_up(self, now_s: float) -> None:
        """Keep only a short lead queued, so that a change or a stop is never far behind."""
        self._passes_s.append(now_s)
        played = self._motor.played()
        if played != self._played:
            self._played, self._advanced_s = played, now_s
        elif now_s - self._advanced_s > self._lead / self._motor.rate_hz:
            raise DeviceError(OUTPUT_STALLED)
        missing = self._lead - (self._written - played)
        if missing > 0:
            self._motor.write(self._next(missing))

    def timing(self, now_s: float) -> str:
        """How regularly the loop came round, up to now."""
        passes_ms = 1000 * np.diff([*(self._passes_s or [now_s]), now_s])
        median, rare, worst = np.percentile(passes_ms, [50, 99.9, 100])
        return f"median {median:.1f} ms, 99.9th percentile {rare:.1f} ms, worst {worst:.1f} ms"

    def sent_at(self, program_s: Array) -> list[Array]:
        """Return output_v, commanded_n and ramp at the given times."""
        kept = self._history.shape[1]
        position = program_s * self._motor.rate_hz - (self._written - kept)
        return [np.interp(position, np.arange(kept), row, left=0.0) for row in self._history]

    def _render(self, samples: int) -> Rendered:
        return self.program.render(samples, self._motor.rate_hz)

    def _next(self, samples: int) -> Array:
        rate_hz = self._motor.rate_hz
        rendered = self._render(samples)
        output_v, self._momentum = gate(
            rendered.pull_v,
            permitted=self._machine.may_drive,
            direction=self.program.direction,
            limits=self._limits,
            dynamics=rendered.dynamics,
            momentum=self._momentum,
            rate_hz=rate_hz,
        )
        self._written += samples
        recent = self._history[:, -round(HISTORY_S * rate_hz) :]
        self._history = np.hstack([recent, [output_v, rendered.commanded_n, rendered.ramp]])
        return output_v
