"""The paths that are drawn before the estimate proper: to fit controls, to try them, and to probe rare reactions."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..kernels.simulator import Simulator
from ..values import time_grid
from ..values.snapshots import Pilot
from ..values.time_grid import Schedule
from .options import Goal, Question
from .plan import FEWEST_PATHS
from .rarities import Rarities
from .runner import Runner, batches
from .sampler import Sample, Sampler
from .tally import Frame, Tally
from .trial import Probes, Trial

_MOST_NUMBERS = 5_000_000  # that a pilot records
_MOST_PROBES = 16
_SNAPSHOTS = 1_000  # of a path that a value function is fitted on


def _alarms(simulator: Simulator, horizon: float) -> np.ndarray:
    """The times at which the model is known to change abruptly, if they are few."""
    assert simulator.chain
    dynamics = simulator.dynamics
    times = dynamics.evaluate([alarm.time for alarm in simulator.chain.timing.alarms], np.array(dynamics.initial))
    return np.unique(times[(times > 0) & (times < horizon)])[:24]


class Scout:
    """Draws paths with rising numbers, and keeps their plain values: every one of them serves a crude estimate."""

    pilot: Pilot
    rarities: Rarities
    last_probes: Probes | None = None

    def __init__(self, simulator: Simulator, question: Question, seed: int, runner: Runner, for_fitting: bool) -> None:
        self.simulator, self.runner, times = simulator, runner, question.times
        size, alarms = max(len(simulator.dynamics.variables), 1), _alarms(simulator, times[-1])
        self.coarse_schedule = schedule = Schedule.binned(times, time_grid.knots(times, alarms, 0.0), 1)
        if for_fitting:
            edges = np.union1d(time_grid.knots(times, alarms, np.inf), time_grid.ramps(alarms, times[-1]))
            snapshots = min(_MOST_NUMBERS / (128 * size), _SNAPSHOTS)
            schedule = Schedule.binned(times, edges, 1 + int(snapshots / len(edges)))
        self.sampler = Sampler(simulator, question, schedule, seed)
        self._most_pilots = max(_MOST_NUMBERS // (size * len(schedule.times)), 32)
        self.used = self.probes = 0
        self.pivot = np.zeros(len(times) * len(question.texts))
        self.tally = Tally.empty(len(self.pivot), 0)
        self.path_work, self._pilot_work = 1e7, 0.0

    def _draw(self, sampler: Sampler, count: int, keep: Callable[[Sample], Any]) -> Iterator[tuple[Sample, Any]]:
        def task(ids: range, cancel: np.ndarray) -> tuple[Sample, Any]:
            sample = sampler.sample(ids, cancel)
            return replace(sample, paths=replace(sample.paths, exact=None, pdmp=None)), keep(sample)

        size = sampler.batch_size(count, self.path_work) if self.used else max(self.simulator.lanes, 4)
        for sample, kept in self.runner.local(task, ((ids,) for ids in batches(self.used, count, size))):
            if not self.used:
                self.pivot = sample.values[0].copy()
            frame = Frame.plain(self.pivot)
            self.tally += Tally.of(sample, frame, frame.beta)
            self.used += len(sample.values)
            yield sample, kept

    def grow(self, total: float) -> None:
        """Bring the pilot to ``total`` paths, as far as memory allows. It must precede every trial."""
        first, total = self.used, int(min(total, self._most_pilots))
        if total <= first:
            return
        schedule = self.sampler.schedule
        when = np.empty((total, len(schedule.times)))
        states = np.empty((*when.shape, len(self.simulator.dynamics.variables)))
        events = []
        if first:
            when[:first], states[:first], events = self.pilot.when, self.pilot.states, [self.pilot.events]
        for sample, exact in self._draw(self.sampler, total - first, lambda sample: sample.paths.exact):
            when[first : self.used], states[first : self.used] = sample.paths.times, exact
            log = np.zeros((0, 2 + 2 * states.shape[2])) if sample.paths.events is None else sample.paths.events
            events.append(log + first * np.eye(1, log.shape[1]))
            first, self._pilot_work = self.used, self._pilot_work + sample.work
        self.path_work = self.simulator.bare_work(self._pilot_work / total, len(schedule.times))
        observables = self.sampler.question.observables
        self.pilot = Pilot(self.simulator, observables, schedule, when, states, np.concatenate(events))
        self.rarities = Rarities(self.pilot, getattr(self, "rarities", None))

    def trial(self, sampler: Sampler, count: int, measure: Callable[[Sample], float] = lambda _: 0.0) -> Trial:
        samples, measured = zip(*self._draw(sampler, count, measure), strict=True)
        values, controls = (np.concatenate([getattr(s, name) for s in samples]) for name in ("values", "controls"))
        return Trial(values, controls, sum(sample.work for sample in samples) / count, sum(measured) / count)

    def probe(self, sampler: Sampler, goal: Goal) -> Probes:
        """Repeat some pilot paths, with the reactions forced that a run to ``goal`` might not meet."""
        paths = FEWEST_PATHS[bool(sampler.controls)] if goal.has_tolerance else goal.budget
        most = int(min(_MOST_PROBES, goal.budget / 20, goal.budget - self.used - self.probes))
        ids, times, reactions, rates = self.rarities.pushes(paths, most, sampler.seed)
        if not len(ids):
            return Probes(np.zeros((0, len(self.pivot))), np.zeros((0, len(self.pivot), len(sampler.controls))), rates)
        sample = next(self.runner.local(partial(sampler.sample, pushes=(times, reactions)), [(ids,)]))
        self.probes += len(ids)
        self.last_probes = Probes(sample.values, sample.controls, rates)
        return self.last_probes
