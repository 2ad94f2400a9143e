"""Tells the operator of force that peaks over the load's own, since no trim can take that out.

Friction adds to the force while an arm pulls back, and takes from it while the arm yields. A sway
turns sooner than the queued output can be changed.
"""

from rig.runtime.messages import RigBlock
from vibrig_base.notice import Notice

WINDOW_S = 1.0  # a cycle of the slowest vibration
TOLERANCE, NOISE_N = 0.1, 1.0
PATIENCE = 2  # windows


class Overshoot:
    def __init__(self, friction_n: float):
        self._friction_n = friction_n
        self._measured_n = self._commanded_n = self._window_s = 0.0
        self._windows_over = 0

    def observe(self, block: RigBlock) -> list[Notice]:
        """Watch the peak, and tell of an overshoot once."""
        if block.ramp.min() < 1 or self._windows_over >= PATIENCE:
            return []
        measured_n = self._measured_n = max(self._measured_n, float(block.force_n.max()))
        commanded_n = self._commanded_n = max(self._commanded_n, float(block.commanded_n.max()))
        self._window_s += len(block.force_n) / block.rate_hz
        if self._window_s < WINDOW_S:
            return []
        self._measured_n = self._commanded_n = self._window_s = 0.0
        self._windows_over += measured_n > (1 + TOLERANCE) * commanded_n + NOISE_N
        if self._windows_over < PATIENCE:
            return []
        text = f"The force peaks at {measured_n:.0f} N, and the load at {commanded_n:.0f} N."
        if self._friction_n:
            text += (
                f" The rig's {self._friction_n:.0f} N of friction turns the arm's sway into force. "
                "Ask the subject to hold steadier, or lessen the friction."
            )
        return [Notice("peak_high", text)]
