"""What Python asks of `steering.ranking`. Weights are indexed (ensemble, walker), and add up to one in each."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..compiler import machine
from ..compiler.structs import Doubles, Ints, Struct

RANK, RESAMPLE = range(2)
ALL, UNFORCED, FORCED = range(3)  # the walkers that a score ranks. Class 0 is unforced; each other is ranked apart.


class RankingJob(Struct):
    ensembles: int
    walkers: int  # in each
    weights: Doubles
    order: Ints  # [sort][ensemble][rank]: the walker within its ensemble, rising
    pull: Doubles
    # To rank
    values: Doubles  # [sort][ensemble][walker]
    scores: int
    sort_of: Ints
    is_reversed: Ints
    among: Ints
    classes: Ints
    class_count: int
    masses: Doubles  # per class: of the walkers ranked so far, and then of those that tie
    depths: int
    shares: Doubles  # [score][depth]
    tails: Doubles  # [score][ensemble][walker]
    # To resample
    plain: float
    draws: Doubles
    parents: Ints
    factors: Doubles


class Rankings(NamedTuple):
    """For each score: which row of values it sorts, whether the lowest then lead, and whom it ranks."""

    sort_of: list[int]
    is_reversed: list[bool]
    among: list[int]


def ranked(
    values: np.ndarray, rankings: Rankings, weights: np.ndarray, classes: np.ndarray, shares: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each walker's tails as (score, walker), and its pull. ``values`` are indexed (sort, walker); -inf is no part.

    A tail is the weight that scores higher, with half of the weight that ties. The pull is the sum over the scores of
    ``shares`` (score, depth) over the tail, where the depth is minus the tail's logarithm.
    """
    job = RankingJob(
        ensembles=weights.shape[0], walkers=weights.shape[1], weights=weights, values=values, shares=shares
    )
    job.sort_of, job.is_reversed, job.among = rankings
    job.order, job.classes, job.class_count = np.argsort(values.reshape(-1, job.walkers)), classes, classes.max() + 1
    job.scores, job.depths = shares.shape
    job.masses, job.pull = np.zeros(2 * job.class_count), np.zeros(weights.shape)
    job.tails = np.empty((len(shares), weights.size))
    machine.call(machine.loop("steering.ranking"), job.address, RANK)
    return job.tails, job.pull


def resampled(pull: np.ndarray, weights: np.ndarray, draws: np.ndarray, plain: float) -> tuple[np.ndarray, np.ndarray]:
    """Systematic resampling by ``pull`` times weight, but for the share ``plain`` that goes by weight alone.

    ``draws`` (ensemble,) are uniform. Gives the parents among all the walkers, and the factor on each one's weight.
    """
    job = RankingJob(ensembles=weights.shape[0], walkers=weights.shape[1], weights=weights, pull=pull, draws=draws)
    job.order, job.plain = np.argsort(pull), plain  # in this order, each level of pull gets its due to within one
    job.parents, job.factors = np.empty(weights.size, np.int64), np.empty(weights.size)
    machine.call(machine.loop("steering.ranking"), job.address, RESAMPLE)
    return job.parents, job.factors
