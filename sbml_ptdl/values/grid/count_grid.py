"""A grid over the states that pilot paths of the exact chain visit, and the chain's generator on it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse

from ..._errors import UnsupportedError
from ...limit.conservation import dependencies
from ...limit.coordinates import Coordinates
from ...limit.rare_states import RareStates, explore
from ...limit.reduction import relevant
from ...network.dynamics import Dynamics
from ...network.formulas.tree import Formula, symbols
from ..snapshots import MOST_AXES, NARROW

_MOST_COUNTED = 7_000  # nodes of a grid that holds every count, which is far better than any coarser one
_MOST_NODES = (0, 3_000, 5_000)  # otherwise, by the number of axes
_MOST_LEVELS = (1_000, 100, 12)  # discrete states, likewise
_LONGEST_TABLE = 2**20


@dataclass(frozen=True)
class Axis:
    low: float
    spacing: float
    size: int

    @property
    def nodes(self) -> np.ndarray:
        return self.low + self.spacing * np.arange(self.size)

    def shifted(self, shift: float) -> sparse.csr_array:
        """The values at ``nodes + shift`` by cubic interpolation, which leans upwind and so damps wiggles."""
        position = np.clip(np.arange(self.size) + shift / self.spacing, 0, self.size - 1)
        width = min(4, self.size)
        first = np.clip(np.floor(position).astype(int) - 1, 0, self.size - width)
        weights = np.ones((self.size, width))
        for k in range(width):
            for other in set(range(width)) - {k}:
                weights[:, k] *= (position - first - other) / (k - other)
        # A cubic that leans downwind is unstable: next to the end that the shift points at, use a line.
        cell = np.minimum(position.astype(int), self.size - 2)
        ending = cell == (self.size - 2 if shift > 0 else 0)
        columns = first[:, None] + np.arange(width)
        weights[ending] = np.maximum(1 - np.abs(columns - position[:, None]), 0)[ending]
        rows, at = np.nonzero(weights)
        return sparse.csr_array((weights[rows, at], (rows, columns[rows, at])), shape=(self.size,) * 2)


@dataclass(frozen=True, eq=False)
class CountGrid:
    """Discrete ``levels`` times up to two ``axes``, which hold every count if those are few enough."""

    process: Coordinates
    reactions: list[int]  # the position in the whole model of each jump of the process
    levels: RareStates
    axes: list[Axis]

    def evaluate(self, formulas: Sequence[Formula]) -> np.ndarray:
        """An array (formulas, nodes), with zero where a formula has no finite value."""
        values = self.process.evaluate(formulas, self.levels.states, [axis.nodes for axis in self.axes])
        return np.nan_to_num(values.reshape(len(formulas), math.prod(values.shape[1:])), posinf=0, neginf=0)

    def generator(self) -> sparse.csr_array:
        count = len(self.levels)
        size = count * math.prod(axis.size for axis in self.axes)
        matrix = sparse.csr_array((size, size))
        rates, shifts = self.evaluate(self.process.jump_rates), self.process.shifts(self.process.free)
        for rate, shift, targets in zip(rates, shifts, self.levels.targets.T, strict=True):
            moved = sparse.eye_array(count, format="csr")[np.where(targets < 0, np.arange(count), targets)]
            parts = [axis.shifted(by) for axis, by in zip(self.axes, shift, strict=True)]
            move = reduce(lambda a, b: sparse.kron(a, b, format="csr"), parts, moved)
            matrix += sparse.diags_array(rate) @ (move - sparse.eye_array(size))
        return matrix

    def level_table(self) -> tuple[list[int], list[int], np.ndarray]:
        """Which discrete species tell the levels apart, how many counts each has, and a level for every combination."""
        implied = dependencies(self.process.dynamics, self.levels.names)
        keys = [i for i, name in enumerate(self.levels.names) if name not in implied]
        counts = np.rint(self.levels.states[:, keys]).astype(int).clip(0)
        shape = (counts.max(axis=0) + 1).tolist()
        if math.prod(shape) > _LONGEST_TABLE:
            raise UnsupportedError("the rare species have too many combinations for a grid")
        table = np.zeros(math.prod(shape), dtype=np.intp)
        table[counts @ strides(shape)] = np.arange(len(counts))
        return keys, shape, table


def strides(shape: Sequence[int]) -> np.ndarray:
    return np.array([math.prod(shape[i + 1 :]) for i in range(len(shape))], dtype=np.intp)


def count_grid(dynamics: Dynamics, observables: Sequence[Formula], states: np.ndarray) -> CountGrid:
    """The grid for ``observables`` around the snapshots ``states``. Their spread decides, not the partition."""
    part, reactions = relevant(dynamics, observables, [True] * len(dynamics.reactions))
    if part.rate_rules:
        raise UnsupportedError(f"{next(iter(part.rate_rules))} has a rate rule")
    if any(observable.timed for observable in observables):
        raise UnsupportedError("an observable depends on time")
    if not part.variables:
        raise UnsupportedError("the observables are constant")

    seen = np.vstack([states.reshape(-1, len(dynamics.variables)), dynamics.initial])
    seen = seen[:, [dynamics.index[name] for name in part.variables]]
    lowest, highest = (dict(zip(part.variables, f(seen, axis=0), strict=True)) for f in (np.nanmin, np.nanmax))
    spread = {name: highest[name] - lowest[name] for name in part.variables}
    narrow = {name for name in part.variables if spread[name] <= NARROW and highest[name] <= 10 * NARROW}
    preferred = [*symbols(*observables), *sorted(part.variables, key=lambda name: spread[name])]
    process = Coordinates.of(part, [True] * len(reactions), narrow, preferred)
    if len(process.free) > MOST_AXES:
        raise UnsupportedError(f"{len(process.free)} species range widely and freely, and a grid can hold two")

    upper = np.array([highest[name] + 3 + spread[name] // 2 for name in process.discrete])
    levels = explore(process, _MOST_LEVELS[len(process.free)], upper)
    ranges = []
    for name in process.free:
        margin = 0.3 * spread[name] + 3 * math.sqrt(abs(highest[name])) + 5
        ranges.append((max(math.floor(lowest[name] - margin), 0), math.ceil(highest[name] + margin)))
    counted = len(levels) * math.prod(high - low + 1 for low, high in ranges) <= _MOST_COUNTED
    nodes_left = (_MOST_COUNTED if counted else _MOST_NODES[len(ranges)]) / len(levels)
    axes = {}
    for done, i in enumerate(np.argsort([high - low for low, high in ranges])):
        low, high = ranges[i]
        spacing = math.ceil((high - low + 1) / nodes_left ** (1 / (len(ranges) - done)))
        axes[i] = Axis(low, spacing, math.ceil((high - low) / spacing) + 1)
        nodes_left /= axes[i].size
    return CountGrid(process, reactions, levels, [axes[i] for i in range(len(axes))])
