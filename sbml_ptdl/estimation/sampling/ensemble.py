"""A weighted ensemble (Huber and Kim): walkers that run in the kernels for a stage, and are then resampled.

It follows the tails of the `scores`, and of the part of each control that has gone astray so far. What comes back is
a weighted sample of the same values and controls that plain paths give, which reaches far into their tails.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._errors import SimulationError, UnsupportedError
from ...kernels.simulator import Simulator
from ...kernels.walkers import Walkers
from .forcing import Forcing
from .pilot import alarms
from .resampling import resample
from .runner import Runner, batches
from .sampler import Gradual, Sample, Sampler
from .scores import scores

FIRST_WALKER, STREAMS_PER_WALKER = 1 << 51, 800  # far from the numbers of plain paths; and one for each stage
_FEWEST_STAGES, _MOST_STAGES = 96, 400  # enough for some twenty relaxation times; and what the resampling may cost
_PER_LIFETIME, _HOPELESS = 2.0, 8.0  # stages that follow a score; one that needs this many times the most is let go
_STAGE_WORK = 4e6  # nanoseconds: a stage that takes as long hardly feels the resampling
_EARLY = 0.5 ** np.arange(0.5, 7, 0.5)  # of a stage: the first ends, as a path's fate is often sealed at its start
_MOST_RESIDUALS = 8  # that are followed; the bins of a distribution move together
_PARTNER = 0.25  # the importance of a score in the PDMP of a pair, which mostly follows the chain
_PIECE = 64  # walkers at least, for one thread: enough to keep its lanes full
_ANCESTRY = 12  # stages at which the walkers are kept
_OVERRUN, _ALWAYS_ALLOWED = 20, 3e9  # times the expected work, and nanoseconds, after which a search gives up


def walker_work(sampler: Sampler, path_work: float) -> float:
    """A model of the nanoseconds that one walker takes, with its share of the resampling."""
    dynamics = sampler.source.dynamics
    size = min(len(dynamics.variables), 100) + 0.1 * len(dynamics.reactions) + 0.1 * sampler.question.outputs
    return path_work + _FEWEST_STAGES * (800 + 100 * size)


@dataclass
class Findings:
    """The walkers as they were at each output's time. ``mishaps`` are errors that some met, with their chances."""

    weights: np.ndarray  # (walker, output)
    values: np.ndarray  # (walker, output)
    controls: np.ndarray  # (walker, output, control)
    extremes: np.ndarray  # each variable's least and greatest value, as two states
    reached: float = 0.0  # the time, which is the horizon unless the search gave up
    mishaps: list[tuple[float, str]] = field(default_factory=list)
    # At some of the stages: the exact chain's records, and which of them each walker descends from.
    ancestors: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)

    def descend(self, parents: np.ndarray) -> None:
        self.ancestors = [(records, ancestors[parents]) for records, ancestors in self.ancestors]


