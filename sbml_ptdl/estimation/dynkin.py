"""Plan an estimate with Dynkin's martingale: fit value functions on the pilot, and try them on fresh paths.

It pays whenever the present state says much about the observable's future, with or without feedback.
"""

from dataclasses import replace

import numpy as np

from ..values.linear.adjoint import Adjoint
from .bins import Bins
from .candidates import Purse, Richer, fit_linear, polynomial_work
from .controls import Dynkin, ValueFunction
from .guard import Guard
from .plan import EXPLORING, FEWEST_PATHS, WORTHWHILE, Merit, Plan
from .scouting import Scout
from .trial import Trial

_WORTH_THE_RISK = 30.0  # the gain over the linear function
_POLYNOMIAL_PILOT = 256  # paths; the products of slow species need more than a mean Jacobian does


def _left_on_pilot(scout: Scout, merit: Merit, function: ValueFunction) -> float:
    pilot = scout.pilot.first(64)
    controls = Dynkin(function, pilot.simulator.dynamics.initial)(pilot.paths, pilot.schedule, None)
    return merit.need(Trial(pilot.values.reshape(len(controls), -1), controls[..., None]).variance([0]))


def _richer(scout: Scout, merit: Merit, adjoint: Adjoint, left: float, forced: bool) -> list[ValueFunction]:
    """What is worth fitting beyond the linear function, which leaves ``left``."""
    goal, crude = merit.goal, merit.need(merit.crude)
    if left < 1e-9 * crude and scout.tally.value_variance.any():
        return []
    paths = merit.paths(merit.crude)
    # With a tolerance, a fit can save no more than the work that the linear control leaves.
    paths = min(paths, left - FEWEST_PATHS[True]) if goal.has_tolerance else paths
    purse = paths * scout.path_work * (0.5 if forced or left * 3 < crude else EXPLORING)
    # A small network that is nearly linear gains orders of magnitude from a fit that takes under a second.
    if not goal.has_tolerance and (forced or left * 20 < crude or adjoint.size <= 4):
        purse = max(purse, 6e8)
    if purse > polynomial_work(scout.pilot) and left * 3 < crude < left * 300:
        scout.grow(min(_POLYNOMIAL_PILOT, paths / 8))

    def share_left(function: ValueFunction) -> float:
        return _left_on_pilot(scout, merit, function) / (left or 1.0)

    richer = Richer(adjoint, scout.pilot, Purse(purse, goal.has_tolerance), share_left, scout.runner.poll)
    # With many times a function can cost far more than the path, which nobody who fixes ``paths`` expects.
    dearest = (20 * scout.path_work + 2e5) / len(adjoint.knots) if not goal.has_tolerance else np.inf
    return [function for function in scout.runner.call(richer.functions) if function.cost < dearest]


def plan_dynkin(scout: Scout, merit: Merit, guard: Guard, trial_paths: int, forced: bool) -> Plan | None:
    adjoint = scout.runner.call(lambda: fit_linear(scout.pilot, scout.runner.poll))
    if not adjoint:
        return None
    linear, left = adjoint.function, _left_on_pilot(scout, merit, adjoint.function)
    functions = [linear, *_richer(scout, merit, adjoint, left, forced)]
    if not forced and len(functions) == 1 and left * WORTHWHILE > merit.need(merit.crude):
        return None
    pilot, path_work = scout.pilot, scout.path_work
    controls = [Dynkin(function, pilot.simulator.dynamics.initial) for function in functions]
    bins = [Bins.measure(pilot, function, adjoint.knots, merit.weights, path_work) for function in functions]
    finest = min(bins, key=lambda layout: layout.noise)
    sampler = replace(scout.sampler, schedule=finest.schedule(finest.most), controls=controls)
    trial, tried = scout.trial(sampler, trial_paths), int(np.count_nonzero(sampler.schedule.widths))
    probes = scout.probe(sampler, merit.goal)

    # A reaction or a trigger that the pilot never set off may make a path differ as much as any two do.
    spread = np.sqrt(scout.tally.value_variance)
    dormant = np.minimum(scout.rarities.dormant_effect(linear.value), np.maximum(spread, guard.step))
    guard = replace(guard, surprise=np.max([guard.surprise, dormant, spread * pilot.has_silent_event], axis=0))

    def plan_for(*chosen: int) -> Plan:
        variance, frame = trial.variance(chosen), trial.frame(chosen)
        rare = probes.variances(chosen, frame, variance)
        layout = replace(bins[chosen[0]], cost=scout.simulator.stop_cost + sum(controls[c].cost for c in chosen))
        count, growth = layout.best_count(float(variance @ merit.weights), tried)
        chosen_sampler = replace(sampler, schedule=layout.schedule(count), controls=[controls[c] for c in chosen])
        work = path_work + len(chosen_sampler.schedule.times) * layout.cost
        variance = variance * growth + rare.sum(axis=0)
        return Plan("dynkin", chosen_sampler, frame, variance, work, guard.with_rare(probes.rates, rare))

    plans = {c: plan_for(c) for c in range(len(controls)) if np.isfinite(trial.variance([c])).all()}
    if not plans:
        return None
    # A reaction that the pilot hardly met may lead where a polynomial is wild, and the trial would not show it.
    unexplored = scout.rarities.has_unexplored
    margins = [1.0, *(_WORTH_THE_RISK if unexplored and f.name != "grid" else WORTHWHILE for f in functions[1:])]
    first = min(plans, key=lambda c: merit.cost(plans[c]) * margins[c])
    pairs = [plan_for(first, c) for c in plans if controls[c].name != controls[first].name and margins[c] <= WORTHWHILE]
    return merit.prefer(plans[first], min(pairs, key=merit.cost, default=None))
