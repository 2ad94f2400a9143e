"""A long run of the random operator, which lists the kinds of fault that it finds.

    python benchmarks/random_operator.py [--seeds N] [--first-seed N] [--release COMMIT] [--show]

With --release, that commit's product is put through today's operator.
"""

import argparse
import logging
import sys
import tempfile
from collections import Counter
from pathlib import Path

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

sys.path.append(str(Path(__file__).parents[1]))
from tests.releases import unpack_release

EXAMPLES, STEPS = 5, 40  # for each seed


def operate(seeds, show):
    from tests.random_operator.machine import Operator  # once the product to test is chosen
    from vibrig import VibrigError

    done, found = Counter(), Counter()
    options = settings(
        max_examples=EXAMPLES,
        stateful_step_count=STEPS,
        phases=[Phase.generate],
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    for number in seeds:
        try:
            run_state_machine_as_test(seed(number)(lambda: Operator(done)), settings=options)
        except (AssertionError, VibrigError) as error:
            steps = [note for note in error.__notes__ if "state." in note and "()" not in note]
            found[kind := str(error).splitlines()[0]] += 1
            print(f"Seed {number}: {kind}", *steps[0 if show else -3 :], sep="\n    ", flush=True)
    print(f"Accepted {done.total()} requests:", dict(done.most_common()))
    print(f"{found.total()} of {len(seeds)} seeds found a fault:", dict(found.most_common()))
    return int(bool(found))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--release", metavar="COMMIT")
    parser.add_argument("--show", action="store_true", help="every step that led to a fault")
    options = parser.parse_args()
    logging.disable()
    with tempfile.TemporaryDirectory() as folder:
        if options.release:
            sys.path.insert(0, str(unpack_release(options.release, Path(folder))))
        return operate(range(options.first_seed, options.first_seed + options.seeds), options.show)


if __name__ == "__main__":
    sys.exit(main())
