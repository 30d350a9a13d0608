"""The grid's control for many conditions at once, as the bins of a distribution are.

On a grid that holds every count, the integral in Dynkin's formula is only the solver's error. So it is bounded and not
sampled, and the control is each condition less its chance. That takes one solution, however many conditions there are.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._arrays import packed
from ..._errors import UnsupportedError
from ...kernels.simulator import Paths
from ...network.dynamics import Dynamics
from ...values.schedule import Schedule
from ..questions.question import Question
from ..sampling.pilot import Pilot
from ..sampling.sampler import observe
from . import crude
from .interface import Budget, Plan

_FINEST = 1e-6  # of a chance that is claimed unless more is asked; further digits would only clutter a table
_MARGIN = 30.0  # by which the bound on the error is below what sampling or the tolerance would leave
_FEWEST_CONDITIONS = 5  # from which one forward solution is cheaper than a backward one for each
_GRIDS = 3  # each spans twice the range of the last, which reaches chances below the solver's rounding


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
        return {"kind": "solved", "chances": packed(self.chances), "whole_counts": True}


def is_unsound(stored: dict[str, Any], dynamics: Dynamics) -> bool:
    """Whether a ``stored`` control was solved on a grid whose conservation laws could round a count off a threshold."""
    if stored["kind"] != "solved" or stored.get("whole_counts"):
        return False
    from ...limit.conservation import conservation_laws

    return any(abs(weight) > 1 for law in conservation_laws(dynamics) for weight in law.weights.values())


def applies(question: Question) -> bool:
    are_many = question.one_scale or len(question.observables) >= _FEWEST_CONDITIONS
    return are_many and bool(question.is_probability.all())


def plan(pilot: Pilot, budget: Budget) -> Plan | None:
    if not applies(budget.question):
        return None
    from ...values.grid.master_equation import chances

    question, plain = budget.question, crude.plan(pilot, budget)
    sampled = float(np.sqrt(budget.plain_variance.max() / budget.expected_paths(budget.plain_variance)))

    def aim(means: np.ndarray) -> float:
        return min(sampled, budget.goal.tolerance(question, means).min() or np.inf) / _MARGIN

    snapshots, solved = pilot.snapshots, None
    for _ in range(_GRIDS):  # bins in a tail lie beyond what the pilot has visited, and their chances set the tolerance
        try:
            found, errors = budget.runner.call(partial(chances, snapshots, budget.runner.poll))
        except UnsupportedError:
            break
        goal = aim(np.maximum(found, errors))
        if errors.max() <= max(goal, aim(budget.sums.values.mean)):
            solved = found, np.maximum(errors, min(goal, _FINEST))
        if errors.max() <= goal:
            break
        low, high = snapshots.extremes
        wider = np.array([np.maximum(low - (high - low) / 2, 0), high + (high - low) / 2])
        snapshots = replace(snapshots, rare_states=wider)
    if not solved:
        return None
    found, bound = solved
    sampler = replace(plain.sampler, controls=[Solved(question, found)])
    return Plan("dynkin", sampler, np.ones((len(found), 1)), 0 * found, plain.work, error=bound, is_solved=True)
