"""The state inside the planned step, and the first point in it at which something happens."""

from __future__ import annotations

from .. import layout
from ..compiler.jit import evaluate, kernel, shift
from ..compiler.structs import Doubles
from ..layout import PathState

_LOOKS = 4  # a switch that flips and flips back within a quarter of a step is missed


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
def _switched(p: PathState, theta: float) -> int:
    count = p.system.switch_count
    now = shift(p.sides, count)
    interpolate(p, theta, p.probe)
    evaluate(p.system.events, layout.SWITCHES, p.probe, now)
    changed = 0
    for k in range(count):
        changed |= int(abs(now[k] - p.sides[k]) > 0.0)
    return changed


@kernel
def first_switch(p: PathState) -> float:
    """The fraction of the step just after the first switch flips, or -1."""
    evaluate(p.system.events, layout.SWITCHES, p.x, p.sides)
    for look in range(_LOOKS):
        low, high = p.reach * look / _LOOKS, p.reach * (look + 1) / _LOOKS
        if _switched(p, high):
            for _ in range(52):
                middle = 0.5 * (low + high)
                if _switched(p, middle):
                    high = middle
                else:
                    low = middle
            return high
    return -1.0
