"""Choose the coordinates whose products enrich a value function, and which products."""

from itertools import combinations, product

import numpy as np

from ...kernels.generator.evaluation import Features
from ...network.formulas.derivative import gradient
from ...network.formulas.tree import symbols
from ..linear.adjoint import Adjoint
from ..snapshots import Snapshots

_SELDOM = 0.02  # the share of snapshots in which a variable must differ among paths for its products to be fitted


def _samples(pilot: Snapshots) -> np.ndarray:
    """A few thousand states, as (path, snapshot, variable)."""
    return pilot.states[:, :: max(pilot.states[..., 0].size // 4000, 1)]


def ranked_variables(adjoint: Adjoint, most: int) -> list[int]:
    """The variables that matter most, leaving out those that the earlier ones determine by a conservation law."""
    pilot, dynamics = adjoint.pilot, adjoint.pilot.simulator.dynamics
    # After those that make the residual come those that the observables depend on.
    weights = np.array([np.abs(cubic[:, 0]).sum(axis=0) for cubic in adjoint.cubics])
    effect = np.diff(adjoint.knots) @ weights * pilot.spread
    score = adjoint.importance / (adjoint.importance.max() or 1.0) + 0.05 * effect / (effect.max() or 1.0)
    for observable in pilot.observables:
        slopes = gradient(observable, dynamics.index)
        if not slopes or any(name in dynamics.index for name in symbols(*slopes.values())):
            score[[dynamics.index[name] for name in symbols(observable) if name in dynamics.index]] += 2.0
    samples = _samples(pilot)
    score *= (samples != np.median(samples, axis=0)).mean(axis=(0, 1)) > _SELDOM
    samples = samples.reshape(-1, len(score))
    chosen: list[int] = []
    directions = np.zeros((0, len(samples)))
    for i in np.argsort(-score, kind="stable"):
        if len(chosen) == most or score[i] == 0:
            break
        column = samples[:, i] - samples[:, i].mean()
        rest = column - (directions @ column) @ directions
        if np.linalg.norm(rest) > 1e-6 * np.linalg.norm(column):
            chosen.append(int(i))
            directions = np.vstack([directions, rest / np.linalg.norm(rest)])
    return chosen


def in_variables(adjoint: Adjoint, variables: list[int], degree: int, most: int) -> Features:
    """All monomials up to ``degree`` in as many of ``variables`` as give at most ``most`` monomials.

    A variable that is only ever 0 or 1 is an indicator of a rare state. It has no powers, and one such factor is free.
    """
    pilot = adjoint.pilot
    samples = pilot.states[..., variables].reshape(-1, len(variables))
    binary = ((samples == 0) | (samples == 1)).all(axis=0)
    apart = {pair for pair in combinations(np.flatnonzero(binary), 2) if not samples[:, pair].all(axis=1).any()}

    def allowed(powers: tuple[int, ...]) -> bool:
        indicators = [c for c, power in enumerate(powers) if power and binary[c]]
        repeated = any(powers[c] > 1 for c in indicators)
        return (
            sum(powers) - bool(indicators) <= degree and not repeated and apart.isdisjoint(combinations(indicators, 2))
        )

    exponents: list[tuple[int, ...]] = [()]
    for _ in variables:
        wider = [(*powers, n) for powers in exponents for n in range(degree + 1) if allowed((*powers, n))]
        if len(wider) > most:
            break
        exponents = wider
    used = variables[: len(exponents[0])]
    centre, projection = pilot.centre.copy(), np.zeros((len(used), len(pilot.centre)))
    for c, i in enumerate(used):
        centre[i], projection[c, i] = (0.0, 1.0) if binary[c] else (centre[i], 1 / pilot.spread[i])
    projection = projection @ adjoint.jacobian.rewrite
    centre[projection.any(axis=0) & ~np.isin(np.arange(len(centre)), used)] = 0.0
    return Features(pilot.simulator, centre, projection, sorted(exponents, key=sum))


def in_slow_modes(adjoint: Adjoint, variables: list[int]) -> Features:
    """Cubic in ``variables`` and in the two combinations of all that best predict the observables.

    Where fast reactions share an amount among several species, this reaches a degree that the species would not.
    """
    pilot, samples = adjoint.pilot, _samples(adjoint.pilot)
    deviations = (samples - samples.mean(axis=0)).reshape(-1, adjoint.size)
    lengths = np.sqrt(np.diff(adjoint.knots))
    predictors = np.array([length * cubic[-1, 0] for length, cubic in zip(lengths, adjoint.cubics, strict=True)])
    predictions, known = deviations @ predictors.T, deviations[:, variables]
    predictions -= known @ np.linalg.lstsq(known, predictions)[0]
    modes = np.linalg.eigh(predictions.T @ predictions)[1][:, -2:].T @ predictors
    projection = np.vstack([np.eye(adjoint.size)[variables], modes]) @ adjoint.jacobian.rewrite
    coordinates = (samples.reshape(-1, adjoint.size) - pilot.centre) @ projection.T
    projection = np.linalg.solve(np.linalg.cholesky(coordinates.T @ coordinates / len(coordinates)), projection)
    exponents = [powers for powers in product(range(4), repeat=len(projection)) if sum(powers) <= 3]
    return Features(pilot.simulator, pilot.centre, projection, sorted(exponents, key=sum))
