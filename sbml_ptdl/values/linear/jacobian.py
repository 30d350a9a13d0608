"""The drift's Jacobian J, averaged over pilot paths, and the linear systems of dc/dt = −Jᵀc."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...kernels.generator.evaluation import change_matrix, slopes
from ...network.formulas.derivative import gradient
from ...network.formulas.shape import is_abrupt
from ...network.formulas.tree import TIME, symbols
from ..snapshots import Snapshots

# Collocation at the Radau points is L-stable, and gives a cubic that is continuous from one interval to the next.
NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = NODES[:, None] ** np.arange(1, 4)
_SLOPES = np.arange(1, 4) * NODES[:, None] ** np.arange(3)
_DENSE_UP_TO = 120  # unknowns


def _solved(matrix: sparse.coo_array, right: np.ndarray) -> np.ndarray:
    return splu(matrix.tocsc()).solve(right) if len(right) > _DENSE_UP_TO else np.linalg.solve(matrix.toarray(), right)


def _latches(pilot: Snapshots) -> sparse.csr_array:
    """The matrix that rewrites a variable in terms of the species whose first molecule sets it through an event.

    A firing that triggers an event has the event's effect. The generator accounts for that only if the value function
    reads the species in place of the event's target, as when "dead > 0" sets "alive" to 0.
    """
    dynamics, size = pilot.simulator.dynamics, pilot.states.shape[2]
    start, states = np.array(dynamics.initial), pilot.states.reshape(-1, size)
    causes: dict[int, dict[int, float]] = {}
    for event in dynamics.events:
        read = [dynamics.index[name] for name in symbols(event.trigger) if name in dynamics.index]
        if len(read) == 1 and not event.trigger.timed and dynamics.variables[read[0]] in dynamics.reacting:
            pair = np.array([start, start + np.eye(1, size, read[0])[0]])
            if dynamics.evaluate([event.trigger], pair)[:, 0].tolist() == [0, 1]:
                for a in event.assignments:
                    i = dynamics.index[a.target]
                    causes.setdefault(i, {})[read[0]] = dynamics.evaluate([a.value * a.factor], pair[1])[0] - start[i]
    matrix = sparse.eye_array(size).tolil()
    for i, steps in causes.items():
        if np.allclose(states[:, i] - start[i], sum((states[:, s] - start[s]) * step for s, step in steps.items())):
            matrix[i, i] = 0.0
            matrix[i, list(steps)] = list(steps.values())
    return matrix.tocsr()


def _terminal_slopes(pilot: Snapshots, moment: int) -> np.ndarray:
    """The mean gradient of each observable at an output time, as (variable, observable)."""
    dynamics, time = pilot.simulator.dynamics, pilot.times[moment]
    states = pilot.states[:, pilot.schedule.outputs[moment]]
    result = np.zeros((states.shape[1], len(pilot.observables)))
    for o, observable in enumerate(pilot.observables):
        if is_abrupt(observable):
            # A step has no slope, so take its difference across the spread of the paths.
            for i in (dynamics.index[name] for name in symbols(observable) if name in dynamics.index):
                reach = np.eye(1, states.shape[1], i)[0] * max(0.7 * states[:, i].std(), 1.0)
                ends = dynamics.evaluate([observable], np.array([states + reach, states - reach]), time)
                result[i, o] = np.nan_to_num(ends[0] - ends[1], posinf=0, neginf=0).mean() / (2 * reach[i])
            continue
        for leaf, slope in gradient(observable, dynamics.index).items():
            if leaf is not TIME:
                values = dynamics.evaluate([slope], states, time)
                result[dynamics.index[leaf.value], o] = np.nan_to_num(values, posinf=0, neginf=0).mean()
    return result


class MeanJacobian:
    """J is given by the mean of each of ``slopes``: the derivative of rate ``channel`` by variable ``column``."""

    def __init__(self, pilot: Snapshots) -> None:
        self.simulator, self.size = pilot.simulator, pilot.states.shape[2]
        self.changes, self.rewrite = change_matrix(self.simulator), _latches(pilot)
        channel, column = np.array([s[:2] for s in self.simulator.channels.slopes], int).reshape(-1, 2).T
        self._kept = np.flatnonzero(column < self.size)
        self.channel, self.column = channel[self._kept], column[self._kept]
        # Jᵀ is the sum over these entries of weight·slope.
        moved = self.changes[self.channel].tocoo()
        read = self.rewrite[self.column[moved.row]].tocoo()
        self._slope, self._rows, self._columns = moved.row[read.row], read.col, moved.col[read.row]
        self._weights = moved.data[read.row] * read.data

    def slopes(self, times: Any, states: np.ndarray) -> np.ndarray:
        return slopes(self.simulator, times, states)[..., self._kept]

    def terminal(self, pilot: Snapshots, moment: int) -> np.ndarray:
        """c at an output time, as (variable, observable)."""
        return self.rewrite.T @ _terminal_slopes(pilot, moment)

    def without_idle_growth(self, slopes: np.ndarray, absent: Any) -> np.ndarray:
        """``slopes`` (..., slope), less those by which a species that is ``absent`` from every path would multiply.

        Such growth ends in saturation, which no path has shown. It would value one molecule at e^(rate·time).
        """
        diagonal = np.flatnonzero((self._rows == self._columns) & absent[self._rows])
        if not len(diagonal):
            return slopes
        gains = self._weights[diagonal] * slopes.reshape(-1, slopes.shape[-1]).mean(axis=0)[self._slope[diagonal]]
        grows = np.bincount(self._rows[diagonal], gains, self.size)[self._rows[diagonal]] > 0
        return slopes * ~np.isin(np.arange(slopes.shape[-1]), self._slope[diagonal[grows & (gains > 0)]])

    def speed(self, mean_slopes: np.ndarray) -> float:
        """The fastest rate at which a variable relaxes."""
        diagonal = self._rows == self._columns
        decay = np.bincount(self._rows[diagonal], (self._weights * mean_slopes[self._slope])[diagonal], self.size)
        return float(np.abs(decay).max(initial=0.0))

    def collocate(self, at_nodes: np.ndarray, length: float, c: np.ndarray) -> np.ndarray:
        """The cubic that goes back from ``c``, as (power, variable, output), given the mean slopes at the `NODES`."""
        n, every = self.size, np.arange(self.size)
        entries = length * self._weights * at_nodes[:, self._slope]
        blocks = [(node, power) for node in range(3) for power in range(3)]
        rows = np.concatenate([node * n + part for node, _ in blocks for part in (self._rows, every)])
        columns = np.concatenate([power * n + part for _, power in blocks for part in (self._columns, every)])
        values = np.concatenate([v for b in blocks for v in (-_POWERS[b] * entries[b[0]], np.full(n, _SLOPES[b]))])
        right = np.zeros((3, *c.shape))
        np.add.at(right.swapaxes(0, 1), self._rows, entries.T[:, :, None] * c[self._columns, None])
        matrix = sparse.coo_array((values, (rows, columns)), shape=(3 * n, 3 * n))
        solution = _solved(matrix, right.reshape(3 * n, c.shape[1]))
        return np.concatenate([c[None], solution.reshape(right.shape)])
