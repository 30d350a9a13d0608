"""One estimate from start to end: plan, sample, stop early if told to, and report."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .._checks import new_seed
from .._version import __version__
from ..kernels.simulator import Simulator
from ..network.dynamics import Dynamics
from ..network.fingerprint import fingerprint
from .checkpoint import Checkpoint
from .guard import Guard
from .ledger import Ledger, Round
from .limit_route import find_limit, plan_limit
from .loop import Loop
from .options import Goal, Question
from .plan import Engine
from .planner import Planner
from .progress import Progress
from .report import findings, report
from .result import Estimate, rounded
from .runner import OutOfTime, Runner, one_blas_thread
from .scouting import Scout
from .stopping import outlook
from .tally import Frame, Tally


@dataclass
class Estimator:
    """``method`` is one of `estimate`'s, or ``"sampling"`` for the mean of the PDMP itself."""

    dynamics: Dynamics
    question: Question
    goal: Goal
    method: str
    seed: int | None
    engine_name: str = "compiled"
    engine: Engine | None = None

    def run(self, runner: Runner, checkpoint_path: Any = None, progress: bool | None = None) -> Estimate:
        started = time.perf_counter()
        self._options = {"method": self.method, "engine": self.engine_name}
        self._checkpoint = self._open(checkpoint_path)
        seed = self._checkpoint.identity["seed"] if self._checkpoint else self.seed
        self._seed: int = new_seed() if seed is None else seed
        self._scout: Scout | None = None
        self._loop: Loop | None = None
        self._warnings: list[str] = []
        stored = self._checkpoint.ledger if self._checkpoint else None
        converged = False
        with runner, Progress(progress) as self._progress, one_blas_thread():
            try:
                state = stored and self._outlook(stored, runner)
                if not (stored and state and state.finished and not stored.round.paths):
                    self._loop = self._prepare(runner, stored)
                    state = self._loop.run()
                assert state
                converged = state.converged
                self._warnings += state.reasons
            except OutOfTime:
                self._warnings.append("Time ran out before the goal was reached. This is the estimate so far.")
            except KeyboardInterrupt:
                self._warnings.append("Interrupted before the goal was reached. This is the estimate so far.")
            finally:
                if self._loop:
                    self._save(self._loop.ledger)
        ledger = self._loop.ledger if self._loop else stored
        if not ledger or (not converged and self._scout and ledger.tally.count < min(self._scout.tally.count, 16)):
            ledger = self._pilot_ledger()
        return self._result(ledger, converged, time.perf_counter() - started)

    def _open(self, path: Any) -> Checkpoint | None:
        if path is None:
            return None
        question = {"observables": list(self.question.texts), "times": self.question.times.tolist()}
        checkpoint = Checkpoint(
            path, {"model": fingerprint(self.dynamics), **question, **self._options, "seed": self.seed}
        )
        if checkpoint.identity["seed"] is None:
            checkpoint.identity["seed"] = new_seed()
        return checkpoint

    def _outlook(self, ledger: Ledger, runner: Runner) -> Any:
        return outlook(ledger, ledger.answer(self.goal.confidence), self.goal, self.question, runner.deadline < np.inf)

    def _prepare(self, runner: Runner, stored: Ledger | None) -> Loop:
        if self.method == "sampling":
            plan = plan_limit(self.dynamics, self.question, self._seed, runner)
        else:
            simulator = runner.call(lambda: Simulator(self.dynamics, "exact"))
            fitting = self.method in ("auto", "dynkin") and not self.engine
            self._scout = Scout(simulator, self.question, self._seed, runner, fitting)
            plan = Planner(self._scout, self.method, self.goal, self.engine).plan()
        scout, controls = self._scout, plan.sampler.controls
        limit = find_limit(plan, self.goal, runner) if plan.limit else None
        # The pilot's paths are as good as any for a plain average; a control was fitted or chosen on them.
        reused = scout.tally if scout and not controls and not self.engine else Tally.empty(*plan.frame.beta.shape)
        ledger = Ledger(
            method=plan.method,
            control=" + ".join(control.name for control in controls) or None,
            pivot=plan.frame.pivot,
            tally=reused,
            guard=plan.guard,
            plain_guard=plan.plain_guard or plan.guard,
            round=Round(plan.frame.beta),
            next_path=scout.used if scout else 0,
            probes=scout.probes if scout else 0,
            limit=limit,
            notes=[*plan.notes, *(scout.tally.warnings if scout else ())],
        )
        setting = {"version": __version__, "control": ledger.control, **asdict(self.goal)}
        if self._checkpoint:
            if stored:
                ledger = ledger.continuing(stored, self._checkpoint.setting == setting, plan.variance)
                plan.frame = plan.frame.aligned_with(
                    ledger.pivot, ledger.limit.centre if ledger.limit and plan.limit else None
                )
            self._checkpoint.setting = setting
        return Loop(plan, ledger, self.goal, runner, self._reporter(runner))

    def _reporter(self, runner: Runner) -> Callable[[Ledger], None]:
        def on_batch(ledger: Ledger) -> None:
            if self._checkpoint and self._checkpoint.due:
                self._save(ledger)
            if self._progress.due and ledger.tally.count > 1:
                answer = ledger.answer(self.goal.confidence)
                total = max(self._outlook(ledger, runner).total - ledger.tally.count, ledger.round.paths) + ledger.paths
                self._progress.show(ledger.paths, total, " ± ".join(rounded(answer.mean[-1], answer.half_width[-1])))

        return on_batch

    def _save(self, ledger: Ledger) -> None:
        if self._checkpoint:
            try:
                self._checkpoint.save(ledger)
            except OSError as error:  # the paths drawn so far are worth more than the file
                self._warnings.append(f"The checkpoint {self._checkpoint.path} could not be written: {error.strerror}.")

    def _pilot_ledger(self) -> Ledger:
        """The plain average of the paths that ended before planning did."""
        scout, guard = self._scout, Guard.blind(self.question.observables, self.question.times)
        pivot, tally = (scout.pivot, scout.tally) if scout else (0 * guard.step, Tally.empty(len(guard.step), 0))
        return Ledger("crude", None, pivot, tally, guard, guard, Round(Frame.plain(pivot).beta), tally.count)

    def _result(self, ledger: Ledger, converged: bool, seconds: float) -> Estimate:
        fields = findings(ledger, self.question, self.goal, self._warnings)
        fields |= {"route": "sampling"} if self.method == "sampling" else {}
        options = self._options
        return report(
            self.dynamics,
            self.question,
            self.goal,
            options,
            converged=converged,
            seconds=seconds,
            seed=self._seed,
            **fields,
        )
