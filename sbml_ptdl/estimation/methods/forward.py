"""The grid's control for many conditions at once, as the bins of a distribution are.

On a grid that holds every count, the integral in Dynkin's formula is only the solver's error. So it is bounded and not
sampled, and the control is each condition less its chance. That takes one solution, however many conditions there are.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._arrays import packed
from ..._errors import UnsupportedError
from ...kernels.simulator import Paths
from ...values.schedule import Schedule
from ..questions.question import Question
from ..sampling.pilot import Pilot
from ..sampling.sampler import observe
from . import crude, thresholds
from .interface import Budget, Plan

_FINEST = 1e-6  # of a chance that is claimed unless more is asked; further digits would only clutter a table


@dataclass(frozen=True)
class Solved:
    question: Question
    chances: np.ndarray
    name = "grid"
    cost = 0.0

    def __call__(self, paths: Paths, schedule: Schedule) -> np.ndarray:
        assert paths.exact is not None
        return observe(self.question.dynamics, self.question, paths.exact, schedule, less=self.chances)

    def stored(self) -> dict[str, Any]:
        return {"kind": "solved", "chances": packed(self.chances)}


def applies(question: Question) -> bool:
    if not question.is_probability.all():
        return False
    from ...values.grid.solution import MANY

    return len(question.observables) >= MANY


def plan(pilot: Pilot, budget: Budget) -> Plan | None:
    if not applies(budget.question):
        return None
    from ...values.grid.forward import chances

    question, plain = budget.question, crude.plan(pilot, budget)
    # Well below what the plain average would reach, so that the bound leaves room for a tolerance.
    goal = (
        float(np.sqrt(budget.plain_variance.max() / budget.expected_paths(budget.plain_variance))) / thresholds.ENOUGH
    )
    goal = min(goal, budget.goal.tolerance(question, budget.sums.values.mean).min() / thresholds.ENOUGH or np.inf)
    try:
        found, errors = budget.runner.call(lambda: chances(pilot.snapshots, budget.runner.poll))
    except UnsupportedError:
        return None
    if not errors.max() <= goal:
        return None
    sampler = replace(plain.sampler, controls=[Solved(question, found)])
    bound = np.maximum(errors, min(goal, _FINEST))
    return Plan("dynkin", sampler, np.ones((len(found), 1)), 0 * found, plain.work, error=bound, is_solved=True)
