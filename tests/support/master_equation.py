"""The exact chain's master equation on a finite set of states: a reference that shares no solver with the package."""

from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.stats import poisson


def solve(dynamics, t, bounds, lost=1e-9):
    """The states (n, variables) and their probabilities at time ``t``.

    ``bounds`` maps species to their largest amount; one that the reactions bound needs none. At most ``lost`` of the
    probability may cross the bounds.
    """
    assert not dynamics.events and not dynamics.rate_rules and not any(r.varying for r in dynamics.reactions)
    states, targets = _enumerate(dynamics, tuple(sorted(bounds.items())))
    start = np.zeros(len(states))
    start[0] = 1
    if any(r.rate.timed for r in dynamics.reactions):
        p = solve_ivp(
            lambda s, p: _generator(dynamics, states, targets, s) @ p,
            (0, t), start, t_eval=[t], rtol=1e-10, atol=1e-14, max_step=t / 200,
        ).y[:, 0]  # fmt: skip
    else:
        p = _uniformise(_generator(dynamics, states, targets, 0.0), start, t)
    assert abs(1 - p.sum()) < lost, f"{1 - p.sum():.1e} of the probability crossed the bounds"
    return states, p / p.sum()


def mean(dynamics, formula, t, bounds, lost=1e-9):
    """The mean of the resolved ``formula`` at time ``t``."""
    states, p = solve(dynamics, t, bounds, lost)
    return float(p @ dynamics.evaluate([formula], states, t)[:, 0])


def _changes(dynamics):
    return np.array([[r.changes.get(name, 0.0) for name in dynamics.variables] for r in dynamics.reactions])


def _rates(dynamics, states, t):
    available = (states[:, None, :] + _changes(dynamics) > -1e-9).all(axis=2)
    return np.where(available, dynamics.evaluate([r.rate for r in dynamics.reactions], states, t), 0.0)


@lru_cache(maxsize=4)
def _enumerate(dynamics, bounds):
    """Breadth first from the initial state. ``targets`` (n, reactions) is -1 where a firing leaves the set."""
    upper = np.full(len(dynamics.variables), np.inf)
    for name, bound in bounds:
        upper[dynamics.index[name]] = bound
    changes = _changes(dynamics)
    timed = np.array([r.rate.timed for r in dynamics.reactions])
    index = {dynamics.initial: 0}
    frontier, targets = [dynamics.initial], []
    while frontier:
        states, frontier = np.array(frontier), []
        after = (states[:, None, :] + changes).round(9)
        possible = ((_rates(dynamics, states, 0.0) > 0) | timed) & ((after >= 0) & (after <= upper)).all(axis=2)
        found = np.full(possible.shape, -1)
        for (i, j), state in zip(np.argwhere(possible).tolist(), map(tuple, after[possible].tolist()), strict=True):
            if state not in index:
                index[state] = len(index)
                frontier.append(state)
            found[i, j] = index[state]
        targets.append(found)
        assert len(index) < 2_000_000, "a species needs a bound"
    return np.array(list(index)), np.concatenate(targets)


def _generator(dynamics, states, targets, t):
    rates = _rates(dynamics, states, t)
    assert (rates >= 0).all()
    source, reaction = np.nonzero(targets >= 0)
    moves = sparse.csr_array((rates[source, reaction], (targets[source, reaction], source)), shape=(len(states),) * 2)
    return moves - sparse.diags_array(rates.sum(axis=1))


def _uniformise(generator, p, t):
    """exp(t·generator)·p as a Poisson mixture of the steps of a discrete chain."""
    rate = max(-generator.diagonal().min(), 1e-300)
    step = (sparse.eye_array(len(p)) + generator / rate).tocsr()
    weights = poisson.pmf(np.arange(int(rate * t + 9 * np.sqrt(rate * t) + 20)), rate * t)
    result = np.zeros_like(p)
    for weight in weights / weights.sum():
        if weight > 1e-18:
            result += weight * p
        p = step @ p
    return result
