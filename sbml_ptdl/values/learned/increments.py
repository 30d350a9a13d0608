"""The noise of each species in each bin of a path: what its firings added, less the integral of its drift.

Its mean is zero, whatever has happened before the bin.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...kernels.chain.products import products
from ...kernels.generator.evaluation import Features
from ...kernels.simulator import Paths, Simulator
from ...kernels.walkers import Walkers
from ...network.dynamics import Dynamics
from ...network.formulas.tree import ZERO, Formula, apply, number, symbol, total
from ...network.partition import SLACK
from ..schedule import Schedule


def _with_drifts(dynamics: Dynamics, species: Sequence[str]) -> Dynamics:
    """One more variable for each of the ``species``: the integral of its drift, under the availability rule."""
    terms: dict[str, list[Formula]] = {name: [] for name in species}
    for reaction, product in zip(dynamics.reactions, products(dynamics), strict=True):
        rate = product.formula
        if not product.plain:
            taken = [(name, -change) for name, change in reaction.changes.items() if change < 0]
            for name, amount in taken:
                rate = apply("if", apply("lt", symbol(name), number(amount - SLACK)), ZERO, rate)
            rate = apply("max", rate, ZERO)
        for name, change in reaction.changes.items():
            if name in terms:
                terms[name].append(rate if change == 1 else -rate if change == -1 else number(change) * rate)
    rules = {f"the integral of the drift of {name}": total(terms[name]) for name in species}
    return replace(
        dynamics,
        variables=(*dynamics.variables, *rules),
        initial=(*dynamics.initial, *[0.0] * len(rules)),
        rate_rules={**dynamics.rate_rules, **rules},
    )


@dataclass(frozen=True)
class Increments:
    """The integral is ``summed`` at every firing, which only lanes can do; or else sampled once in each bin."""

    plain: Simulator
    species: np.ndarray  # positions among the variables
    summed: bool

    def __reduce__(self) -> tuple[object, ...]:
        return Increments, (self.plain, self.species, self.summed)

    @cached_property
    def simulator(self) -> Simulator:
        """The source of the paths. Their first variables are the model's."""
        dynamics = self.plain.dynamics
        if not self.summed:
            return self.plain
        return Simulator(_with_drifts(dynamics, [dynamics.variables[i] for i in self.species]), "exact", "lanes")

    @property
    def size(self) -> int:
        return len(self.plain.dynamics.variables)

    @cached_property
    def _drifts(self) -> Features:
        return Features(self.plain, np.zeros(self.size), np.zeros((0, self.size)), [()])

    @property
    def cost(self) -> float:
        """A model of the nanoseconds that one bin takes, with its records."""
        stop = self.simulator.stop_cost
        return 4.0 * len(self.species) + (stop if self.summed else 2 * stop + self._drifts.cost)

    def schedule(self, times: np.ndarray, edges: np.ndarray) -> Schedule:
        return Schedule.edged(times, edges, not self.summed)

    def walkers(self, records: np.ndarray) -> Walkers:
        """Those of the `simulator`, from ``records`` (walker, number) of the plain one."""
        size = len(self.simulator.dynamics.variables)
        widened = np.insert(records, [self.size] * (size - self.size), 0.0, axis=1)
        return Walkers(widened[:, None], np.ones(len(records)), size)

    def of(self, paths: Paths, schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
        """The states (path, edge, variable) and the noise (path, bin, species)."""
        assert paths.exact is not None and paths.events is not None
        if self.summed:
            states = paths.exact[..., : self.size]
            noise = np.diff(states.take(self.species, axis=2) - paths.exact[..., self.size :], axis=1)
        else:
            states, drifts = paths.exact[:, ::2], self._drifts.at(paths.times[:, 1::2], paths.exact[:, 1::2])[1]
            noise = np.diff(states, axis=1) - schedule.widths[1::2, None] * drifts[..., : self.size]
            noise = noise.take(self.species, axis=2)
        # A record at an event's time is made after it.
        bins = np.searchsorted(schedule.edges, paths.events[:, 1]) - 1
        events = paths.events[bins >= 0]
        before, after = np.split(events[:, 2:], 2, axis=1)
        np.subtract.at(noise, (events[:, 0].astype(int), bins[bins >= 0]), (after - before)[:, self.species])
        return states, noise
