"""One implicit step for stiff flows: Hairer and Wanner's Rosenbrock method RODAS."""

from __future__ import annotations

import numpy as np

from ..compiler.jit import copy, kernel, shift
from ..layout import PathState
from .field import error_norm, field
from .lu import factorise, solve

_GAMMA = 0.25
_LAST = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950]
_STAGES = np.array([
    [0, 0, 0, 0, 0],
    [1.544, 0, 0, 0, 0],
    [0.9466785280815826, 0.2557011698983284, 0, 0, 0],
    [3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0],
    [*_LAST, 0],
    [*_LAST, 1],
]).ravel()  # fmt: skip
_COUPLING = np.array([
    [0, 0, 0, 0, 0],
    [-5.6688, 0, 0, 0, 0],
    [-2.430093356833875, -0.2063599157091915, 0, 0, 0],
    [-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0],
    [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0],
    [8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054],
]).ravel()  # fmt: skip
_DENSE = np.array([
    [10.12623508344586, -7.487995877610167, -34.80091861555747, -7.992771707568823, 1.025137723295662],
    [-0.6762803392801253, 6.087714651680015, 16.43084320892478, 24.76722511418386, -6.594389125716872],
]).ravel()  # fmt: skip


@kernel
def entry(p: PathState, _: int) -> int:
    """As `explicit_step`, always in time."""
    m, h = p.system.size + 2, p.size
    x, end, dense, stages = p.x, p.end, p.dense, shift(p.stages, m)
    factorise(p, m, _GAMMA)
    copy(p.stages, stages, m)
    for s in range(6):
        stage = shift(stages, s * m)
        if s:
            for i in range(m):
                change = 0.0
                for k in range(s):
                    change += _STAGES[5 * s + k] * stages[k * m + i]
                end[i] = x[i] + change
            field(p, end, stage)
            for i in range(m):
                for k in range(s):
                    stage[i] += _COUPLING[5 * s + k] / h * stages[k * m + i]
        solve(p, m, stage)
    error = shift(stages, 5 * m)
    for i in range(m):
        end[i] += error[i]
        dense[i], dense[m + i], dense[2 * m + i], dense[3 * m + i] = end[i] - x[i], 0.0, 0.0, 0.0
        for k in range(5):
            dense[m + i] += _DENSE[k] * stages[k * m + i]
            dense[2 * m + i] += _DENSE[5 + k] * stages[k * m + i]
    p.error = error_norm(p, error)
    if p.thins:
        # At a loose tolerance a step may end well, having passed over a fast transient that its dense output smears.
        # The slope that this misses at the start, damped as the step damps it, is the size of that transient.
        for i in range(m):
            error[i] = p.stages[i] - (dense[i] + dense[m + i]) / h
        solve(p, m, error)
        p.error = max(p.error, error_norm(p, error))
    return 0
