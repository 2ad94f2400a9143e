"""The verdict, its shares, the phase locking and the velocity against the simulator's truth.

    python benchmarks/emg_truth.py [TRIALS_OF_EACH_KIND] [FIRST_SEED]

Each trial draws its frequency, velocity, effort, and the artifact's or the reflex's size and shape.
"""

import sys
from collections import Counter
from copy import deepcopy
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from hil_sim.electrodes import Electrodes
from hil_sim.muscle import Replay
from rig.analysis.fatigue.analyze import analyze
from rig.analysis.fatigue.settings import AnalysisSettings
from rig.config.emg import GridConfig
from rig.emg.grid import Grid
from rig.emg.source import Source

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.hil_sim.trial import record_trial

RATE_HZ, DURATION_S = 2048, 10
VERDICTS = ("artifact", "muscle", "mixed", "undecided")
RIGHT, WRONG, VELOCITY_ERROR = 0.9, 0.02, 0.03
REFLEXES = (0, 0.2, 0.4, 0.6, 0.8)


def harmonics(emg, vibration_hz):
    """Each channel's first ten, over the whole seconds after the ramp."""
    steady = emg[:, RATE_HZ:]
    turns = np.outer(np.arange(steady.shape[1]) / RATE_HZ, vibration_hz * np.arange(1, 11))
    return steady @ np.exp(2j * np.pi * turns) / steady.shape[1]


def analysed(emg, accel, **settings):
    source = Source.of(emg, RATE_HZ, accel, grid=Grid.regular(8, 8, 4))
    return analyze(source, AnalysisSettings(compare=(), mains_hz=50, **settings))


def run_trial(truth, seed):
    """Return the analysis, the velocity's error, and the true share of muscle in the peaks."""
    rng = np.random.default_rng([seed, VERDICTS.index(truth)])
    electrodes = Electrodes(GridConfig(), RATE_HZ, 50, rng, rng.random(), rng.uniform(0.01, 0.05))
    electrodes.artifact_scale = {"artifact": 1, "muscle": 0, "mixed": 0.3}[truth]
    electrodes.artifact_scale *= rng.uniform(0.2, 1)
    electrodes.muscle.reflex = 0 if truth == "artifact" else rng.uniform(0.3, 0.9)
    velocity_m_s, vibration_hz = rng.uniform(3, 6), rng.choice([20, 25, 30, 35, 40, 45, 50, 60])
    silent = deepcopy(electrodes)
    silent.origin = Replay(np.zeros((64, 1)), RATE_HZ, 0)
    emg, accel = record_trial(
        electrodes,
        DURATION_S,
        vibration_hz,
        activation=rng.uniform(0.3, 0.8),
        velocity_m_s=(velocity_m_s, velocity_m_s),
    )
    artifact = harmonics(record_trial(silent, 2, vibration_hz)[0], vibration_hz)
    powers = np.linalg.norm([harmonics(emg, vibration_hz) - artifact, artifact], axis=(1, 2)) ** 2
    found = analysed(emg, accel)
    return found, abs(found.velocity.velocity_m_s / velocity_m_s - 1), powers[0] / powers.sum()


def locking_depth(reflex):
    electrodes = Electrodes(GridConfig(), RATE_HZ, 50, np.random.default_rng(0))
    electrodes.muscle.reflex = reflex
    return analysed(*record_trial(electrodes, DURATION_S), spatial=False).phase_locking.depth


def main(trials=40, first_seed=100):
    print(f"{'Truth':10}" + "".join(f"{n:>11}" for n in (*VERDICTS, "warned", "locked")), "  share")
    right, wrong, worst_error = {}, 0, 0
    for truth in VERDICTS[:3]:
        results = [run_trial(truth, first_seed + n) for n in range(trials)]
        verdicts = Counter(found.verdict for found, *_ in results)
        warned = sum("muscle_removed" in {w.code for w in found.warnings} for found, *_ in results)
        locked = sum(found.phase_locking.significant for found, *_ in results)
        off = [abs(f.muscle_share - true) for f, _, true in results if f.muscle_share is not None]
        counts = "".join(
            f"{n:11}" for n in (*(verdicts[name] for name in VERDICTS), warned, locked)
        )
        print(
            f"{truth:10}{counts}   off by {np.mean(off):.2f}, at worst {max(off):.2f}", flush=True
        )
        worst_error = max([worst_error, *(error for _, error, _ in results)])
        right[truth] = verdicts[truth] / trials
        wrong += (trials - verdicts[truth] - verdicts["undecided"]) / (3 * trials)
    pure, depths = (right["artifact"] + right["muscle"]) / 2, list(map(locking_depth, REFLEXES))
    print(
        f"Right: {pure:.1%} of pure trials and {right['mixed']:.1%} of mixed (target {RIGHT:.0%})"
    )
    print(f"Wrong: {wrong:.1%} of all (target {WRONG:.0%})")
    print(f"Conduction velocity: at worst {worst_error:.2%} out (target {VELOCITY_ERROR:.0%})")
    print(f"Phase locking at reflexes of {REFLEXES}: {np.round(depths, 2)} (target: rising)")
    met = min(pure, right["mixed"]) >= RIGHT and wrong <= WRONG and depths == sorted(set(depths))
    return int(not met or worst_error > VELOCITY_ERROR)


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main(*map(int, sys.argv[1:])))
