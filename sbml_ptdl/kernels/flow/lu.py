"""The linear system of an implicit step, with the analytic, sparse Jacobian J."""

from __future__ import annotations

import math

from ..compiler.jit import evaluate, kernel
from ..compiler.structs import Doubles
from ..layout import PathState
from ..path.state import jump_rate


@kernel
def factorise(p: PathState, m: int, gamma: float) -> None:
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
        matrix[f.diagonal[row]] += 1.0 / (gamma * p.size)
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
def solve(p: PathState, m: int, vector: Doubles) -> None:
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
