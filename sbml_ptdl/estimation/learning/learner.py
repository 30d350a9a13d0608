"""Run generations while they pay, count their paths, and change the plan to each control that is better."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..intervals.stopping import Outlook
from ..intervals.sums import Sums
from ..methods import thresholds
from ..methods.interface import Budget, Plan
from ..planning import search
from ..questions.goal import Goal
from ..run import Round, Run
from ..sampling.runner import Runner
from ..sampling.sampler import Sample
from ..sampling.search import walkers_due
from . import schedule
from .state import Candidate, Generation, Learning


class Learner:
    """``state`` is replaced whole, so an interrupt always finds a run with its plan. ``report`` is told of each."""

    def __init__(
        self,
        plan: Plan,
        run: Run,
        goal: Goal,
        runner: Runner,
        invited: bool,
        most_work: float,
        report: Callable[[Run], None],
    ) -> None:
        self.state, self.goal, self.runner, self.report = (plan, run), goal, runner, report
        self.question, self.invited, self.most_work = plan.sampler.question, invited, most_work

    @property
    def plan(self) -> Plan:
        return self.state[0]

    @property
    def run(self) -> Run:
        return self.state[1]

    def _update(self, run: Run, plan: Plan | None = None, **learning: Any) -> None:
        self.state = (plan or self.plan, replace(run, learning=replace(run.learning, **learning)))
        self.report(self.run)

    def finish(self, outlook: Callable[[Run], Outlook]) -> None:
        while not self.run.learning.has_ended:
            generation = self.run.learning.generation or self._next_generation(outlook(self.run))
            self._update(self.run, generation=generation, has_ended=not generation)
            if generation:
                self._train(generation, outlook)

    def _budget(self) -> Budget:
        budget = Budget(self.question, self.goal, self.runner, self.run.paths, self.invited, None, self.most_work)
        budget.sums, budget.steps = self.run.sums, self.run.steps
        return budget

    def _present(self, total: float) -> Plan:
        """The plan in use, with the variance that the run has shown, and that it would meet among ``total`` paths."""
        run = self.run
        return replace(
            self.plan, variance=run.sums.residuals.variance + run.search.residuals.unseen(total, run.sums.count)
        )

    def _next_generation(self, state: Outlook) -> Generation | None:
        run, learning = self.run, self.run.learning
        has_room = run.spent.room(self.goal) >= schedule.ROOM * schedule.FEWEST_PATHS
        if state.finished or run.walkers > 1 or not (has_room and run.steps.any()):
            return None
        budget, present = self._budget(), self._present(state.total)
        self.runner.expect((state.total - run.sums.count) * present.work * 1e-9)
        used = run.paths * present.work + (1 - schedule.DRAWING) * learning.spent
        left = min((state.total - run.sums.count) * present.work, self.most_work - used)
        gain = budget.need(budget.plain_variance) / (budget.need(present.variance) + 1e-300)
        invited = self.invited or (gain > thresholds.PROMISING and not learning.has_taken_over)
        if candidate := learning.candidate:
            cost = budget.need(candidate.variance) * candidate.work / budget.cost(present)
            work = schedule.next_work(learning, left, 1.0 if candidate.is_in_use else cost, invited)
        else:
            work = schedule.first_work(left, present, gain, invited)
        return Generation(run.paths, work, budget.weights) if work else None

    def _count(self, ids: range, sample: Sample | None) -> None:
        """A generation that is done again draws paths that the run has already."""
        (plan, run), candidate = self.state, self.run.learning.candidate
        if ids.stop > run.paths:
            sums = Sums.empty(self.question.outputs)
            if sample and (not plan.control or (candidate and candidate.is_in_use)):
                sums = replace(sample.sums(plan.beta, plan.beta, self.question), work=len(ids) * plan.work)
            self._update(replace(run, paths=ids.stop, sums=run.sums + sums))

    def _train(self, generation: Generation, outlook: Callable[[Run], Outlook]) -> None:
        from .beginning import BEGINNING_PATHS, begin
        from .generation import Training

        learning, drawn = self.run.learning, generation
        if earlier := learning.candidate:
            function, layout, path_work = earlier.function, earlier.layout, earlier.work
        elif begun := begin(self.plan.sampler, generation.first, self.runner):
            (function, layout, path_work), drawn = begun, replace(generation, first=generation.first + BEGINNING_PATHS)
        else:
            return self._update(self.run, generation=None, has_ended=True)
        training = Training(function, layout, drawn, self.plan.sampler, self.runner, self._count)
        outcome = training.run(path_work, (self.goal.most_paths - drawn.first) / schedule.ROOM, self.run.search.starts)
        if not (np.isfinite(outcome.plan.variance).all() and 0 < outcome.improvement < np.inf):
            return self._update(self.run, generation=None, has_ended=True)

        total, plan, is_refinement = outlook(self.run).total, outcome.plan, bool(earlier and earlier.is_in_use)
        if is_refinement:  # the run's many paths show the variance, and the held ones how it has changed
            plan = replace(plan, variance=self.run.sums.residuals.variance * outcome.shares)
            allowed = np.inf if outcome.improvement * schedule.SETBACK > 1 else 0.0
        else:
            allowed = schedule.allowed_cost(self._budget().cost(self._present(total)))
        run, is_used = self._changed_to(plan, total, allowed)
        exponent = schedule.exponent(learning, generation.work, outcome.improvement)
        candidate = Candidate(outcome.function, outcome.layout, plan.variance, plan.work, exponent, is_used)
        after = Learning(candidate, None, learning.spent + generation.work, is_used or learning.has_taken_over)
        self._update(replace(run, learning=after), plan if is_used else None)

    def _changed_to(self, plan: Plan, total: float, allowed: float) -> tuple[Run, bool]:
        """The run, and whether it is now under this ``plan``: if its cost is ``allowed``, with rare paths counted."""
        run, budget = self.run, self._budget()
        count = walkers_due(plan.sampler, plan.work, self.goal, run.paths, 0)
        if not (count and budget.cost(plan) < allowed):
            return run, False
        found, _ = self.runner.aside(partial(search, plan, plan.beta, run.paths, count, self.runner))
        run = replace(run, paths=run.paths + count)
        in_full = replace(plan, variance=plan.variance + found.residuals.unseen(total, run.sums.count))
        if not budget.cost(in_full) < allowed * thresholds.WORTHWHILE:  # the search is paid for by now
            return replace(run, search=replace(run.search, starts=found.starts)), False
        fresh = replace(
            run, method=plan.method, control=plan.control, sums=Sums.empty(self.question.outputs),
            round=Round(plan.beta), search=replace(found, remarks=found.remarks or run.search.remarks), limit=None,
            inherited=None, notes=tuple(note for note in run.notes if note not in self.plan.notes),
        )  # fmt: skip
        return fresh.after(run, in_full, self.goal), True
