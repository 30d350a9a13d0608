"""The control of the learned value function."""

from typing import Any

import numpy as np

from ....kernels.simulator import Paths
from ....values.learned.function import Binned, LearnedValue
from ....values.schedule import Schedule
from ...questions.question import Question
from ...sampling.sampler import Sampler


class Learned:
    """The sum over bins of ∇u(t, X(t))·noise, with t the bin's start. Its mean is zero whatever u is.

    Unlike `Dynkin` it needs no A·u, which would take an evaluation of u for every reaction.
    """

    name = "learned"

    def __init__(self, function: LearnedValue) -> None:
        increments = function.increments
        self.function = function
        self.cost = function.cost / (1 if increments.summed else 2) - increments.simulator.stop_cost
        self._latest: Binned | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Learned, (self.function,)

    def __call__(self, paths: Paths, schedule: Schedule) -> np.ndarray:
        binned, edges = self._latest, schedule.edges
        if not binned or not np.array_equal(binned.edges, edges):
            self._latest = binned = Binned(self.function, edges)
        return binned.martingale(*self.function.increments.of(paths, schedule))

    def _instant(self, time: float, states: np.ndarray) -> tuple[Binned, np.ndarray]:
        at_both_edges = np.repeat(states[:, None, : self.function.increments.size], 2, axis=1)
        return Binned(self.function, np.array([time, time])), at_both_edges

    def value(self, time: float, states: np.ndarray) -> np.ndarray:
        binned, states = self._instant(time, states)
        still = np.zeros((len(states), 1, len(self.function.increments.species)))
        corrections = binned.corrections(binned.read(states, still))
        return (binned.linear_values(states)[:, 0] + self.function.unit * corrections[0, :, 0]) * binned.open

    def of_firing(self, time: float, states: np.ndarray, changes: np.ndarray) -> np.ndarray:
        binned, states = self._instant(time, states)
        return binned.martingale(states, changes[:, None, self.function.increments.species])

    def stored(self) -> dict[str, Any]:
        return {"kind": "learned", "value_function": self.function.stored()}


def sampler_for(function: LearnedValue, edges: np.ndarray, question: Question, seed: int) -> Sampler:
    increments = function.increments
    return Sampler(
        increments.simulator, question, increments.schedule(question.times, edges), seed, [Learned(function)]
    )
