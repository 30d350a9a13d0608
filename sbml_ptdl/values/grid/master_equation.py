"""The master equation on a grid that holds every count: one solution gives the chances of any number of conditions.

The chain on the grid is the true one until it would step off, so the expected number of such steps bounds the error
(as in the finite state projection of Munsky and Khammash).
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.special import gammaln, xlogy

from ..._errors import UnsupportedError
from ..snapshots import Snapshots
from .count_grid import CountGrid, count_grid, strides

_MOST_WORK = 2e9  # nanoseconds
_ROUNDING = 1e-9  # of as many steps


def chances(pilot: Snapshots, poll: Callable[[], None]) -> tuple[np.ndarray, np.ndarray]:
    """Of the pilot's conditions, with bounds on their errors, per output. Or `UnsupportedError` with the reason."""
    grid = count_grid(pilot.simulator.dynamics, pilot.observables, pilot.extremes)
    process, shape = grid.process, [len(grid.levels), *(axis.size for axis in grid.axes)]
    if any(axis.spacing > 1 for axis in grid.axes) or (process.shifts(process.free) % 1).any():
        raise UnsupportedError("the grid does not hold every count")
    place = [0, *(int(x - axis.low) for x, axis in zip(process.start(process.free), grid.axes, strict=True))]
    size = int(np.prod(shape))
    matrix = sparse.vstack([grid.generator().T, sparse.csr_array(_leaving(grid, shape)[None])], format="csr")
    matrix.resize((size + 1, size + 1))
    rate = max(-matrix.diagonal().min(), 1e-300)
    if (rate * pilot.times[-1] + 100 * len(pilot.times)) * (5e3 + matrix.nnz) > _MOST_WORK:
        raise UnsupportedError("the chain leaves its states too fast for the master equation")
    step, readout = sparse.eye_array(size + 1, format="csr") + matrix / rate, grid.evaluate(pilot.observables)
    law, found, errors = np.eye(1, size + 1, strides(shape) @ place)[0], [], []
    for duration in np.diff(pilot.times, prepend=0.0):
        law = _uniformised(step, law, rate * duration, poll)
        found.append(readout @ law[:size])
        errors.append(law[size] + _ROUNDING)
    return np.ravel(found), np.repeat(errors, len(readout))


def _uniformised(step: sparse.csr_array, law: np.ndarray, mean: float, poll: Callable[[], None]) -> np.ndarray:
    """The law after a Poisson number of steps (Jensen's method). No term is negative, so no digit is lost."""
    counts = np.arange(int(mean + 9 * np.sqrt(mean)) + 20)
    weights = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
    result = 0 * law
    for count, weight in enumerate(weights / weights.sum()):
        if weight > 1e-20:
            result += weight * law
        if not count % 1000:
            poll()
        law = step @ law
    return result


def _leaving(grid: CountGrid, shape: list[int]) -> np.ndarray:
    """At each node, the rate of the firings that would lead off the grid."""
    level, *positions = np.indices(shape).reshape(len(shape), -1)
    rates, shifts = grid.evaluate(grid.process.jump_rates), grid.process.shifts(grid.process.free)
    total = np.zeros(len(level))
    for rate, shift, targets in zip(rates, shifts, grid.levels.targets.T, strict=True):
        beyond = [(at + by < 0) | (at + by >= size) for at, by, size in zip(positions, shift, shape[1:], strict=True)]
        total += rate * np.any([targets[level] < 0, *beyond], axis=0)
    return total
