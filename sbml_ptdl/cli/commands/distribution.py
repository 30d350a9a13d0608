"""``sbml-ptdl distribution``: the law of one observable at one time."""

from argparse import Namespace
from functools import partial
from itertools import chain, islice
from typing import Any

from ...estimation.distribution import MOST_BINS, Distribution
from ...plugin.estimators import distribution
from ..asking import answer


def run(options: Namespace) -> int:
    bins: Any = options.bins and list(islice(chain(*options.bins), MOST_BINS + 2))  # enough to be refused
    if bins and len(bins) == 1 and bins[0].is_integer():
        bins = int(bins[0])
    return answer(options, partial(distribution, bins=bins), _table, Distribution.plot)


def _table(law: Distribution) -> tuple[list[str], list[list[Any]]]:
    columns = [law.edges[:-1], law.edges[1:], law.probabilities, law.stderr, *law.interval]
    run = [law.paths, law.method, str(law.converged).lower(), law.seed]
    header = ["from", "to", "probability", "stderr", "low", "high", "paths", "method", "converged", "seed"]
    return header, [[*map(float, numbers), *run] for numbers in zip(*columns, strict=True)]
