"""The monitors: they compare what the sensors read with what was commanded."""

from typing import Literal

import numpy as np

from safety import faults
from safety.handle import HandleWatch
from safety.monitor_config import MonitorConfig
from safety.readings import Readings, Stillness, slide
from safety.state import Fault
from vibrig_base.arrays import Array

__all__ = ["Expectation", "MonitorConfig", "Monitors", "Readings", "at_rail"]

# What `commanded_n` promises: the force itself, only its mean, or only an upper bound.
Expectation = Literal["force", "baseline", "bound"]

RAIL_SHARE = 0.002  # of the load cell's range
SPIKE_SAMPLES = 2  # this many in one block are interference, and more are real
FULL_NOISE_FROM_N = 130.0  # a lower limit gets less room for noise, to stay within 5% in all
# A wave of unknown phase has to be averaged away, and the slowest has a period of 1 s.
FOLLOW_S = {"force": 0.3, "bound": 0.3, "baseline": 2.0}
SMALLEST_VIBRATION_N, DETECTED_SHARE = 2.0, 0.2
JUDGED_FROM_S = 1.5  # friction can swallow the vibration for most of the ramp
SWAY_HZ, SWAY_FRICTIONS = 3, 2  # up to here an arm's sway, through friction, can cancel a wave


def at_rail(load_cell_v: Array, low_v: float, high_v: float) -> Fault | None:
    """A clipped load cell can hide an overload."""
    margin_v = RAIL_SHARE * (high_v - low_v)
    if _peak(load_cell_v) >= high_v - margin_v:
        return faults.LOAD_CELL_RAIL
    if np.median(load_cell_v) <= low_v + margin_v:
        return faults.LOAD_CELL_UNPLUGGED
    return None


class Monitors:
    """Watches one program from its first sample. Comparisons are written so that NaN trips.

    `handheld` is as for HandleWatch, and `friction_n` is what the calibration found.
    """

    def __init__(
        self,
        config: MonitorConfig,
        *,
        max_force_n: float,
        range_v: tuple[float, float],
        rate_hz: float,
        expectation: Expectation,
        handheld: bool | None,
        friction_n: float,
    ):
        self._config, self._max_force_n, self._range_v = config, max_force_n, range_v
        self._rate_hz, self._expectation, self._friction_n = rate_hz, expectation, friction_n
        weights = np.hanning(round(FOLLOW_S[expectation] * rate_hz))
        self._weights = weights / weights.sum()
        self._error_n = np.zeros_like(weights)
        self._taper = np.hanning(round(rate_hz))  # a cycle of the slowest vibration
        self._asked_n = self._felt_n = np.zeros_like(self._taper)
        self._samples = 0
        self._cell = Stillness()
        self.handle = HandleWatch(config, rate_hz, handheld)

    def check_take_up(self, block: Readings) -> Fault | None:
        """Judge a block on a slack rope: the command is only a bound, and the bar is free."""
        return (
            at_rail(block.load_cell_v, *self._range_v)
            or self._over_force(block)
            or self.handle.unwinding(block)
            or self._far_too_high(block)
        )

    def check(self, block: Readings) -> Fault | None:
        """The first finding, with causes ahead of their consequences."""
        self._asked_n = slide(self._asked_n, block.commanded_n)
        self._felt_n = slide(self._felt_n, block.force_n)
        self._samples += len(block.force_n)
        return (
            at_rail(block.load_cell_v, *self._range_v)
            or self._over_force(block)
            or self.handle.runaway(block, float(np.ptp(self._asked_n)) / 2)
            or self._frozen(block)
            or self._not_following(block)
            or self._vibration_missing()
            or self.handle.dead(block)
        )

    def _over_force(self, block: Readings) -> Fault | None:
        config, limit_n, peak_n = self._config, self._max_force_n, _peak(block.force_n)
        noise_n = config.over_force_n * min(limit_n / FULL_NOISE_FROM_N, 1)
        if peak_n <= limit_n * (1 + config.over_force_share) + noise_n:
            return None
        return faults.over_force(peak_n, limit_n)

    def _far_too_high(self, block: Readings) -> Fault | None:
        """The margin leaves room for the tug with which a rope comes taut."""
        excess_n = float(np.mean(block.force_n - block.commanded_n))
        return None if excess_n <= 2 * self._config.resting_n else faults.force_high(excess_n)

    def _frozen(self, block: Readings) -> Fault | None:
        still_s = self._cell.samples(block.load_cell_v, block.loaded) / self._rate_hz
        return faults.LOAD_CELL_FROZEN if still_s >= self._config.frozen_s else None

    def _not_following(self, block: Readings) -> Fault | None:
        self._error_n = slide(self._error_n, block.force_n - block.commanded_n)
        error_n = float(self._weights @ self._error_n)
        level_n = max(self._asked_n.mean(), block.commanded_n.mean())
        # Early in the ramp the motor pulls past its friction, and a swaying arm adds it again.
        allowed_n = (
            self._config.follow_n + 2 * self._friction_n + self._config.follow_share * level_n
        )
        if not error_n <= allowed_n:
            return faults.force_high(error_n)
        if error_n < -allowed_n and self._expectation != "bound":
            return faults.force_low(-error_n)
        return None

    def _vibration_missing(self) -> Fault | None:
        """An open input can float at the right level, but it does not shake with the motor."""
        if self._expectation == "bound" or self._samples < JUDGED_FROM_S * self._rate_hz:
            return None
        asked_n, felt_n = self._spectrum(self._asked_n), self._spectrum(self._felt_n)
        asked_n[:SWAY_HZ] -= SWAY_FRICTIONS * self._friction_n
        strongest = asked_n.argmax()
        judged = asked_n[strongest] > SMALLEST_VIBRATION_N + 2 * self._friction_n
        missing = felt_n[strongest] < DETECTED_SHARE * asked_n[strongest]
        return faults.VIBRATION_MISSING if judged and missing else None

    def _spectrum(self, force_n: Array) -> Array:
        """The amplitudes in newtons at 1, 2, 3... Hz, which do not depend on the phase."""
        swing_n = self._taper * (force_n - force_n.mean())
        return np.asarray(2 * np.abs(np.fft.rfft(swing_n)[1:]) / self._taper.sum())


def _peak(values: Array) -> float:
    return float(np.sort(values)[-1 - SPIKE_SAMPLES])
