"""Correct the linear value function with a polynomial in a few coordinates.

The correction w solves ∂w/∂t + A·w = −r, where r is what the linear function leaves over, by a Galerkin method in
time and state on the pilot's snapshots. A plain projection of the generator overflows on stiff or sparsely sampled
networks. Three things keep this one stable: it is solved in the least-squares sense, with some weight on the whole
residual; directions that the snapshots do not show are held still; and w may never vary much more than the observable.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from ..kernels.pointwise import Features
from .adjoint import Adjoint
from .pilot import Slice
from .polynomial_value import POWERS, PolynomialValue

WHOLE_RESIDUAL = 1e-2
STILLNESS = 1e-8
SHRINK = 0.0
ROUGH = 1.0
GLOBAL = 1.0
POINTS = 1000


class _Fit:
    def __init__(self, adjoint: Adjoint, features: Features) -> None:
        self.pilot, self.features, self.size = adjoint.pilot, features, adjoint.size
        pilot = self.pilot
        looks = np.linspace(0, pilot.states.shape[1] - 1, 24).astype(int)
        monomials = features.at(pilot.when[:, looks], pilot.states[:, looks])[0][..., self.size :]
        monomials = monomials.reshape(-1, monomials.shape[-1])
        gram = monomials.T @ monomials / len(monomials)
        self.prior = STILLNESS * (gram + 1e-3 * np.diag(np.diag(gram)) + 1e-12 * np.eye(len(gram)))

    def terminal(self, moment: int, linear: np.ndarray) -> np.ndarray:
        """The part of the observables that the ``linear`` coefficients miss, as (monomial, observable)."""
        pilot, output = self.pilot, self.pilot.schedule.outputs[moment]
        time = pilot.times[moment]
        # The bins just before the output hold more states of nearly the same distribution.
        near = np.flatnonzero((pilot.schedule.times <= time) & (pilot.schedule.times >= 0.9 * time))
        states = pilot.states[:, np.union1d(near[:: max(len(near) // 16, 1)], output)].reshape(-1, self.size)
        features = self.features.at(time, states)[0]
        missed = np.nan_to_num(pilot.simulator.dynamics.evaluate(pilot.observables, states, time), posinf=0, neginf=0)
        missed -= features[:, : self.size] @ linear.T
        monomials, mean = features[:, self.size :], missed.mean(axis=0)
        gram = monomials.T @ monomials / len(states) + self.prior
        fitted = cho_solve(cho_factor(gram), monomials.T @ (missed - mean) / len(states))
        fitted[0] += mean
        return fitted

    def ramp(self, time: float, linear: np.ndarray, w: np.ndarray) -> np.ndarray:
        """The line from ``w`` to the correction that gives each path, before the events at ``time``, its value after."""
        n, rows = self.size, self.pilot.events[self.pilot.events[:, 1] == time]
        before, after = (self.features.at(time, half)[0] for half in np.split(rows[:, 2:], 2, axis=1))
        missed = after[:, :n] @ linear[:, 0].T - before[:, :n] @ linear.sum(axis=1).T + (after - before)[:, n:] @ w
        gram = before[:, n:].T @ before[:, n:] / len(rows) + 1e4 * self.prior
        return np.array([w, np.linalg.solve(gram, before[:, n:].T @ missed / len(rows)), 0 * w, 0 * w])

    def interval(self, part: Slice, linear: np.ndarray, w: np.ndarray) -> np.ndarray:
        """The cubic from ``w`` (monomial, output), as (power, monomial, output)."""
        n, count, left = self.size, len(w), part.left
        features, drifts = self.features.at(part.times, part.states)
        powers = left[:, None] ** POWERS
        slopes = POWERS * left[:, None] ** np.maximum(POWERS - 1, 0)
        # length·(∂/∂t + A) of what is known, and of each left^power·monomial
        known = part.length * (np.einsum("pq,qpo->po", powers, drifts[:, :n] @ linear.transpose(1, 2, 0)) + drifts[:, n:] @ w)
        known -= np.einsum("pq,qpo->po", slopes, features[:, :n] @ linear.transpose(1, 2, 0))
        features, drifts = features[:, n:], part.length * drifts[:, n:]
        design = (powers[:, 1:, None] * drifts[:, None] - slopes[:, 1:, None] * features[:, None]).reshape(len(left), -1)

        legendre = np.stack([np.ones(len(left)), 3**0.5 * (2 * left - 1), 5**0.5 * (6 * left * (left - 1) + 1)], 1)
        roots = np.sqrt(part.weights)[:, None]
        tests = (legendre[:, :, None] * features[:, None]).reshape(len(left), -1) * roots
        both = np.hstack([design, known]) * roots
        prior = np.kron(np.eye(3), self.prior)
        root = np.linalg.cholesky(tests.T @ tests + prior)
        projected = solve_triangular(root, tests.T @ both, lower=True, check_finite=False)
        whole = both.T @ both
        normal = projected[:, : 3 * count].T @ projected + WHOLE_RESIDUAL * whole[: 3 * count]
        matrix, right = normal[:, : 3 * count] + prior, normal[:, 3 * count :]
        matrix[np.diag_indices_from(matrix)] *= 1 + 1e-13
        step = -np.linalg.solve(matrix, right)
        if SHRINK and count > 1:
            # A ridge towards w = 0, as strong as the residual that the fit could not remove: none where it is exact.
            left_over = ((both[:, : 3 * count] @ step + both[:, 3 * count :]) ** 2).sum(axis=0)
            noise = SHRINK * float((left_over / np.maximum(np.diag(whole)[3 * count :], 1e-300)).max()) / len(left)
            near = part.states[:: max(len(left) // 256, 1)].copy()
            moved = np.flatnonzero(self.features.projection.any(axis=0))
            near[np.arange(len(near)), moved[np.arange(len(near)) % len(moved)]] += 1
            there, pull = (a[:, n:] for a in self.features.at(part.times[0], near))
            rough = (drifts.T @ drifts / len(drifts) + part.length**2 * pull.T @ pull / len(near)) * ROUGH + there.T @ there / len(near) + GLOBAL * self.prior / STILLNESS
            rough[0] = rough[:, 0] = 0
            moments = 1 / (POWERS[:, None] + POWERS + 1) + 1
            matrix += noise * np.kron(moments[1:, 1:], rough)
            right = right + noise * np.kron(moments[1:, :1], rough) @ w
            step = -np.linalg.solve(matrix, right)
        return np.concatenate([w[None], step.reshape(3, count, -1)])

    def bounded(self, cubic: np.ndarray, start: float, bound: np.ndarray) -> np.ndarray:
        states = self.pilot.at(start)
        w = cubic.sum(axis=0)
        spread = (self.features.at(start, states)[0][:, self.size :] @ w).std(axis=0)
        cubic[1] += w * (np.minimum(1.0, bound / np.maximum(spread, 1e-300)) - 1) * (spread > 1e-9 * np.abs(w[0]))
        return cubic.sum(axis=0)


def enrich(name: str, adjoint: Adjoint, features: Features, poll: Callable[[], None]) -> PolynomialValue:
    """With the constant as the only monomial this is the linear value function, less the mean of its residual."""
    pilot, fit = adjoint.pilot, _Fit(adjoint, features)
    w, bound = np.zeros((len(features.exponents), 0)), np.zeros(0)
    cubics: list[np.ndarray] = []
    for k in reversed(range(len(adjoint.cubics))):
        poll()
        start, end, linear = adjoint.knots[k], adjoint.knots[k + 1], adjoint.cubics[k]
        for moment in np.flatnonzero(pilot.times == end):
            w = np.hstack([fit.terminal(moment, linear[: len(pilot.observables), 0]), w])
            bound = np.append(4 * pilot.values[:, moment].std(axis=0), bound)
        timed = end in pilot.timed_events
        cubic = fit.ramp(end, linear, w) if timed else fit.interval(pilot.between(start, end, POINTS), linear, w)
        w = fit.bounded(cubic, start, bound)
        cubics.insert(0, np.concatenate([linear, cubic.transpose(2, 0, 1)], axis=2))
    return PolynomialValue(name, features, adjoint.knots, pilot.values[0].size, cubics)
