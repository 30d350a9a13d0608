"""Choose the species whose products enrich a value function, and which products."""

from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ..kernels.pointwise import Features
from ..network.derivative import gradient
from ..network.formula import symbols
from .pilot import Pilot

if TYPE_CHECKING:
    from .adjoint import Adjoint


def linear_features(pilot: Pilot) -> Features:
    return Features(pilot.simulator, pilot.centre, np.zeros((0, len(pilot.centre))), [()])


def ranked_variables(adjoint: 'Adjoint', most: int) -> list[int]:
    """The variables that matter most, leaving out those that the earlier ones determine by a conservation law."""
    pilot, dynamics = adjoint.pilot, adjoint.pilot.simulator.dynamics
    # After those that make the residual come those that the observables depend on.
    effect = (
        sum(
            length * np.abs(cubic[:, 0]).sum(axis=0)
            for length, cubic in zip(np.diff(adjoint.knots), adjoint.cubics, strict=True)
        )
        * pilot.spread
    )
    score = adjoint.importance / (adjoint.importance.max() or 1.0) + EFFECT * effect / (effect.max() or 1.0)
    for observable in pilot.observables:
        slopes = gradient(observable, dynamics.index)
        if not slopes or any(name in dynamics.index for name in symbols(*slopes.values())):
            score[[dynamics.index[name] for name in symbols(observable) if name in dynamics.index]] += 2.0
    samples = pilot.states.reshape(-1, len(score))[:: max(pilot.states[..., 0].size // 4000, 1)]
    chosen: list[int] = []
    directions = np.zeros((0, len(samples)))
    for i in np.argsort(-score, kind="stable"):
        if len(chosen) == most or score[i] == 0:
            break
        column = samples[:, i] - samples[:, i].mean()
        rest = column - (directions @ column) @ directions
        if pilot.spread[i] > 0 and (samples[:, i] != np.median(samples[:, i])).mean() > RARE and np.linalg.norm(rest) > 1e-6 * np.linalg.norm(column):
            chosen.append(int(i))
            directions = np.vstack([directions, rest / np.linalg.norm(rest)])
    return chosen


EFFECT = 0.05
RARE = 0.0


def polynomial_features(adjoint: 'Adjoint', variables: list[int], degree: int, most: int) -> Features | None:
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
    if not used:
        return None
    centre, projection = pilot.centre.copy(), np.zeros((len(used), len(pilot.centre)))
    for c, i in enumerate(used):
        centre[i], projection[c, i] = (0.0, 1.0) if binary[c] else (centre[i], 1 / pilot.spread[i])
    projection = projection @ adjoint.jacobian.rewrite
    centre[projection.any(axis=0) & ~np.isin(np.arange(len(centre)), used)] = 0.0
    return Features(pilot.simulator, centre, projection, sorted(exponents, key=sum))
