"""Which reactions' firings cause the variance of the observables, by the linear noise approximation.

With c(t) the sensitivity of an observable to the state, reaction j adds ∫ (c·ν_j)²·a_j dt. This only ranks partitions,
so a rough fit of c is enough.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....kernels.generator.evaluation import chain_rates, change_matrix
from ....values.linear.fit import fit_linear
from ....values.snapshots import Snapshots

_OBSERVABLES, _POINTS = 16, 64  # the most that are looked at: the second in each interval


def variance_shares(pilot: Snapshots, poll: Callable[[], None]) -> np.ndarray:
    """Each reaction's share at the last time, averaged over the observables. What is not linear is left over."""
    variances, at_the_end = (
        pilot.values[:, -1].var(axis=0),
        replace(pilot.schedule, outputs=pilot.schedule.outputs[-1:]),
    )
    chosen = np.argsort(-variances, kind="stable")[:_OBSERVABLES]
    pilot = replace(pilot, schedule=at_the_end, observables=[pilot.observables[o] for o in chosen]).without_peaks()
    added, adjoint = np.zeros((len(pilot.simulator.dynamics.reactions), len(chosen))), fit_linear(pilot, poll, True)
    for start, end, cubic in zip(adjoint.knots, adjoint.knots[1:], adjoint.cubics, strict=False) if adjoint else ():
        part = pilot.between(start, end, _POINTS)
        rates = chain_rates(pilot.simulator, part.times, part.states)
        effects = change_matrix(pilot.simulator)[: len(added)] @ cubic.transpose(2, 1, 0).reshape(
            pilot.states.shape[2], -1
        )
        effects = np.einsum("pq,jqo->pjo", np.vander(part.left, 4, increasing=True), effects.reshape(len(added), 4, -1))
        added += part.length * np.einsum("p,pj,pjo->jo", part.weights, rates, effects**2)
    return np.nan_to_num(added / np.maximum(added.sum(axis=0), variances[chosen]), posinf=0.0).mean(axis=1)
