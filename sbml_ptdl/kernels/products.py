"""Rates as products, so that constants fold into one factor and mass action needs no checks while it runs."""

from dataclasses import dataclass

from ..network.dynamics import Dynamics
from ..network.evaluate import evaluate_all
from ..network.formula import Formula, apply, product
from .emit import Module


@dataclass(frozen=True)
class Product:
    """A rate, regrouped. ``plain`` lists its variables if it is mass action that is zero whenever it cannot fire."""

    formula: Formula
    coefficient: float
    plain: tuple[str, ...] | None


def _factors(module: Module, rate: Formula) -> tuple[Formula, list[Formula], list[Formula]]:
    """The constant factor, and the moving factors above and below the line."""
    parts: dict[tuple[bool, bool], list[Formula]] = {(m, above): [] for m in (False, True) for above in (False, True)}
    stack = [(rate, True)]
    while stack:
        node, above = stack.pop()
        moves = module.moves(node)
        if moves and node.size < 1000 and node.op == "mul":
            stack += [(arg, above) for arg in reversed(node.args)]
        elif moves and node.size < 1000 and node.op == "div":
            stack += [(node.args[1], not above), (node.args[0], above)]
        else:
            parts[moves, above].append(node)
    return product(parts[False, True]) / product(parts[False, False]), parts[True, True], parts[True, False]


def products(dynamics: Dynamics) -> list[Product]:
    """Each reaction's rate in the exact chain, whose initial counts are whole."""
    module = Module(dynamics)
    whole = set(dynamics.reacting) - {a.target for event in dynamics.events for a in event.assignments}
    whole -= {name for r in dynamics.reactions for name, change in r.changes.items() if not change.is_integer()}
    factors = [_factors(module, reaction.rate) for reaction in dynamics.reactions]
    coefficients = evaluate_all([constant for constant, _, _ in factors], dynamics.constants)
    result = []
    for reaction, (constant, above, below), coefficient in zip(dynamics.reactions, factors, coefficients, strict=True):
        formula = apply("mul", constant, *above) if above else constant
        names = tuple(factor.value for factor in above if factor.op == "symbol" and factor.value in whole)
        plain = (
            not below
            and len(names) == len(above)
            and 0 <= coefficient < float("inf")
            and all(change == -1 and name in names for name, change in reaction.changes.items() if change < 0)
        )
        result.append(Product(formula / product(below), float(coefficient), names if plain else None))
    return result
