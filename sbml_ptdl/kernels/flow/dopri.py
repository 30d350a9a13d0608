"""One explicit step: Dormand and Prince's pair of orders 5 and 4, with Shampine's dense output."""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import kernel, shift
from ..layout import PathState
from .field import error_norm, field, tolerance

_STAGES = np.array([
    [1 / 5, 0, 0, 0, 0, 0],
    [3 / 40, 9 / 40, 0, 0, 0, 0],
    [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
]).ravel()  # fmt: skip
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_DENSE = np.array([
    -12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
    701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423,
])  # fmt: skip


@kernel
def explicit_step(p: PathState) -> None:
    """Step by ``p.size`` from ``p.x``, whose field is the first of ``p.stages``."""
    size, h = p.system.size, p.size
    m = size + 2
    x, end, stages, dense = p.x, p.end, p.stages, p.dense
    before = shift(stages, 7 * m)
    for s in range(6):
        for i in range(m):
            slope = 0.0
            for k in range(s + 1):
                slope += _STAGES[6 * s + k] * stages[k * m + i]
            before[i], end[i] = end[i], x[i] + h * slope
        field(p, end, shift(stages, (s + 1) * m))

    # The last two stages share a time, so their difference shows the field's fastest rate of change.
    moved = turned = 0.0
    for i in range(size):
        weight = 1.0 / tolerance(p, i, abs(end[i]))
        moved += ((end[i] - before[i]) * weight) ** 2
        turned += ((stages[6 * m + i] - stages[5 * m + i]) * weight) ** 2
    p.stiffness = h * math.sqrt(turned / moved) if moved > 0.0 else 0.0

    error = before
    for i in range(m):
        estimate = bulge = 0.0
        for k in range(7):
            estimate += _ERROR[k] * stages[k * m + i]
            bulge += _DENSE[k] * stages[k * m + i]
        error[i] = h * estimate
        change = end[i] - x[i]
        dense[i] = change
        dense[m + i] = h * stages[i] - change
        dense[2 * m + i] = change - h * stages[6 * m + i] - dense[m + i]
        dense[3 * m + i] = h * bulge
    p.error = error_norm(p, error)
