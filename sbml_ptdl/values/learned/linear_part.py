"""The linear part of the learned function, c(t)·x, held constant in a variable that is far from the usual paths.

An averaged Jacobian may have a growing mode that the pilot never excited. On the rare path that does, c·x reaches
hundreds of times the observable's spread, which a bounded perceptron could not undo.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..linear.adjoint import Adjoint
from .perceptron import interpolation

_PIECES = 4  # into which the linear function's intervals are cut, for a table to follow its cubics
_RANGES, _EFFECT = 1.0, 1.0  # a variable may leave its range by this much of it, and then by this much of an output's


@dataclass(frozen=True)
class LinearPart:
    knots: np.ndarray
    slopes: np.ndarray  # (knot, variable, output)
    starts: np.ndarray  # of the periods in which the same ``bounds`` hold
    bounds: np.ndarray  # (low and high, period, variable)

    @staticmethod
    def of(adjoint: Adjoint) -> "LinearPart":
        count, size = len(adjoint.knots), adjoint.size
        knots = np.interp(np.arange(_PIECES * (count - 1) + 1) / _PIECES, np.arange(count), adjoint.knots)
        slopes = np.zeros((len(knots), size, adjoint.function.outputs))
        powers = np.vander(np.linspace(1, 0, _PIECES + 1), 4, increasing=True)
        for k, cubic in reversed(list(enumerate(adjoint.cubics))):  # an output's last interval writes its end last
            slopes[_PIECES * k : _PIECES * (k + 1) + 1, :, -len(cubic) :] = np.einsum("tp,opv->tvo", powers, cubic)
        return LinearPart(knots, slopes, np.zeros(1), np.multiply.outer([-np.inf, np.inf], np.ones((1, size))))

    def slopes_at(self, times: np.ndarray) -> np.ndarray:
        return np.tensordot(interpolation(self.knots, times), self.slopes, 1)

    def bounds_at(self, times: np.ndarray) -> np.ndarray:
        return self.bounds[:, np.searchsorted(self.starts, times, "right") - 1]

    def bounded(self, starts: np.ndarray, edges: np.ndarray, states: np.ndarray, values: np.ndarray) -> "LinearPart":
        """Around ``states`` (path, edge, variable), whose outputs have these ``values``."""
        firsts, lasts = np.searchsorted(edges, starts, "right") - 1, np.searchsorted(edges, [*starts[1:], edges[-1]])
        seen = [states[:, first : last + 1] for first, last in zip(firsts, lasts, strict=True)]
        low, high = (np.array([f(each, axis=(0, 1)) for each in seen]) for f in (np.min, np.max))
        ranges = np.array([np.ptp(each, axis=0).max(axis=0) for each in seen])
        # Where no path has differed from the others, nothing has checked the slope.
        spread, size = values.std(axis=0), np.abs(values).max(axis=0) + np.ptp(values, axis=0)
        most = np.where(ranges[np.searchsorted(starts, self.knots, "right") - 1, :, None] > 0, np.inf, size)
        part = replace(self, slopes=self.slopes.clip(-most, most))
        effect = np.abs(part.slopes_at(edges) / np.where(spread > 0, spread, np.inf)).max(axis=2)
        effect = np.array([effect[first : last + 1].max(axis=0) for first, last in zip(firsts, lasts, strict=True)])
        margin = _RANGES * ranges + _EFFECT / effect
        return replace(part, starts=starts, bounds=np.nan_to_num([low - margin, high + margin]))
