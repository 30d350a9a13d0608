"""Which reactions' firings cause the variance of the observables, by the linear noise approximation.

With c(t) the sensitivity of an observable to the state, reaction j adds ∫ (c·ν_j)²·a_j dt. This only ranks partitions,
so a few implicit steps of dc/dt = −Jᵀc are enough.
"""

import numpy as np

from ...kernels.generator.evaluation import chain_rates, change_matrix, slopes
from ...network.formulas.tree import symbols
from ...values.snapshots import Snapshots

_PATHS, _STEPS, _OBSERVABLES = 16, 48, 16  # the most that are looked at


def _gradients(pilot: Snapshots, chosen: np.ndarray) -> np.ndarray:
    """As (variable, observable). They are differences across the paths' spread, since a step has no slope."""
    dynamics, states = pilot.simulator.dynamics, pilot.states[:, pilot.schedule.outputs[-1]]
    observables, result = [pilot.observables[o] for o in chosen], np.zeros((states.shape[1], len(chosen)))
    for i in (dynamics.index[name] for name in symbols(*observables) if name in dynamics.index):
        reach = np.eye(1, states.shape[1], i)[0] * max(states[:, i].std(), 1.0)
        above, below = dynamics.evaluate(observables, np.array([states + reach, states - reach]), pilot.times[-1])
        result[i] = np.nan_to_num(above - below, posinf=0.0, neginf=0.0).mean(axis=0) / (2 * reach[i])
    return result


def variance_shares(pilot: Snapshots) -> np.ndarray:
    """Each reaction's share at the last time, averaged over the observables. What is not linear is left over."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    simulator, size, variances = pilot.simulator, pilot.states.shape[2], pilot.values[:, -1].var(axis=0)
    chosen = np.argsort(-variances, kind="stable")[:_OBSERVABLES]
    changes, count = change_matrix(simulator), len(simulator.dynamics.reactions)
    channel, column = np.array([slope[:2] for slope in simulator.channels.slopes], int).reshape(-1, 2).T
    c, added = _gradients(pilot, chosen), np.zeros((count, len(chosen)))
    bins = np.flatnonzero(pilot.schedule.widths)
    for part in reversed(np.array_split(bins, min(_STEPS, len(bins)))):
        length, middle = pilot.schedule.widths[part].sum(), part[len(part) // 2]
        seen = pilot.when[:_PATHS, middle], pilot.states[:_PATHS, middle]
        mean = sparse.csr_array(
            (slopes(simulator, *seen).mean(axis=0), (channel, column)), (changes.shape[0], size + 1)
        )
        try:
            c = splu(sparse.csc_array(sparse.eye_array(size) - length * mean[:, :size].T @ changes)).solve(c)
        except RuntimeError:  # singular
            break
        added += (changes @ c)[:count] ** 2 * chain_rates(simulator, *seen).mean(axis=0)[:, None] * length
    return np.nan_to_num(added / np.maximum(added.sum(axis=0), variances[chosen]), posinf=0.0).mean(axis=1)
