"""Variance that a sample has not met yet.

When a control removes nearly all the variance, what is left sits in rare events, and a small sample has none of them.
The rates tell how often each reaction is expected to fire even if none has. For the rare ones, probes make them fire
and measure what that does to the residual.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..kernels.pointwise import chain_rates
from ..limit.pilot import Pilot
from ..network.derivative import gradient
from ..network.dynamics import Dynamics
from ..network.evaluate import evaluate
from ..network.formula import LOGICAL, RELATIONS, STEPS, Formula, symbols, walk
from ..network.partition import influenced

SEEN = 30.0  # once a sample is expected to hold this many of an event, its variance shows it
MOST_PROBES = 16


@dataclass(frozen=True)
class Guard:
    """All arrays end in the output."""

    indicator: np.ndarray
    step: np.ndarray  # what one firing does to the observable
    surprise: np.ndarray  # what an event of unknown, small probability would do to the residual
    rare_rates: np.ndarray  # (event,): how many a path has
    rare_variances: np.ndarray  # (event, output): what they add to one path's variance
    integrated: bool  # the paths carry the error of an ODE solver

    @staticmethod
    def blind(observables: Sequence[Formula], times: np.ndarray, integrated: bool = False) -> "Guard":
        """A guard that knows only the observables."""
        indicator = np.tile([f.op in RELATIONS or f.op in LOGICAL for f in observables], len(times))
        step = np.repeat(times > 0, len(observables)).astype(float)
        return Guard(indicator, step, 0 * step, np.zeros(0), np.zeros((0, len(step))), integrated)

    def with_rare(self, rates: np.ndarray, variances: np.ndarray) -> "Guard":
        rates, variances = np.append(self.rare_rates, rates), np.vstack([self.rare_variances, variances])
        return replace(self, rare_rates=rates, rare_variances=variances)

    def unseen(self, count: int, value_variance: np.ndarray, quantile: float) -> np.ndarray:
        """What to add to the variance of one path when ``count`` have been seen."""
        hardly_moves = self.indicator | (value_variance * count < SEEN * self.step**2)
        size = np.maximum(self.surprise, self.step * hardly_moves)
        # The rule of three: an event that was never seen may still have a probability of about 3/count.
        never_seen = 0.75 * max(quantile**2, 3.0) * size**2 / count
        return never_seen + np.exp(-3 * count * self.rare_rates / SEEN) @ self.rare_variances


def firing_effects(dynamics: Dynamics, observable: Formula, states: np.ndarray, time: float) -> np.ndarray:
    """The most that each reaction changes ``observable`` at ``states``."""
    read = {name: states[:, dynamics.index[name]] for name in symbols(observable) if name in dynamics.index}
    touching = [j for j, r in enumerate(dynamics.reactions) if any(n in r.changes or n in r.varying for n in read)]
    moved = {
        name: x
        + np.array([dynamics.reactions[j].changes.get(name, name in dynamics.reactions[j].varying) for j in touching])[
            :, None
        ]
        for name, x in read.items()
    }
    effects = np.zeros(len(dynamics.reactions))
    if touching:
        before, after = (evaluate(observable, {**dynamics.constants, **values}, time) for values in (read, moved))
        effects[touching] = np.nan_to_num(np.abs(after - before), posinf=0.0).max(axis=1)
    return effects


def _is_conserved_if_steps_are_zero(dynamics: Dynamics, observable: Formula) -> bool:
    """Whether ``observable`` is linear in variables that only reactions change."""
    curved = any(name in dynamics.index for name in symbols(*gradient(observable, dynamics.index).values()))
    assigned = {*dynamics.rate_rules, *(a.target for event in dynamics.events for a in event.assignments)}
    return not _is_abrupt(observable) and not curved and assigned.isdisjoint(symbols(observable))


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


class Rarities:
    """What the pilot shows of reactions that seldom or never fire."""

    def __init__(self, pilot: Pilot) -> None:
        self.pilot = pilot
        self.per_path = np.array([self._expected(path).sum(axis=0) for path in range(len(pilot.states))])
        self.expected = self.per_path.mean(axis=0)

    def _expected(self, path: int) -> np.ndarray:
        """Firings in each bin of one path, as (snapshot, reaction)."""
        pilot = self.pilot
        return chain_rates(pilot.simulator, pilot.when[path], pilot.states[path]) * pilot.schedule.widths[:, None]

    def pushes(self, paths: float, most: int, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Probes for the reactions that ``paths`` paths would seldom meet.

        Gives the pilot path that each probe repeats, the times and reactions of its pushes, and the expected number
        of firings that it stands for. Each push is placed where the reaction is likeliest to fire unaided.
        """
        rare = np.flatnonzero((self.expected > 0) & (self.expected * paths < SEEN))
        rare = rare[np.argsort(self.expected[rare])]
        count = min(most, 4 * len(rare))
        group = -(-len(rare) // max(count, 1))
        reactions = rare[np.arange(count * group) * len(rare) // max(count * group, 1)].reshape(count, group)
        shares = self.expected[reactions] / np.bincount(reactions.ravel())[reactions]
        random, ids, times = np.random.default_rng(seed), np.zeros(count, int), np.zeros(reactions.shape)
        for probe, chosen in enumerate(reactions):
            odds = (self.per_path[:, chosen] / self.expected[chosen]).sum(axis=1)
            ids[probe] = path = random.choice(len(odds), p=odds / odds.sum())
            running = np.cumsum(self._expected(path)[:, chosen], axis=0)
            times[probe] = self.pilot.when[path, (running < random.random(group) * running[-1]).sum(axis=0)]
        order = np.argsort(times, axis=1)
        sorted_times, sorted_reactions = (np.take_along_axis(array, order, axis=1) for array in (times, reactions))
        return ids, sorted_times, sorted_reactions, shares.max(axis=1, initial=0.0)

    def dormant_effect(self, value: Callable[[float, np.ndarray], np.ndarray]) -> np.ndarray:
        """The most that one firing of a reaction whose rate was always zero would change the linear ``value``."""
        pilot, dynamics = self.pilot, self.pilot.simulator.dynamics
        # A rate that is zero at a state of distinct large amounts too is switched off by a constant.
        crowded = 1e6 + np.arange(len(dynamics.variables), dtype=float)
        asleep = [r for r, expected in zip(dynamics.reactions, self.expected, strict=True) if not expected][:500]
        rates = dynamics.evaluate([r.rate for r in asleep], np.array([crowded, 0 * crowded + 1]), pilot.times[-1])
        asleep = [
            r for r, rate in zip(asleep, rates.T, strict=True) if rate.any() or r.rate.timed or _is_abrupt(r.rate)
        ]
        moved = np.array([[r.changes.get(name, 0.0) for name in dynamics.variables] for r in asleep] + [0 * crowded])
        looks = np.union1d(pilot.times[-1] * np.linspace(0, 1, 9), pilot.times)
        changes = [value(time, pilot.centre + moved) for time in looks]
        return np.max([np.abs(change - change[-1]).max(axis=0) for change in changes], axis=0)


def _is_abrupt(formula: Formula) -> bool:
    return any(node.op in RELATIONS | LOGICAL | STEPS | {"min", "max"} for node in walk([formula]))
