"""The force on the arm, with DC gain only, the inverse model and the trim.

    python benchmarks/force_accuracy.py [--rigs N] [--seed N]

Each rig and arm is drawn at random and calibrated by the real procedures. Its gain then drifts, and
the whole controller plays loads in virtual time. The simulator's truth is the judge.
"""

import argparse
import logging
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration.actuator import ActuatorModel
from hil_sim.mechanics import RATE_HZ
from hil_sim.plant import Plant
from hil_sim.virtual import VirtualRig
from rig.control.reach import reach
from safety.limits import RAMP_S, Load

MODES = ("DC gain only", "inverse model", "trim")
FREQUENCIES_HZ = np.arange(5, 81)
SPREAD, DRIFTS = 0.3, (0.9, 1.0, 1.1)
RIGS_PER_SWEEP = 4
WINDOW_S = 0.2
# Open loop is steady soon after the ramp, and the trim is judged from 2 s after it.
JUDGED_S = {"DC gain only": (0.6, 0.8), "inverse model": (0.6, 0.8), "trim": (2.0, 2.4)}
TARGETS = {"amplitude, %": 2.0, "baseline, N": 1.0, "overshoot, %": 5.0}


def draw_plant(rng):
    """A well-kept rig, without friction or slack: benchmarks/random_rigs.py has the rough ones."""
    varied = ("drive_gain", "unloaded_resonance_hz", "arm_mass_kg", "arm_stiffness_n_per_m")
    usual = Plant()
    return Plant(**{n: getattr(usual, n) * rng.uniform(1 - SPREAD, 1 + SPREAD) for n in varied})


def without_resonance(model):
    flat = model.responses[0].model_copy(update={"natural_frequency_hz": 1e4})
    return ActuatorModel(**model.model_dump(exclude={"responses"}), responses=[flat])


def true_load(force_n, frequency_hz):
    turn_rad = 2 * np.pi * frequency_hz * np.arange(len(force_n)) / RATE_HZ
    basis = np.column_stack([np.ones_like(turn_rad), np.sin(turn_rad), np.cos(turn_rad)])
    baseline_n, *swing_n = np.linalg.lstsq(basis, force_n)[0]
    return baseline_n, np.hypot(*swing_n)


def play(rig, load, mode):
    """The worst errors of amplitude and baseline, and the overshoot of either."""
    station, (start_s, end_s) = rig.station, JUDGED_S[mode]
    station.set_trim(mode == "trim")
    station.start(load)
    rig.sleep(RAMP_S)
    windows = []
    for _ in range(round(end_s / (WINDOW_S / 2))):
        rig.sleep(WINDOW_S / 2 - 1e-3)
        windows.append(true_load(rig.world.truth.last("force_n", WINDOW_S), load.frequency_hz))
    fault = station.status().fault
    station.estop()  # quicker than a ramp
    station.wait()
    station.reset()
    rig.rest(3600)
    if fault:
        return [np.inf] * 3
    asked_n = np.array([load.baseline_n, load.amplitude_n])
    errors_n = np.array(windows[1:]) - asked_n  # the first one reaches back into the ramp
    baseline_n, amplitude_n = np.abs(errors_n[round(start_s / (WINDOW_S / 2)) :]).max(axis=0)
    return [100 * amplitude_n / load.amplitude_n, baseline_n, 100 * (errors_n / asked_n).max()]


def trials(rig, frequencies_hz, rng):
    station, plant = rig.station, rig.world.plant
    calibration = station.calibration
    for frequency_hz in frequencies_hz:
        rig.world.change_plant(drive_gain=plant.drive_gain * rng.choice(DRIFTS))
        baseline_n = plant.sensitivity_n_per_v * rng.uniform(2, 6)
        roomy_n = reach(baseline_n, "sine", station.admission(None)).with_reserve_n
        load = Load(
            baseline_n=baseline_n,
            amplitude_n=min(roomy_n[frequency_hz - 1], rng.uniform(5, 60)),
            frequency_hz=frequency_hz,
            duration_s=10,
        )
        station._setup.calibration = replace(
            calibration, actuator=without_resonance(calibration.actuator)
        )
        found = [play(rig, load, MODES[0])]
        station._setup.calibration = calibration
        yield [*found, *(play(rig, load, mode) for mode in MODES[1:])]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rigs", type=int, default=RIGS_PER_SWEEP)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    logging.disable()  # every load is ended with the emergency stop
    rng, found = np.random.default_rng(options.seed), []
    for n in range(options.rigs):
        with (
            tempfile.TemporaryDirectory() as folder,
            VirtualRig(Path(folder), n, plant=draw_plant(rng)) as rig,
        ):
            rig.emg_enabled = False
            rig.calibrate()
            found += trials(rig, FREQUENCIES_HZ[n % RIGS_PER_SWEEP :: RIGS_PER_SWEEP], rng)

    errors = np.array(found)  # (loads, modes, measures)
    print(f"{len(errors)} loads from 5 to 80 Hz on {options.rigs} simulated rigs: median / worst")
    print(f"{'':16}" + "".join(f"{mode:>18}" for mode in MODES) + f"{'target':>9}")
    for (name, target), columns in zip(TARGETS.items(), errors.T, strict=True):
        finished = [column[np.isfinite(column)] for column in columns]
        cells = [f"{np.median(column):.2f} / {column.max():.2f}" for column in finished]
        print(f"{name:16}" + "".join(f"{cell:>18}" for cell in cells) + f"{target:9g}")
    print(f"{'faulted':16}" + "".join(f"{count:18}" for count in np.isinf(errors[..., 0]).sum(0)))
    return int((errors[:, -1].max(axis=0) > list(TARGETS.values())).any())


if __name__ == "__main__":
    sys.exit(main())
