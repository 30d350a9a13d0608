"""Means of a PDMP that cannot jump. Its Kolmogorov equations reduce to the one curve that it follows."""

from collections.abc import Sequence
from itertools import count, product

import numpy as np
from scipy.integrate import solve_ivp

from .._errors import UnsupportedError
from ..network.formula import Formula
from .domain import units
from .process import Process
from .propagator import Poll
from .rare_states import RareStates

_MOST_EVALUATIONS = 40_000


def characteristic_means(
    process: Process, rare: RareStates, observables: Sequence[Formula], times: np.ndarray, goal: np.ndarray, poll: Poll
) -> tuple[np.ndarray, np.ndarray]:
    """Values and error bounds (observables, times), from two tolerances that are beyond any ``goal``."""
    drifts = [process.drift[name] for name in process.free]
    evaluations = count()

    def at(formulas: Sequence[Formula], z: np.ndarray) -> np.ndarray:
        return process.evaluate(formulas, rare.states, list(z[:, None])).ravel()

    def velocity(_: float, z: np.ndarray) -> np.ndarray:
        poll()
        if next(evaluations) > _MOST_EVALUATIONS or not np.isfinite(result := at(drifts, z)).all():
            raise UnsupportedError("the flow could not be followed to the end")
        return result

    start, unit = process.start(process.free), units(process, rare, times[-1])

    def follow(tolerance: float) -> np.ndarray:
        curve = solve_ivp(velocity, (0, times[-1]), start, "LSODA", times, rtol=tolerance, atol=tolerance * unit / 1e3)
        if not curve.success:
            raise UnsupportedError("the flow could not be followed to the end")
        return curve.y.T

    coarse, fine = follow(1e-10), follow(1e-12)
    doubt = 2 * np.abs(fine - coarse) + 1e-10 * np.abs(fine) + 1e-13 * unit
    mean = np.array([at(observables, z) for z in fine])
    corners = product((-1, 1), repeat=len(start))
    nearby = np.array([[at(observables, z) for z in fine + doubt * corner] for corner in corners])
    return mean.T, np.abs(nearby - mean).max(axis=0).T
