"""Controls: quantities of known mean that move with the observables. A method is a choice of them."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from ..kernels.generator.evaluation import chain_rates
from ..kernels.simulator import Paths, Simulator
from ..values.time_grid import Schedule


class Control(Protocol):
    name: str
    cost: float  # a model of the nanoseconds that it takes per snapshot

    def __call__(self, paths: Paths, schedule: Schedule, observe: Any) -> np.ndarray:
        """The control of each output, as (path, output). ``observe(states)`` gives the outputs of recorded states."""


class ValueFunction(Protocol):
    """A function u(t, x) for each output, continuous in t up to the output's time."""

    name: str
    cost: float

    def value(self, times: Any, states: np.ndarray) -> np.ndarray:
        """u at ``states`` (..., variable), as (..., output)."""

    def final(self, times: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Each output's u at its own time, as (path, output), from ``states`` (path, time, variable)."""

    def integral(self, times: np.ndarray, states: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """The sum over each path's snapshots of width·(∂u/∂t + A·u) up to the output's time, as (path, output)."""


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
        states, function, times = paths.exact, self.function, schedule.times[schedule.outputs]
        assert states is not None
        result = function.final(times, states[:, schedule.outputs]) - self.start
        result -= function.integral(paths.times, states, schedule.widths)
        ends = np.repeat(times, len(self.start) // len(times))
        if paths.events is not None and len(paths.events):
            path, when = paths.events[:, 0].astype(int), paths.events[:, 1]
            before, after = (function.value(when, x) for x in np.split(paths.events[:, 2:], 2, axis=1))
            np.subtract.at(result, path, (after - before) * (when[:, None] <= ends))
        result[:, ends == 0] = 0.0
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

    def final(self, times: np.ndarray, states: np.ndarray) -> np.ndarray:
        return self.grid.final(states.reshape(-1, states.shape[-1])).reshape(len(states), -1)

    def integral(self, times: np.ndarray, states: np.ndarray, widths: np.ndarray) -> np.ndarray:
        sums = []
        for first in range(0, len(states), step := max(8192 // len(widths), 1)):  # small enough to stay in the cache
            points = self._flat(times[first : first + step], states[first : first + step])
            residual = self.grid.residual(*points, chain_rates(self.simulator, *points)).transpose(0, 2, 1)
            sums.append(widths @ residual.reshape(-1, len(widths), residual[0].size))
        return np.concatenate(sums)
