"""One implicit step for stiff flows: Hairer and Wanner's Rosenbrock method RODAS, with an analytic, sparse Jacobian."""

from __future__ import annotations

import math

import numpy as np

from ..compiler.jit import copy, evaluate, kernel, shift
from ..compiler.structs import Doubles
from ..layout import PathState
from ..path.state import jump_rate
from .field import error_norm, field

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
def _factorise(p: PathState, m: int) -> None:
    """LU factors of 1/(γh) − J in a fixed pattern. A poor pivot shows as a large error, and so as a shorter step."""
    f, matrix, work = p.system.factors, p.matrix, p.probe
    evaluate(f.slopes, 0, p.x, p.slopes)
    evaluate(p.system.rates, 0, p.x, p.rates)
    for k in range(f.row_start[m]):
        matrix[k] = 0.0
    for k in range(f.terms):
        slope = p.slopes[f.term_slope[k]]
        if math.isfinite(slope) and (f.term_gate[k] < 0 or jump_rate(p, f.term_gate[k], p.x) > 0.0):
            matrix[f.term_position[k]] -= f.term_weight[k] * slope
    p.stiffness = 0.0
    for row in range(m):
        p.stiffness = max(p.stiffness, p.size * abs(matrix[f.diagonal[row]]))
        matrix[f.diagonal[row]] += 1.0 / (_GAMMA * p.size)
        for k in range(f.row_start[row], f.row_start[row + 1]):
            work[f.column[k]] = matrix[k]
        for k in range(f.row_start[row], f.diagonal[row]):
            pivot = f.column[k]
            factor = work[pivot] * matrix[f.diagonal[pivot]]
            work[pivot] = factor
            if factor != 0.0:
                for q in range(f.diagonal[pivot] + 1, f.row_start[pivot + 1]):
                    work[f.column[q]] -= factor * matrix[q]
        work[row] = 1.0 / work[row]
        for k in range(f.row_start[row], f.row_start[row + 1]):
            matrix[k] = work[f.column[k]]


@kernel
def _solve(p: PathState, m: int, vector: Doubles) -> None:
    f, matrix, work = p.system.factors, p.matrix, p.probe
    for row in range(m):
        value = vector[f.order[row]]
        for k in range(f.row_start[row], f.diagonal[row]):
            value -= matrix[k] * work[f.column[k]]
        work[row] = value
    for row in range(m - 1, -1, -1):
        value = work[row]
        for k in range(f.diagonal[row] + 1, f.row_start[row + 1]):
            value -= matrix[k] * work[f.column[k]]
        work[row] = vector[f.order[row]] = value * matrix[f.diagonal[row]]


@kernel
def entry(p: PathState, _: int) -> int:
    """As `explicit_step`, always in time."""
    m, h = p.system.size + 2, p.size
    x, end, dense, stages = p.x, p.end, p.dense, shift(p.stages, m)
    _factorise(p, m)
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
        _solve(p, m, stage)
    error = shift(stages, 5 * m)
    for i in range(m):
        end[i] += error[i]
        dense[i], dense[m + i], dense[2 * m + i], dense[3 * m + i] = end[i] - x[i], 0.0, 0.0, 0.0
        for k in range(5):
            dense[m + i] += _DENSE[k] * stages[k * m + i]
            dense[2 * m + i] += _DENSE[5 + k] * stages[k * m + i]
    p.error = error_norm(p, error)
    return 0
