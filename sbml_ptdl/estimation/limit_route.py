"""The mean of the PDMP control: without sampling where a route applies, else from independent PDMP paths."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from .._errors import UnsupportedError
from ..kernels.simulator import Simulator
from ..network.dynamics import Dynamics
from ..values.time_grid import Schedule
from .guard import Guard, observable_steps, solver_error
from .ledger import Ledger, Limit
from .options import Goal, Question
from .plan import Plan
from .runner import Runner
from .sampler import Sampler
from .tally import Frame, Tally

FIRST_LIMIT_PATH = 1 << 50  # far from the numbers of the pairs, so that the two samples are independent
_MOST_LIMIT_WORK = 5.0  # times that of the pairs, when their number is given


def find_limit(plan: Plan, goal: Goal, runner: Runner) -> Limit:
    from ..limit.means import limit_mean

    assert plan.limit
    dynamics, question, centre = plan.limit, plan.sampler.question, plan.frame.centres[:, 0]
    zeros, tally = np.zeros(len(centre)), Tally.empty(len(centre), 0)
    expected = np.sqrt(plan.variance / min(goal.budget, 1e30))
    tolerance = np.maximum(goal.tolerance(plan.frame.pivot) / 2, expected) + 1e-9 * np.abs(centre)
    wanted = np.where(tolerance > 0, tolerance, np.inf).reshape(len(question.times), -1).T
    try:
        found = runner.call(
            lambda: limit_mean(dynamics, question.observables, question.times, tolerance=wanted, poll=runner.poll)
        )
    except UnsupportedError as reason:
        plan.notes.append(f"The limit's mean was sampled. {reason}")
        return Limit("sampling", centre, zeros, zeros, tally, zeros)
    error = found.error.T.ravel()
    if (error * np.abs(plan.frame.beta[:, 0]) > wanted.T.ravel() / 2).any():
        plan.notes.append("The limit's mean was sampled, since the grid's error was too large for the goal.")
        return Limit("sampling", centre, zeros, zeros, tally, zeros)
    return Limit(found.route, centre, found.mean.T.ravel() - centre, error, tally, zeros)


def plan_limit(dynamics: Dynamics, question: Question, seed: int, runner: Runner) -> Plan:
    """Plain sampling of the PDMP itself, for `pdmp_mean`."""
    simulator = Simulator(dynamics, "pdmp")
    sampler = Sampler(simulator, question, Schedule.only(question.times), seed)
    first = next(runner.local(sampler.sample, [(range(4),)]))
    assert simulator.pdmp and first.paths.pdmp is not None
    step = observable_steps(dynamics, question.observables, question.times, first.paths.pdmp)
    error = solver_error(first.values.mean(axis=0), first.values.std(axis=0))
    guard = Guard.blind(question.observables, question.times)
    guard = replace(guard, step=step * any(simulator.pdmp.jumping), solver_error=error)
    return Plan(
        "sampling", sampler, Frame.plain(first.values[0]), 0 * step, first.work / 4, guard, notes=simulator.warnings
    )


def limit_sampler(plan: Plan) -> Sampler:
    assert plan.limit
    schedule = Schedule.only(plan.sampler.question.times)
    return replace(plan.sampler, source=Simulator(plan.limit, "pdmp"), schedule=schedule, controls=(), lenient=True)


def limit_paths_per_pair(ledger: Ledger, goal: Goal, total: int, pair_work: float) -> float:
    """Paths in proportion to sqrt(variance / cost), which makes the error least for the work, for ``total`` pairs."""
    assert ledger.limit
    pairs, singles = ledger.tally, ledger.limit.tally
    if min(pairs.count, singles.count) < 2:
        return 1.0
    scale = np.divide(1.0, pairs.value_variance, out=0 * ledger.pivot, where=pairs.value_variance > 0)
    variance, single_work = (ledger.limit.weight / pairs.count) ** 2 * singles.variance, singles.work / singles.count
    ratio = np.sqrt(variance @ scale * pair_work / max(pairs.variance @ scale * single_work, 1e-300))
    # Where pairs hardly differ, that rule asks for far more than the tolerance needs, or than ``paths`` suggests.
    if goal.has_tolerance:
        allowed = (goal.tolerance(ledger.pivot) / ndtri(0.5 + goal.confidence / 2)) ** 2 / 4
        ratio = min(ratio, np.divide(variance, allowed, out=0 * scale, where=allowed > 0).max() / total)
    if goal.paths:
        ratio = min(ratio, _MOST_LIMIT_WORK * pair_work / single_work)
    return float(np.clip(ratio, 0.05, 1000.0))
