"""Weighted ensembles as a sampler of small probabilities. Each ensemble is one independent, unbiased sample."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...kernels.simulator import Paths
from ...network.dynamics import Dynamics
from ...network.formulas.tree import (
    ONE,
    RELATIONS,
    ZERO,
    Formula,
    apply,
    fold,
    is_condition,
    substitute,
    symbol,
    symbols,
    walk,
)
from .ensemble import FIRST_WALKER, STREAMS_PER_WALKER
from .resampling import towards_the_top
from .sampler import Sample, Sampler

History = list[tuple[np.ndarray, np.ndarray, np.ndarray]]  # by stage: the weights that arrived, parents and depths

_BATCH = 4_096  # walkers that advance together, which spreads the cost of a stage over many
_RESAMPLING_WORK = 200.0  # nanoseconds for one walker


def conditions_in(observables: Sequence[Formula]) -> list[Formula]:
    """The outermost condition on the state, in each observable that has one."""
    found = ([node for node in walk([f]) if is_condition(node) and symbols(node)] for f in observables)
    return [conditions[-1] for conditions in found if conditions]


def nearness(dynamics: Dynamics, condition: Formula) -> Formula:
    """A formula that rises as a path nears the ``condition``."""
    flags = {apply("gt", symbol(p.flag), ZERO): p.condition for p in dynamics.passages.values()}

    def visit(node: Formula, args: list[Formula]) -> Formula:
        if node in flags:
            return nearness(dynamics, flags[node])
        if node.op in RELATIONS:  # a running maximum rises only from where its formula is now
            gap = substitute(node.args[0] - node.args[1], dynamics.peaks)
            return {"gt": gap, "ge": gap, "eq": -apply("abs", gap), "ne": apply("abs", gap)}.get(node.op, -gap)
        if node.op in ("and", "or"):
            return apply("add" if node.op == "and" else "max", *(apply("min", arg, ZERO) for arg in args))
        return -args[0] if node.op == "not" else node - ONE

    return fold([condition], visit)[0]


@dataclass(frozen=True)
class Splitting(Sampler):
    """A path's number stands for an ensemble of ``walkers``, which are resampled at the ends of the ``stages``.

    They are ranked by their `nearness` to each condition now, and by its linear forecast for the last time, which has
    the ``slopes`` (stage, variable, condition). Each decade of rank gets as many walkers, unless a ``band`` tells at
    which depths the paths that arrive tend to be: its mean and spread in log tail probability, at each stage.
    """

    stages: np.ndarray = field(default_factory=lambda: np.zeros(0))
    slopes: np.ndarray | None = None
    band: np.ndarray | None = None

    def batch_size(self, count: int, work_per_path: float) -> int:
        return max(_BATCH // self.walkers, 1)

    def measure(self, ids: range | np.ndarray, cancel: np.ndarray | None = None, **options: Any) -> Sample:
        return self.follow(ids, cancel)[0]

    def follow(self, ids: range | np.ndarray, cancel: np.ndarray | None) -> tuple[Sample, History]:
        dynamics, question, shape = self.source.dynamics, self.question, (len(ids), self.walkers)
        conditions, plain = (
            conditions_in(question.observables),
            Sampler(self.source, question, self.schedule, self.seed),
        )
        formulas = [*conditions, *(nearness(dynamics, condition) for condition in conditions)]
        streams = FIRST_WALKER + STREAMS_PER_WALKER * (np.asarray(ids)[:, None] + np.arange(self.walkers)).ravel()
        draws = np.array([np.random.default_rng([self.seed, first]).random(len(self.stages)) for first in ids])
        lasting = np.array([condition in dynamics.passages for condition in conditions])[:, None, None]
        # A walker that has met every condition for good leaves its weight behind, and makes room for others.
        leaves = lasting.all() and conditions == list(question.observables)
        values, left, history = np.zeros((len(ids), question.outputs)), np.zeros(len(ids)), []
        walkers, weights, work, warnings = None, np.full(shape, 1 / self.walkers), 0.0, list[str]()
        for stage, schedule in enumerate(self.schedule.stages(self.stages)):
            sample = replace(plain, schedule=schedule).measure(streams + stage, cancel, starts=walkers, keep_ends=True)
            walkers, due = sample.paths.ends, question.of_moments(schedule.moments)
            assert walkers
            values[:, due] = left[:, None] + np.einsum("ew,ewo->eo", weights, sample.values[:, due].reshape(*shape, -1))
            work, warnings = work + sample.work + _RESAMPLING_WORK * weights.size, warnings or sample.paths.warnings
            states = walkers.states[:, 0]
            met, near = dynamics.evaluate(formulas, states, self.stages[stage]).T.reshape(2, -1, *shape)
            arrived = weights * met.all(axis=0) * (leaves or stage == len(self.stages) - 1)
            left, weights = left + arrived.sum(axis=1), weights - arrived
            ahead = [] if self.slopes is None else [(states @ self.slopes[stage]).T.reshape(near.shape)]
            scores = np.nan_to_num(np.where(met * lasting > 0, np.inf, [near, *ahead]).reshape(-1, *shape))
            band = None if self.band is None else self.band[stage]
            parents, weights, depths = towards_the_top(scores, weights, draws[:, stage], band)
            walkers = walkers[parents]
            history.append((arrived.ravel(), parents, depths))
        nothing = np.zeros(len(ids))
        paths = Paths(question.times, None, None, nothing, nothing, work, warnings=warnings)
        return Sample(values, np.zeros((*values.shape, 0)), work, paths), history


def ancestry(history: History) -> np.ndarray:
    """By stage, the sums of 1, the depth and its square over the ancestors of the weight that arrived."""
    sums, future = [], 0 * history[0][0]
    for arrived, parents, depths in reversed(history):
        future = np.bincount(parents, future, len(parents))
        sums.append([future.sum(), future @ depths, future @ depths**2])
        future += arrived
    return np.array(sums[::-1])
