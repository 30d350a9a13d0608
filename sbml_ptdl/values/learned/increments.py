"""The noise of each species in each bin of a path: what its firings added, less the integral of its drift.

Its mean is zero, whatever has happened before the bin.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...kernels.chain.rate_integrals import to_drifts, with_rate_integrals
from ...kernels.generator.evaluation import Features, change_matrix
from ...kernels.simulator import Paths, Simulator
from ..schedule import Schedule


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
        return Simulator(with_rate_integrals(self.plain.dynamics), "exact", "lanes") if self.summed else self.plain

    @cached_property
    def _to_drifts(self) -> np.ndarray:
        changes = change_matrix(self.plain)[: len(self.plain.dynamics.reactions)].toarray()
        return to_drifts(changes[:, self.species])

    @property
    def size(self) -> int:
        return len(self.plain.dynamics.variables)

    @cached_property
    def _drifts(self) -> Features:
        return Features.linear(self.plain, np.zeros(self.size))

    @property
    def cost(self) -> float:
        """A model of the nanoseconds that one bin takes, with its records."""
        stop = self.simulator.stop_cost
        return 4.0 * len(self.species) + (stop if self.summed else 2 * stop + self._drifts.cost)

    def schedule(self, times: np.ndarray, edges: np.ndarray) -> Schedule:
        return Schedule.edged(times, edges, not self.summed)

    def of(self, paths: Paths, schedule: Schedule) -> tuple[np.ndarray, np.ndarray]:
        """The states (path, edge, variable) and the noise (path, bin, species)."""
        assert paths.exact is not None and paths.events is not None
        if self.summed:
            states, drifts = paths.exact[..., : self.size], paths.exact[..., self.size :] @ self._to_drifts
            noise = np.diff(np.subtract(states.take(self.species, axis=2), drifts, out=drifts), axis=1)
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
