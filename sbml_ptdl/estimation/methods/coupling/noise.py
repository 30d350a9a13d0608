"""Which reactions' firings cause the variance of the observables, by the linear noise approximation.

With c(t) the sensitivity of an observable to the state, reaction j adds ∫ (c·ν_j)²·a_j dt. This only ranks partitions,
so a rough fit of c is enough.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ....kernels.generator.evaluation import chain_rates, change_matrix
from ....values.linear.fit import fit_linear
from ....values.piecewise_cubic import POWERS
from ....values.snapshots import Snapshots

_OBSERVABLES, _POINTS = 16, 64  # the most that are looked at: the second in each interval


def variance_shares(pilot: Snapshots, poll: Callable[[], None]) -> np.ndarray:
    """Each reaction's share at the last time, averaged over the observables. What is not linear is left over."""
    variances, last = pilot.values[:, -1].var(axis=0), replace(pilot.schedule, outputs=pilot.schedule.outputs[-1:])
    chosen = np.argsort(-variances, kind="stable")[:_OBSERVABLES]
    pilot = replace(pilot, schedule=last, observables=[pilot.observables[o] for o in chosen]).without_peaks()
    changes = change_matrix(pilot.simulator)[: len(pilot.simulator.dynamics.reactions)]
    added, adjoint = np.zeros((changes.shape[0], len(chosen))), fit_linear(pilot, poll, is_rough=True)
    for (start, end), cubic in zip(pairwise(adjoint.knots), adjoint.cubics, strict=True) if adjoint else ():
        part = pilot.between(start, end, _POINTS)
        rates = part.weights @ chain_rates(pilot.simulator, part.times, part.states)
        halfway = cubic.transpose(2, 0, 1) @ 0.5**POWERS  # c, as (variable, observable)
        added += part.length * rates[:, None] * (changes @ halfway) ** 2
    return np.nan_to_num(added / np.maximum(added.sum(axis=0), variances[chosen]), posinf=0.0).mean(axis=1)
