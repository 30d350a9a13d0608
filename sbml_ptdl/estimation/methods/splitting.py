"""Weighted ensembles that are steered towards a condition. Choose it for a probability that few paths would meet."""

from dataclasses import replace

import numpy as np

from ..._errors import OptionError, UnsupportedError
from ...values.linear.fit import fit_linear
from ...values.schedule import Schedule
from ..intervals.moments import Moments
from ..intervals.stopping import FEWEST_PLAIN
from ..sampling.pilot import Pilot, alarms
from ..sampling.runner import batches
from ..sampling.splitting import Splitting, ancestry, conditions_in, nearness
from . import crude, thresholds
from .interface import Budget, Plan

_WALKERS, _FEWEST_WALKERS = 256, 4  # some thirty for each decade of a probability of 1e-7
_STAGES = 100
_TRIAL = 16  # ensembles


def plan(pilot: Pilot, budget: Budget) -> Plan | None:
    question, simulator = budget.question, pilot.simulator
    if budget.insists:
        _check(budget)
    elif not _is_called_for(pilot, budget):
        return None
    horizon, left = question.times[-1], budget.goal.most_paths - budget.next_path
    walkers = int(np.clip(left / (FEWEST_PLAIN + _TRIAL), _FEWEST_WALKERS, _WALKERS))
    stages = np.union1d(np.linspace(0, horizon, _STAGES + 1)[1:], alarms(simulator, horizon))
    schedule, seed = Schedule.only(question.times), pilot.sampler.seed
    sampler = Splitting(simulator, question, schedule, seed, (), None, walkers, stages, _slopes(pilot, budget, stages))
    count = int(np.clip(left / walkers / 4, 2, _TRIAL))
    ids = batches(budget.next_path, count, count // 2, walkers)
    samples, histories = zip(*budget.runner.local(sampler.follow, ((each,) for each in ids)), strict=True)
    budget.next_path += count * walkers
    found, work = Moments.of(np.concatenate([s.values for s in samples])), sum(s.work for s in samples) / count
    if not budget.insists:
        rare = _rare(budget) & (found.mean > 0)
        gain = found.mean[rare] * pilot.path_work / (found.variance[rare] * work)  # a plain path's variance is its mean
        if not (gain.max() > thresholds.WORTHWHILE if rare.any() else _rare(budget).all()):
            return None
    if question.outputs == 1 and found.mean.all():
        sampler = replace(sampler, band=_band(np.sum([ancestry(each) for each in histories], axis=0)))
    return Plan("splitting", sampler, np.zeros((question.outputs, 0)), found.variance, work)


def _band(sums: np.ndarray) -> np.ndarray:
    """One wider than the trial shows, as that has few lineages."""
    weight, first, second = sums.T
    mean, square = (np.divide(each, weight, out=0 * weight, where=weight > 0) for each in (first, second))
    return np.column_stack([mean, 1.0 + np.where(weight > 0, np.sqrt(np.maximum(square - mean**2, 0.0)), 1e9)])


def _slopes(pilot: Pilot, budget: Budget, stages: np.ndarray) -> np.ndarray | None:
    """Of the linear value function of each condition's nearness, which knows what leads to it."""
    dynamics, snapshots = budget.question.dynamics, pilot.snapshots.without_peaks()
    near = [nearness(dynamics, condition) for condition in conditions_in(budget.question.observables)]
    linear = budget.runner.call(lambda: fit_linear(replace(snapshots, observables=near), budget.runner.poll))
    if not linear:
        return None
    corners = snapshots.centre + np.eye(linear.size + 1, linear.size)
    values = np.array([linear.function.value(time, corners)[:, -len(near) :] for time in stages])
    return (values[:, :-1] - values[:, -1:]) * np.array([[name not in dynamics.peaks] for name in dynamics.variables])


def _check(budget: Budget) -> None:
    question = budget.question
    if not conditions_in(question.observables):
        raise OptionError("method='splitting' needs a condition to steer by, such as 'X > 750' or 'ever(X == 0)'.")
    if budget.engine or (question.statistics and question.statistics.quantiles):
        raise UnsupportedError(
            "method='splitting' runs on engine='compiled', and gives no quantiles. Use method='auto'."
        )


def _rare(budget: Budget) -> np.ndarray:
    """The outputs of the conditions that the plain paths have seldom met, at any of the times."""
    question, values = budget.question, budget.sums.values
    hits = (values.mean * values.count).reshape(len(question.times), -1).max(axis=0)
    possible = budget.steps.reshape(len(question.times), -1).any(axis=0)
    return question.is_probability & np.tile(possible & (hits < thresholds.FEW_HITS), len(question.times))


def _is_called_for(pilot: Pilot, budget: Budget) -> bool:
    question, goal = budget.question, budget.goal
    if budget.engine or question.statistics or question.one_scale or budget.paths < (FEWEST_PLAIN + _TRIAL) * _WALKERS:
        return False
    # An absolute tolerance may be so loose that plain paths meet it at once, whatever the probability.
    chance = thresholds.FEW_HITS / thresholds.HITS_AMONG
    allowed = goal.tolerance(question, np.zeros(question.outputs))[_rare(budget)].min(initial=np.inf)
    if chance * (goal.quantile / allowed) ** 2 * pilot.path_work < thresholds.FREE_FIT_WORK:
        return False
    sampler = crude.plan(pilot, budget).sampler
    while _rare(budget).any() and budget.sums.count < thresholds.HITS_AMONG:
        list(budget.draw(sampler, budget.sums.count, pilot.path_work))
    return bool(_rare(budget).any())
