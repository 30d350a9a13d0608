"""Resample weighted walkers so that each decade of a score's tails gets as many. Any weighted sum stays unbiased."""

import numpy as np

from ..intervals.samples import BY_WEIGHT

DEEPEST = 1e-6  # tail probability; rarer paths would have to differ by a million half-widths to matter


def _along(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    return np.take_along_axis(np.atleast_2d(values), order, axis=1)


def mid_ranks(scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For ``scores`` (row, walker), the weight below each walker, with half of the weight that ties with it."""
    order = np.argsort(scores, axis=1)
    ranked, through = np.take_along_axis(scores, order, axis=1), np.cumsum(_along(weights, order), axis=1)
    rises = ranked[:, 1:] != ranked[:, :-1]
    below, above = np.zeros(scores.shape), np.broadcast_to(through[:, -1:], scores.shape).copy()
    below[:, 1:] = np.maximum.accumulate(np.where(rises, through[:, :-1], 0.0), axis=1)
    above[:, :-1] = np.minimum.accumulate(np.where(rises, through[:, :-1], above[:, 1:])[:, ::-1], axis=1)[:, ::-1]
    result = np.empty(scores.shape)
    np.put_along_axis(result, order, (below + above) / 2, axis=1)
    return result


def resample(
    scores: np.ndarray, importance: np.ndarray, weights: np.ndarray, count: int, draw: float
) -> tuple[np.ndarray, np.ndarray]:
    """The parents of ``count`` new walkers, and their weights. ``weights`` add up to one, and ``draw`` is uniform."""
    varies = (scores != scores[:, :1]).any(axis=1)
    shares, order = weights, np.arange(len(weights))
    if varies.any():
        ranks = mid_ranks(scores[varies], weights)
        pull = importance[varies, None] * (1 / np.maximum(ranks, DEEPEST) + 1 / np.maximum(1 - ranks, DEEPEST))
        shares = weights * pull.sum(axis=0)
        shares = (1 - BY_WEIGHT) * shares / shares.sum() + BY_WEIGHT * weights
        # In this order, systematic resampling gives each tail of each score its due to within one walker.
        strongest = pull.argmax(axis=0)
        order = np.argsort(strongest + ranks[strongest, order], kind="stable")
    through = np.cumsum(shares[order])
    parents = order[np.searchsorted(through, (np.arange(count) + draw) / count * through[-1])]
    return parents, weights[parents] / (count * shares[parents])
