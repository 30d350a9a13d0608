"""The one sampling loop: exact paths less controls of known mean, in rounds, until the goal is met."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from .ledger import Ledger, Round
from .limit_route import FIRST_LIMIT_PATH, limit_paths_per_pair, limit_sampler
from .options import Goal
from .plan import Plan
from .runner import Runner, batches
from .sampler import Sampler
from .stopping import Outlook, outlook, round_size
from .tally import Frame, Tally

_FEWEST_LIMIT_PATHS = 100


@dataclass(frozen=True)
class Summariser:
    """The task of a worker: paths in, a small `Tally` out."""

    sampler: Sampler
    frame: Frame

    def __call__(self, ids: range, beta: np.ndarray, cancel: np.ndarray) -> Tally:
        return Tally.of(self.sampler.sample(ids, cancel), self.frame, beta)


class Loop:
    """``ledger`` is replaced whole after each batch, so an interrupt always finds it consistent."""

    def __init__(
        self, plan: Plan, ledger: Ledger, goal: Goal, runner: Runner, report: Callable[[Ledger], None]
    ) -> None:
        self.plan, self.ledger, self.goal, self.runner, self.report = plan, ledger, goal, runner, report
        self._pairs = Summariser(plan.sampler, plan.frame)
        self._singles = None
        if plan.limit and ledger.limit and ledger.limit.route == "sampling":
            self._singles = Summariser(limit_sampler(plan), Frame.plain(ledger.limit.centre))

    def run(self) -> Outlook:
        while True:
            if not self.ledger.round.paths:
                state = self._outlook()
                if state.finished:
                    return state
                self.ledger = replace(self.ledger, round=self._next_round(state.total))
            self._draw_singles()
            self._draw_pairs()

    def _outlook(self) -> Outlook:
        ledger, goal = self.ledger, self.goal
        answer = ledger.answer(goal.confidence)
        return outlook(ledger, answer, goal, self.plan.sampler.question, self.runner.deadline < np.inf)

    def _next_round(self, total: float) -> Round:
        ledger, plan, tally = self.ledger, self.plan, self.ledger.tally
        count = round_size(ledger, self.goal, total)
        fitted = tally.products[0, 0, 0] >= 100
        beta = tally.best_beta(plan.frame) if fitted else plan.frame.beta.copy()
        work = tally.work / tally.count if fitted else plan.work
        result = Round(beta, count, plan.sampler.batch_size(count, work))
        if self._singles and (limit := ledger.limit):
            singles = limit.tally
            ratio = limit_paths_per_pair(ledger, self.goal, tally.count + count, work)
            beta[:, 0] *= ratio / (1 + ratio) if singles.count else 1.0  # the limit's mean is itself uncertain
            wanted = max(ratio * (tally.count + count), min(_FEWEST_LIMIT_PATHS, 4 * count))
            result.limit_paths = max(int(wanted) - singles.count, 0)
            single_work = singles.work / singles.count if singles.count else work
            result.limit_batch = self._singles.sampler.batch_size(result.limit_paths + 1, single_work)
        return result

    def _draw_singles(self) -> None:
        plan, limit = self.ledger.round, self.ledger.limit
        if not (self._singles and limit):
            return
        ranges = batches(FIRST_LIMIT_PATH + limit.tally.count, plan.limit_paths, plan.limit_batch)
        for tally in self.runner.anywhere(self._singles, ((ids, self._singles.frame.beta) for ids in ranges)):
            limit = replace(limit, tally=limit.tally + replace(tally, warnings=()))
            plan = replace(plan, limit_paths=plan.limit_paths - tally.count)
            self.ledger = replace(self.ledger, limit=limit, round=plan)
            self.report(self.ledger)

    def _draw_pairs(self) -> None:
        ledger, beta = self.ledger, self.ledger.round.beta
        ranges = batches(ledger.next_path, ledger.round.paths, ledger.round.batch)
        for tally in self.runner.anywhere(self._pairs, ((ids, beta) for ids in ranges)):
            left = replace(ledger.round, paths=ledger.round.paths - tally.count)
            ledger = replace(ledger, tally=ledger.tally + tally, next_path=ledger.next_path + tally.count, round=left)
            if ledger.limit and self.plan.limit:
                ledger.limit = replace(ledger.limit, weight=ledger.limit.weight + tally.count * beta[:, 0])
            if not left.paths or not ledger.history or ledger.paths > 1.3 * ledger.history[-1][0]:
                ledger.history = [*ledger.history, self._milestone(ledger)]
            self.ledger = ledger
            self.report(ledger)

    def _milestone(self, ledger: Ledger) -> tuple[int, float, float]:
        confidence = self.goal.confidence
        crude = ndtri(0.5 + confidence / 2) * np.sqrt(ledger.tally.value_variance[-1] / ledger.paths)
        return ledger.paths, float(ledger.answer(confidence).half_width[-1]), float(crude)
