"""Which reactions' firings cause the variance of the observables, by the linear noise approximation.

With c(t) the sensitivity of an observable to the state, reaction j adds ∫ (c·ν_j)²·a_j dt. This only ranks partitions,
so a few implicit steps of dc/dt = −Jᵀc are enough.
"""

from dataclasses import replace

import numpy as np

from ....kernels.generator.evaluation import chain_rates
from ....values.linear.jacobian import MeanJacobian
from ....values.piecewise_cubic import ILL_CONDITIONED
from ....values.snapshots import Snapshots

_PATHS, _STEPS, _OBSERVABLES = 16, 48, 16  # the most that are looked at


def variance_shares(pilot: Snapshots) -> np.ndarray:
    """Each reaction's share at the last time, averaged over the observables. What is not linear is left over."""
    variances, jacobian = pilot.values[:, -1].var(axis=0), MeanJacobian(pilot)
    chosen = np.argsort(-variances, kind="stable")[:_OBSERVABLES]
    c = jacobian.terminal(replace(pilot, observables=[pilot.observables[o] for o in chosen]), -1)
    added = np.zeros((len(pilot.simulator.dynamics.reactions), len(chosen)))
    bins = np.flatnonzero(pilot.schedule.widths)
    for part in reversed(np.array_split(bins, min(_STEPS, len(bins)))):
        length, middle = pilot.schedule.widths[part].sum(), part[len(part) // 2]
        when, states = pilot.when[:_PATHS, middle], pilot.states[:_PATHS, middle]
        slopes = jacobian.without_idle_growth(jacobian.slopes(when, states).mean(axis=0), ~states.any(axis=0))
        try:
            c = jacobian.stepper(slopes, length)(c)
        except ILL_CONDITIONED:
            break
        rates = chain_rates(pilot.simulator, when, states).mean(axis=0)
        added += (jacobian.changes @ c)[: len(added)] ** 2 * rates[:, None] * length
    return np.nan_to_num(added / np.maximum(added.sum(axis=0), variances[chosen]), posinf=0.0).mean(axis=1)
