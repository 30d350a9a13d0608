"""Choose the method from pilot paths."""

from dataclasses import replace

import numpy as np

from .._errors import OptionError, UnsupportedError
from ..network.formulas.tree import symbols
from ..values.time_grid import Schedule
from .candidates import linear_work
from .coupled import plan_coupled
from .dynkin import plan_dynkin
from .guard import Guard, firing_effects, observable_steps, solver_error
from .options import Goal
from .plan import EXPLORING, FEWEST_PATHS, Engine, Merit, Plan
from .scouting import Scout
from .tally import Frame

_FIRST_PILOT = 32
_ENOUGH = 30.0  # the gain beyond which the coupled pair is not tried as well


class Planner:
    def __init__(self, scout: Scout, method: str, goal: Goal, engine: Engine | None) -> None:
        self.scout, self.method, self.goal, self.engine = scout, method, goal, engine
        self.dynamics, self.notes = scout.simulator.dynamics, list(scout.simulator.warnings)
        if not self.dynamics.reactions:
            self.notes.append(
                "No reaction changes any species, so this is the solution of the model's rules and events."
            )
        if method in ("coupled", "dynkin") and goal.budget < 16:
            raise OptionError(f"method={method!r} fits its control on pilot paths, so paths must be at least 16.")

    def plan(self) -> Plan:
        scout, goal = self.scout, self.goal
        plain = self.method == "crude" or (self.method == "auto" and goal.budget < FEWEST_PATHS[False])
        scout.grow(min(_FIRST_PILOT, goal.budget if plain else goal.budget / 4))
        self.guard = self._first_guard()
        plan = self._crude() if plain else self._with_controls()
        plan.plain_guard, plan.notes = self._plain_guard(), self.notes
        plan.guard = plan.guard if plan.sampler.controls else plan.plain_guard
        if self.engine:
            source = self.engine(plan.limit or self.dynamics, "coupled" if plan.limit else "exact")
            plan.sampler = replace(plan.sampler, source=source, schedule=Schedule.only(scout.pilot.times))
        return plan

    def _first_guard(self) -> Guard:
        pilot, dynamics = self.scout.pilot, self.dynamics
        guard = replace(Guard.blind(pilot.observables, pilot.times), solver_error=self._solver_error())
        dormant = self.scout.rarities.expected == 0
        if dormant.all() and not pilot.spread.any() and not any(r.rate.timed for r in dynamics.reactions):
            return replace(guard, step=0 * guard.step)  # an absorbing state
        ends = pilot.states[:, pilot.schedule.outputs]
        surprise = [
            firing_effects(dynamics, f, ends[:8, k], t)[dormant].max(initial=0.0) if t and dormant.any() else 0.0
            for k, t in enumerate(pilot.times)
            for f in pilot.observables
        ]
        step = observable_steps(dynamics, pilot.observables, pilot.times, ends)
        return replace(guard, step=step, surprise=np.array(surprise))

    def _crude(self) -> Plan:
        scout = self.scout
        sampler = replace(scout.sampler, schedule=Schedule.only(scout.pilot.times))
        return Plan("crude", sampler, Frame.plain(scout.pivot), scout.tally.value_variance, scout.path_work, self.guard)

    def _merit(self) -> Merit:
        return Merit(self.goal, self.scout.pivot, self.scout.tally, self.guard)

    def _with_controls(self) -> Plan:
        scout, goal, forced, merit = self.scout, self.goal, self.method != "auto", self._merit()
        expected = merit.paths(merit.crude)
        total_work = expected * scout.path_work
        too_short = goal.has_tolerance and total_work - 300 * scout.path_work < linear_work(scout.pilot)
        if (
            not scout.pilot.times[-1]
            or not scout.pilot.states.size
            or (not forced and (too_short or not merit.crude.any()))
        ):
            return self._crude()
        # A good control needs few paths, so with a tolerance only cheap pilots are worth many.
        plenty = max(EXPLORING * expected / (1000 if goal.has_tolerance else 1), 2e7 / scout.path_work)
        size = int(max(min(plenty, 256, goal.budget / 20), scout.used))
        best = None
        if self.method != "coupled" and not self.engine:
            scout.grow(size)
            merit = self._merit()
            try:
                best = plan_dynkin(scout, merit, self.guard, size, forced)
            except UnsupportedError as error:
                if forced:
                    raise
                self.notes.append(str(error))
                return self._crude()
        if self.method == "coupled" or not (
            forced or (best and merit.cost(best) * _ENOUGH < merit.cost(self._crude()))
        ):
            paired = plan_coupled(
                scout, goal, self.guard, best, size, None if forced else total_work, bool(self.engine)
            )
            best = merit.prefer(best, paired)
        chosen = best if forced else merit.prefer(self._crude(), best)
        if not chosen or chosen.method == "crude":
            self.notes.append(
                "No control helped on the pilot paths, so this is the plain average. That is usual for an oscillator "
                "that has lost its phase, and for an event that the pilot never met."
            )
        return chosen or self._crude()

    def _plain_guard(self) -> Guard:
        scout = self.scout
        probes = scout.last_probes or scout.probe(self._crude().sampler, self.goal)
        centred = Frame.plain(scout.pivot + scout.tally.values[0] / scout.tally.count)
        return self.guard.with_rare(probes.rates, probes.variances([], centred, scout.tally.value_variance))

    def _solver_error(self) -> np.ndarray:
        """Integrated rates are off by a share of what happens, and a rate rule's variable by a share of itself."""
        pilot, dynamics = self.scout.pilot, self.dynamics
        start = dynamics.evaluate(pilot.observables, np.array(dynamics.initial))
        ruled = [not dynamics.rate_rules.keys().isdisjoint(symbols(observable)) for observable in pilot.observables]
        size = np.abs(pilot.values - np.where(ruled, 0.0, np.nan_to_num(start, posinf=0.0, neginf=0.0))).mean(axis=0)
        return solver_error(size, pilot.values.std(axis=0)).ravel() * (self.scout.simulator.stepper is None)