class Ensemble:
    """Its ``count`` walkers stand for the paths numbered from ``first``. The number of workers changes nothing."""

    def __init__(self, sampler: Sampler, path_work: float, first: int, count: int, runner: Runner) -> None:
        simulator, horizon = sampler.source, sampler.question.times[-1]
        assert isinstance(simulator, Simulator)
        self.sampler, self.count, self.runner, self.horizon = sampler, count, runner, horizon
        self.dynamics, self.forcing = simulator.dynamics, Forcing(simulator)
        self.scores = scores(self.dynamics, sampler.question.observables)
        self.gradual = {c: control for c, control in enumerate(sampler.controls) if isinstance(control, Gradual)}
        self.random = np.random.default_rng([sampler.seed, first])
        self.next_id, self.work = FIRST_WALKER + STREAMS_PER_WALKER * first, count * path_work
        # A tail is lost if its score forgets its past within a stage. But each resampling takes time and adds noise.
        needed, most = _PER_LIFETIME * self.scores.speeds * horizon, min(_MOST_STAGES, count)
        wanted = max(_FEWEST_STAGES, self.work / _STAGE_WORK, *needed[needed < _HOPELESS * most])
        stages = int(min(wanted, most))
        even = np.linspace(0, horizon, 1 + stages)[1:]
        self.ends = np.unique([*even, *(4 * even[0] * _EARLY), *alarms(simulator, horizon)])
        self.pieces = int(np.clip(2 * self.work / len(self.ends) / _STAGE_WORK, 1, max(count // _PIECE, 1)))

    def run(self) -> Findings:
        """Stages that are too short to share among threads all run on one, which saves handing each over."""
        return self._stages(None) if self.pieces > 1 else next(self.runner.local(self._stages, [()]))

    def _stages(self, cancel: np.ndarray | None) -> Findings:
        question, shape = self.sampler.question, (self.count, self.sampler.question.outputs)
        found = Findings(
            np.zeros(shape), np.zeros(shape), np.zeros((*shape, len(self.sampler.controls))),
            np.array([self.dynamics.initial] * 2),
        )  # fmt: skip
        walkers, controls, rarity = None, np.zeros(found.controls.shape), np.zeros(self.count)
        allowed = max(_OVERRUN * self.work, _ALWAYS_ALLOWED)
        for stage, (end, schedule) in enumerate(zip(self.ends, self.sampler.schedule.stages(self.ends), strict=True)):
            self.runner.poll()
            if walkers:
                walkers, parents, controls, rarity = self._resampled(walkers, controls, rarity, found.reached, end)
                found.descend(parents)
                if not stage % (1 + len(self.ends) // _ANCESTRY):
                    found.ancestors.append((walkers.records[:, 0], np.arange(self.count)))
            kept, samples = self._advance(replace(self.sampler, schedule=schedule), walkers, found, cancel)
            allowed -= sum(sample.work for sample in samples)
            if not samples or allowed < 0:
                break
            walkers = Walkers.joined([sample.paths.ends for sample in samples if sample.paths.ends])
            walkers = replace(walkers, weights=walkers.weights / walkers.weights.sum())
            controls, rarity = controls[kept] + np.concatenate([sample.controls for sample in samples]), rarity[kept]
            found.descend(kept)
            due, states = question.of_moments(schedule.moments), np.vstack([walkers.states[:, 0], found.extremes])
            found.weights[kept, due], found.controls[kept, due] = walkers.weights[:, None], controls[:, due]
            found.values[kept, due] = np.concatenate([sample.values[:, due] for sample in samples])
            found.extremes, found.reached = np.array([states.min(axis=0), states.max(axis=0)]), end
        return found

    def _resampled(
        self, walkers: Walkers, controls: np.ndarray, rarity: np.ndarray, time: float, end: float
    ) -> tuple[Walkers, np.ndarray, np.ndarray, np.ndarray]:
        """The next stage's walkers, their parents, their controls, and the rarity of what was forced on each."""
        parents = np.arange(len(walkers))
        if forced := self.forcing.copies(walkers, time, end - time, self.random):
            before, added = walkers.states[forced.parents, 0], controls[forced.parents]
            for c, control in self.gradual.items():
                added[..., c] += control.of_firing(time, before, forced.walkers.states[:, 0] - before)
            controls = np.concatenate([controls, added])
            walkers, parents = Walkers.joined([walkers, forced.walkers]), np.append(parents, forced.parents)
            rarity = np.append(rarity, np.maximum(rarity[forced.parents], -np.log(forced.rates * self.horizon)))
        by_process = self.dynamics.evaluate(self.scores.formulas, walkers.states, time).transpose(1, 2, 0)
        importance, last = self.scores.importance, len(self.sampler.question.observables)
        # Until its output's time, a control is minus the residual so far.
        astray = controls.copy()
        for c, control in self.gradual.items():
            astray[..., c] -= control.value(time, walkers.states[:, 0])
        astray = astray[:, -last :: -(-last // _MOST_RESIDUALS)].reshape(len(parents), -1).T
        groups: list[tuple[np.ndarray, Any]] = [
            (by_process[0], importance),
            (astray, 1 / min(last, _MOST_RESIDUALS)),
            (np.array([rarity, walkers.pending[:, 0]]), 1.0),
        ]
        if self.forcing.paired:
            gaps = by_process[0] - by_process[1]
            groups += [(by_process[1], _PARTNER * importance), (gaps, _PARTNER * importance)]
        chosen, weights = resample(
            np.nan_to_num(np.vstack([rows for rows, _ in groups])),
            np.concatenate([np.broadcast_to(share, len(rows)) for rows, share in groups]),
            walkers.weights / walkers.weights.sum(),
            self.count,
            self.random.random(),
        )
        return replace(walkers[chosen], weights=weights), parents[chosen], controls[chosen], rarity[chosen]

    def _advance(
        self, sampler: Sampler, walkers: Walkers | None, found: Findings, cancel: np.ndarray | None
    ) -> tuple[np.ndarray, list[Sample]]:
        """Run one stage. Gives the walkers that got through it, and their samples."""
        first, self.next_id = self.next_id, self.next_id + self.count

        def task(part: range, cancel: np.ndarray) -> list[tuple[range, Sample | str]]:
            starts, ids = walkers and walkers[part.start : part.stop], np.arange(part.start, part.stop) + first
            try:
                return [(part, sampler.measure(ids, cancel, starts=starts, keep_ends=True))]
            except (SimulationError, UnsupportedError) as error:  # a state that plain paths may never reach
                half = len(part) // 2
                return task(part[:half], cancel) + task(part[half:], cancel) if half else [(part, str(error))]

        parts = ((part,) for part in batches(0, self.count, -(-self.count // self.pieces)))
        results = self.runner.local(task, parts) if cancel is None else [task(range(self.count), cancel)]
        kept, samples = np.ones(self.count, bool), []
        for part, outcome in (each for outcomes in results for each in outcomes):
            if isinstance(outcome, str):
                kept[part.start] = False
                found.mishaps.append((walkers.weights[part.start] if walkers else 1 / self.count, outcome))
            else:
                samples.append(outcome)
        return np.flatnonzero(kept), samples
