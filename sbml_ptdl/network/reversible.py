"""Split the net law of a reversible reaction into its two directions, where there is only one way to read it.

A law is written as forward − reverse, through products, numerators and the branches of a choice. That is a split if
the forward rate vanishes without a species that the reaction consumes, and the reverse rate without one that it makes.
"""

from collections.abc import Collection, Container, Mapping
from dataclasses import replace

from .blueprint import Channel
from .formula import ONE, ZERO, Formula, apply, fold, product, substitute, symbols, total

_Parts = tuple[Formula, Formula] | None  # what is added and what is subtracted; None if the sign is tangled
_KEEP_SIGN = frozenset(
    {"sin", "tan", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "floor", "ceil", "trunc", "min"}
)


def directions(
    channel: Channel, fixed: Container[str], rules: Mapping[str, Formula], negative: Container[str]
) -> list[Channel]:
    """The reversible ``channel`` as two; or as it is, marked ``net`` if its law has a reverse part all the same.

    ``rules`` are the inlined assignment rules, and ``negative`` the constants whose value is below zero.
    """
    taken, made = _sizes(channel.reactants), _sizes(channel.products)
    consumed = {name for name in taken if taken[name] > made.get(name, 0) and name not in fixed}
    produced = {name for name in made if made[name] > taken.get(name, 0) and name not in fixed}
    changed = consumed | produced
    read = {name: rules[name] for name in symbols(channel.rate) if name in rules}
    law = substitute(channel.rate, {name: rule for name, rule in read.items() if changed.intersection(symbols(rule))})
    several = {name for side in (taken, made) for name, size in side.items() if size >= 2}
    parts = _signed_parts(law, changed, several, negative)
    if parts is None:
        return [replace(channel, net=True)]
    if parts[1] is ZERO or not changed:
        return [channel]
    forward, reverse = map(_cancelled, parts)
    if _needs(reverse) & (consumed - made.keys()):
        return [channel]  # as in k·A·(total − B): no reverse reaction needs what only the forward one consumes
    if (
        forward is ZERO
        or (consumed and not _needs(forward) & consumed)
        or (produced and not _needs(reverse) & produced)
    ):
        return [replace(channel, net=True)]
    return [replace(channel, rate=forward), Channel(channel.name, reverse, channel.products, channel.reactants)]


def _sizes(side: Mapping[str, Formula]) -> dict[str, float]:
    return {name: size.value if size.op == "number" else 1.0 for name, size in side.items()}


def _signed_parts(law: Formula, changed: set[str], several: set[str], negative: Container[str]) -> _Parts:
    reads: dict[Formula, frozenset[str]] = {}

    def is_falling(factor: Formula, factors: Collection[Formula]) -> bool:
        """Whether ``factor`` is the X − 1 of X·(X − 1), which counts pairs."""
        return (
            factor.op == "add"
            and len(factor.args) == 2
            and len(reads[factor]) == 1
            and reads[factor] <= several
            and any(
                not reads[term] and (term.op == "neg" or (term.op == "number" and term.value < 0))
                for term in factor.args
            )
            and any(other.op != "add" and reads[other] == reads[factor] for other in factors)
        )

    def visit(node: Formula, inner: list[_Parts]) -> _Parts:
        op, args = node.op, node.args
        reads[node] = frozenset({node.value} & changed) if op == "symbol" else frozenset().union(*map(reads.get, args))  # type: ignore[arg-type]
        if (op == "number" and node.value < 0) or (op == "symbol" and node.value in negative):
            parts[node] = ZERO, -node
        elif op in ("mul", "div"):
            above, below = _factors(node)
            signed = [(f, ZERO) if is_falling(f, above) else parts[f] for f in above]
            signed += [(ZERO, ONE) for f in below if (p := parts[f]) and p[0] is ZERO and p[1] is not ZERO]
            divisors = [p[1] if (p := parts[f]) and p[0] is ZERO else f for f in below]
            parts[node] = _multiplied(node, signed, product(divisors))
        elif op == "neg":
            parts[node] = inner[0] and (inner[0][1], inner[0][0])
        elif not reads[node]:
            parts[node] = node, ZERO
        elif op in ("add", "if"):
            parts[node] = _combined(node, inner)
        else:
            parts[node] = None if _may_be_negative(node, inner) else (node, ZERO)
        return parts[node]

    parts: dict[Formula, _Parts] = {}
    return fold([law], visit)[0]


def _combined(node: Formula, inner: list[_Parts]) -> _Parts:
    operands = inner if node.op == "add" else inner[1:]
    known = [parts for parts in operands if parts]
    if len(known) < len(operands):
        return None
    if all(minus is ZERO for _, minus in known):
        return node, ZERO
    plus, minus = zip(*known, strict=True)
    if node.op == "add":
        return total(plus), total(minus)
    return apply("if", node.args[0], *plus), apply("if", node.args[0], *minus)


def _multiplied(node: Formula, factors: list[_Parts], divisor: Formula) -> _Parts:
    known = [parts for parts in factors if parts]
    if len(known) < len(factors) or sum(ZERO not in parts for parts in known) > 1:
        return None
    if all(minus is ZERO for _, minus in known):
        return node, ZERO
    plus, minus = ONE, ZERO
    for a, b in known:
        plus, minus = plus * a + minus * b, plus * b + minus * a
    return plus / divisor, minus / divisor


def _may_be_negative(node: Formula, inner: list[_Parts]) -> bool:
    signed = [parts is None or parts[1] is not ZERO for parts in inner]
    if node.op in ("log", "log10"):
        return signed[0] or not (node.args[0].op == "add" and ONE in node.args[0].args)
    if node.op == "pow":
        exponent = node.args[1]
        return signed[0] and (exponent.op != "number" or exponent.value % 2 == 1)
    return all(signed) if node.op == "max" else node.op in _KEEP_SIGN and any(signed)


def _factors(node: Formula) -> tuple[list[Formula], list[Formula]]:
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


def _cancelled(rate: Formula) -> Formula:
    """``rate`` without factors that it also divides by, so that A·(B/A) is defined where A is zero."""
    above, below = _factors(rate)
    kept = []
    for factor in below:
        if factor in above:
            above.remove(factor)
        else:
            kept.append(factor)
    return product(above) / product(kept) if len(kept) < len(below) else rate


def _needs(rate: Formula) -> frozenset[str]:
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
