"""How many snapshots a path needs for the integral in Dynkin's formula, and where."""

from dataclasses import dataclass

import numpy as np

from ..limit.pilot import Pilot
from ..limit.time_grid import Schedule
from .controls import ValueFunction

_MOST = 2_000
_ALWAYS_AFFORDABLE = 256  # bins, as long as they cost less than the path
_SHARE = 0.15  # of a path's cost, for bins beyond those


@dataclass(frozen=True)
class Bins:
    """With m bins shared out by ``roughness``, sampling the integral adds about roughness.sum()²/m of variance."""

    times: np.ndarray
    knots: np.ndarray
    roughness: np.ndarray  # per interval, in units of the outputs' weights
    cost: float  # per bin
    most: float

    @staticmethod
    def measure(
        pilot: Pilot, function: ValueFunction, knots: np.ndarray, weights: np.ndarray, path_work: float
    ) -> "Bins":
        binned = np.flatnonzero(pilot.schedule.widths)
        lower, widths = pilot.schedule.times[binned], pilot.schedule.widths[binned]
        squares = np.zeros(len(binned) - 1)
        for path in range(count := min(len(pilot.states), 32)):
            residuals = function.integral(pilot.when[path, binned, None], pilot.states[path, binned, None], np.ones(1))
            squares += np.diff(residuals, axis=0) ** 2 @ weights / (2 * count)
        # Of the two differences that a snapshot has, the smaller is the one that does not span a boundary layer.
        squares = np.minimum(np.append(squares, squares[-1]), np.insert(squares, 0, squares[0]))
        running = np.append(0.0, np.cumsum(widths * np.sqrt(squares)))
        roughness = np.diff(np.interp(knots, np.append(lower, knots[-1]), running))
        cost = function.cost + pilot.simulator.stop_cost
        most = max(min(_ALWAYS_AFFORDABLE, 0.8 * path_work / cost), _SHARE * path_work / cost)
        return Bins(pilot.times, knots, roughness, cost, min(most, _MOST, 250_000 / max(pilot.states.shape[2], 1)))

    @property
    def noise(self) -> float:
        return float(self.roughness.sum() ** 2)

    def best_count(self, variance: float, count: int, path_work: float) -> float:
        """The number of bins that makes variance times cost least, given the ``variance`` measured with ``count``."""
        lasting = max(variance - self.noise / count, variance / 2, 1e-300)
        return float(
            np.clip(np.sqrt(self.noise * path_work / (lasting * self.cost)), len(self.roughness), None).clip(
                None, max(self.most, len(self.roughness))
            )
        )

    def schedule(self, count: float) -> Schedule:
        lengths = np.diff(self.knots) / self.knots[-1]
        shares = 0.75 * self.roughness / (self.roughness.sum() or 1.0) + 0.25 * lengths
        extra = max(count - len(shares) / 2, 0) * shares / shares.sum()
        return Schedule.binned(self.times, self.knots, np.maximum(np.round(extra), 1).astype(int))
