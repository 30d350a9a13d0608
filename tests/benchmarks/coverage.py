"""How often 95% intervals hold the master equation's answer: ``python -m tests.benchmarks.coverage [--seeds N]``.

Each seed is a whole estimate, with its own pilot and fit. All methods but dynkin stop on a tolerance.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np

from tests.support.estimating import HARD, estimate, hard_case

GOALS = {"crude": {"rtol": 0.05}, "coupled": {"rtol": 0.025}, "dynkin": {"paths": 400}, "auto": {"rtol": 0.002}}

case = cache(hard_case)


def covers(name, method, seed):
    dynamics, observable, t, truth = case(name)
    low, high = estimate(dynamics, observable, t, method, seed=seed, **GOALS[method]).interval
    return low <= truth <= high


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    headings = [f"`{method}`, {' '.join(f'{k}={v}' for k, v in goal.items())}" for method, goal in GOALS.items()]
    print(f"| Model | {' | '.join(headings)} |\n|---|{'--:|' * len(GOALS)}")
    with ProcessPoolExecutor(options.processes) as pool:
        for name in HARD:
            hits = [
                list(pool.map(partial(covers, name, method), range(options.seeds), chunksize=10)) for method in GOALS
            ]
            print(f"| {name} | {' | '.join(f'{100 * np.mean(row):.1f}%' for row in hits)} |", flush=True)


if __name__ == "__main__":
    main()
