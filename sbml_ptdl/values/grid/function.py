"""The grid solution as a value function. It follows thresholds, switches and other basins as no polynomial does."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..._arrays import packed, unpacked
from ..._errors import UnsupportedError
from ...kernels.generator.evaluation import chain_rates
from ...kernels.simulator import Simulator
from ...limit.conservation import dependencies
from ...network.formulas.tree import Formula
from ..interface import FitBudget, ValueFunction
from ..linear.adjoint import Adjoint
from ..snapshots import Snapshots
from .solution import BLOCK, solve_on_grid


def grid_work(pilot: Snapshots) -> float:
    """A model of the nanoseconds that the solution takes, which do not grow with the number of times."""
    dynamics, count = pilot.simulator.dynamics, len(pilot.observables)
    free = len(dynamics.abundant) - len(dependencies(dynamics, sorted(dynamics.abundant)))
    return 2e7 + 6e7 * count if free < 2 else 2e8 + 1e8 * count


def fit_grid(linear: Adjoint, budget: FitBudget) -> list[ValueFunction]:
    pilot = linear.pilot
    with suppress(UnsupportedError):
        if budget.spend(grid_work(pilot)):
            function = GridValue(pilot.simulator, pilot.observables, pilot.times, pilot.extremes, budget.poll)
            budget.note(budget.left(function))
            return [function]
    return []


class GridValue(ValueFunction):
    """The solution on a grid around ``extremes``: each variable's least and greatest value, as two states."""

    name = "grid"

    def __init__(
        self,
        simulator: Simulator,
        observables: Sequence[Formula],
        times: np.ndarray,
        extremes: np.ndarray,
        poll: Callable[[], None],
    ) -> None:
        self.simulator, self.times, self.extremes = simulator, times, extremes
        self.table = solve_on_grid(simulator.dynamics, observables, times, extremes, poll)
        self.cost = self.table.work + 5.0 * len(simulator.dynamics.reactions)

    @staticmethod
    def _flat(times: Any, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.broadcast_to(times, states.shape[:-1]).ravel(), states.reshape(-1, states.shape[-1])

    def value(self, times: Any, states: np.ndarray) -> np.ndarray:
        return self.table.value(*self._flat(times, states)).transpose(0, 2, 1).reshape(*states.shape[:-1], -1)

    def final(self, moment: int, states: np.ndarray) -> np.ndarray:
        return self.table.final(states)

    def integral(self, times: np.ndarray, states: np.ndarray, widths: np.ndarray) -> np.ndarray:
        sums = []
        for first in range(0, len(states), step := max(BLOCK // len(widths), 1)):
            points = self._flat(times[first : first + step], states[first : first + step])
            residual = self.table.residual(*points, chain_rates(self.simulator, *points)).transpose(0, 2, 1)
            sums.append(widths @ residual.reshape(-1, len(widths), residual[0].size))
        return np.concatenate(sums)

    def stored(self) -> dict[str, Any]:
        """The table takes tens of megabytes, and follows from the model and the extremes without any path."""
        return {"kind": "grid", "extremes": packed(self.extremes)}

    @staticmethod
    def restored(
        stored: dict[str, Any], simulator: Simulator, observables: Sequence[Formula], times: np.ndarray, poll: Any
    ) -> "GridValue":
        extremes = unpacked(stored["extremes"], 2, len(simulator.dynamics.variables))
        return GridValue(simulator, observables, times, extremes, poll)
