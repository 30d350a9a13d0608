"""One implicit step for a coarse control: the Rosenbrock method ROS2 (Verwer and others 1999).

Its order is 2 whatever matrix stands in for the Jacobian, so one factorisation serves for many steps and jumps.
"""

from __future__ import annotations

import math

from ..compiler.jit import copy, kernel, shift
from ..flow.field import error_norm, field
from ..flow.lu import factorise, solve
from ..layout import PathState

_GAMMA = 1 + math.sqrt(0.5)
_REUSE = 2.0  # the factor by which the step and the amounts may differ from the matrix's: stiff components still decay


@kernel
def _is_current(p: PathState) -> int:
    """Whether the matrix is that of a like step and state. One that is far too stiff would hold the flow still."""
    current = int(p.size / _REUSE < p.factored_size < p.size * _REUSE)
    for i in range(p.system.size):
        now, then = abs(p.x[i]), abs(p.factored_at[i])
        current &= int(max(now, then) <= _REUSE * min(now, then) + p.system.abundant[i] * p.slack * p.atol)
    return current


@kernel
def entry(p: PathState, _: int) -> int:
    """As `explicit_step`, always in time."""
    m, h = p.system.size + 2, p.size
    x, end, dense, first, second = p.x, p.end, p.dense, shift(p.stages, m), shift(p.stages, 2 * m)
    if not _is_current(p):
        factorise(p, m, _GAMMA)
        p.factored_size = h
        copy(x, p.factored_at, m)
    scale = 1.0 / (_GAMMA * p.factored_size)
    copy(p.stages, first, m)
    solve(p, m, first)
    for i in range(m):
        first[i] *= scale
        end[i] = x[i] + h * first[i]
    field(p, end, second)
    for i in range(m):
        second[i] -= 2.0 * first[i]
    solve(p, m, second)
    error = second
    for i in range(m):
        error[i] = 0.5 * h * (first[i] + scale * second[i])
        end[i] += error[i]
        dense[i], dense[m + i], dense[2 * m + i], dense[3 * m + i] = end[i] - x[i], -error[i], 0.0, 0.0
    solve(p, m, error)  # what the next steps will damp does not count
    error[m - 1] *= 0.0  # nor does the hazard, which only gives the bound for thinning; NaN stays
    p.error = scale * error_norm(p, error)
    if not p.error <= 1.0:
        p.factored_size = 0.0  # the Jacobian may be out of date
    return 0
