"""The mean of the PDMP control: without sampling where a route applies, else from independent PDMP paths."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...._errors import UnsupportedError
from ....kernels.flow.tolerances import TIGHT
from ....kernels.simulator import Simulator
from ...intervals.moments import Moments
from ...intervals.sums import Sums
from ...questions.goal import Goal
from ...questions.question import Question
from ...questions.sensitivity import solver_error
from ...sampling.pilot import Pilot
from ...sampling.sampler import Sampler
from ..coupled import LimitPath, limit_paths
from ..interface import Budget, Plan

_MOST_WORK = 5.0  # times that of the pairs, when their number is given
_FEWEST_PER_PAIR, _MOST_PER_PAIR = 0.05, 1000.0  # the variances that give the ratio are too noisy to go beyond
_TIMED_PATHS = 4  # whose counted work stands for all, until the first round has been drawn


@dataclass(frozen=True)
class LimitMean:
    """The mean of a `LimitPath` control: ``solved``, or that of the ``sampled`` paths. The other of the two is zero."""

    route: str
    solved: np.ndarray
    error: np.ndarray  # numerical
    beta_sum: np.ndarray  # of the control's coefficient, over the pairs
    sampled: Moments
    work: float = 0.0  # of the sampled paths
    first_ratio: float = 1.0  # of sampled paths to pairs, until both have been drawn

    @property
    def is_sampled(self) -> bool:
        return self.route == "sampling"


def find_limit(plan: Plan, pilot: Pilot, budget: Budget) -> tuple[LimitMean | None, list[str]]:
    """For the plan's `LimitPath`, if it has one; and notes for the user."""
    control = next((control for control in plan.sampler.controls if isinstance(control, LimitPath)), None)
    if not control:
        return None, []
    from ....limit.means import limit_mean

    question, runner, zeros = budget.question, budget.runner, 0 * control.centre
    integration = solver_error(control.dynamics, question, pilot.ends)
    sampled = LimitMean("sampling", zeros, integration, zeros, Moments.empty(len(zeros)))
    if control.accuracy != TIGHT:  # no equation has the mean of that process
        return _to_be_sampled(sampled, plan, budget), []
    expected = np.sqrt(plan.variance / budget.paths)
    tolerance = np.maximum(budget.goal.tolerance(question, budget.sums.values.mean) / 2, expected)
    tolerance = np.where(tolerance > 0, tolerance + 1e-9 * np.abs(control.centre), np.inf)
    wanted = tolerance.reshape(len(question.times), -1).T
    try:
        found = runner.call(
            lambda: limit_mean(
                control.dynamics, question.observables, question.times, tolerance=wanted, poll=runner.poll
            )
        )
    except UnsupportedError as reason:
        return sampled, [f"The limit's mean was sampled. {reason}"]
    mean, error = found.mean.T.ravel(), found.error.T.ravel()
    if (error * np.abs(plan.beta @ limit_paths(plan.sampler.controls)) > tolerance / 2).any():
        return sampled, ["The limit's mean was sampled, since the grid's error was too large for the goal."]
    return replace(sampled, route=found.route, solved=mean - control.centre, error=error + integration), []


@dataclass(frozen=True)
class LimitSums:
    """A worker's task: the moments of the `LimitPath` control on paths of the PDMP alone, and their work."""

    sampler: Sampler

    @staticmethod
    def for_pairs(pairs: Sampler) -> "LimitSums":
        (control,) = (control for control in pairs.controls if isinstance(control, LimitPath))
        source = Simulator(control.dynamics, "pdmp", accuracy=control.accuracy)
        return LimitSums(replace(pairs, source=source, controls=[control]))

    def __call__(self, ids: range, cancel: np.ndarray) -> tuple[Moments, float]:
        sample = self.sampler.measure(ids, cancel)
        return Moments.of(sample.controls[..., 0]), sample.work


class _Samples(NamedTuple):
    """The variance and the work of one pair, and of one path of the limit times its coefficient."""

    pair_variance: np.ndarray
    pair_work: float
    variance: np.ndarray
    work: float

    def ratio(self, values: Moments, total: float, goal: Goal, question: Question) -> float:
        """Paths in proportion to sqrt(variance / cost), which makes the error least for the work."""
        plain = values.variance
        scale = np.divide(1.0, plain, out=0 * plain, where=plain > 0)
        ratio = np.sqrt(self.variance @ scale * self.pair_work / max(self.pair_variance @ scale * self.work, 1e-300))
        # Where pairs hardly differ, that rule asks for far more than the tolerance needs, or than ``paths`` suggests.
        if goal.has_tolerance:
            allowed = (goal.tolerance(question, values.mean) / goal.quantile / 2) ** 2
            ratio = min(ratio, np.divide(self.variance, allowed, out=0 * scale, where=allowed > 0).max() / total)
        if goal.paths:
            ratio = min(ratio, _MOST_WORK * self.pair_work / self.work)
        return float(np.clip(np.nan_to_num(ratio, nan=1.0), _FEWEST_PER_PAIR, _MOST_PER_PAIR))


def _to_be_sampled(limit: LimitMean, plan: Plan, budget: Budget) -> LimitMean:
    """``limit`` with the first round's paths for each pair. The pairs' trial shows all but the work of those paths."""
    _, work = next(budget.runner.local(LimitSums.for_pairs(plan.sampler), [(range(_TIMED_PATHS),)]))
    values = budget.sums.values
    samples = _Samples(plan.variance, plan.work, np.maximum(values.variance - plan.variance, 0.0), work / _TIMED_PATHS)
    ratio = samples.ratio(values, budget.expected_paths(plan.variance), budget.goal, budget.question)
    return replace(limit, first_ratio=max(ratio, 1.0))


def paths_per_pair(
    limit: LimitMean, pairs: Sums, pair_work: float, total: int, goal: Goal, question: Question
) -> float:
    """Of the limit alone, for ``total`` pairs."""
    if min(pairs.count, limit.sampled.count) < 2:
        return limit.first_ratio
    variance, work = (limit.beta_sum / pairs.count) ** 2 * limit.sampled.variance, limit.work / limit.sampled.count
    return _Samples(pairs.residuals.variance, pair_work, variance, work).ratio(pairs.values, total, goal, question)
