"""One generation: draw paths, train on them as they come, and judge the result on the last of them.

Paths are drawn on the other threads while one trains. They are used in order, so the threads change nothing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..._errors import SimulationError, UnsupportedError
from ...values.learned.function import LearnedValue
from ...values.learned.increments import Increments
from ...values.learned.layout import Assessment, Layout
from ...values.learned.training import Trainer, step_work
from ..methods.interface import Plan
from ..methods.trial import Trial
from ..sampling.runner import Runner, batches
from ..sampling.sampler import Sample, Sampler
from . import schedule
from .control import sampler_for
from .state import Generation

_HELD_OUT, _FEWEST_HELD, _MOST_HELD = 0.1, 96, 2_000  # of the paths, which judge the result
_RESTARTS = 8  # one batch in so many starts where the search found rare paths
_AHEAD = 6  # batches in memory: training keeps pace with only a few threads
_BATCH = 32  # paths at least, as the first gives the trend of the differences


@dataclass(frozen=True)
class Batch:
    sample: Sample
    seen: tuple[np.ndarray, np.ndarray, np.ndarray]  # states, noise, outputs
    started: np.ndarray | None  # the times, if not zero


def draw(
    sampler: Sampler, increments: Increments, ids: range, starts: np.ndarray | None, cancel: np.ndarray
) -> Batch | None:
    """None if paths fail from these ``starts``, which plain paths may never reach."""
    if starts is None:
        sample = sampler.sample(ids, cancel)
    else:
        try:
            sample = replace(sampler, controls=()).measure(ids, cancel, starts=increments.walkers(starts))
        except (SimulationError, UnsupportedError):
            return None
    seen = (*increments.of(sample.paths, sampler.schedule), sample.values)
    return Batch(sample, seen, None if starts is None else starts[:, increments.size])


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    function: LearnedValue
    layout: Layout
    shares: np.ndarray  # of each output's variance that are left, beside the function that it started from
    improvement: float  # in variance times work


class Training:
    """``report`` is told of each batch that has been drawn, with its sample unless that has rare starts."""

    def __init__(
        self,
        function: LearnedValue,
        layout: Layout,
        generation: Generation,
        like: Sampler,
        runner: Runner,
        report: Callable[[range, Sample | None], None],
    ) -> None:
        self.function, self.layout, self.generation = function, layout, generation
        self.sampler = sampler_for(function, layout.edges, like.question, like.seed)
        self.runner, self.report, self.random = runner, report, np.random.default_rng([like.seed, generation.first])

    def run(self, path_work: float, most_paths: float, starts: np.ndarray | None) -> Outcome:
        """``path_work`` is that of a path with its control. ``starts`` are records of walkers."""
        first, work = self.generation.first, self.generation.work
        count = int(max(min(schedule.DRAWING * work / path_work, most_paths), schedule.FEWEST_PATHS))
        held = int(np.clip(_HELD_OUT * count, _FEWEST_HELD, _MOST_HELD))
        size = max(self.sampler.batch_size(count, path_work), _BATCH)
        taught = self._batches(first, count - held, size, starts)
        function = self._trained(taught, count - held, schedule.training_work(work, count * path_work))
        return self._judged(function, self._batches(first + count - held, held, size, None))

    def _batches(self, first: int, count: int, size: int, starts: np.ndarray | None) -> Iterator[Batch]:
        tasks = [
            (ids, None if starts is None or k % _RESTARTS else self.random.choice(starts, len(ids)))
            for k, ids in enumerate(batches(first, count, size), 1)
        ]
        results = self.runner.local(partial(draw, self.sampler, self.function.increments), tasks, _AHEAD)
        for (ids, _), batch in zip(tasks, results, strict=True):
            self.report(ids, batch.sample if batch and batch.started is None else None)
            if batch:
                yield batch

    def _trained(self, drawn: Iterator[Batch], paths: int, work: float) -> LearnedValue:
        function, layout = self.function.with_knots(self.layout.knots), self.layout
        kept = layout.kept(layout.stride)
        steps = int(work / step_work(len(function.inputs), len(function.times), len(kept) - 1)) + 1
        trainer = Trainer(function, layout.edges, kept, self.generation.weights, (paths, steps), self.random)

        def train(batch: Batch) -> None:
            trainer.add(*batch.seen, batch.started)
            while trainer.taken < steps * trainer.added // paths:
                self.runner.poll()
                trainer.step()

        for batch in drawn:
            self.runner.call(partial(train, batch))
        return trainer.function

    def _judged(self, function: LearnedValue, drawn: Iterator[Batch]) -> Outcome:
        assessment, weights = Assessment(function, self.layout), self.generation.weights
        values, controls, work = [], [], 0.0
        for batch in drawn:
            values.append(batch.sample.values)
            controls.append(np.dstack([batch.sample.controls, self.runner.call(partial(assessment.add, *batch.seen))]))
            work += batch.sample.work
        trial, work = Trial(np.concatenate(values), np.concatenate(controls)), work / assessment.count
        (_, before), (beta, variance) = trial.fit([0]), trial.fit([1])
        bare = work - self.layout.bins * function.cost
        layout, expected = assessment.refined(variance, weights, bare)
        sampler = sampler_for(function, layout.edges, self.sampler.question, self.sampler.seed)
        plan = Plan("dynkin", sampler, beta, expected, bare + layout.bins * function.cost)
        shares = np.divide(expected, before, out=np.ones(len(before)), where=before > 0)
        return Outcome(plan, function, layout, shares, before @ weights * work / (expected @ weights * plan.work or 1))
