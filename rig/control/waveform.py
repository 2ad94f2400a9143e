"""A load as a sum of harmonics, and the volts that deliver it through the actuator model."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from calibration.actuator import ActuatorModel
from safety.admission import Demand
from safety.limits import MAX_FREQUENCY_HZ, MIN_FREQUENCY_HZ, Load, Shape
from vibrig_base.arrays import Array

Phasors = NDArray[np.complex128]

ORDERS = np.arange(1.0, MAX_FREQUENCY_HZ / MIN_FREQUENCY_HZ, 2)  # every shape has odd ones only
_CYCLE = np.exp(1j * np.outer(ORDERS, np.linspace(0, np.pi, 1024, endpoint=False)))
FRICTION_FADE_N = 1.0  # below this amplitude friction is made up for only in part, to make no step
_PEAK_MARGIN = 1.0001  # the true peak may fall between the points of _CYCLE


def peak(phasors: Phasors | Array) -> float:
    used = np.flatnonzero(phasors)
    if used.size <= 1:
        return float(np.abs(phasors).max())
    return float(np.abs((phasors[used] @ _CYCLE[used]).imag).max()) * _PEAK_MARGIN


def unit_harmonics(shape: Shape, frequency_hz: float, band_hz: float) -> Array:
    """The shape's Fourier series within the band, scaled so that it peaks at 1."""
    series = {
        "sine": 1.0 * (ORDERS == 1),
        "square": 1 / ORDERS,
        "triangle": (-1) ** (ORDERS // 2) / ORDERS**2,
    }[shape]
    kept: Array = series * ((ORDERS * frequency_hz <= band_hz) | (ORDERS == 1))
    return kept / peak(kept)


class Output(NamedTuple):
    baseline_v: float
    harmonics_v: Phasors


@dataclass(frozen=True)
class Setpoint:
    baseline_n: float
    frequency_hz: float
    harmonics_n: Array

    @classmethod
    def of(cls, load: Load, band_hz: float) -> Self:
        harmonics = unit_harmonics(load.shape, load.frequency_hz, band_hz)
        return cls(load.baseline_n, load.frequency_hz, load.amplitude_n * harmonics)

    def toward(self, other: "Setpoint", fraction: float) -> "Setpoint":
        return Setpoint(
            self.baseline_n + fraction * (other.baseline_n - self.baseline_n),
            self.frequency_hz + fraction * (other.frequency_hz - self.frequency_hz),
            self.harmonics_n + fraction * (other.harmonics_n - self.harmonics_n),
        )

    def within(self, band_hz: float, frequency_hz: float) -> "Setpoint":
        """Drop the harmonics that would leave the band at `frequency_hz`."""
        kept = self.harmonics_n * (ORDERS * frequency_hz <= band_hz)
        size_n = peak(kept)
        scale = min(1.0, peak(self.harmonics_n) / size_n) if size_n else 1.0
        return replace(self, harmonics_n=kept * scale)

    def lost_n(self, model: ActuatorModel) -> float:
        """How much more fundamental must be asked for, so that friction leaves this one."""
        wanted_n = float(self.harmonics_n[0])
        taken_n = model.friction_swing_n(model.baseline_v(self.baseline_n), self.frequency_hz)
        return (abs(wanted_n + taken_n) - wanted_n) * min(wanted_n / FRICTION_FADE_N, 1.0)

    def asked_n(self, model: ActuatorModel) -> Array:
        """The harmonics that a frictionless actuator would make of the volts."""
        return np.asarray(self.harmonics_n + self.lost_n(model) * (ORDERS == 1))

    def volts(self, model: ActuatorModel) -> Output:
        """The inverse model: the baseline, and each harmonic in size and phase."""
        baseline_v = model.baseline_v(self.baseline_n)
        response = model.dynamics(baseline_v).response(ORDERS * self.frequency_hz)
        return Output(baseline_v, np.asarray(self.asked_n(model) / response, dtype=np.complex128))


def demand(load: Load, model: ActuatorModel, band_hz: float) -> Demand:
    # Absurd values are for admit_load to refuse; here they must only not overflow.
    frequency_hz = min(load.frequency_hz, MAX_FREQUENCY_HZ)
    unit = unit_harmonics(load.shape, frequency_hz, band_hz)
    baseline_v = model.baseline_v(load.baseline_n)
    return Demand(
        baseline_v,
        peak(unit / model.dynamics(baseline_v).response(ORDERS * frequency_hz)),
        model.sensitivity_n_per_v,
        model.friction_n,
        abs(model.friction_swing_n(baseline_v, frequency_hz)),
        model.gain_margin,
    )
