"""The sample phase: one round of exact paths, less controls of known mean."""

from dataclasses import dataclass, replace

import numpy as np

from ..intervals.stopping import FEWEST_PLAIN, round_size
from ..intervals.sums import Sums
from ..methods.coupled import limit_paths
from ..methods.coupling.limit_mean import LimitSums, paths_per_pair
from ..methods.interface import Plan
from ..sampling.execution.merging import Batches
from ..sampling.sampler import Sampler
from . import guard
from .context import Context
from .run import Round, Run

_FIRST_LIMIT_PATH = 1 << 50  # far from the numbers of the pairs, so that the two samples are independent


@dataclass(frozen=True)
class PathSums:
    """A worker's task: paths in, small `Sums` out."""

    sampler: Sampler
    planned: np.ndarray

    def __call__(self, ids: range, beta: np.ndarray, cancel: np.ndarray) -> Sums:
        return self.sampler.sample(ids, cancel).sums(beta, self.planned, self.sampler.question)


def sample(run: Run, context: Context) -> Run:
    plan = run.plan
    assert plan
    if plan not in context.tasks:
        context.tasks = {plan: _tasks(run, plan, context)}
    paths, singles = context.tasks[plan]
    if run.is_between_phases:
        run = replace(run, round=_next_round(run, plan, paths, singles, context))
    if singles:
        run = _with_singles(run, plan, singles, context)
    return _with_samples(run, plan, paths, context)


def _tasks(run: Run, plan: Plan, context: Context) -> tuple[PathSums, LimitSums | None]:
    """For the plan's samples, and for paths of the limit alone if they must give its mean."""
    sampler, limit = plan.sampler, run.tally.limit
    if context.engine:
        sampler = replace(sampler, source=context.engine(sampler.source.dynamics, "coupled" if limit else "exact"))
    return PathSums(sampler, plan.beta), LimitSums.for_pairs(plan.sampler) if limit and limit.is_sampled else None


def _next_round(run: Run, plan: Plan, paths: PathSums, singles: LimitSums | None, context: Context) -> Round:
    sums, limit, total = run.tally.sums, run.tally.limit, context.outlook(run).total
    context.runner.expect((total - sums.count) * plan.work * 1e-9)
    count, can_refit = round_size(run.spent, run.goal, total), sums.regression.count >= FEWEST_PLAIN
    beta, work = (sums.best_beta(plan.beta), sums.work / sums.count) if can_refit else (plan.beta, plan.work)
    batch = paths.sampler.batch_size(count, work)
    if not (singles and limit):
        return Round(beta, count, batch)
    if not limit.sampled.count:  # the first paths of the limit show how many more are worth their work
        first = min(FEWEST_PLAIN, 4 * count)
        return Round(beta, limit_paths=first, limit_batch=singles.sampler.batch_size(first, work))
    ratio = paths_per_pair(limit, sums, plan, work, sums.count + count, context.budget(run))
    beta = beta * (1 - limit_paths(plan.sampler.controls) / (1 + ratio))  # the limit's mean is itself uncertain
    further = max(int(ratio * (sums.count + count)) - limit.sampled.count, 0)
    return Round(beta, count, batch, further, singles.sampler.batch_size(further + 1, limit.work / limit.sampled.count))


def _with_singles(run: Run, plan: Plan, task: LimitSums, context: Context) -> Run:
    limit, first = run.tally.limit, _FIRST_LIMIT_PATH + run.limit_paths
    assert limit
    ids = range(first, first + run.round.limit_paths)
    batches = Batches(ids, max(run.round.limit_batch, 1), plan.work, limit.sampled.count)
    for moments, work in context.runner.summed(task, batches):
        limit = replace(limit, sampled=limit.sampled + moments, work=limit.work + work)
        rest = replace(run.round, limit_paths=run.round.limit_paths - moments.count)
        tally = replace(run.tally, limit=limit)
        run = context.keep(replace(run, tally=tally, limit_paths=run.limit_paths + moments.count, round=rest))
    return run


def _with_samples(run: Run, plan: Plan, task: PathSums, context: Context) -> Run:
    beta, each, of_limit = run.round.beta, run.tally.samples.paths_each, limit_paths(plan.sampler.controls)
    ids = range(run.paths, run.paths + run.round.samples * each, each)
    batches = Batches(ids, max(run.round.batch, 1), plan.work, run.tally.sums.count, (beta,))
    for sums in context.runner.summed(task, batches):
        rest, limit = replace(run.round, samples=run.round.samples - sums.count), run.tally.limit
        limit = limit and replace(limit, beta_sum=limit.beta_sum + sums.count * beta @ of_limit)
        run = replace(run, round=rest, tally=replace(run.tally, limit=limit))
        run = context.keep(run.adding(sums, run.paths + sums.count * each))
        if rest.samples and guard.prefers_the_plain_average(run, context):
            break
    return run
