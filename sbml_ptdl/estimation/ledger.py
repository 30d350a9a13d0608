"""Everything that an estimate is computed from, and that a checkpoint stores."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from .guard import Guard, solver_error
from .tally import Tally

_ROUNDING = 4e-15
_CLEARLY_WORSE = 1.5  # as happens when a polynomial meets a path far from those it was fitted on


class Answer(NamedTuple):
    """Arrays over the outputs. ``stderr`` holds every source of error; the last three are its parts, squared."""

    mean: np.ndarray
    stderr: np.ndarray
    half_width: np.ndarray
    from_paths: np.ndarray
    from_limit: np.ndarray
    numerical: np.ndarray


@dataclass
class Limit:
    """The PDMP's mean, less the centre that the PDMP control is measured from."""

    route: str
    centre: np.ndarray
    offset: np.ndarray  # by a route without sampling
    error: np.ndarray
    tally: Tally  # by sampling
    weight: np.ndarray  # the sum over exact paths of the PDMP control's coefficient


@dataclass
class Round:
    """Paths that share one β. It is fixed before they are drawn, so fitting it adds no bias."""

    beta: np.ndarray
    paths: int = 0  # still to draw
    batch: int = 0
    limit_paths: int = 0
    limit_batch: int = 0


@dataclass
class Ledger:
    method: str
    control: str | None
    pivot: np.ndarray
    tally: Tally
    guard: Guard
    plain_guard: Guard  # of the plain average
    round: Round
    next_path: int  # every lower number has been used
    probes: int = 0
    limit: Limit | None = None
    notes: list[str] = field(default_factory=list)
    history: list[tuple[int, float, float]] = field(default_factory=list)  # paths, half-width, crude's half-width

    @property
    def paths(self) -> int:
        return self.next_path + self.probes

    def continuing(self, stored: "Ledger", same_plan: bool, variance: np.ndarray) -> "Ledger":
        """``stored``, carried on under the plan that this empty ledger was made for, whose paths have ``variance``."""
        if same_plan:
            return stored
        next_path = max(self.next_path, stored.next_path)
        if self.control and np.median(stored.tally.variance / (variance + 1e-300)) > 4:
            # Pooled with paths under a far better control, the stored ones would only widen the interval.
            return replace(self, next_path=next_path, history=stored.history)
        limit = stored.limit or self.limit
        if stored.limit and self.limit and (self.limit.route != "sampling" or stored.limit.route != "sampling"):
            # The limit's mean has been found anew, for the new tolerance.
            offset = (self.limit.offset + self.limit.centre - stored.limit.centre) * (self.limit.route != "sampling")
            limit = replace(self.limit, centre=stored.limit.centre, offset=offset, weight=stored.limit.weight)
        return replace(
            self,
            pivot=stored.pivot,
            tally=stored.tally.for_other_controls(self.round.beta.shape[1]),
            next_path=next_path,
            limit=limit,
            history=stored.history,
        )

    def answer(self, confidence: float) -> Answer:
        """Under the controls, but the plain average for an output that they made clearly worse."""
        controlled = self._answer(confidence)
        if not self.control:
            return controlled
        tally = replace(self.tally, residuals=self.tally.values)
        crude = replace(self, control=None, limit=None, tally=tally, guard=self.plain_guard)._answer(confidence)
        return Answer(*np.where(controlled.stderr > _CLEARLY_WORSE * crude.stderr, crude, controlled))

    def _answer(self, confidence: float) -> Answer:
        tally, guard, count = self.tally, self.guard, self.tally.count
        level = 0.5 + confidence / 2
        mean = self.pivot + (tally.residuals[0] / count if count else np.nan)
        if count < 2:
            return Answer(mean, *np.full((5, len(mean)), np.inf))
        spread, quantile = np.sqrt(tally.value_variance), float(ndtri(level))
        # The largest residual counts twice under a control: the sample's tail is the lighter for being small.
        extra = guard.unseen(count, tally.value_variance, quantile) + bool(self.control) * tally.largest / count
        from_paths, from_limit = (tally.variance + extra) / count, np.zeros(len(mean))
        # Heavy tails make the variance itself uncertain, which fewer degrees of freedom allow for (Satterthwaite).
        doubt = (tally.variance / count) ** 2 / _freedom(tally)
        numerical = _ROUNDING * (np.abs(mean) + 100 * spread) * (spread > 0) + guard.solver_error
        if limit := self.limit:
            beta = limit.weight / count
            mean, numerical = mean + beta * limit.offset, numerical + np.abs(beta) * limit.error
            numerical = numerical + np.abs(beta) * solver_error(limit.centre, spread)
            if limit.tally.count:
                mean = mean + beta * limit.tally.residuals[0] / limit.tally.count
                unseen = guard.unseen(limit.tally.count, limit.tally.variance, quantile)
                from_limit = beta**2 * (limit.tally.variance + unseen) / limit.tally.count
                doubt = doubt + from_limit**2 / _freedom(limit.tally)
        random = from_paths + from_limit
        freedom = np.clip(np.divide(random**2, doubt, out=np.full(len(mean), np.inf), where=doubt > 0), 1, count - 1)
        stderr = np.sqrt(random + numerical**2)
        half_width = np.maximum(stdtrit(freedom, level) * stderr, numerical)
        return Answer(mean, stderr, half_width, from_paths, from_limit, numerical**2)


def _freedom(tally: Tally) -> np.ndarray:
    return 2 * max(tally.count - 1, 1) / np.maximum(tally.kurtosis - 1, 2.0)
