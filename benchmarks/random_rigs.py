"""Random rigs, from an empty data directory through calibration to loads at 10, 30 and 60 Hz.

    python benchmarks/random_rigs.py [--rigs N] [--first-seed N] [--block-s S]

Nothing is tuned for a rig but its two polarities, which the doctor finds. The simulator's truth is
the judge. Every miss is listed, and `vibrig sim --plant random --seed N` is that rig again.

One kind of miss is a stated limit, which is counted but does not fail the run. Friction turns an
arm's sway into force, too fast for a queued output to answer. A high peak is put down to that if it
is over by at most twice the friction, and if the load meets every target once the arm holds still.
"""

import argparse
import logging
import sys
from pathlib import Path

import numpy as np

from hil_sim.plant import Plant

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.hil_sim.acceptance import TARGETS, accept


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rigs", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--block-s", type=float, help="daq.block_s; 0.05 halves the time")
    options = parser.parse_args()
    logging.disable()
    verdicts = []
    for seed in range(options.first_seed, options.first_seed + options.rigs):
        plant = Plant.drawn(seed)
        for verdict in accept(seed, options.block_s):
            verdicts.append(verdict)
            if not verdict.passed:
                rig = f"friction {plant.friction_n:.1f} N, sway {plant.subject_sway:.1f}"
                cause = ", by the sway" if verdict.by_sway else ""
                print(f"Seed {seed} ({rig}): {verdict}{cause}", flush=True)

    played = [verdict for verdict in verdicts if not verdict.problem]
    print(f"{options.rigs} simulated rigs: {len(played)} loads played to their end")
    print(f"{len(verdicts) - len(played)} trips or refusals")
    print(f"{'':20}{'median':>8}{'95%':>8}{'worst':>8}{'target':>8}{'missed':>8}")
    for name, target in (*TARGETS.items(), ("take_up_s", np.inf)):
        values = np.array([getattr(verdict, name) for verdict in played])
        values = values if name == "overshoot_percent" else np.abs(values)
        cells = "".join(f"{value:8.2f}" for value in np.percentile(values, [50, 95, 100]))
        print(f"{name:20}{cells}{target:8g}{np.sum(values > target):8}")
    swayed_n = [verdict.excess_n for verdict in played if verdict.by_sway]
    print(f"{len(swayed_n)} peaks were high by the sway, by up to {max(swayed_n, default=0):.1f} N")
    return int(not all(v.passed or (v.by_sway and v.accurate) for v in verdicts))


if __name__ == "__main__":
    sys.exit(main())
