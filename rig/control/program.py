"""A program is anything the motor plays. Each one ramps in, ends by itself and ramps out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rig.control.take_up import TakeUp
from rig.runtime.messages import RigBlock
from safety.gate import Dynamics
from safety.limits import RAMP_S, Direction, Limits
from safety.monitors import Expectation
from vibrig_base.arrays import Array
from vibrig_base.notice import Notice

RELEASE_S = 0.1  # in which the pull that took up the slack is let off


@dataclass(frozen=True)
class Rendered:
    pull_v: Array  # unsigned: the gate applies the direction
    commanded_n: Array
    ramp: Array
    dynamics: Dynamics
    # For a function generator: rows of baseline_v, amplitude_v and frequency_hz. None unless a sine
    tone: Array | None = None


class FullLoad(NamedTuple):
    """A block before the ramp is applied."""

    pull_v: Array
    commanded_n: Array
    baseline_v: float
    tone: Array | None


class Program(ABC):
    """What the motor is to play. Its time begins with the ramp, once the rope is taut."""

    expectation: Expectation = "force"
    friction_n = 0.0  # as calibrated, for the monitors
    full_tone_v = (0.0, 0.0)  # its baseline and amplitude, if it takes up slack first
    rest_n = 0.0  # what the load cell should read with no pull

    def __init__(self, duration_s: float, direction: Direction, take_up: TakeUp | None = None):
        self.direction, self.take_up = direction, take_up
        self._height = 1.0  # of the ramp
        self.notices: list[Notice] = []  # the controller takes them away
        self.rendered_s = 0.0
        self.end_s = duration_s + 2 * RAMP_S

    @property
    def ramping_out(self) -> bool:
        return not self._slack and self.rendered_s > self.end_s - RAMP_S

    @property
    def _slack(self) -> TakeUp | None:
        return None if self.take_up is None or self.take_up.finished else self.take_up

    @property
    def delay_s(self) -> float:
        """The time from the first sample to the ramp, which grows while slack is taken up."""
        return self.take_up.rendered_s if self.take_up else 0.0

    def skip_ramp(self) -> None:
        """End as soon as the slack has been taken up."""
        self.end_s, self._height = RELEASE_S, 0.0

    def ramp_out(self) -> None:
        """Turn toward zero from the present level, at the usual slope."""
        if self.take_up and not self.rendered_s:
            self.take_up.finish()
            self.skip_ramp()
            return
        self.end_s = min(self.end_s, self.rendered_s + min(self.rendered_s, RAMP_S))

    def render(self, samples: int, rate_hz: float) -> Rendered:
        if take_up := self._slack:
            return self._taking_up(take_up.render(samples, rate_hz))
        time_s = self.rendered_s + np.arange(samples) / rate_hz
        self.rendered_s += samples / rate_hz
        ramp = np.clip(np.minimum(time_s, self.end_s - time_s) / RAMP_S, 0, self._height)
        pull_v, commanded_n, baseline_v, tone = self._at_full_load(time_s, rate_hz)
        dynamics = self._dynamics(baseline_v * float(ramp[-1]))
        # The ramp rises from the pull that took up the slack, or the rope would fall slack again.
        held = np.minimum(1 - time_s / RAMP_S, (self.end_s - time_s) / RELEASE_S).clip(0, 1)
        held_v = held * (self.take_up.level_v if self.take_up else 0.0)
        if tone is not None:
            tone = np.vstack([ramp * tone[0] + held_v, ramp * tone[1], tone[2]])
        commanded_n = ramp * commanded_n + (1 - ramp) * self.rest_n
        return Rendered(ramp * pull_v + held_v, commanded_n, ramp, dynamics, tone)

    def observe(self, block: RigBlock) -> None:
        """See what the sensors measured, from just before the start."""
        if take_up := self._slack:
            take_up.observe(block)
        elif block.program_s[0] >= 0:
            self._learn(block)

    def _learn(self, block: RigBlock) -> None:  # noqa: B027 - open-loop programs ignore it
        """See what the sensors measured, from the ramp on."""

    def _taking_up(self, pull_v: Array) -> Rendered:
        none = np.zeros_like(pull_v)
        tone = np.vstack([pull_v, none, none])
        return Rendered(pull_v, none + self.rest_n, none, self._dynamics(0.0), tone)

    @abstractmethod
    def check(self, limits: Limits) -> None:
        """Raise Refused unless the whole program fits the limits."""

    @abstractmethod
    def _at_full_load(self, time_s: Array, rate_hz: float) -> FullLoad:
        """The next block. Calls follow each other with no gap in time."""

    @abstractmethod
    def _dynamics(self, baseline_v: float) -> Dynamics:
        """The model with which the gate predicts force."""
