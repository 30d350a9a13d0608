"""What the pilot shows of reactions that seldom or never fire.

The rates tell how often each reaction is expected to fire even if none has. For the rare ones, probes make them fire
and measure what that does to the residual.
"""

from collections.abc import Callable

import numpy as np

from ..kernels.generator.evaluation import chain_rates
from ..values.snapshots import Pilot
from .guard import SEEN, is_abrupt


class Rarities:
    """``expected`` is each reaction's firings a path. ``earlier`` was made from the pilot's first paths."""

    def __init__(self, pilot: Pilot, earlier: "Rarities | None" = None) -> None:
        self.pilot = pilot
        rows: list[np.ndarray] = list(earlier.per_path) if earlier else []
        rows += [self._expected(path).sum(axis=0) for path in range(len(rows), len(pilot.states))]
        self.per_path: np.ndarray = np.array(rows)[:, : len(pilot.simulator.dynamics.reactions)]
        self.expected = self.per_path.mean(axis=0)

    @property
    def has_unexplored(self) -> bool:
        """Whether some reaction can fire, but should have done so fewer than three times in the whole pilot."""
        return bool(((self.expected > 0) & (self.expected * len(self.per_path) < 3)).any())

    def _expected(self, path: int) -> np.ndarray:
        """Firings in each bin of one path, as (snapshot, reaction)."""
        pilot = self.pilot
        return chain_rates(pilot.simulator, pilot.when[path], pilot.states[path]) * pilot.schedule.widths[:, None]

    def pushes(self, paths: float, most: int, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Probes for the reactions that ``paths`` paths would seldom meet.

        Gives the pilot path that each probe repeats, the times and reactions of its pushes, and the expected number
        of firings that it stands for. Each push is placed where the reaction is likeliest to fire unaided.
        """
        rare = np.flatnonzero((self.expected > 0) & (self.expected * paths < SEEN))
        rare = rare[np.argsort(self.expected[rare])]
        count = min(most, 4 * len(rare))
        group = -(-len(rare) // max(count, 1))
        reactions = rare[np.arange(count * group) * len(rare) // max(count * group, 1)].reshape(count, group)
        shares = self.expected[reactions] / np.bincount(reactions.ravel())[reactions]
        random, ids, times = np.random.default_rng(seed), np.zeros(count, int), np.zeros(reactions.shape)
        for probe, chosen in enumerate(reactions):
            odds = (self.per_path[:, chosen] / self.expected[chosen]).sum(axis=1)
            ids[probe] = path = random.choice(len(odds), p=odds / odds.sum())
            running = np.cumsum(self._expected(path)[:, chosen], axis=0)
            times[probe] = self.pilot.when[path, (running < random.random(group) * running[-1]).sum(axis=0)]
        order = np.argsort(times, axis=1)
        sorted_times, sorted_reactions = (np.take_along_axis(array, order, axis=1) for array in (times, reactions))
        return ids, sorted_times, sorted_reactions, shares.max(axis=1, initial=0.0)

    def dormant_effect(self, value: Callable[[float, np.ndarray], np.ndarray]) -> np.ndarray:
        """The most that one firing of a reaction whose rate was always zero would change the linear ``value``."""
        pilot, dynamics = self.pilot, self.pilot.simulator.dynamics
        # A rate that is zero at a state of distinct large amounts too is switched off by a constant.
        crowded = 1e6 + np.arange(len(dynamics.variables), dtype=float)
        asleep = [r for r, expected in zip(dynamics.reactions, self.expected, strict=True) if not expected][:500]
        rates = dynamics.evaluate([r.rate for r in asleep], np.array([crowded, 0 * crowded + 1]), pilot.times[-1])
        asleep = [r for r, rate in zip(asleep, rates.T, strict=True) if rate.any() or r.rate.timed or is_abrupt(r.rate)]
        moved = np.array([[r.changes.get(name, 0.0) for name in dynamics.variables] for r in asleep] + [0 * crowded])
        looks = np.union1d(pilot.times[-1] * np.linspace(0, 1, 9), pilot.times)
        changes = [value(time, pilot.centre + moved) for time in looks]
        return np.max([np.abs(change - change[-1]).max(axis=0) for change in changes], axis=0)
