"""The first, light pulls of an actuator's calibration: is it safe to pull harder?"""

from dataclasses import dataclass, replace

import numpy as np

from rig.calibrate.measure import ForceTrace, ProcedureContext
from rig.control.playback import Playback, Stimulus
from rig.control.take_up import SPARE_N, TakeUp
from safety.gate import Dynamics
from vibrig_base.errors import Refused

REST_S = 0.2
SEARCH_N = 36.0  # for the end of the dead band. Like the next, on the strongest motor allowed
SHAKE_N = (5.0, 48.0)
SHAKE_HZ, SHAKE_S = 3.0, 1.0  # far below any resonance
SMALLEST_SHAKE_N = 2.0
WEDGE_SWING_N = 35.0  # up to this swing of force, wedge_travel_deg holds as it stands
LOADED_TRAVEL = 6.0  # the rope stretches more under full load than under the shake
PROOF_MARGIN = 1.5
HEADROOM = 0.9
NOT_FELT = (
    "The readings are unchanged: the load cell does not feel the motor. Check that the drive is "
    "powered, that the cell is plugged in, and that wedge A, not B, is fitted."
)


@dataclass(frozen=True)
class Wedged:
    """The rig before it is calibrated. `taut_v` is the pull that brought the rope taut."""

    context: ProcedureContext
    rest_n: float
    taut_v: float = 0.0

    @property
    def worst(self) -> Dynamics:
        """The strongest and softest actuator that rig.toml allows, for slow signals."""
        assumed = self.context.station.config.actuator
        return Dynamics(
            assumed.max_sensitivity_n_per_v,
            assumed.min_natural_frequency_hz,
            assumed.min_damping_ratio,
            max(self.rest_n, 0.0),
        )

    @property
    def safe_v(self) -> float:
        """The most that keeps even that actuator inside the limits."""
        limits, worst = self.context.station.limits, self.worst
        headroom_n = HEADROOM * limits.max_force_n - worst.offset_n
        return min(limits.max_output_v, headroom_n / worst.sensitivity_n_per_v)

    @property
    def travel_deg(self) -> float:
        return LOADED_TRAVEL * self.context.station.config.monitors.wedge_travel_deg

    def take_up(self) -> TakeUp:
        strongest = self.worst.sensitivity_n_per_v
        most_v = self.taut_v + (SPARE_N if self.taut_v else SEARCH_N) / strongest
        start_v = max(self.taut_v - SPARE_N / 4 / strongest, 0.0)
        return TakeUp(start_v, min(most_v, self.safe_v), strongest, self.rest_n)

    def play(self, stimulus: Stimulus) -> ForceTrace:
        worst = self.worst
        # Friction may keep more in the rope than the motor pulls, but never this much more.
        bound_n = stimulus.force_n(worst) + worst.offset_n + self.taut_v * worst.sensitivity_n_per_v
        program = Playback(stimulus, worst, bound_n, "bound", self.take_up())
        program.rest_n = self.rest_n + self.taut_v * worst.sensitivity_n_per_v
        return self.context.play(program, self.travel_deg)

    def sine(self, lowest_v: float, highest_v: float, seconds: float) -> Stimulus:
        rate_hz = self.context.station.config.daq.output_rate_hz
        swing_v = np.full(round(seconds * rate_hz), (highest_v - lowest_v) / 2)
        return Stimulus.sine((highest_v + lowest_v) / 2, swing_v, SHAKE_HZ, rate_hz)


def at_rest(context: ProcedureContext) -> Wedged:
    """Weigh the bar, with the drive off."""
    station = context.station
    cell = station.calibration.require_load_cell()
    rest_n = float(cell.force_n(context.read_load_cell_v(REST_S)).mean())
    if abs(rest_n) > (most_n := station.config.monitors.resting_n):
        raise Refused(
            f"With the drive off the load cell reads {rest_n:.0f} N, and monitors.resting_n allows "
            f"{most_n:g}. Let go of the handle and check the cell's cable. If nothing but the bar "
            "pulls, calibrate the load cell."
        )
    return Wedged(context, rest_n)


def check_blocked(rig: Wedged) -> Wedged:
    """Refuse unless a wedge holds the handle, as seen by an encoder that is shown to count."""
    rig = _find_taut(rig)
    monitors, strongest = rig.context.station.config.monitors, rig.worst.sensitivity_n_per_v
    # A shake, since an arm can hold a steady pull as still as a wedge does.
    lowest_v, highest_v = (force_n / strongest for force_n in SHAKE_N)
    highest_v = min(highest_v + 2 * max(rig.taut_v - lowest_v, 0), rig.safe_v / 1.25)
    shake = rig.play(rig.sine(lowest_v, highest_v, SHAKE_S))
    swing_n = 2 * np.sqrt(2) * float(shake.force_n.std())
    if swing_n < 2 * SMALLEST_SHAKE_N:
        raise Refused(NOT_FELT)
    shake.require_blocked(monitors.wedge_travel_deg * max(swing_n / WEDGE_SWING_N, 1))
    sensitivity = (float(shake.force_n.mean()) - rig.rest_n) / ((lowest_v + highest_v) / 2)
    require_assumed(rig, sensitivity)
    if not shake.counted:
        proof_n = PROOF_MARGIN * monitors.encoder_proof_n
        proof_v = min(rig.taut_v + proof_n / max(sensitivity, strongest / 2), rig.safe_v)
        if not rig.play(rig.sine(proof_v, proof_v, REST_S)).counted:
            raise Refused(
                "The encoder did not count as the rope stretched, so nothing shows that the bar is "
                "blocked. Take out the wedge, move the handle and see that the angle follows. If "
                "it does not, mend the encoder. If it does, raise monitors.encoder_proof_n."
            )
    return rig


def require_assumed(rig: Wedged, sensitivity_n_per_v: float) -> None:
    if sensitivity_n_per_v > (bound := rig.worst.sensitivity_n_per_v):
        raise Refused(
            f"The motor gives {sensitivity_n_per_v:.1f} N/V, and actuator.max_sensitivity_n_per_v "
            f"in rig.toml allows {bound:g}. Calibrate the load cell; if it is right, raise that "
            "value."
        )


def _find_taut(rig: Wedged) -> Wedged:
    """Take up the slack and do no more: the pull that this needs bounds the dead band."""
    take_up, stimulus = rig.take_up(), rig.sine(0, 0, REST_S)
    program = Playback(stimulus, rig.worst, stimulus.pull_v, "bound", take_up)
    program.rest_n = rig.rest_n
    program.friction_n = SPARE_N  # not known yet, and it keeps the tug in the rope
    program.skip_ramp()
    taut_v = rig.context.play(program, rig.travel_deg).taut_v
    if taut_v > 0.98 * take_up.most_v:
        raise Refused(NOT_FELT)
    return replace(rig, taut_v=taut_v)
