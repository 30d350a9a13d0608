"""Means by the Kolmogorov equations, on cells that adapt to the observables.

A mean is p·u at any moment, for the probabilities p from the forward equation and the value u from the backward one.
The Galerkin error is of the order of what the cells miss of p times what they miss of u, in the same place at the
same moment. So a point mass is harmless where u is smooth, and a threshold where p is, but a point mass next to a
threshold or a separatrix draws cells to itself, and stays in the error until they part the two.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._errors import UnsupportedError
from ..network.formula import Formula
from .cells import along
from .domain import first_cells
from .galerkin import PIVOTING, Galerkin
from .process import Process
from .propagator import Poll, Propagator
from .rare_states import RareStates

MOST_GRID_STATES = {1: 200, 2: 16}  # rare states, by the number of free coordinates
_BUDGET = 3e9  # counted ns
_SAFETY = 2.0
_EPSILON = np.finfo(float).eps


@dataclass
class _Solution:
    """Arrays are (observables, times)."""

    mean: np.ndarray
    scale: np.ndarray
    timing: np.ndarray  # the error of the time steps
    leak: np.ndarray  # the error from the probability that left the box
    track: np.ndarray  # (moments, coordinates): their means along the way


def check_fits(process: Process, rare: RareStates) -> None:
    """Refuse a process that is too large for a grid."""
    if (count := len(process.free)) not in MOST_GRID_STATES:
        names = ", ".join(process.free[:4]) + ", ..." * (count > 4)
        raise UnsupportedError(f"there are {count} free continuous variables ({names}), and a grid has room for two")
    if len(rare) > MOST_GRID_STATES[count]:
        raise UnsupportedError(
            f"there are {len(rare):,} rare states, and a grid over {' and '.join(process.free)} "
            f"has room for {MOST_GRID_STATES[count]}"
        )


def kolmogorov_means(
    process: Process, rare: RareStates, observables: Sequence[Formula], times: np.ndarray, goal: np.ndarray, poll: Poll
) -> tuple[np.ndarray, np.ndarray]:
    """Means and error bounds (observables, times), refined to ``goal``, or 1e-7 of the scale where that is NaN."""
    edges = first_cells(process, rare, observables, times[-1], poll)
    order = 6 if len(edges) == 1 and len(rare) <= 32 else 4
    steps, spent = 24, 0.0
    while True:
        level = _Level(Galerkin(process, rare, edges, order), observables, times, steps, poll)
        fine, blame = level.solve_and_blame()
        target = np.where(np.isnan(goal), 1e-7 * fine.scale, np.minimum(goal, 1e-3 * fine.scale))
        target = np.maximum(target, 1e-11 * fine.scale + 1e-300)
        spacing = sum(cells.sum(axis=-1) for cells in blame)
        error = spacing + fine.timing + fine.leak
        urgency = [np.nan_to_num(cells / target[..., None]).max(axis=(0, 1)) for cells in blame]
        spent += level.work

        finer, more = edges, steps
        if (fine.timing > np.maximum(target, spacing) / 2).any():
            more = 2 * steps
        if (spacing + fine.leak > np.maximum(target, fine.timing) / 2).any():
            least = max(cells.max() for cells in urgency) / 10
            finer = _split(edges, [cells >= least for cells in urgency])
        met = (error <= target).all()
        if met or not _affordable(spent, level, finer, more):
            # The indicators are a model of the error. A solution of lower order puts them to the test.
            check = _Level(Galerkin(process, rare, edges, order - 1), observables, times, steps, poll)
            coarse = check.solve()
            error = error + _SAFETY * np.abs(fine.mean - coarse.mean)
            # Numerical damping can end an oscillation at both orders, but not at the same moment.
            adrift = np.abs(fine.track - coarse.track).max(axis=0) > 0.01 * np.abs(fine.track).max(axis=0)
            forgets = check.propagator.forgets(check.grid.start, check.coordinates, 1e-3, transposed=True)
            spent += check.work
            if forgets:
                more = 2 * steps
            elif adrift.any() or not (error <= target).all():
                finer = _split(edges, [cells >= np.median(cells) for cells in urgency])
            else:
                return fine.mean, error + level.rounding * fine.scale
            if not met or not _affordable(spent, level, finer, more):
                if forgets or adrift.any():
                    raise UnsupportedError("the flow oscillates or changes too sharply for the grid")
                return fine.mean, error + level.rounding * fine.scale
        edges, steps = finer, more


def _split(edges: list[np.ndarray], marks: list[np.ndarray]) -> list[np.ndarray]:
    result = []
    for cut, marked in zip(edges, marks, strict=True):
        middles, widths = (cut[1:] + cut[:-1]) / 2, np.diff(cut)
        result.append(np.union1d(cut, middles[marked & (widths > 1e-9 * np.abs(middles))]))
    return result


def _affordable(spent: float, level: "_Level", edges: list[np.ndarray], steps: int) -> bool:
    """Whether these cells and steps are new, and they and their check fit in the budget."""
    growth = np.prod([(len(cut) - 1) / axis.count for cut, axis in zip(edges, level.grid.axes, strict=True)])
    growth = growth**1.3 * steps / level.steps
    return bool(growth > 1 and spent + 1.3 * growth * level.work <= _BUDGET)


class _Level:
    """One choice of cells and steps."""

    def __init__(
        self, grid: Galerkin, observables: Sequence[Formula], times: np.ndarray, steps: int, poll: Poll
    ) -> None:
        self.grid, self.observables, self.times, self.steps = grid, observables, times, steps
        self.propagator = Propagator(grid.generator, times[-1] / steps, poll, PIVOTING)
        self.final = grid.project(observables, 4)
        self.readout = grid.padded(self.final)
        self.largest = np.abs(self.readout).max(axis=1)
        positions = [grid.spread(axis.nodes - axis.edges[0], i) for i, axis in enumerate(grid.axes)]
        self.coordinates = grid.padded(np.array([np.broadcast_to(z, grid.shape) for z in positions]))
        self.rounding = _EPSILON * (1e3 + 100 * steps + min(np.abs(grid.generator.diagonal()).max() * times[-1], 1e9))
        # The moments at which p is compared with u, for each output time.
        fractions = np.linspace(0, 1, 9 if len(times) < 8 else 3)
        self.moments, where = np.unique(np.outer(times, fractions), return_inverse=True)
        self.where = where.reshape(len(times), -1)

    @property
    def work(self) -> float:
        return self.propagator.work + 5e6 * len(self.grid.axes) + 200.0 * self.grid.generator.nnz

    def solve(self, keep: list[np.ndarray] | None = None) -> _Solution:
        """The forward equation, which gives every mean at once. ``keep`` receives p at the `moments`."""
        grid, rows, track = self.grid, [], []
        for inside, probabilities, terms in self.propagator.sweep(grid.start, self.moments, transposed=True):
            track.append(self.coordinates @ terms[0])
            for time, p in zip(self.moments[inside], probabilities, strict=True):
                timing = self.propagator.error(terms @ self.readout.T, time)
                leak = _SAFETY * self.largest * np.abs(p[grid.size :]).sum()
                rows.append([self.readout @ p, np.sqrt(np.abs(self.readout**2 @ p)), timing, leak])
            if keep is not None:
                keep.extend(grid.inner(probabilities))
        mean, scale, timing, leak = np.array(rows)[self.where[:, -1]].transpose(1, 2, 0)
        return _Solution(mean, np.maximum(scale, 1e-6 * self.largest[:, None]), timing, leak, np.array(track))

    def solve_and_blame(self) -> tuple[_Solution, list[np.ndarray]]:
        """Also each cell's share of the error, as an array (observables, times, cells) for each axis."""
        grid = self.grid
        probabilities: list[np.ndarray] = []
        solution = self.solve(probabilities)
        # The chance of leaving the box is one more observable.
        final = np.vstack([self.readout, np.arange(len(grid.start)) >= grid.size]).T
        rough_values = []
        for _, values, _ in self.propagator.sweep(final, self.moments):
            rough_values += [self._rough_value(u) for u in grid.inner(values.transpose(0, 2, 1))]
        for i, axis in enumerate(grid.axes):
            at_edges = grid.process.evaluate(self.observables, grid.rare.states, grid.beside(i, axis.edges))
            rough_values[0][i][:-1] += axis.roughness(self.final, i + 2, at_edges)
        quadrature = self.final - grid.project(self.observables, 3)

        blame = []
        for i, axis in enumerate(grid.axes):
            areas = np.take(grid.volumes / grid.spread(axis.weights, i), [0], axis=i) * grid.spread(axis.widths, i)
            rough = [axis.roughness(p / grid.volumes, i + 1) * areas for p in probabilities]
            others = tuple(k + 1 for k in range(len(grid.shape)) if k != i + 1)
            shares = []
            for where in self.where:
                pairs = zip(where, where[::-1], strict=True)
                share = np.max([(rough[a] * rough_values[b][i]).sum(axis=others) for a, b in pairs], axis=0)
                missed = along(np.ones((1, axis.order)), (quadrature * probabilities[where[-1]]).sum(axis=others), 1)
                shares.append(_SAFETY * (share[:-1] + np.abs(missed)))
            blame.append(np.stack(shares, axis=1))
        return solution, blame

    def _rough_value(self, values: np.ndarray) -> list[np.ndarray]:
        rough = [axis.roughness(values, i + 2) for i, axis in enumerate(self.grid.axes)]
        for part in rough:
            part[:-1] += np.multiply.outer(self.largest, part[-1])
        return rough
