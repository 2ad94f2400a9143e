"""The load cell's straight line."""

from typing import TypeVar

from numpy.typing import ArrayLike
from pydantic import Field

from calibration.fitting import Fit
from calibration.line import Line, fit_line
from vibrig_base.arrays import Array
from vibrig_base.strict import Strict

Volts = TypeVar("Volts", float, Array)

EXTRAPOLATION = 1.5  # how far past its largest force a line is trusted
LOAD_CELL_LINE = Line(
    x_name="force_n",
    x_unit="N",
    slope_name="gain_v_per_n",
    intercept_name="offset_v",
    if_unchanged="Check the amplifier's power and wiring, and that the force acts on the cell.",
    if_falling="Swap the bridge's two signal wires.",
    if_flat_top="Lower the amplifier's gain, or leave out the highest forces.",
    if_flat_bottom="Raise the amplifier's offset until no load reads inside the input's range.",
    if_scattered="Check that wedge B is tight and hold each force steady, then retake the points.",
)


class LoadCellModel(Strict):
    gain_v_per_n: float = Field(gt=0)
    offset_v: float
    r: float
    largest_force_n: float | None = Field(default=None, description="Of the known forces applied")

    def beyond_span(self, force_n: float) -> str | None:
        """A warning, if this force is far past those with which the line was measured."""
        if self.largest_force_n is None or force_n <= EXTRAPOLATION * self.largest_force_n:
            return None
        return (
            f"The load cell was calibrated only up to {self.largest_force_n:.0f} N, so a reading "
            f"of {force_n:.0f} N is a guess, and the force limit rests on it. Calibrate the cell "
            f"with forces of at least {force_n / EXTRAPOLATION:.0f} N."
        )

    def force_n(self, voltage_v: Volts) -> Volts:
        return (voltage_v - self.offset_v) / self.gain_v_per_n

    def headline(self) -> dict[str, float]:
        return {"gain_v_per_n": self.gain_v_per_n, "offset_v": self.offset_v}


def fit_load_cell(force_n: ArrayLike, voltage_v: ArrayLike, smallest_span_v: float = 0.0) -> Fit:
    return fit_line(force_n, voltage_v, LOAD_CELL_LINE, smallest_span_v)
