"""Controls: quantities of known mean that move with the observables. A method is a choice of them."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ..kernels.pointwise import chain_rates
from ..kernels.simulator import Paths, Simulator
from ..limit.time_grid import Schedule


class Control(Protocol):
    name: str
    cost: float  # a model of the nanoseconds that it takes per snapshot

    def __call__(self, paths: Paths, schedule: Schedule, observe: Any) -> np.ndarray:
        """The control of each output, as (path, output). ``observe(states)`` gives the outputs of recorded states."""


class ValueFunction(Protocol):
    """A function u(t, x) for each output, continuous in t, and zero once the output's time has passed."""

    name: str
    cost: float

    def value(self, times: Any, states: np.ndarray) -> np.ndarray:
        """u at ``states`` (..., variable), as (..., output)."""

    def integral(self, times: np.ndarray, states: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """The sum over each path's snapshots of width·(∂u/∂t + A·u), as (path, output)."""


class LimitPath:
    """The paper's control: the observables on the coupled PDMP path. Its mean is the limit's, and is found apart.

    It pays when the rare path causes most of the variance and jumps are few (Levien and Bressloff).
    """

    name = "PDMP path"
    cost = 0.0

    def __call__(self, paths: Paths, schedule: Schedule, observe: Any) -> np.ndarray:
        # Any stand-in for an undefined value is unbiased, as long as the limit's mean is sampled with the same one.
        return np.nan_to_num(observe(paths.pdmp), posinf=0.0, neginf=0.0)


class Dynkin:
    """Dynkin's martingale of a value function u. Its mean is zero whatever u is.

    u(T, X(T)) − u(0, x0) − ∫ (∂u/∂t + A·u) dt − Σ over events of the change in u, with the integral sampled at one
    random time in each bin. The nearer u is to solving the backward equation, the more variance it removes.
    """

    def __init__(self, function: ValueFunction, initial: Sequence[float]) -> None:
        self.function, self.name, self.cost = function, function.name, function.cost
        self.start = function.value(0.0, np.array([initial]))[0]

    def __call__(self, paths: Paths, schedule: Schedule, observe: Any) -> np.ndarray:
        states, function, moments = paths.exact, self.function, len(schedule.outputs)
        assert states is not None
        result = -self.start - function.integral(paths.times, states, schedule.widths)
        by_time = result.reshape(len(states), moments, -1)
        for moment, k in enumerate(schedule.outputs):
            by_time[:, moment] += function.value(schedule.times[k], states[:, k]).reshape(by_time.shape)[:, moment]
        if paths.events is not None and len(paths.events):
            before, after = (function.value(paths.events[:, 1], x) for x in np.split(paths.events[:, 2:], 2, axis=1))
            np.subtract.at(result, paths.events[:, 0].astype(int), after - before)
        by_time[:, schedule.times[schedule.outputs] == 0] = 0.0
        return result


class OnGrid:
    """A grid solution as a `ValueFunction`."""

    name = "grid"

    def __init__(self, simulator: Simulator, grid: Any) -> None:
        self.simulator, self.grid = simulator, grid
        self.cost = grid.work + 5.0 * len(simulator.dynamics.reactions)

    @staticmethod
    def _flat(times: Any, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.broadcast_to(times, states.shape[:-1]).ravel(), states.reshape(-1, states.shape[-1])

    def value(self, times: Any, states: np.ndarray) -> np.ndarray:
        return self.grid.value(*self._flat(times, states)).transpose(0, 2, 1).reshape(*states.shape[:-1], -1)

    def integral(self, times: np.ndarray, states: np.ndarray, widths: np.ndarray) -> np.ndarray:
        sums = []
        for first in range(0, len(states), step := max(8192 // len(widths), 1)):  # small enough to stay in the cache
            points = self._flat(times[first : first + step], states[first : first + step])
            residual = self.grid.residual(*points, chain_rates(self.simulator, *points)).transpose(0, 2, 1)
            sums.append(widths @ residual.reshape(-1, len(widths), residual[0].size))
        return np.concatenate(sums)
