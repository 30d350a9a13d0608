"""The linear value function u = c(t)·x: dc/dt = −Jᵀc, with J the drift's Jacobian averaged over the pilot."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..kernels.pointwise import change_matrix, slopes
from ..network.derivative import gradient
from ..network.formula import RELATIONS, STEPS, TIME, symbols, walk
from . import time_grid
from .pilot import Pilot

# Collocation at the Radau points is L-stable, and gives a cubic that is continuous from one interval to the next.
_NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = _NODES[:, None] ** np.arange(1, 4)
_SLOPES = np.arange(1, 4) * _NODES[:, None] ** np.arange(3)
_DENSE_UP_TO = 50  # variables
_RAMP = 1e-9  # of the horizon: the interval over which c makes the jump that a timed event calls for


def _terminal(pilot: Pilot, moment: int) -> np.ndarray:
    """The mean gradient of each observable at an output time, as (variable, observable)."""
    dynamics, time = pilot.simulator.dynamics, pilot.times[moment]
    states = pilot.states[:, pilot.schedule.outputs[moment]]
    result = np.zeros((states.shape[1], len(pilot.observables)))
    for o, observable in enumerate(pilot.observables):
        if any(node.op in RELATIONS or node.op in STEPS for node in walk([observable])):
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


def _through_events(pilot: Pilot, time: float, c: np.ndarray) -> np.ndarray:
    """The coefficients just before the events at ``time``, given those just after."""
    dynamics, size = pilot.simulator.dynamics, len(c)
    rows = pilot.events[pilot.events[:, 1] == time]
    before, after = rows[:, 2 : 2 + size], rows[:, 2 + size :]
    result, done = c.copy(), set()
    for assignment in (a for event in dynamics.events for a in event.assignments):
        i, value = dynamics.index[assignment.target], assignment.value * assignment.factor
        explains = np.allclose(dynamics.evaluate([value], before, time)[:, 0], after[:, i])
        if i not in done and explains and (before[:, i] != after[:, i]).any():
            done.add(i)
            result[i] -= c[i]
            for leaf, slope in gradient(value, dynamics.index).items():
                if leaf is not TIME:
                    result[dynamics.index[leaf.value]] += (
                        np.nan_to_num(dynamics.evaluate([slope], before, time).mean()) * c[i]
                    )
    return result


class Adjoint:
    """``cubics[k]`` is c on interval k of ``knots``, indexed (output, power, variable) as in `PolynomialValue`.

    ``importance`` scores each variable by how much of the drift's nonlinearity, weighted by c, it takes part in.
    """

    def __init__(self, pilot: Pilot, poll: Callable[[], None]) -> None:
        self.pilot, self.size = pilot, pilot.states.shape[2]
        simulator = pilot.simulator
        self._changes = change_matrix(simulator)
        channel, column = np.array([s[:2] for s in simulator.channels.slopes], int).reshape(-1, 2).T
        self._kept = np.flatnonzero(column < self.size)
        self._channel, self._column = channel[self._kept], column[self._kept]
        # Jᵀ is the sum over these entries of weight·slope.
        entries = self._changes[self._channel].tocoo()
        self._slope, self._rows, self._columns = entries.row, self._column[entries.row], entries.col
        self._weights = entries.data

        ramps = pilot.timed_events - _RAMP * pilot.times[-1]
        self.knots = np.union1d(time_grid.knots(pilot.times, pilot.timed_events, self._fastest()), ramps[ramps > 0])
        self.importance = np.zeros(self.size)
        self.cubics: list[np.ndarray] = []
        self._solve(poll)

    def _slopes(self, times: Any, states: np.ndarray) -> np.ndarray:
        return slopes(self.pilot.simulator, times, states)[..., self._kept]

    def _speed(self, mean_slopes: np.ndarray) -> float:
        diagonal = self._rows == self._columns
        decay = np.bincount(self._rows[diagonal], (self._weights * mean_slopes[self._slope])[diagonal], self.size)
        return float(np.abs(decay).max(initial=0.0))

    def _fastest(self) -> float:
        pilot = self.pilot
        looks = np.union1d(pilot.schedule.outputs[-8:], np.linspace(0, pilot.states.shape[1] - 1, 8).astype(int))
        return max(self._speed(self._slopes(pilot.when[:16, k], pilot.states[:16, k]).mean(axis=0)) for k in looks)

    def _solver(self, rows: np.ndarray, columns: np.ndarray, values: np.ndarray, size: int) -> Callable[..., Any]:
        if self.size > _DENSE_UP_TO:
            return splu(sparse.csc_array((values, (rows, columns)), shape=(size, size))).solve
        matrix = np.bincount(rows * size + columns, values, size * size).reshape(size, size)
        return lambda right: np.linalg.solve(matrix, right)

    def _collocate(self, at_nodes: np.ndarray, length: float, c: np.ndarray) -> np.ndarray:
        """The cubic from ``c``, as (power, variable, output), given the mean slopes at the three nodes."""
        n, every = self.size, np.arange(self.size)
        entries = length * self._weights * at_nodes[:, self._slope]
        blocks = [(node, power) for node in range(3) for power in range(3)]
        rows = np.concatenate([node * n + part for node, _ in blocks for part in (self._rows, every)])
        columns = np.concatenate([power * n + part for _, power in blocks for part in (self._columns, every)])
        values = np.concatenate([v for b in blocks for v in (-_POWERS[b] * entries[b[0]], np.full(n, _SLOPES[b]))])
        stacked = (np.concatenate([node * n + self._rows for node in range(3)]), np.tile(self._columns, 3))
        right = sparse.coo_array((entries.ravel(), stacked), shape=(3 * n, n)) @ c
        return np.concatenate(
            [c[None], self._solver(rows, columns, values, 3 * n)(right.reshape(3 * n, -1)).reshape(3, n, -1)]
        )

    def _without_layer(self, mean_slopes: np.ndarray, length: float, c: np.ndarray) -> np.ndarray:
        """``c`` less the modes that die out too fast for an interval of this length to follow."""
        if length * self._speed(mean_slopes) < 10:
            return c
        every = np.arange(self.size)
        values = np.concatenate([-0.1 * length * self._weights * mean_slopes[self._slope], np.ones(self.size)])
        solve = self._solver(np.append(self._rows, every), np.append(self._columns, every), values, self.size)
        once = solve(c)
        return solve(2 * once - solve(once))

    def _solve(self, poll: Callable[[], None]) -> None:
        pilot = self.pilot
        c, bound, scale = np.zeros((self.size, 0)), np.zeros(0), np.zeros(0)
        for start, end in zip(self.knots[-2::-1], self.knots[:0:-1], strict=True):
            poll()
            part = pilot.between(start, end)
            values = self._slopes(part.times, part.states)
            mean, offset = part.weights @ values, part.left - part.weights @ part.left
            trend = (part.weights * offset) @ values / max(part.weights @ offset**2, 0.02)
            for moment in np.flatnonzero(pilot.times == end):
                terminal = _terminal(pilot, moment)
                spread = np.maximum(pilot.values[:, moment].std(axis=0), np.abs(terminal).max(axis=0, initial=0.0))
                c = np.hstack([self._without_layer(mean, part.length, terminal), c])
                bound, scale = np.append(4 * spread, bound), np.append(1 / np.where(spread > 0, spread, np.inf), scale)
            if end in pilot.timed_events:
                cubic = np.array([c, _through_events(pilot, end, c) - c, 0 * c, 0 * c])
            else:
                cubic = self._collocate(mean + np.outer(_NODES - part.weights @ part.left, trend), part.length, c)
            c = _bounded(cubic, pilot, start, bound)
            self.cubics.insert(0, cubic.transpose(2, 0, 1))
            effect = np.abs(self._changes @ (c * scale)).sum(axis=1)[self._channel]
            wobble = np.sqrt(part.weights @ (values - mean - np.outer(offset, trend)) ** 2)
            self.importance += (
                part.length * np.bincount(self._column, effect * wobble, self.size) * part.states.std(axis=0)
            )


def _bounded(cubic: np.ndarray, pilot: Pilot, start: float, bound: np.ndarray) -> np.ndarray:
    """c at the interval's start, shrunk in ``cubic`` too where it has outgrown ``bound``.

    The true value function is a martingale, so it never varies more than the observable. An averaged Jacobian can have
    growing modes that the paths do not have.
    """
    c = cubic.sum(axis=0)
    spread = (pilot.states[:, np.searchsorted(pilot.schedule.times, start)] @ c).std(axis=0)
    shrunk = c * np.minimum(1.0, bound / np.maximum(spread, 1e-300))
    cubic[1] += shrunk - c
    return cubic.sum(axis=0)
