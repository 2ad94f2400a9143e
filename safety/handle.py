"""What the encoder tells of the handle, and whether the encoder can be believed."""

import math

import numpy as np

from safety import faults
from safety.monitor_config import MonitorConfig
from safety.readings import Readings, Stillness
from safety.state import Fault
from vibrig_base.arrays import Array

SPEED_S = 0.02
SHAKEN_DEG_PER_S_PER_N = 2.5  # the most that a newton of vibration moves a light arm
TURN_DEG = 0.5  # more than the flicker between two counts
LIVELY_S = 1.2  # two turns in this time, and an arm does not then stop dead
NO_TURNS = (-math.inf, -math.inf)
REBOUND_S = 0.3  # a rope that has just come taut may still bounce
STEADY_PATIENCE = 6  # times encoder_still_s: even the steadiest arm wanders


class HandleWatch:
    """Judges the encoder. `handheld` says whether a subject holds on, or is None if unknown.

    A still angle may be a dead encoder, a wedge or a very steady arm. It is soon a fault only if
    the encoder has never counted under a good pull, or if it swung to and fro until it stopped.
    """

    def __init__(self, config: MonitorConfig, rate_hz: float, handheld: bool | None):
        self._config, self._rate_hz, self._handheld = config, rate_hz, handheld
        self._first: Readings | None = None
        self._recent_deg: Array | None = None
        self._counted = self._pulled = False
        self._stillness = Stillness()
        self._time_s = 0.0
        self._heading = 0.0

    def load_changes(self, seconds: float) -> None:
        """The swings of the old load say nothing of the new one."""
        self._turns_s, self._changing_until_s = NO_TURNS, self._time_s + seconds

    def unwinding(self, block: Readings) -> Fault | None:
        """Judge the take-up, in which the bar may turn freely, but not for ever."""
        travel_deg = np.abs(block.angle_deg - self._follow(block).angle_deg[0]).max()
        return None if travel_deg <= self._config.max_travel_deg else faults.ROPE_LOOSE

    def runaway(self, block: Readings, swing_n: float) -> Fault | None:
        """Judge the handle's speed. `swing_n`, the commanded amplitude, moves a held one too."""
        config, span = self._config, round(SPEED_S * self._rate_hz)
        if self._recent_deg is None:
            self._start_deg = self._furthest_deg = block.angle_deg[0]
            self._recent_deg = np.full(span, self._start_deg)
            self.load_changes(REBOUND_S)
        angle_deg = np.concatenate([self._recent_deg, block.angle_deg])
        self._recent_deg = angle_deg[-span:]
        speed_deg_per_s = np.abs(angle_deg[span:] - angle_deg[:-span]).max() * self._rate_hz / span
        held_deg_per_s = config.let_go_deg_per_s + SHAKEN_DEG_PER_S_PER_N * swing_n
        if not speed_deg_per_s <= min(held_deg_per_s, config.max_speed_deg_per_s):
            return faults.LET_GO
        if np.abs(block.angle_deg - self._start_deg).max() > config.max_travel_deg:
            return faults.gave_way(config.max_travel_deg)
        return None

    def dead(self, block: Readings) -> Fault | None:
        """Call it after `runaway`."""
        self._follow(block)
        self._note_turns(block.angle_deg)
        still_s = self._stillness.samples(block.angle_deg, block.loaded) / self._rate_hz
        lively = self._time_s - still_s - self._turns_s[0] < LIVELY_S
        if lively or (self._pulled and not self._counted):
            patience = 1.0
        else:  # only an arm turns back under a load that stays
            patience = STEADY_PATIENCE if self._handheld or self._turns_s != NO_TURNS else math.inf
        dead = self._handheld is not False and still_s >= patience * self._config.encoder_still_s
        return faults.ENCODER_DEAD if dead else None

    def _follow(self, block: Readings) -> Readings:
        """Return the program's first block."""
        first = self._first = self._first or block
        self._time_s += len(block.angle_deg) / self._rate_hz
        self._counted |= bool(np.ptp(np.append(block.angle_deg, first.angle_deg)))
        self._pulled |= block.force_n.mean() - first.force_n.mean() >= self._config.encoder_proof_n
        return first

    def _note_turns(self, angle_deg: Array) -> None:
        for angle in angle_deg.tolist():
            moved_deg = angle - self._furthest_deg
            if moved_deg * self._heading > 0:
                self._furthest_deg = angle
            elif abs(moved_deg) > TURN_DEG:
                if self._heading and self._time_s > self._changing_until_s:
                    self._turns_s = (self._turns_s[1], self._time_s)
                self._heading, self._furthest_deg = moved_deg, angle
