"""The intervals on which a value function is a polynomial in time, and the bins in which paths are looked at."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

_UNIFORM = 32
_MOST_GRADED = 240  # knots in all, shared among the output times
_DEPTH = 1e-7  # of the horizon
_RAMP = 1e-9


def ramps(events: np.ndarray, horizon: float) -> np.ndarray:
    """The starts of the short intervals in which a value function makes the jump that each timed event calls for."""
    starts = events - _RAMP * horizon
    return starts[starts > 0]


def knots(times: np.ndarray, restarts: np.ndarray, fastest: float) -> np.ndarray:
    """Even intervals, refined down to the time scale 1/``fastest`` before each output and after each restart.

    The value function has a boundary layer before an output, and the paths have a transient after a restart.
    """
    horizon, outputs = times[-1], times[times > 0]
    anchors = np.unique([0.0, *restarts, *times])
    widest = horizon / _UNIFORM
    finest = max(0.3 / max(fastest, 1e-300), _DEPTH * horizon)
    parts = [anchors]
    for start, end in pairwise(anchors):
        even = np.linspace(start, end, max(int(np.ceil((end - start) / widest - 1e-9)), 1) + 1)
        parts.append(even[1:-1])
        length = even[1] - even[0]
        if start == 0 or start in restarts:
            depth = min(np.log(length / finest) / np.log(4.0), 6 if start == 0 else 4)
            parts.append(start + length * 0.25 ** np.arange(1, max(depth, 0) + 1))
        if end in outputs:
            depth = min(np.log2(length / finest), _MOST_GRADED / len(outputs) - 1)
            parts.append(end - length * 0.45 ** np.arange(1, max(depth, 0) + 1))
    return np.unique(np.concatenate(parts))


@dataclass(frozen=True)
class Schedule:
    """When a path is recorded: once at random in each bin [time, time + width), and at the ``outputs`` exactly."""

    times: np.ndarray
    widths: np.ndarray
    outputs: np.ndarray  # positions in ``times``

    @staticmethod
    def only(times: np.ndarray) -> "Schedule":
        return Schedule(times, np.zeros(len(times)), np.arange(len(times)))

    @staticmethod
    def binned(times: np.ndarray, edges: np.ndarray, counts: np.ndarray | int) -> "Schedule":
        """``counts`` equal bins between each two ``edges``, among which are the output ``times``."""
        counts = np.broadcast_to(counts, len(edges) - 1)
        interval = np.repeat(np.arange(len(counts)), counts)
        fraction = (np.arange(len(interval)) - (np.cumsum(counts) - counts)[interval]) / counts[interval]
        lower = edges[interval] + fraction * np.diff(edges)[interval]
        widths = np.diff(lower, append=edges[-1])
        at = np.searchsorted(lower, times)
        return Schedule(np.insert(lower, at, times), np.insert(widths, at, 0.0), at + np.arange(len(times)))
