"""The grid's value function for `ever` and `first`: the backward equation with the condition's states absorbing."""

import numpy as np

from ...network.dynamics import Dynamics, Passage
from .solution import GridTable


class PassageTable:
    """As a `GridTable` of one observable. Before the passage, ``table`` is its chance, or the mean time to go."""

    def __init__(self, dynamics: Dynamics, passage: Passage, table: GridTable, times: np.ndarray) -> None:
        self.table, self.times, self.work = table, times, table.work
        self.flag, self.when = dynamics.index[passage.flag], dynamics.index[passage.when or passage.flag]
        self.is_timed = bool(passage.when)

    def _passed(self, x: np.ndarray) -> np.ndarray:
        return (x[:, self.flag] > 0)[:, None, None]

    def value(self, t: np.ndarray, x: np.ndarray) -> np.ndarray:
        if not self.is_timed:
            return np.where(self._passed(x), 1.0, self.table.value(t, x))
        so_far = np.minimum(t[:, None, None], self.times)
        return np.where(self._passed(x), x[:, self.when, None, None], so_far + self.table.value(t, x))

    def final(self, moment: int, x: np.ndarray) -> np.ndarray:
        return self.value(np.full(len(x), self.times[moment]), x)[..., moment]

    def residual(self, t: np.ndarray, x: np.ndarray, rates: np.ndarray) -> np.ndarray:
        clock = self.is_timed * (t[:, None, None] < self.times)
        return np.where(self._passed(x), 0.0, clock + self.table.residual(t, x, rates))
