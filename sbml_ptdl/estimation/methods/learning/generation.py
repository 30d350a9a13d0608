"""One generation: draw paths, train on them as they come, and judge the result on the last of them.

Paths are drawn on the other threads while one trains. They are used in order, so the threads change nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....values.learned.function import LearnedValue
from ....values.learned.layout import Assessment, Layout
from ....values.learned.training import Trainer, step_work
from ...sampling.pilot import Pilot, Preliminary
from ...sampling.runner import batches
from ...sampling.sampler import Sample
from ..interface import Budget
from ..trial import Trial
from . import schedule
from .beginning import begin
from .control import sampler_for
from .state import Candidate, Generation, Trained

_HELD_OUT, _FEWEST_HELD, _MOST_HELD = 0.1, 96, 2_000  # of the paths, which judge the result
_AHEAD = 6  # batches in memory: training keeps pace with only a few threads
_BATCH = 32  # paths at least, as the first gives the trend of the differences
Seen = tuple[np.ndarray, np.ndarray, np.ndarray]  # the states, the noise and the outputs of some paths


@dataclass(frozen=True)
class Training:
    """The `Method` that trains the ``earlier`` candidate further, or a new function."""

    generation: Generation
    earlier: Candidate | None

    def __call__(self, pilot: Pilot, budget: Budget) -> Trained | None:
        earlier, work = self.earlier, self.generation.work
        if not (begun := (earlier.function, earlier.layout, earlier.work) if earlier else begin(pilot, budget)):
            return None
        function, layout, path_work = begun
        most_paths = schedule.SHARE_OF_PATHS * (budget.goal.most_paths - budget.drawing.next_path)
        count = int(max(min(schedule.DRAWING * work / path_work, most_paths), schedule.FEWEST_PATHS))
        held = int(np.clip(_HELD_OUT * count, _FEWEST_HELD, _MOST_HELD))
        lesson = _Lesson(function, layout, self.generation.weights, pilot.sampler.seed, budget.drawing)
        size = max(lesson.sampler.batch_size(count, path_work), _BATCH)
        taught = lesson.batches(count - held, size)
        function = lesson.trained(taught, count - held, schedule.training_work(work, count * path_work))
        plan = lesson.judged(function, lesson.batches(held, size))
        return plan if np.isfinite(plan.variance).all() and 0 < plan.improvement < np.inf else None


class _Lesson:
    def __init__(
        self, function: LearnedValue, layout: Layout, weights: np.ndarray, seed: int, drawing: Preliminary
    ) -> None:
        self.function, self.layout, self.weights, self.drawing = function, layout, weights, drawing
        self.sampler, self.runner = sampler_for(function, layout.edges, drawing.question, seed), drawing.runner
        self.random = np.random.default_rng([seed, drawing.next_path])

    def batches(self, count: int, size: int) -> Iterator[tuple[Sample, Seen]]:
        def draw(ids: range, cancel: np.ndarray) -> tuple[Sample, Seen]:
            sample = self.sampler.sample(ids, cancel)
            return sample, (*self.function.increments.of(sample.paths, self.sampler.schedule), sample.values)

        numbers = list(batches(self.drawing.reserve(count), count, size))
        for ids, (sample, seen) in zip(numbers, self.runner.local(draw, zip(numbers), _AHEAD), strict=True):
            self.drawing.record(ids, sample)
            yield sample, seen

    def trained(self, drawn: Iterator[tuple[Sample, Seen]], paths: int, work: float) -> LearnedValue:
        function, layout = self.function.with_knots(self.layout.knots), self.layout
        kept = layout.kept(layout.stride)
        steps = int(work / step_work(len(function.inputs), len(function.times), len(kept) - 1)) + 1
        trainer = Trainer(function, layout.edges, kept, self.weights, (paths, steps), self.random)

        def train(seen: Seen) -> None:
            trainer.add(*seen)
            while trainer.taken < steps * trainer.added // paths:
                self.runner.poll()
                trainer.step()

        for _, seen in drawn:
            self.runner.call(partial(train, seen))
        return trainer.function

    def judged(self, function: LearnedValue, drawn: Iterator[tuple[Sample, Seen]]) -> Trained:
        assessment, weights = Assessment(function, self.layout), self.weights
        values, controls, work = [], [], 0.0
        for sample, seen in drawn:
            values.append(sample.values)
            controls.append(np.dstack([sample.controls, self.runner.call(partial(assessment.add, *seen))]))
            work += sample.work
        trial, work = Trial(np.concatenate(values), np.concatenate(controls)), work / assessment.count
        (_, before), (beta, variance) = trial.fit([0]), trial.fit([1])
        bare = work - self.layout.bins * function.cost
        layout, expected = assessment.refined(variance, weights, bare)
        sampler = sampler_for(function, layout.edges, self.sampler.question, self.sampler.seed)
        new_work = bare + layout.bins * function.cost
        return Trained(
            "dynkin", sampler, beta, expected, new_work, function=function, layout=layout, judged_on=assessment.count,
            shares=np.divide(expected, before, out=np.ones(len(before)), where=before > 0),
            improvement=before @ weights * work / (expected @ weights * new_work or 1),
        )  # fmt: skip
