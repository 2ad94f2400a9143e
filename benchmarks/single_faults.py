"""Each fault, at rest, in a calibration and under load, with an operator who obeys every message.

    python benchmarks/single_faults.py [--rigs N] [--first-seed N] [--block-s S] [--only WORD]

The cases are dealt out among random rigs. The true force may not stay more than 5% over the limit
for more than 100 ms. Where software cannot end the force, the alarm must be raised instead.
"""

import argparse
import logging
import random
import sys
from itertools import product
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.hil_sim.acceptance import fresh_rig
from tests.hil_sim.obedient_operator import LONGEST_OVER_S, MOMENTS, RUNAWAY, TROUBLES, Operator

DELAYS_S = {"at rest": (0, 0), "in calibration": (0.5, 25), "under load": (1, 4)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rigs", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=2000)
    parser.add_argument("--block-s", type=float, help="daq.block_s; 0.05 halves the time")
    parser.add_argument("--only", default="", help="Only faults with this in their name")
    options = parser.parse_args()
    logging.disable()
    cases = [case for case in product(TROUBLES, MOMENTS) if options.only in case[0]]
    failed, worst_s = 0, 0.0
    print(f"{'Fault':27}{'arrives':16}{'seed':>5}{'peak N':>7}{'ms over':>8}  what happened")
    for n in range(options.rigs):
        seed = options.first_seed + n
        draw = random.Random(seed)
        with fresh_rig(seed, options.block_s) as sound:
            sound.calibrate()
            for trouble, moment in cases[n :: options.rigs]:
                with fresh_rig(
                    seed, options.block_s, sound.station.calibrations.files.folder
                ) as rig:
                    rig.clock.rest(3600)
                    operator = Operator(rig)
                    operator.play(trouble, moment, draw.uniform(*DELAYS_S[moment]))
                over_s = operator.longest_over_s
                passed = operator.alarmed if trouble == RUNAWAY else over_s <= LONGEST_OVER_S
                failed += not passed
                worst_s = worst_s if trouble == RUNAWAY else max(worst_s, over_s)
                figures = f"{seed:5}{operator.peak_n:7.0f}{1000 * over_s:8.0f}"
                story = ("" if passed else "FAILED: ") + ", ".join(operator.story)
                print(f"{trouble:27}{moment:16}{figures}  {story}", flush=True)
    print(f"{failed} of {len(cases)} cases failed. Longest over the limit: {1000 * worst_s:.0f} ms")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
