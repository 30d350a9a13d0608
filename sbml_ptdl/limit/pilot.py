"""A few exact paths, seen often enough to fit a value function on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..kernels.simulator import Paths, Simulator
from ..network.formula import Formula, symbols
from .time_grid import Schedule

_MOST_RESTARTS = 24
_MOST_POINTS = 640  # in one interval's fit
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread evenly modulo one


@dataclass(frozen=True)
class Slice:
    """The snapshots of one interval, flattened. ``left`` is the fraction of the interval that is still to come."""

    times: np.ndarray
    states: np.ndarray
    left: np.ndarray
    weights: np.ndarray  # they add up to one
    length: float
    events: np.ndarray  # the rows of `Pilot.events` inside it


@dataclass(frozen=True)
class Pilot:
    simulator: Simulator
    observables: Sequence[Formula]
    schedule: Schedule
    when: np.ndarray  # (path, snapshot)
    states: np.ndarray  # (path, snapshot, variable)
    events: np.ndarray  # rows of path, time, state before, state after

    @property
    def times(self) -> np.ndarray:
        return self.schedule.times[self.schedule.outputs]

    @property
    def paths(self) -> Paths:
        nothing = np.zeros(len(self.states))
        return Paths(self.when, self.states, None, nothing, nothing, 0.0, self.events)

    @cached_property
    def values(self) -> np.ndarray:
        """The observables, indexed (path, time, observable)."""
        return self.simulator.dynamics.evaluate(self.observables, self.states[:, self.schedule.outputs], self.times)

    @cached_property
    def centre(self) -> np.ndarray:
        """Each variable's mean over paths and time."""
        return np.average(self.states.mean(axis=0), axis=0, weights=self.schedule.widths + 1e-300)

    @cached_property
    def spread(self) -> np.ndarray:
        """Each variable's standard deviation over paths and time."""
        squares = self.states.var(axis=0) + (self.states.mean(axis=0) - self.centre) ** 2
        spread = np.sqrt(np.average(squares, axis=0, weights=self.schedule.widths + 1e-300))
        return np.where(np.ptp(self.states, axis=(0, 1)) > 0, spread, 0.0)

    @cached_property
    def timed_events(self) -> np.ndarray:
        """The times at which most paths have an event."""
        times, counts = np.unique(self.events[:, 1], return_counts=True)
        shared = times[(counts > max(len(self.states) / 2, 1)) & (times > 0)]
        return shared if len(shared) <= _MOST_RESTARTS else shared[:0]

    @property
    def has_silent_event(self) -> bool:
        """Whether some trigger that reads a reacting species was never seen to be true, nor just before an event."""
        dynamics, size = self.simulator.dynamics, self.states.shape[2]
        triggers = [e.trigger for e in dynamics.events if not set(dynamics.reacting).isdisjoint(symbols(e.trigger))]
        seen = dynamics.evaluate(triggers, self.states, self.when).any(axis=(0, 1))
        return not (
            seen | dynamics.evaluate(triggers, self.events[:, 2 : 2 + size], self.events[:, 1]).any(axis=0)
        ).all()

    def between(self, start: float, end: float) -> Slice:
        """The snapshots in (start, end]. Where there are too few, the nearest bins stand in, spread over the interval."""
        lower, widths = self.schedule.times, self.schedule.widths
        bins = np.flatnonzero((widths > 0) & (lower < end) & (lower + widths > start))
        times, states = self.when[:, bins].ravel(), self.states[:, bins].reshape(-1, self.states.shape[2])
        weights = np.tile(widths[bins], len(self.states))
        inside = (times > start) & (times <= end)
        if inside.sum() >= 0.9 * len(self.states):
            inside &= np.arange(len(times)) * _GOLDEN % 1 < _MOST_POINTS / inside.sum()
            times, states, weights = times[inside], states[inside], weights[inside]
        else:
            times = start + (end - start) * ((np.arange(len(times)) + 0.5) * _GOLDEN % 1)
        events = self.events[(self.events[:, 1] > start) & (self.events[:, 1] <= end)]
        return Slice(times, states, (end - times) / (end - start), weights / weights.sum(), end - start, events)
