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


def _cubic_terms(left: np.ndarray, length: float, features: np.ndarray, drifts: np.ndarray) -> np.ndarray:
    """length·(∂/∂t + A) of left^power·feature, indexed (point, power, feature)."""
    powers = left[:, None] ** POWERS
    slopes = np.hstack([np.zeros((len(left), 1)), POWERS[1:] * powers[:, :3]])
    return length * powers[:, :, None] * drifts[:, None] - slopes[:, :, None] * features[:, None]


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

    def _event_rows(self, part: Slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each event's time left, the features before it, and its change in left^power·feature."""
        times = part.events[:, 1]
        before, after = (self.features.at(times, half)[0] for half in np.split(part.events[:, 2:], 2, axis=1))
        left = part.left[0] + (part.times[0] - times) / part.length
        return left, before, (left[:, None] ** POWERS)[:, :, None] * (after - before)[:, None]

    def interval(self, part: Slice, linear: np.ndarray, w: np.ndarray) -> np.ndarray:
        """The cubic from ``w`` (monomial, output), as (power, monomial, output)."""
        n, count = self.size, len(w)
        features, drifts = self.features.at(part.times, part.states)
        left, weights = part.left, part.weights
        terms = _cubic_terms(left, part.length, features, drifts)
        emphasis = WHOLE_RESIDUAL * weights
        snapshots = len(left)
        if len(part.events):
            event_left, before, changes = self._event_rows(part)
            left, features, terms = (
                np.append(left, event_left),
                np.vstack([features, before]),
                np.vstack([terms, changes]),
            )
            weights = np.append(weights, np.full(len(changes), 1 / len(self.pilot.states)))
            emphasis = np.append(emphasis, WHOLE_RESIDUAL * weights[snapshots:])
        known = terms[:, :, :n].reshape(len(left), -1) @ linear.reshape(len(linear), -1).T + terms[:, 0, n:] @ w
        design = terms[:, 1:, n:].reshape(len(left), -1)

        legendre = np.stack([np.ones(len(left)), 3**0.5 * (2 * left - 1), 5**0.5 * (6 * left * (left - 1) + 1)], 1)
        tests = (legendre[:, :, None] * features[:, None, n:]).reshape(len(left), -1)
        weighted = tests * weights[:, None]
        root = np.linalg.cholesky(weighted[:snapshots].T @ tests[:snapshots] + np.kron(np.eye(3), self.prior))
        both = np.hstack([design, known])
        projected = solve_triangular(root, weighted.T @ both, lower=True, check_finite=False)
        normal = projected[:, : 3 * count].T @ projected + (design * emphasis[:, None]).T @ both
        matrix = normal[:, : 3 * count] + np.kron(np.eye(3), self.prior)
        matrix[np.diag_indices_from(matrix)] *= 1 + 1e-13
        return np.concatenate([w[None], -np.linalg.solve(matrix, normal[:, 3 * count :]).reshape(3, count, -1)])

    def bounded(self, cubic: np.ndarray, start: float, bound: np.ndarray) -> np.ndarray:
        states = self.pilot.states[:, np.searchsorted(self.pilot.schedule.times, start)]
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
        cubic = fit.interval(pilot.between(start, end), linear, w)
        w = fit.bounded(cubic, start, bound)
        cubics.insert(0, np.concatenate([linear, cubic.transpose(2, 0, 1)], axis=2))
    return PolynomialValue(name, features, adjoint.knots, pilot.values[0].size, cubics)
