"""Compile the bounds by which the integrator finds brief changes."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from .._errors import ModelError
from ..network.dynamics import Dynamics
from ..network.formulas.derivative import gradient
from ..network.formulas.enclosure import Range, enclosure
from ..network.formulas.tree import LOGICAL, RELATIONS, STEPS, TIME, ZERO, Formula, apply, number, symbol, symbols, walk
from .compiler.function import compile_groups
from .compiler.structs import Function

_ABRUPT = RELATIONS | LOGICAL | STEPS | {"if", "rem"}


def compile_ranges(
    dynamics: Dynamics, flowing: Collection[str], switches: Sequence[Formula], phases: Sequence[tuple[Formula, Formula]]
) -> Function:
    """The groups that `layout` lists for `System.ranges`. Each phase comes with the condition that it matters."""
    leaves = [*map(symbol, dynamics.variables), TIME]
    slots = [symbol(f"slot {k}") for k in range(4 * len(leaves))]
    box = {}
    for i, leaf in enumerate(leaves):
        low, high, slowest, fastest = slots[i :: len(leaves)]
        moves = leaf is TIME or leaf.value in flowing
        box[leaf], box[_velocity(leaf)] = Range(low, high if moves else low), Range(slowest, fastest)
    bounds = [end for switch in switches for end in _switch_range(switch, flowing, box)]
    widths = []
    for phase, used in phases:
        low, high = enclosure(phase, box)
        widths.append(apply("if", enclosure(used, box).high, high - low, ZERO))
    return compile_groups(replace(dynamics, variables=tuple(slot.value for slot in slots)), [bounds, widths])


def _velocity(leaf: Formula) -> Formula:
    return symbol("velocity" if leaf is TIME else f"velocity of {leaf.value}")


def _switch_range(switch: Formula, flowing: Collection[str], box: Mapping[Formula, Range]) -> Range:
    """Empty where the switch can change only one way, since a look at the end of the interval then shows it."""
    bounds = enclosure(switch, box)
    gap = switch.args[0] - switch.args[1] if switch.op in RELATIONS else switch.args[0]
    if any(n.op in _ABRUPT and (n.timed or any(name in flowing for name in symbols(n))) for n in walk([gap])):
        return bounds
    try:
        slope = sum((partial * _velocity(leaf) for leaf, partial in gradient(gap, flowing).items()), ZERO)
        least, most = enclosure(slope, box)
        monotone = apply("or", apply("ge", least, ZERO), apply("le", most, ZERO))
        empty = Range(number(math.inf), number(-math.inf))
        return Range(*(apply("if", monotone, a, b) for a, b in zip(empty, bounds, strict=True)))
    except ModelError:  # too many terms
        return bounds
