"""Whole visits on random rigs and subjects with nothing wrong: no alarm or fault may end one.

    python benchmarks/whole_visits.py [--rigs N] [--first-seed N] [--block-s S]

Each rig starts from an empty data directory and is calibrated. Its subject then does every change
between the blocked bar and the motor that a protocol can ask for, with and without a rest between.
"""

import argparse
import logging
import sys
import time
from pathlib import Path

from rig.protocols.files import validate_protocol
from rig.sessions.manager import Sessions

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.hil_sim.acceptance import fresh_rig

MVC = {"type": "mvc", "efforts": 2, "rest_s": 5}
LOAD = {"type": "load", "baseline_pct_mvc": 30, "amplitude_pct_mvc": 4, "frequency_hz": 30}
STEPS = [
    MVC,
    LOAD | {"duration_s": 4},
    MVC | {"reference": False},
    {"type": "rest", "duration_s": 300},
    LOAD | {"duration_s": 2},
    {"type": "hold", "target_pct_mvc": 40, "duration_s": 2},
    {"type": "resting", "duration_s": 1},
    LOAD | {"duration_s": 2},
    {"type": "rest", "duration_s": 0.1},
    MVC | {"efforts": 1, "reference": False},
]


def visit(seed, block_s):
    """Return why the visit did not complete, or None."""
    with fresh_rig(seed, block_s) as rig:
        rig.calibrate()
        sessions = Sessions(rig.station)
        protocol = validate_protocol({"name": "visit", "steps": STEPS})
        session_id = sessions.start(protocol, "S01", unattended=True).session_id
        while (progress := sessions.progress(session_id)).state == "running":
            time.sleep(0.05)
        return None if progress.state == "completed" else progress.ending()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rigs", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=7000)
    parser.add_argument("--block-s", type=float, help="daq.block_s; 0.05 halves the time")
    options = parser.parse_args()
    logging.disable()
    ended_early = 0
    for seed in range(options.first_seed, options.first_seed + options.rigs):
        if why := visit(seed, options.block_s):
            ended_early += 1
            print(f"Seed {seed}: {why}", flush=True)
    print(f"{options.rigs - ended_early} of {options.rigs} simulated visits ran to their end.")
    return int(ended_early > 0)


if __name__ == "__main__":
    sys.exit(main())
