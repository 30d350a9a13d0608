"""The state inside the planned step, and bounds on it."""

from __future__ import annotations

from ..compiler.jit import copy, kernel, shift
from ..compiler.structs import Doubles
from ..layout import PathState


@kernel
def _change(p: PathState, i: int, theta: float) -> float:
    m, d, rest = p.system.size + 2, p.dense, 1.0 - theta
    return theta * (d[i] + rest * (d[m + i] + theta * (d[2 * m + i] + rest * d[3 * m + i])))


@kernel
def interpolate(p: PathState, theta: float, out: Doubles) -> None:
    """The state at the fraction ``theta`` of the step."""
    for i in range(p.system.size + 2):
        out[i] = p.x[i] + _change(p, i, theta)


@kernel
def crossing(p: PathState, i: int, level: float) -> float:
    """The fraction of the step at which the rising component ``i`` reaches ``level``, by the Illinois method."""
    gap = level - p.x[i]
    low, below, high, above = 0.0, -gap, p.reach, _change(p, i, p.reach) - gap
    if above <= 0.0 or gap <= 0.0:
        return high if gap > 0.0 else low
    theta, side = high, 0
    for _ in range(100):
        theta = (low * above - high * below) / (above - below)
        miss = _change(p, i, theta) - gap
        if abs(miss) <= 1e-13 * gap:
            break
        if miss > 0.0:
            high, above, below, side = theta, miss, below * (0.5 if side > 0 else 1.0), 1
        else:
            low, below, above, side = theta, miss, above * (0.5 if side < 0 else 1.0), -1
    return theta


@kernel
def state_at(p: PathState, time: float, out: Doubles) -> None:
    interpolate(p, crossing(p, p.system.size, time), out)
    out[p.system.size] = time


@kernel
def record_step(p: PathState) -> None:
    """Write the state for each output time before the end of the step."""
    size = p.system.size
    while p.cursor < p.job.time_count and p.when[p.cursor] < p.until:
        state_at(p, p.when[p.cursor], p.probe)
        copy(p.probe, shift(p.results, p.cursor * size), size)
        p.cursor += 1


@kernel
def enclose(p: PathState, start: float, end: float) -> None:
    """Set ``p.box`` to bounds on the state between two fractions of the step. Velocities are per that interval."""
    size, d = p.system.size, p.dense
    m, row = size + 2, size + 1
    for i in range(row):
        a, b = _change(p, i, start), _change(p, i, end)
        # The largest second derivative, times the width squared. A steeper chord means that there is no turning point.
        bend = (2 * abs(d[m + i]) + 4 * abs(d[2 * m + i]) + 2 * abs(d[3 * m + i])) * (end - start) ** 2
        slack = 0.0 if abs(b - a) > 0.5 * bend else 0.125 * bend
        p.box[i], p.box[row + i] = p.x[i] + (min(a, b) - slack), p.x[i] + (max(a, b) + slack)
        p.box[2 * row + i], p.box[3 * row + i] = b - a - 0.5 * bend, b - a + 0.5 * bend
