"""Compile the bounds by which the integrator finds brief changes."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from ..network.dynamics import Dynamics
from ..network.formulas.enclosure import Range, enclosure
from ..network.formulas.tree import TIME, Formula, symbol
from .compiler.function import compile_groups
from .compiler.structs import Function


def compile_ranges(
    dynamics: Dynamics, flowing: Collection[str], switches: Sequence[Formula], phases: Sequence[Formula]
) -> Function:
    """The groups that `layout` lists for `System.ranges`."""
    highs = {name: f"the high end of {name}" for name in dynamics.variables}
    box = {symbol(name): Range(symbol(name), symbol(highs[name])) for name in flowing}
    box[TIME] = Range(TIME, symbol("the end of the interval"))
    bounds = [end for switch in switches for end in enclosure(switch, box)]
    widths = [high - low for low, high in (enclosure(phase, box) for phase in phases)]
    variables = (*dynamics.variables, *highs.values(), box[TIME].high.value)
    return compile_groups(replace(dynamics, variables=variables), [bounds, widths])
