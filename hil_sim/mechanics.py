"""The motor, the rope, and the arm that it pulls on.

    mass y'' = drive - tension - damping (y' - x') - friction sign(y')      the motor and the bar
    tension = stiffness (y - x), or 0 while the rope is slack               the rope
    arm_mass x'' = tension - bracing - arm_stiffness (x - give) - arm_damping x'    the arm

`bracing` is the slow part of the tension, which the subject matches. Against a wedge x stays 0, so
without friction calibration sees a pure second-order system. An arm then moves the resonance.
"""

import math
from dataclasses import dataclass

import numpy as np

from hil_sim.plant import Plant
from vibrig_base.arrays import Array

RATE_HZ = 4000
CHUNK = 100  # samples over which the rope's stiffness is taken as constant
BAR_M = 0.5
BRACING_S = (0.06, 0.08)
HOMING_S = 0.3  # with the drive off, the bar finds its way back
END_STOP_M = 0.6  # of slack, when the motor unwinds


@dataclass(frozen=True)
class Limb:
    mass_kg: float = 2.2
    stiffness_n_per_m: float = 2500.0
    damping_n_s_per_m: float = 90.0
    braces: bool = True


@dataclass(frozen=True)
class Motion:
    force_n: Array
    steady_force_n: Array
    bar_m: Array  # where the motor is, so with the rope's stretch and slack
    accel_m_s2: Array  # of the handle


class Mechanics:
    def __init__(self) -> None:
        self.come_to_rest()

    def come_to_rest(self) -> None:
        self._drive_n = self._bar_m_s = self._handle_m = self._handle_m_s = 0.0
        self._stretch_m = 0.0  # below zero, the slack
        self._bracing_n = self._steady_n = self._shift_m = 0.0
        self._stiffness_n_per_m = 0.0

    def slacken(self, slack_m: float) -> None:
        """The handle is brought this much nearer than the rope is long. The bar stays."""
        stretch_m = -slack_m if slack_m else max(self._stretch_m, 0.0)
        self._shift_m += self._stretch_m - stretch_m
        self._stretch_m = stretch_m

    def relax(self) -> None:
        """Let off the tension that friction keeps in the rope after a load."""
        self._shift_m += max(self._stretch_m, 0.0)
        self._stretch_m = min(self._stretch_m, 0.0)

    def go_home(self, seconds: float) -> None:
        self._shift_m *= math.exp(-seconds / HOMING_S)

    def advance(
        self,
        drive_n: Array,
        plant: Plant,
        limb: Limb | None,
        give_m: float = 0.0,
        sway_m_s: Array | None = None,
    ) -> Motion:
        """Step at most CHUNK samples. With no limb the handle is blocked.

        The sway is too slow to shake anything, but the motor follows it, against its friction.
        """
        if limb is None:
            self._shift_m += self._handle_m
            self._handle_m = self._handle_m_s = 0.0
        baseline_v = self._steady_n / (plant.sensitivity_n_per_v or math.inf)
        omega = 2 * math.pi * plant.resonance_hz(min(baseline_v, 15.0))
        stiffness_n_per_m = plant.moving_mass_kg * omega**2
        if self._stretch_m > 0:  # a rope that stiffens keeps its tension
            self._stretch_m *= self._stiffness_n_per_m / stiffness_n_per_m
        self._stiffness_n_per_m = stiffness_n_per_m
        sway = [0.0] * len(drive_n) if sway_m_s is None else sway_m_s.tolist()
        rows = self._integrate(drive_n.tolist(), sway, plant, omega, limb, give_m)
        stretch_m, steady_n, handle_m, accel_m_s2 = np.array(rows).reshape(-1, 4).T
        force_n = stiffness_n_per_m * np.maximum(stretch_m, 0)
        swing_n2 = (force_n - steady_n) ** 2
        distorted_n = force_n * (1 + plant.distortion * swing_n2 / (swing_n2 + steady_n**2 + 1))
        return Motion(distorted_n, steady_n, handle_m + stretch_m + self._shift_m, accel_m_s2)

    def _integrate(
        self,
        drive: list[float],
        sway: list[float],
        plant: Plant,
        omega: float,
        limb: Limb | None,
        give_m: float,
    ) -> list[float]:
        """Integrate by leapfrog, in plain floats: friction and slack switch between samples."""
        dt, stiffness = 1 / RATE_HZ, self._stiffness_n_per_m
        per_n, friction = dt / plant.moving_mass_kg, plant.friction_n
        damping, drag = 2 * plant.damping_ratio * omega * plant.moving_mass_kg, plant.drag_n_s_per_m
        taut_per_n, slack_per_n = (per_n / (1 + per_n * c / 2) for c in (damping, drag))
        lag = -math.expm1(-dt / plant.drive_lag_s) if plant.drive_lag_s else 1.0
        first, second = (dt / seconds for seconds in BRACING_S)
        arm = limb or Limb(mass_kg=math.inf)
        arm_mass, arm_stiffness = arm.mass_kg, arm.stiffness_n_per_m
        arm_damping, braces = arm.damping_n_s_per_m, float(arm.braces)
        push, speed, stretch = self._drive_n, self._bar_m_s, self._stretch_m
        x, x_speed, bracing, steady = (
            self._handle_m,
            self._handle_m_s,
            self._bracing_n,
            self._steady_n,
        )
        rows: list[float] = []
        for asked, swaying in zip(drive, sway, strict=True):
            push += lag * (asked - push)
            if stretch > 0:
                tension, step = stiffness * stretch, taut_per_n
                speed += step * (push - tension - damping * (speed - x_speed))
            else:
                tension, step, swaying = 0.0, slack_per_n, 0.0
                speed += step * (push - drag * speed)
                if stretch < -END_STOP_M:
                    speed = max(speed, 0.0)
            if friction:
                slip, braking = speed + swaying, step * friction
                speed -= braking if slip > braking else max(slip, -braking)
            held = braces * steady + arm_stiffness * (x - give_m) + arm_damping * x_speed
            accel = (tension - held) / arm_mass
            x_speed += dt * accel
            x += dt * x_speed
            stretch += dt * (speed - x_speed)
            bracing += first * (tension - bracing)
            steady += second * (bracing - steady)
            rows += (stretch, steady, x, accel)
        self._drive_n, self._bar_m_s, self._stretch_m = push, speed, stretch
        self._handle_m, self._handle_m_s = x, x_speed
        self._bracing_n, self._steady_n = bracing, steady
        return rows
