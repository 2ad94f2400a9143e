"""May this load run? The rules that judge it before anything moves.

A refusal names the largest value that passes every rule, and the rule that sets it.
"""

import math
from dataclasses import dataclass, field

from safety.limits import ARM_SWING, MIN_FREQUENCY_HZ, Limits, Load, Shape, require_at_most
from vibrig_base.errors import Refused

READABLE_SHARE = 0.95  # of the load cell's range: at its rail, no overload can be seen
ROUNDING = 1e-9  # 100% of an MVC is not more than the MVC

Bound = tuple[float, str]  # the largest value, and what sets it


@dataclass(frozen=True)
class Strength:
    """A steady force may not exceed the subject's MVC, and no peak may exceed their own limit."""

    mvc_n: float | None = None
    max_force_n: float | None = None


@dataclass(frozen=True)
class Demand:
    """What a load asks of the output, according to the calibration."""

    baseline_v: float
    swing_v_per_n: float  # peak volts for each newton of amplitude
    sensitivity_n_per_v: float
    friction_n: float = 0.0  # an arm that yields feels this much more than the motor pulls
    friction_loss_n: float = 0.0  # the most amplitude that friction takes, and the volts make up
    gain_margin: float = 1.0  # how many times stronger than calibrated the motor may be


@dataclass(frozen=True)
class Bounds:
    """All that bounds a load beside the actuator: the operator, the subject, the instruments."""

    limits: Limits
    strength: Strength = field(default_factory=Strength)
    full_scale_n: float = math.inf  # of the load cell
    sine_only: bool = False  # as on a function generator

    @property
    def run_limits(self) -> Limits:
        """The limits of this subject's run, which the gate and the monitors then enforce.

        An amplitude stays under its baseline, so the MVC bounds the peak too.
        """
        by_mvc_n = self.strength.mvc_n and (1 + ARM_SWING) * self.strength.mvc_n
        bounds_n = (self.limits.max_force_n, self.strength.max_force_n, by_mvc_n)
        return self.limits.model_copy(update={"max_force_n": min(filter(None, bounds_n))})


def admit_load(load: Load, demand: Demand, bounds: Bounds) -> None:
    """Refuse a load that breaks a limit, is out of reach or could not be measured."""
    limits = bounds.limits
    _require_playable(load.shape, bounds)
    require_at_most("duration_s", load.duration_s, limits.max_duration_s, "the longest duration")
    require_at_most(
        "frequency_hz", load.frequency_hz, limits.max_frequency_hz, "the frequency limit"
    )
    if load.amplitude_n > 0 and load.frequency_hz < MIN_FREQUENCY_HZ:
        raise Refused(
            f"frequency_hz must be at least {MIN_FREQUENCY_HZ:g} unless amplitude_n is 0.",
            "frequency_hz",
        )
    spare_n = (limits.max_output_v - demand.baseline_v) * demand.sensitivity_n_per_v
    largest_baseline = min(
        largest_force(demand, bounds),
        (load.baseline_n + spare_n, f"the actuator's reach with {limits.max_output_v:g} V"),
        _readable(bounds),
        _by_mvc(bounds.strength),
    )
    require_at_most("baseline_n", load.baseline_n, *largest_baseline)
    if demand.baseline_v <= 0:
        idle_n = load.baseline_n - demand.baseline_v * demand.sensitivity_n_per_v
        raise Refused(f"baseline_n must exceed {idle_n:.2f}, the force at 0 V.", "baseline_n")
    largest = largest_amplitude(load.baseline_n, demand, bounds)
    require_at_most("amplitude_n", load.amplitude_n, *largest)


def admit_pull(target_n: float, bounds: Bounds) -> None:
    """Refuse a target for the subject's own pull, with the drive off, that is too much."""
    readable = bounds.full_scale_n, _readable(bounds)[1]
    largest = min(readable, _by_mvc(bounds.strength), _by_own_limit(bounds.strength))
    require_at_most("target_n", target_n, *largest)


def admit_stimulus(duration_s: float, peak_v: float, peak_n: float, limits: Limits) -> None:
    """Refuse a step of a calibration that does not fit the limits."""
    if duration_s > limits.max_duration_s:
        raise Refused(
            f"A step of this calibration takes {duration_s:.0f} s, and max_duration_s is "
            f"{limits.max_duration_s:g}. Raise that limit."
        )
    if not (peak_v <= limits.max_output_v and peak_n <= limits.max_force_n):
        raise Refused(
            f"This calibration needs {peak_v:.2f} V and up to {peak_n:.0f} N, and the limits are "
            f"{limits.max_output_v:g} V and {limits.max_force_n:g} N. Raise them."
        )


def largest_force(demand: Demand, bounds: Bounds) -> Bound:
    """The largest force that may be commanded."""
    limit_n = bounds.run_limits.max_force_n
    whose = "subject's" if limit_n == bounds.strength.max_force_n else "force"
    cause = f"the {whose} limit of {limit_n:g} N"
    if demand.friction_n:
        cause += ", less a margin for the rig's friction"
    if demand.gain_margin > 1:
        cause += (
            f", less {1 - 1 / demand.gain_margin:.0%} until the load cell is calibrated once more, "
            "since either the motor has weakened or the cell reads low"
        )
    return limit_n / demand.gain_margin - demand.friction_n, cause


def largest_amplitude(baseline_n: float, demand: Demand, bounds: Bounds) -> Bound:
    """The largest amplitude on this baseline. It stays below it, so the motor never reverses."""
    below, top_v, loss_n = 1 - ROUNDING, bounds.limits.max_output_v, demand.friction_loss_n
    (force_n, limit), (readable_n, cell) = largest_force(demand, bounds), _readable(bounds)
    amplitude_n, cause = min(
        (force_n - baseline_n - max(loss_n - demand.friction_n, 0), limit),
        ((readable_n - baseline_n) / ARM_SWING, cell),
        (baseline_n * below, "the baseline, which the amplitude must stay below"),
        (
            demand.baseline_v * below / demand.swing_v_per_n - loss_n,
            "the actuator's reach at this frequency: the output would cross 0 V",
        ),
        (
            (top_v - demand.baseline_v) / demand.swing_v_per_n - loss_n,
            f"the actuator's reach at this frequency with {top_v:g} V",
        ),
    )
    return max(amplitude_n, 0.0), cause


def _require_playable(shape: Shape, bounds: Bounds) -> None:
    if bounds.sine_only and shape != "sine":
        raise Refused(f"The function generator plays only a sine, not a {shape}.", "shape")


def _readable(bounds: Bounds) -> Bound:
    cause = f"the range of the load cell, which ends at {bounds.full_scale_n:.0f} N"
    return READABLE_SHARE * bounds.full_scale_n, cause


def _by_mvc(strength: Strength) -> Bound:
    mvc_n = strength.mvc_n or math.inf
    return mvc_n * (1 + ROUNDING), f"the subject's MVC of {mvc_n:.0f} N"


def _by_own_limit(strength: Strength) -> Bound:
    limit_n = strength.max_force_n or math.inf
    return limit_n * (1 + ROUNDING), f"the subject's limit of {limit_n:g} N"
