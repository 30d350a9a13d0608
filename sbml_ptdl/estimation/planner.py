"""Choose the controls, by measured variance times counted work. The clock plays no part, so a seed fixes the result."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri

from .._errors import OptionError, SimulationError, UnsupportedError
from ..kernels.pointwise import chain_rates
from ..kernels.simulator import Simulator
from ..limit.pilot import Pilot
from ..limit.time_grid import Schedule
from ..network.dynamics import Dynamics
from ..network.partition import feedback, flows
from .bins import Bins
from .candidates import Candidates, linear_work
from .classification import decided, judge
from .controls import Dynkin, LimitPath
from .guard import MOST_PROBES, Guard, Rarities, firing_effects, observable_steps
from .options import Goal
from .sampler import Sampler, Source
from .scouting import Scout, Trial
from .tally import Frame

FEWEST_PATHS = {False: 100, True: 200}  # before a tolerance may end a run: without a control, and with one
_WORTHWHILE = 1.5  # the gain for which a control, or a second one, is taken on
_EXPLORING = 0.08  # the share of the expected work that may go into fits of unknown merit

Engine = Callable[[Dynamics, str], Source]


@dataclass
class Plan:
    method: str
    sampler: Sampler
    frame: Frame
    variance: np.ndarray  # of one path's residual, as far as the trial shows
    work: float  # of one path
    guard: Guard
    limit: Dynamics | None = None  # the PDMP, if the first control is its path
    notes: list[str] = field(default_factory=list)


class Planner:
    def __init__(self, scout: Scout, method: str, goal: Goal, engine: Engine | None) -> None:
        self.scout, self.method, self.goal, self.engine = scout, method, goal, engine
        self.dynamics, self.notes = scout.simulator.dynamics, list(scout.simulator.warnings)
        if method in ("coupled", "dynkin") and goal.budget < 8:
            raise OptionError(f"method={method!r} fits its control on pilot paths, so paths must be at least 8.")

    def plan(self) -> Plan:
        scout, goal = self.scout, self.goal
        small = self.method == "crude" or (self.method == "auto" and goal.budget < FEWEST_PATHS[False])
        self.pilot: Pilot = scout.pilot(int(min(32, goal.budget if small else goal.budget // 4)))
        self.guard = self._first_guard()
        plan = self._crude()
        if self.method != "crude" and not small:
            plan = self._with_controls(plan)
        plan.notes = self.notes
        self._probe(plan)
        if self.engine:
            dynamics = plan.limit or self.dynamics
            source = self.engine(dynamics, "coupled" if plan.limit else "exact")
            plan.sampler = replace(plan.sampler, source=source, schedule=Schedule.only(self.pilot.times))
        return plan

    def _first_guard(self) -> Guard:
        pilot, simulator = self.pilot, self.scout.simulator
        self.rarities = Rarities(pilot)
        guard = Guard.blind(pilot.observables, pilot.times, integrated=simulator.stepper is None)
        ends = pilot.states[:, pilot.schedule.outputs]
        frozen = (
            not self.rarities.expected.any()
            and not pilot.spread.any()
            and not any(r.rate.timed for r in self.dynamics.reactions)
        )
        step = observable_steps(self.dynamics, pilot.observables, pilot.times, ends) * (not frozen)
        dormant = self.rarities.expected == 0
        surprise = [
            firing_effects(self.dynamics, f, ends[:8, k], t)[dormant].max(initial=0.0)
            if t and not frozen and dormant.any()
            else 0.0
            for k, t in enumerate(pilot.times)
            for f in pilot.observables
        ]
        return replace(guard, step=step, surprise=np.array(surprise))

    def _crude(self) -> Plan:
        scout = self.scout
        variance = scout.tally.value_variance
        return Plan("crude", scout.plain_sampler(), Frame.plain(scout.pivot), variance, scout.path_work, self.guard)

    def _weights(self) -> np.ndarray:
        """How much each output's variance matters. With a tolerance, weights·variance is the paths that it needs."""
        tally, goal = self.scout.tally, self.goal
        variance = tally.value_variance + self.guard.step**2 / tally.count
        if not goal.has_tolerance:
            return np.divide(1.0, variance * len(variance), out=0 * variance, where=variance > 0)
        mean = np.abs(self.scout.pivot + tally.values[0] / tally.count)
        tolerance = goal.tolerance(np.maximum(mean, np.sqrt(variance / tally.count)))
        quantile = float(ndtri(0.5 + goal.confidence / 2))
        return np.divide(quantile**2, tolerance**2, out=0 * variance, where=variance * tolerance**2 > 0)

    def _need(self, variance: np.ndarray) -> float:
        """The outputs' variances as one number."""
        weighted = np.where(self.weights > 0, variance, 0.0) * self.weights
        return float(weighted.max() if self.goal.has_tolerance else weighted.sum())

    def _paths(self, variance: np.ndarray) -> float:
        needed = max(self._need(variance), FEWEST_PATHS[True]) if self.goal.has_tolerance else math.inf
        return min(needed, self.goal.budget)

    def _score(self, plan: Plan) -> float:
        return (self._need(plan.variance) + 1e-300) * plan.work

    def _with_controls(self, crude: Plan) -> Plan:
        scout, goal, forced = self.scout, self.goal, self.method != "auto"
        self.weights = self._weights()
        doubtful = crude.variance + self.guard.step**2 / scout.used
        expected = self._paths(doubtful)
        if not forced and not doubtful.any():
            return crude
        if not forced and goal.has_tolerance and (expected - 300) * crude.work < linear_work(self.pilot):
            return crude  # it ends before a control could be fitted
        # A good control needs few paths, so with a tolerance only cheap pilots are worth many.
        plenty = 0.04 * expected / (1000 if goal.has_tolerance else 1)
        self.size = int(max(min(max(plenty, 2e7 / crude.work), 256, goal.budget / 16, scout.most_pilots), scout.used))
        best = None
        if self.method != "coupled" and not self.engine:
            self.pilot = scout.pilot(self.size)
            self.rarities = Rarities(self.pilot)
            self.weights = self._weights()
            best = self._dynkin(expected * crude.work)
        if self.method == "coupled" or (
            not forced and (not best or self._score(best) * 30 > self._score(self._crude()))
        ):
            paired = self._coupled(best, expected * crude.work)
            best = paired if paired and (not best or self._score(paired) * _WORTHWHILE < self._score(best)) else best
        crude = self._crude()
        if best and (forced or self._score(best) * _WORTHWHILE < self._score(crude)):
            return best
        self.notes.append(
            "No control helped on the pilot paths, so this is the plain average. That is usual for an oscillator that "
            "has lost its phase, and for an event that the pilot never met."
        )
        return crude

    def _dynkin(self, total_work: float) -> Plan | None:
        scout, pilot, path_work = self.scout, self.pilot, self.scout.path_work
        try:
            candidates = scout.runner.call(lambda: Candidates(pilot, scout.runner.poll))
        except UnsupportedError as error:
            if self.method == "dynkin":
                raise
            self.notes.append(str(error))
            return None
        if not (linear := candidates.linear):
            return None
        initial, knots = np.array(self.dynamics.initial), linear.knots
        controls = [Dynkin(linear, initial)]
        crude_need, need = self._need(scout.tally.value_variance), self._need(self._on_pilot(controls[0]))
        # With a tolerance, a fit can save no more than the work that the linear control leaves.
        promising = self.method == "dynkin" or need * 3 < crude_need
        left = (need - FEWEST_PATHS[True]) * path_work if self.goal.has_tolerance else total_work
        purse = (
            max(0.3 * min(left, total_work), 2e8 * (not self.goal.has_tolerance))
            if promising
            else _EXPLORING * total_work
        )

        def afford(work: float) -> bool:
            nonlocal purse
            purse, affordable = (purse - work, True) if work <= purse else (purse, False)
            return affordable

        if need > 1e-9 * crude_need or not crude_need:
            controls += [
                Dynkin(function, initial) for function in scout.runner.call(lambda: list(candidates.richer(afford)))
            ]
        bins = [Bins.measure(pilot, control.function, knots, self.weights, path_work) for control in controls]
        finest = min(bins, key=lambda b: b.noise)
        sampler = replace(scout.sampler, schedule=finest.schedule(finest.most), controls=controls)
        trial, _ = scout.trial(sampler, self.size)
        tried = int(np.count_nonzero(sampler.schedule.widths))

        def plan_for(chosen: list[int]) -> Plan:
            variance, layout = (
                trial.variance(chosen),
                replace(bins[chosen[0]], cost=scout.simulator.stop_cost + sum(controls[c].cost for c in chosen)),
            )
            schedule = layout.schedule(layout.best_count(float(variance @ self.weights), tried, path_work))
            chosen_sampler = replace(sampler, schedule=schedule, controls=[controls[c] for c in chosen])
            work = path_work + len(schedule.times) * layout.cost
            return Plan("dynkin", chosen_sampler, trial.frame(chosen), variance, work, self.guard)

        plans = {c: plan_for([c]) for c in range(len(controls)) if np.isfinite(trial.variance([c])).all()}
        if not plans:
            return None
        first = min(plans, key=lambda c: self._score(plans[c]))
        pair = min((plan_for([first, c]) for c in plans if c != first), key=self._score, default=None)
        best = pair if pair and self._score(pair) * _WORTHWHILE < self._score(plans[first]) else plans[first]
        # A trigger on species that the pilot never set off may do anything.
        silent_event = np.sqrt(scout.tally.value_variance) * pilot.has_silent_event
        surprise = np.max([self.guard.surprise, self.rarities.dormant_effect(linear.value), silent_event], axis=0)
        best.guard = replace(self.guard, surprise=surprise)
        return best

    def _on_pilot(self, control: Dynkin) -> np.ndarray:
        """The variance that ``control`` leaves on the paths it was fitted to."""
        values = self.pilot.values.reshape(len(self.pilot.states), -1)
        controls = control(self.pilot.paths, self.pilot.schedule, None)
        return Trial(self.scout.sampler, values, controls[..., None]).variance([0])

    def _coupled(self, other: Plan | None, total_work: float) -> Plan | None:
        """The paper's control, beside those of ``other``."""
        scout, pilot, forced = self.scout, self.pilot, self.method == "coupled"
        limit = self.dynamics
        if limit.undecided:
            limit = decided(limit, judge(limit, pilot.states, pilot.schedule.widths))
        jumping = np.array([not flows(limit, reaction) for reaction in limit.reactions], bool)
        simulator = Simulator(limit, "coupled")
        extra = (2 * self.rarities.expected[jumping].sum() + 50) * simulator.step_cost
        if not forced:
            hopeless = not limit.abundant or not jumping.any() or (self.engine and (feedback(limit) or limit.events))
            if hopeless or extra > scout.path_work or 3 * self.size * extra > _EXPLORING * total_work:
                return None
        base = other.sampler if other else replace(scout.sampler, controls=())
        sampler = replace(base, source=simulator, controls=[LimitPath(), *base.controls])
        try:
            trial, samples = scout.trial(sampler, self.size if extra < 1e7 else min(self.size, 32))
        except SimulationError:
            if forced:
                raise
            return None  # the PDMP failed where the chain runs
        chosen = list(range(len(sampler.controls)))
        frame, variance = trial.frame(chosen), trial.variance(chosen)
        frame.centres[:, 0] = trial.controls[..., 0].mean(axis=0)
        frame.pivot[:] += frame.beta[:, 0] * frame.centres[:, 0]

        # Pairs part at the rate of the jumps that they do not share, and may then differ as much as any two paths.
        parting = 0.0
        for run in (sample.paths for sample in samples):
            assert run.exact is not None and run.pdmp is not None
            for when, exact, pdmp in zip(run.times, run.exact, run.pdmp, strict=True):
                gaps = np.abs(chain_rates(scout.simulator, when, exact) - chain_rates(scout.simulator, when, pdmp))
                parting += np.nansum(gaps[:, jumping], axis=1) @ sampler.schedule.widths / len(trial.values)
        guard = other.guard if other else self.guard
        guard = replace(guard, surprise=np.maximum(guard.surprise, guard.step), integrated=True)
        guard = guard.with_rare(
            np.array([parting]), 2 * min(parting, 1.0) * frame.beta[:, 0] ** 2 * scout.tally.value_variance
        )
        work = sum(sample.work for sample in samples) / len(trial.values)
        if not other:
            work = simulator.bare_work(work, len(sampler.schedule.times))
            sampler = replace(sampler, schedule=Schedule.only(pilot.times))
        return Plan("dynkin" if other else "coupled", sampler, frame, variance, work, guard, limit)

    def _probe(self, plan: Plan) -> None:
        scout, goal = self.scout, self.goal
        paths = FEWEST_PATHS[bool(plan.sampler.controls)] if goal.has_tolerance else goal.budget
        most = int(min(MOST_PROBES, goal.budget / 20, goal.budget - scout.used))
        ids, times, reactions, rates = self.rarities.pushes(paths, most, plan.sampler.seed)
        if len(ids):
            residuals = scout.probe(plan.sampler, plan.frame, ids, times, reactions)
            if not plan.sampler.controls:
                residuals -= scout.tally.values[0] / scout.tally.count
            excess = np.maximum(np.nan_to_num(residuals**2) - 4 * plan.variance, 0.0)
            plan.guard = plan.guard.with_rare(rates, rates[:, None] * excess)
