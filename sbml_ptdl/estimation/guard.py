"""Variance that a sample has not met yet.

When a control removes nearly all the variance, what is left sits in rare events, and a small sample has none of them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..network.dynamics import Dynamics
from ..network.formulas.derivative import gradient
from ..network.formulas.evaluate import evaluate
from ..network.formulas.tree import LOGICAL, RELATIONS, STEPS, Formula, is_condition, symbols, walk
from ..network.partition import influenced

SEEN = 30.0  # once a sample is expected to hold this many of an event, its variance shows it


@dataclass(frozen=True)
class Guard:
    """All arrays end in the output."""

    indicator: np.ndarray
    step: np.ndarray  # what one firing does to the observable
    surprise: np.ndarray  # what an event of unknown, small probability would do to the residual
    rare_rates: np.ndarray  # (event,): how many a path has
    rare_variances: np.ndarray  # (event, output): what they add to one path's variance
    solver_error: np.ndarray  # allowed for an ODE solver that the paths themselves need

    @staticmethod
    def blind(observables: Sequence[Formula], times: np.ndarray) -> "Guard":
        """A guard that knows only the observables."""
        indicator = np.tile([is_condition(f) for f in observables], len(times))
        step = np.repeat(times > 0, len(observables)).astype(float)
        return Guard(indicator, step, 0 * step, np.zeros(0), np.zeros((0, len(step))), 0 * step)

    def with_rare(self, rates: np.ndarray, variances: np.ndarray) -> "Guard":
        rates, variances = np.append(self.rare_rates, rates), np.vstack([self.rare_variances, variances])
        return replace(self, rare_rates=rates, rare_variances=variances)

    def unseen(self, count: int, value_variance: np.ndarray, quantile: float) -> np.ndarray:
        """What to add to the variance of one path when ``count`` have been seen."""
        hardly_moves = value_variance * count < SEEN * self.step**2
        size = np.maximum(self.surprise, self.step * hardly_moves)
        # The rule of three: an event that was never seen may still have a probability of about 3/count.
        never_seen = 0.75 * max(quantile**2, 3.0) * size**2 / count
        return never_seen + np.exp(-3 * count * self.rare_rates / SEEN) @ self.rare_variances


def solver_error(size: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """What an ODE solver may be off by in the mean of an output of this ``size`` and ``spread``."""
    return 1e-7 * np.abs(size) + 1e-6 * spread


def firing_effects(dynamics: Dynamics, observable: Formula, states: np.ndarray, time: float) -> np.ndarray:
    """The most that each reaction changes ``observable`` at ``states``."""
    read = {name: states[:, dynamics.index[name]] for name in symbols(observable) if name in dynamics.index}
    touching = {j: r for j, r in enumerate(dynamics.reactions) if any(n in r.changes or n in r.varying for n in read)}
    steps = {name: [r.changes.get(name, name in r.varying) for r in touching.values()] for name in read}
    moved = {name: x + np.array(steps[name])[:, None] for name, x in read.items()}
    effects = np.zeros(len(dynamics.reactions))
    if touching:
        before, after = (evaluate(observable, {**dynamics.constants, **values}, time) for values in (read, moved))
        effects[list(touching)] = np.nan_to_num(np.abs(after - before), posinf=0.0).max(axis=1)
    return effects


def _is_conserved_if_steps_are_zero(dynamics: Dynamics, observable: Formula) -> bool:
    """Whether ``observable`` is linear in variables that only reactions change."""
    curved = any(name in dynamics.index for name in symbols(*gradient(observable, dynamics.index).values()))
    assigned = {*dynamics.rate_rules, *(a.target for event in dynamics.events for a in event.assignments)}
    return not is_abrupt(observable) and not curved and assigned.isdisjoint(symbols(observable))


def observable_steps(
    dynamics: Dynamics, observables: Sequence[Formula], times: np.ndarray, states: np.ndarray
) -> np.ndarray:
    """`Guard.step`, from ``states`` (path, time, variable). It is zero only where chance cannot move an output."""
    by_lot = {a.target for event in dynamics.events if event.priority for a in event.assignments}
    random = influenced(dynamics, {*dynamics.reacting, *by_lot})
    steps = np.zeros((len(times), len(observables)))
    for o, observable in enumerate(observables):
        if not random.isdisjoint(symbols(observable)):
            fallback = 0.0 if _is_conserved_if_steps_are_zero(dynamics, observable) else 1.0
            for k in np.flatnonzero(times):
                steps[k, o] = (
                    firing_effects(dynamics, observable, states[:16, k], times[k]).max(initial=0.0) or fallback
                )
    return steps.ravel()


def is_abrupt(formula: Formula) -> bool:
    return any(node.op in RELATIONS | LOGICAL | STEPS | {"min", "max"} for node in walk([formula]))
