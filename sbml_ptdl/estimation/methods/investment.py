"""How much a run may spend on fitting value functions before it starts: in proportion to what they could save."""

import numpy as np

from ...network.formulas.shape import is_abrupt
from ...values.linear.fit import linear_work
from ...values.linear.preview import preview
from ...values.polynomial.fit import SMALL_NETWORK
from ...values.snapshots import MOST_AXES
from ..intervals.stopping import FEWEST_CONTROLLED
from ..sampling.pilot import Pilot
from ..sampling.search import first_search_work
from . import thresholds
from .interface import Budget

_EXACT = 1e9  # a gain beyond which only rounding and the sampled integral are left
_CALL_WORK = 2e7  # what any call takes beside its paths


def _is_small(pilot: Pilot) -> bool:
    return len(pilot.simulator.dynamics.reacting) <= SMALL_NETWORK


def _is_sure(pilot: Pilot, budget: Budget) -> bool:
    """Whether to fit whatever the linear gain. It tells nothing of rare paths or of what a grid can do."""
    if budget.insists or np.any(pilot.hidden):
        return True
    return _is_small(pilot) and (is_abrupt(*budget.question.observables) or pilot.snapshots.wide_dimensions < 2)


def _overhead(pilot: Pilot, budget: Budget) -> float:
    """Of the linear control. With a tolerance, a plain average is searched as well."""
    search = 0.0 if budget.goal.has_tolerance else first_search_work(pilot.sampler, pilot.path_work, budget.goal)
    return linear_work(pilot.snapshots) + search


def repays_a_fit(pilot: Pilot, budget: Budget) -> bool:
    """A run that is short beside the linear fit gets one only if a preview shows the gain that would pay for it."""
    run = _CALL_WORK + budget.expected_paths(budget.plain_variance) * pilot.path_work
    if linear_work(pilot.snapshots) <= thresholds.EXPLORING * run or _is_sure(pilot, budget):
        return True
    share = _overhead(pilot, budget) / run
    needed = 1 / max(1 - share, 1e-9) if budget.goal.has_tolerance else 1 + share
    snapshots = pilot.snapshots.without_peaks()
    left, plain = budget.need(preview(snapshots)), budget.need(snapshots.values.var(axis=0).ravel())
    return left * min(thresholds.WORTHWHILE * needed, thresholds.CLEAR) <= plain


def further_work(pilot: Pilot, budget: Budget, left: float, gain: float) -> float:
    """What fits beyond the linear function may take, given its ``gain`` and the `Budget.need` that it has ``left``."""
    if gain > _EXACT and budget.sums.values.variance.any():
        return 0.0
    # With a tolerance, a fit can save no more than the paths that the linear control needs.
    run = min(budget.paths, left - FEWEST_CONTROLLED if budget.goal.has_tolerance else np.inf) * pilot.path_work
    sure, share = _is_sure(pilot, budget), thresholds.EXPLORING
    if sure or gain > thresholds.PROMISING:
        share = thresholds.INVESTING
    elif _is_small(pilot) and pilot.snapshots.wide_dimensions <= MOST_AXES:
        from ...values.grid.function import grid_work  # SciPy's sparse solvers are slow to import

        share = thresholds.FOR_A_GRID if grid_work(pilot.snapshots) <= thresholds.FOR_A_GRID * run else share
    if budget.goal.has_tolerance:
        return share * run
    # A polynomial seldom adds less than the root of the linear gain, and may take as long as that would repay.
    repaid = np.inf if sure else share * (gain**0.5 - 1) * (run + _overhead(pilot, budget))
    return max(share * run, min(repaid, thresholds.FREE_FIT_WORK))
