"""From sums to an interval. All arrays run over the outputs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .moments import Moments

_ROUNDING = 4e-15  # of a sum of many doubles


class Error(NamedTuple):
    """One independent random error of a mean."""

    variance: np.ndarray
    doubt: np.ndarray  # the square of its measured part over that part's degrees of freedom


class Interval(NamedTuple):
    mean: np.ndarray
    stderr: np.ndarray  # every source of error
    half_width: np.ndarray
    numerical: np.ndarray  # the part of ``stderr`` that more paths would leave

    @staticmethod
    def unbounded(mean: np.ndarray) -> "Interval":
        return Interval(mean, *np.full((3, len(mean)), np.inf))


def sampling_error(moments: Moments, unseen: np.ndarray, factor: np.ndarray | float = 1.0) -> Error:
    """Of ``factor`` times the mean. ``unseen`` is added to the variance of one path.

    Heavy tails make the variance itself uncertain, which fewer degrees of freedom allow for.
    """
    freedom = 2 * max(moments.count - 1, 1) / np.maximum(moments.kurtosis - 1, 2.0)
    measured, allowed = (factor**2 * part / moments.count for part in (moments.variance, unseen))
    return Error(measured + allowed, measured**2 / freedom)


def rounding_error(values: Moments) -> np.ndarray:
    """A control sums some hundred terms of the size of the spread."""
    spread = np.sqrt(values.variance)
    return _ROUNDING * (np.abs(values.mean) + 100 * spread) * (spread > 0)


def interval(
    mean: np.ndarray, errors: Sequence[Error], numerical: np.ndarray, count: int, confidence: float
) -> Interval:
    """Student's, with Satterthwaite's degrees of freedom. ``numerical`` is a bound, which it is never narrower than."""
    random, doubt = np.sum(errors, axis=0)
    freedom = np.clip(np.divide(random**2, doubt, out=np.full(len(mean), np.inf), where=doubt > 0), 1, count - 1)
    stderr = np.sqrt(random + numerical**2)
    return Interval(mean, stderr, np.maximum(stdtrit(freedom, 0.5 + confidence / 2) * stderr, numerical), numerical)
