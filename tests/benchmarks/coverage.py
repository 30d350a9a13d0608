"""How often 95% intervals hold the exact answer: ``python -m tests.benchmarks.coverage [--seeds N] [MODEL ...]``.

Each seed is a whole estimate, with its own pilot, fit and search. Beside each coverage is the median of the half-width
over the true error, which is 2.9 for an ideal interval. A cell is cut short at --seconds, and then shows its seeds.
"""

import argparse
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial

import numpy as np

from tests.support.estimating import HARD, estimate, hard_case
from tests.support.traps import TRAPS, trap

from .timing import table

GOALS = {"crude": {"rtol": 0.05}, "coupled": {"rtol": 0.025}, "dynkin": {"paths": 400}, "auto": {"rtol": 0.002}}
_BLOCK = 10  # seeds between two looks at the clock


@cache
def case(name):
    if name in HARD:
        return hard_case(name)
    return trap(name).dynamics, trap(name).observable, trap(name).time, trap(name).mean


def outcome(name, method, goal, seed):
    dynamics, observable, t, truth = case(name)
    result = estimate(dynamics, observable, t, method, seed=seed, **goal)
    low, high = result.interval
    return low <= truth <= high, (high - low) / 2 / abs(result.mean - truth)


def cell(pool, options, name, method, goal):
    outcomes, started = [], time.monotonic()
    while len(outcomes) < options.seeds and time.monotonic() - started < options.seconds:
        seeds = range(len(outcomes), min(len(outcomes) + _BLOCK, options.seeds))
        outcomes += pool.map(partial(outcome, name, method, goal), seeds)
    covered, widths = np.array(outcomes).T
    return f"{100 * covered.mean():.1f}% ({np.median(widths):.1f})" + f" of {len(covered)}" * (
        len(covered) < options.seeds
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help=f"'usual', 'traps', or any of {[*HARD, *TRAPS]}; all by default")
    parser.add_argument("--methods", nargs="+", default=list(GOALS))
    parser.add_argument("--factors", nargs="+", type=float, default=[1, 10], help="of each trap's tolerance")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--seconds", type=float, default=np.inf)
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    usual, traps = (
        [name for name in names if not options.models or {name, group} & set(options.models)]
        for group, names in (("usual", HARD), ("traps", TRAPS))
    )
    with ProcessPoolExecutor(options.processes) as pool:
        measured = partial(cell, pool, options)
        headings = [f"`{m}`, {' '.join(f'{k}={v}' for k, v in GOALS[m].items())}" for m in options.methods]
        rows = ([name, *(measured(name, m, GOALS[m]) for m in options.methods)] for name in usual)
        table("Usual models.", ["Model", *headings], rows)
        goals = ((name, {"rtol": factor * trap(name).rtol}) for name in traps for factor in options.factors)
        rows = (
            [name, f"{goal['rtol']:g}", *(measured(name, m, goal) for m in options.methods)] for name, goal in goals
        )
        table("Rare paths.", ["Model", "`rtol`", *(f"`{m}`" for m in options.methods)], rows)


if __name__ == "__main__":
    main()
