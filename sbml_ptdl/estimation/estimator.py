"""One estimate from start to end: plan or resume, sample, stop early if told to, and report."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._checks import new_seed
from .._errors import OptionError
from ..network.dynamics import Dynamics
from . import planning
from .checkpoint.file import Checkpoint
from .intervals.stopping import Outlook, outlook
from .intervals.sums import Sums
from .intervals.unseen import Search
from .loop import Loop
from .methods import thresholds
from .methods.choices import Choice
from .methods.interface import Budget, Engine, Plan
from .progress import Progress
from .questions.goal import Goal
from .questions.question import Question
from .report import findings, report
from .result import Estimate, rounded
from .run import Round, Run
from .sampling.runner import OutOfTime, Runner, numerics
from .sampling.search import THOROUGH

_OUTGROWN = 2.0  # a stored plan was fitted for its own goal, and is made anew for one that needs this many times more


@dataclass
class Estimator:
    """``options`` are the user's words for the ``choice`` and the ``engine``."""

    dynamics: Dynamics
    question: Question
    goal: Goal
    choice: Choice
    seed: int | None
    options: dict[str, Any]
    engine: Engine | None = None

    def run(self, runner: Runner, checkpoint_path: Any = None, progress: bool | None = None) -> Estimate:
        if self.choice.insists and self.goal.most_paths < thresholds.FEWEST_FOR_A_CONTROL:
            raise OptionError(
                f"method={self.options['method']!r} fits its control on pilot paths, so paths must be at least "
                f"{thresholds.FEWEST_FOR_A_CONTROL}."
            )
        started, self._runner, self._warnings = time.perf_counter(), runner, list[str]()
        self._checkpoint = None
        if checkpoint_path is not None:
            self._checkpoint = Checkpoint(
                checkpoint_path, self.dynamics, self.question, self.options | {"seed": self.seed}
            )
        seed = self._checkpoint.seed if self._checkpoint else self.seed
        self._seed: int = new_seed() if seed is None else seed
        self._budget: Budget | None = None
        stored, loop, converged = self._checkpoint and self._checkpoint.run, None, False
        with runner, Progress(progress) as bar, numerics():
            try:
                state = self._outlook(stored) if stored else None
                if not (stored and state and state.finished and not self._is_in_a_round(stored)):
                    plan, run = self._resume(stored, state) if stored and state else self._start(0)
                    if self._checkpoint:
                        self._checkpoint.keep(plan, self.goal)
                    loop = Loop(plan, run, self.goal, runner, self.engine, self._reporter(bar))
                    state = loop.finish()
                converged = state.converged
                self._warnings += state.reasons
            except OutOfTime:
                self._warnings.append("Time ran out before the goal was reached. This is the estimate so far.")
            except KeyboardInterrupt:
                self._warnings.append("Interrupted before the goal was reached. This is the estimate so far.")
            finally:
                if loop:
                    self._save(loop.run)
            last = loop.run if loop else stored
            run = last if last and (converged or last.sums.count >= self._pilot_paths()) else self._pilot_run()
            fields = findings(run, self.question, self.goal, self._warnings)
        fields |= {"converged": converged, "seconds": time.perf_counter() - started, "seed": self._seed}
        return report(self.dynamics, self.question, self.goal, self.options, **fields)

    def _outlook(self, run: Run) -> Outlook:
        return outlook(run.interval(self.goal)[0], run.spent, self.goal, self.question, self._runner.deadline < np.inf)

    def _is_in_a_round(self, stored: Run) -> bool:
        """An unbroken run looks at its interval only between rounds."""
        return bool(self._checkpoint and self._checkpoint.goal == self.goal and stored.round.paths)

    def _start(self, first: int) -> tuple[Plan, Run]:
        self._budget = Budget(self.question, self.goal, self._runner, first, self.choice.insists, self.engine)
        return planning.start(self.choice, self.dynamics, self._seed, self._budget)

    def _resume(self, stored: Run, state: Outlook) -> tuple[Plan, Run]:
        checkpoint = self._checkpoint
        assert checkpoint
        unsearched = self.goal.has_tolerance and stored.search.walkers < THOROUGH
        outgrown = unsearched or state.total > _OUTGROWN * stored.paths
        if checkpoint.has_plan and (checkpoint.goal == self.goal or not outgrown):
            plan = self._runner.call(lambda: checkpoint.plan(self._runner.poll))
            return plan, stored if self._is_in_a_round(stored) else replace(stored, round=Round(stored.round.beta))
        plan, run = self._start(stored.paths)
        return plan, run.after(stored, plan.variance, self.goal)

    def _reporter(self, bar: Progress) -> Callable[[Run], None]:
        def on_batch(run: Run) -> None:
            if self._checkpoint and self._checkpoint.due:
                self._save(run)
            if bar.due and run.sums.count > 1:
                now, total = run.interval(self.goal)[0], self._outlook(run).total
                shown = rounded(self.question.as_asked(now.mean)[-1], abs(self.question.scales * now.half_width)[-1])
                bar.show(run.paths, run.paths + max(total - run.sums.count, run.round.paths), " ± ".join(shown))

        return on_batch

    def _save(self, run: Run) -> None:
        if self._checkpoint:
            try:
                self._checkpoint.save(run)
            except OSError as error:  # the paths drawn so far are worth more than the file
                self._warnings.append(f"The checkpoint {self._checkpoint.path} could not be written: {error.strerror}.")

    def _pilot_paths(self) -> int:
        """A run that was stopped with fewer paths in its average gives the pilot's instead."""
        return min(self._budget.sums.count, thresholds.FEWEST_FOR_A_CONTROL) if self._budget else 0

    def _pilot_run(self) -> Run:
        """The plain average of the paths that ended before planning did."""
        outputs, times = self.question.outputs, self.question.times
        sums = self._budget.sums if self._budget else Sums.empty(outputs)
        steps = np.repeat(times > 0, outputs // len(times)).astype(float)
        steps = self._budget.steps if self._budget and self._budget.steps.any() else steps
        return Run(
            "crude", None, sums.count, sums, Search.none(outputs), steps, 0 * steps, Round(np.zeros((outputs, 0)))
        )
