"""What a value function is. A is the exact chain's generator: A·u = Σ a_j(x)·(u(x + ν_j) − u(x))."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..kernels.simulator import Simulator

Each = Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]


class ValueFunction(ABC):
    """A function u(t, x) for each output, continuous in t up to the output's time. Any such function is unbiased.

    Outputs are ordered by time and then by observable. A subclass sets the four attributes, and must be picklable.
    """

    name: str  # for the user
    cost: float  # a model of the nanoseconds that `integral` takes for one snapshot
    simulator: Simulator  # of the exact chain
    times: np.ndarray  # the output times

    @abstractmethod
    def value(self, times: Any, states: np.ndarray) -> np.ndarray:
        """u at ``states`` (..., variable), as (..., output)."""

    @abstractmethod
    def integral(self, times: np.ndarray, states: np.ndarray, widths: np.ndarray) -> np.ndarray:
        """The sum over each path's snapshots of width·(∂u/∂t + A·u) up to the output's time, as (path, output)."""

    @abstractmethod
    def stored(self) -> dict[str, Any]:
        """What a checkpoint keeps, as JSON, with a ``kind`` that `checkpoint.plan` knows."""

    def final(self, moment: int, states: np.ndarray) -> np.ndarray:
        """u for the outputs of one output time, at that time, as (path, observable)."""
        return self.value(self.times[moment], states).reshape(len(states), len(self.times), -1)[:, moment]


@dataclass
class FitBudget:
    """The counted nanoseconds that fits beyond the linear one may still take.

    ``left(function)`` is the variance that it leaves on the pilot, as a fraction of what the linear function leaves.
    With a tolerance the budget ``shrinks``: a good fit leaves the next one less to save.
    """

    whole: float
    shrinks: bool
    left: Callable[[ValueFunction], float]
    poll: Callable[[], None]  # raises when time is up
    each: Each  # as `map`, on all cores
    _spent: float = 0.0

    def affords(self, work: float) -> bool:
        return self._spent + work <= self.whole

    def spend(self, work: float) -> bool:
        affordable = self.affords(work)
        self._spent += work * affordable
        return affordable

    def note(self, share_left: float) -> None:
        if self.shrinks:
            self.whole = min(self.whole, self._spent + share_left * self.whole)
