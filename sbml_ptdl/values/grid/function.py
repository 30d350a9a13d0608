"""The grid solution as a value function. It follows thresholds, switches and other basins as no polynomial does."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from ..._arrays import packed, unpacked
from ..._errors import UnsupportedError
from ...kernels.generator.evaluation import chain_rates
from ...kernels.simulator import Simulator
from ...network.formulas.tree import Formula
from ..interface import FitBudget, ValueFunction
from ..linear.adjoint import Adjoint
from ..snapshots import Snapshots
from .passage import PassageTable
from .solution import BLOCK, MANY_OBSERVABLES, GridTable, solve_on_grid


def grid_work(pilot: Snapshots) -> float:
    """A model of the nanoseconds that the solution takes, which do not grow with the number of times."""
    count = float(len(pilot.observables))
    count = count if count < MANY_OBSERVABLES else MANY_OBSERVABLES + count / 8
    return 3e7 + 9e7 * count if pilot.wide_dimensions < 2 else 3e8 + 1.5e8 * count


def fit_grid(linear: Adjoint, budget: FitBudget) -> list[ValueFunction]:
    pilot = linear.pilot
    with suppress(UnsupportedError):
        if budget.affords(work := grid_work(pilot)):
            solve = partial(GridValue, pilot.simulator, pilot.observables, pilot.times, pilot.extremes)
            (function,) = budget.each(solve, [budget.poll])  # on a thread, which the clock can abandon
            budget.spend(work)  # only now, as a refusal is quick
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
        dynamics, self.tables = simulator.dynamics, list[GridTable | PassageTable]()
        plain = [o for o, observable in enumerate(observables) if observable not in dynamics.passages]
        if plain:
            self.tables.append(solve_on_grid(dynamics, [observables[o] for o in plain], times, extremes, poll))
        for passage in (dynamics.passages[f] for f in observables if f in dynamics.passages):
            table = solve_on_grid(dynamics, [passage.condition], times, extremes, poll, passage)
            self.tables.append(PassageTable(dynamics, passage, table, times))
        self._order = np.argsort([*plain, *(o for o in range(len(observables)) if o not in plain)])
        self.cost = sum(table.work for table in self.tables) + 5.0 * len(dynamics.reactions)

    def _joined(self, parts: list[np.ndarray]) -> np.ndarray:
        """Each table's (point, observable, ...), as (point, ..., observable)."""
        return np.moveaxis(parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)[:, self._order], 1, -1)

    @staticmethod
    def _flat(times: Any, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.broadcast_to(times, states.shape[:-1]).ravel(), states.reshape(-1, states.shape[-1])

    def value(self, times: Any, states: np.ndarray) -> np.ndarray:
        points = self._flat(times, states)
        return self._joined([table.value(*points) for table in self.tables]).reshape(*states.shape[:-1], -1)

    def final(self, moment: int, states: np.ndarray) -> np.ndarray:
        return self._joined([table.final(moment, states) for table in self.tables])

    def integral(self, times: np.ndarray, states: np.ndarray, widths: np.ndarray) -> np.ndarray:
        sums = []
        for first in range(0, len(states), step := max(BLOCK // len(widths), 1)):
            points = self._flat(times[first : first + step], states[first : first + step])
            rates = chain_rates(self.simulator, *points)
            residual = self._joined([table.residual(*points, rates) for table in self.tables])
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
