"""``rateOf``: a reaction's rate, or the derivative in time of a species or parameter.

It stays a symbol until the network is built, so that it follows edits to the reactions and rules.
"""

from collections.abc import Container

from .formulas.derivative import gradient
from .formulas.tree import TIME, Formula, symbol, symbols, total


def rate_symbol(name: str) -> Formula:
    return symbol(f"rateOf({name})")


def rate_target(name: str) -> str | None:
    """The ``x`` of the symbol called ``rateOf(x)``, and None for any other symbol."""
    return name[7:-1] if name.startswith("rateOf(") else None


def time_derivative(formula: Formula, constants: Container[str] = ()) -> Formula:
    """The derivative of ``formula`` along a path, in terms of the rates of the names that it reads."""
    slopes = gradient(formula, {name for name in symbols(formula) if name not in constants})
    return total(slope if leaf is TIME else slope * rate_symbol(leaf.value) for leaf, slope in slopes.items())
