"""A rate as a product."""

from collections.abc import Container

from .tree import ONE, ZERO, Formula, apply, fold, product, symbols, walk


def factors(node: Formula) -> tuple[list[Formula], list[Formula]]:
    """What ``node`` multiplies, and what it divides by."""
    sides: tuple[list[Formula], list[Formula]] = ([], [])
    stack = [(node, 0)]
    while stack:
        factor, side = stack.pop()
        if factor.op == "mul":
            stack += [(arg, side) for arg in reversed(factor.args)]
        elif factor.op == "div":
            stack += [(factor.args[1], 1 - side), (factor.args[0], side)]
        else:
            sides[side].append(factor)
    return sides


def cancelled(rate: Formula) -> Formula:
    """``rate`` without factors that it also divides by, so that A·(B/A) is defined where A is zero."""
    above, below = factors(rate)
    kept = []
    for factor in below:
        if factor in above:
            above.remove(factor)
        else:
            kept.append(factor)
    return product(above) / product(kept) if len(kept) < len(below) else rate


def without_zero_by_zero(rate: Formula, counts: Container[str]) -> Formula:
    """``rate`` with each product `cancelled` that would be 0/0 where one of the ``counts`` is zero, as p·I/(g·I) is."""

    def visit(node: Formula, args: list[Formula]) -> Formula:
        node = node if tuple(args) == node.args else apply(node.op, *args)
        if node.op not in ("mul", "div"):
            return node
        above, below = factors(node)
        return cancelled(node) if any(name in counts for name in symbols(*set(above) & set(below))) else node

    divisors = [node.args[1] for node in walk([rate]) if node.op == "div"]
    return fold([rate], visit)[0] if any(name in counts for name in symbols(*divisors)) else rate


def needs(rate: Formula) -> frozenset[str]:
    """The names without which ``rate`` is zero."""

    def visit(node: Formula, inner: list[frozenset[str]]) -> frozenset[str]:
        if node.op == "symbol":
            return frozenset({node.value})
        if node.op in ("mul", "min"):
            return frozenset().union(*inner)
        if node.op == "div":
            return inner[0] - inner[1]
        if node.op in ("add", "if", "max"):
            terms = [names for arg, names in zip(node.args, inner, strict=True) if arg is not ZERO][node.op == "if" :]
            return frozenset.intersection(*terms) if terms else frozenset()
        return inner[0] if node.op in ("pow", "sqrt", "abs", "neg") else frozenset()

    return fold([rate], visit)[0]


def without(formula: Formula, factor: Formula) -> Formula:
    """``formula`` without the ``factor`` that it was last multiplied by."""
    if formula.op != "mul" or factor not in (formula.args[-1], *formula.args[-1].args[-1:]):
        return ONE if formula is factor else formula
    return product([*formula.args[:-1], without(formula.args[-1], factor)])
