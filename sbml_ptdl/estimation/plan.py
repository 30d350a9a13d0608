"""A way to sample, and what it is worth: variance times counted work. The clock plays no part."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from ..network.dynamics import Dynamics
from .guard import Guard
from .options import Goal
from .sampler import Sampler, Source
from .tally import Frame, Tally

FEWEST_PATHS = {False: 100, True: 200}  # before a tolerance may end a run: without a control, and with one
WORTHWHILE = 1.3  # the gain for which a control, or a second one, is taken on
EXPLORING = 0.04  # the share of the expected work that may go into a fit or a trial of unknown merit
LAUNCH_WORK = 3e6  # nanoseconds that GillesPy2's solver takes to start, as it must again after each switch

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
    plain_guard: Guard | None = None  # of the plain average, if there are controls
    notes: list[str] = field(default_factory=list)


class Merit:
    """``weights`` say how much each output's variance matters; with a tolerance, weight·variance is its paths."""

    def __init__(self, goal: Goal, pivot: np.ndarray, tally: Tally, guard: Guard) -> None:
        self.goal = goal
        self.crude = variance = tally.value_variance + guard.step**2 / tally.count
        if goal.has_tolerance:
            mean = np.abs(pivot + tally.values[0] / tally.count)
            scale = (
                goal.tolerance(np.maximum(mean, np.sqrt(variance / tally.count))) / ndtri(0.5 + goal.confidence / 2)
            ) ** 2
        else:
            scale = variance * len(variance)
        self.weights = np.divide(1.0, scale, out=0 * variance, where=variance * scale > 0)

    def need(self, variance: np.ndarray) -> float:
        """The outputs' variances as one number."""
        weighted = np.where(self.weights > 0, variance, 0.0) * self.weights
        return float(weighted.max() if self.goal.has_tolerance else weighted.sum())

    def paths(self, variance: np.ndarray) -> float:
        """How many will be drawn if each has this variance."""
        needed = max(self.need(variance), FEWEST_PATHS[True]) if self.goal.has_tolerance else math.inf
        return min(needed, self.goal.budget)

    def cost(self, plan: Plan) -> float:
        return (self.need(plan.variance) + 1e-300) * plan.work

    def prefer(self, simple: Plan | None, other: Plan | None) -> Plan | None:
        """``other`` only if it is clearly better: a trial's variances are noisy."""
        return other if other and (not simple or self.cost(other) * WORTHWHILE < self.cost(simple)) else simple
