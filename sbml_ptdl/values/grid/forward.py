"""The master equation on a grid that holds every count: one solution gives the chances of any number of conditions.

The chain on the grid is the true one until it would step off, so the expected number of such steps bounds the error
(as in the finite state projection of Munsky and Khammash).
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..._errors import UnsupportedError
from ...limit.moments.readings import linear_readings
from ..snapshots import Snapshots
from .count_grid import CountGrid, count_grid, strides


def chances(pilot: Snapshots, goal: float, poll: Callable[[], None]) -> tuple[np.ndarray, np.ndarray]:
    """Of the pilot's conditions, with bounds on their errors, per output. Or `UnsupportedError` with the reason."""
    grid = count_grid(pilot.simulator.dynamics, pilot.observables, pilot.extremes)
    process, shape = grid.process, [len(grid.levels), *(axis.size for axis in grid.axes)]
    if any(axis.spacing > 1 for axis in grid.axes) or (process.shifts(process.free) % 1).any():
        raise UnsupportedError("the grid does not hold every count")
    place = [0, *(int(x - axis.low) for x, axis in zip(process.start(process.free), grid.axes, strict=True))]
    size = int(np.prod(shape))
    matrix = sparse.vstack([grid.generator().T, sparse.csr_array(_leaving(grid, shape)[None])], format="csr")
    matrix.resize((size + 1, size + 1))
    readout = np.vstack([np.pad(grid.evaluate(pilot.observables), [(0, 0), (0, 1)]), np.eye(1, size + 1, size)])
    readout[:, :size] += 1.0  # the total, so that the solver judges a tiny chance by its absolute error
    start, goals = np.eye(1, size + 1, strides(shape) @ place)[0], np.full((len(readout), len(pilot.times)), goal)
    found, errors = linear_readings(matrix, start, readout, pilot.times, goals, poll)
    found -= 1.0
    return found[:-1].T.ravel(), (errors[:-1] + np.abs(found[-1]) + errors[-1]).T.ravel()


def _leaving(grid: CountGrid, shape: list[int]) -> np.ndarray:
    """At each node, the rate of the firings that would lead off the grid."""
    level, *positions = np.indices(shape).reshape(len(shape), -1)
    rates, shifts = grid.evaluate(grid.process.jump_rates), grid.process.shifts(grid.process.free)
    total = np.zeros(len(level))
    for rate, shift, targets in zip(rates, shifts, grid.levels.targets.T, strict=True):
        beyond = [(at + by < 0) | (at + by >= size) for at, by, size in zip(positions, shift, shape[1:], strict=True)]
        total += rate * np.any([targets[level] < 0, *beyond], axis=0)
    return total
