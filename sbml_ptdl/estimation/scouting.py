"""The paths that are drawn before the estimate proper: to fit controls, to try them, and to probe rare reactions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..kernels.simulator import Simulator
from ..limit import time_grid
from ..limit.pilot import Pilot
from ..limit.time_grid import Schedule
from .options import Question
from .runner import Runner, batches
from .sampler import Sample, Sampler
from .tally import Frame, Tally, regress

_MOST_NUMBERS = 6_000_000  # that a pilot records


def _alarms(simulator: Simulator, horizon: float) -> np.ndarray:
    """The times at which the model is known to change abruptly, if they are few."""
    assert simulator.chain
    dynamics = simulator.dynamics
    times = dynamics.evaluate([alarm.time for alarm in simulator.chain.timing.alarms], np.array(dynamics.initial))
    return np.unique(times[(times > 0) & (times < horizon)])[:24]


@dataclass(frozen=True)
class Trial:
    """Fresh paths with the ``sampler``'s controls."""

    sampler: Sampler
    values: np.ndarray
    controls: np.ndarray

    def frame(self, chosen: Sequence[int]) -> Frame:
        controls = self.controls[..., chosen]
        values, centred = self.values - self.values.mean(axis=0), controls - controls.mean(axis=0)
        beta = regress(np.einsum("poc,pod->ocd", centred, centred), np.einsum("poc,po->oc", centred, values))
        residuals = self.values - np.einsum("poc,oc->po", controls, beta)
        return Frame(residuals.mean(axis=0), np.zeros(beta.shape), beta)

    def variance(self, chosen: Sequence[int]) -> np.ndarray:
        """What is left of each output's variance under the ``chosen`` controls."""
        if not np.isfinite(self.controls[..., chosen]).all():
            return np.full(self.values.shape[1], np.inf)
        frame = self.frame(chosen)
        residuals = self.values - frame.pivot - np.einsum("poc,oc->po", self.controls[..., chosen], frame.beta)
        return (residuals**2).sum(axis=0) / max(len(residuals) - 1 - 2 * len(chosen), 1)


class Scout:
    """Draws paths with rising numbers, and keeps their plain values: every one of them serves a crude estimate."""

    def __init__(self, simulator: Simulator, question: Question, seed: int, runner: Runner, for_fitting: bool) -> None:
        self.simulator, self.runner, times = simulator, runner, question.times
        size = max(len(simulator.dynamics.variables), 1)
        edges = time_grid.knots(times, _alarms(simulator, times[-1]), np.inf if for_fitting else 0.0)
        per_interval = int(np.clip(_MOST_NUMBERS / (32 * size * len(edges)), 1, 1 + 1200 / len(edges))) if for_fitting else 1
        self.sampler = Sampler(simulator, question, Schedule.binned(times, edges, per_interval), seed)
        self.most_pilots = max(_MOST_NUMBERS // (size * len(self.sampler.schedule.times)), 32)
        self.used = self.probes = 0
        self.pivot = np.zeros(len(times) * len(question.texts))
        self.tally = Tally.empty(len(self.pivot), 0)
        self.path_work = 1e7
        self._pilots: list[Sample] = []

    def _draw(self, sampler: Sampler, count: int, keep: list[Sample]) -> None:
        size = sampler.batch_size(count, self.path_work) if self.used else max(self.simulator.lanes, 4)
        for sample in self.runner.local(sampler.sample, ((ids,) for ids in batches(self.used, count, size))):
            if not self.used:
                self.pivot = sample.values[0].copy()
            frame = Frame.plain(self.pivot)
            self.tally += Tally.of(sample, frame, frame.beta)
            self.used += len(sample.values)
            keep.append(sample)

    def pilot(self, total: int) -> Pilot:
        """The pilot, grown to ``total`` paths."""
        if total > self.used:
            self._draw(self.sampler, total - self.used, self._pilots)
        runs, first, events = [sample.paths for sample in self._pilots], 0, []
        for run in runs:
            assert run.events is not None
            events.append(run.events + first * np.eye(1, run.events.shape[1]))
            first += len(run.firings)
        when, states = np.concatenate([run.times for run in runs]), np.concatenate([run.exact for run in runs])
        self.path_work = self.simulator.bare_work(sum(run.work for run in runs) / first, when.shape[1])
        observables = self.sampler.question.observables
        return Pilot(self.simulator, observables, self.sampler.schedule, when, states, np.concatenate(events))

    def trial(self, sampler: Sampler, count: int) -> tuple[Trial, list[Sample]]:
        samples: list[Sample] = []
        self._draw(sampler, count, samples)
        values, controls = (np.concatenate([getattr(s, name) for s in samples]) for name in ("values", "controls"))
        return Trial(sampler, values, controls), samples

    def probe(
        self, sampler: Sampler, frame: Frame, ids: np.ndarray, times: np.ndarray, reactions: np.ndarray
    ) -> np.ndarray:
        """The residuals of pilot paths ``ids`` when ``reactions`` are made to fire at ``times``."""

        def task(part: slice, cancel: np.ndarray) -> np.ndarray:
            sample = sampler.sample(ids[part], cancel, pushes=(times[part], reactions[part]))
            return sample.values - frame.pivot - np.einsum("poc,oc->po", sample.controls - frame.centres, frame.beta)

        parts = [(slice(part.start, part.stop),) for part in batches(0, len(ids), 8)]
        residuals = np.concatenate(list(self.runner.local(task, parts)))
        self.probes += len(ids)
        return residuals

    def plain_sampler(self) -> Sampler:
        return replace(self.sampler, schedule=Schedule.only(self.sampler.question.times))
