"""Symbolic derivatives. Steps, comparisons and draws have derivative zero."""

from collections.abc import Callable, Container

from .draws import DRAWS
from .tree import LOGICAL, ONE, RELATIONS, STEPS, TIME, ZERO, Formula, apply, fold, number, product, total

_SLOPES: dict[str, Callable[[Formula], Formula]] = {
    "neg": lambda x: -ONE,
    "exp": lambda x: apply("exp", x),
    "log": lambda x: ONE / x,
    "log10": lambda x: ONE / (x * apply("log", number(10))),
    "sqrt": lambda x: number(0.5) / apply("sqrt", x),
    "abs": lambda x: apply("if", apply("lt", x, ZERO), -ONE, ONE),
    "sin": lambda x: apply("cos", x),
    "cos": lambda x: -apply("sin", x),
    "tan": lambda x: ONE / apply("cos", x) ** 2,
    "asin": lambda x: ONE / apply("sqrt", ONE - x * x),
    "acos": lambda x: -ONE / apply("sqrt", ONE - x * x),
    "atan": lambda x: ONE / (ONE + x * x),
    "sinh": lambda x: apply("cosh", x),
    "cosh": lambda x: apply("sinh", x),
    "tanh": lambda x: ONE - apply("tanh", x) ** 2,
    "asinh": lambda x: ONE / apply("sqrt", x * x + 1),
    "acosh": lambda x: ONE / apply("sqrt", x * x - 1),
    "atanh": lambda x: ONE / (ONE - x * x),
    # A central difference: the C library has no digamma function.
    "factorial": lambda x: (apply("factorial", x + 1e-5) - apply("factorial", x - 1e-5)) / 2e-5,
}


def _partial(node: Formula, i: int) -> Formula:
    """The derivative of ``node`` with respect to its operand ``i``."""
    op, args = node.op, node.args
    if op == "add":
        return ONE
    if op == "mul":
        return product(args[:i] + args[i + 1 :])
    if op == "div":
        return -node / args[1] if i else ONE / args[1]
    if op == "pow":
        base, exponent = args
        if i:
            return node * apply("log", base)
        return exponent * base ** (number(exponent.value - 1) if exponent.op == "number" else exponent - 1)
    if op == "rem":
        return -apply("trunc", args[0] / args[1]) if i else ONE
    if op in ("min", "max"):  # the first operand that attains it
        return product([apply("eq", node, args[i]), *(apply("ne", node, earlier) for earlier in args[:i])])
    return _SLOPES[op](args[0])


def gradient(formula: Formula, names: Container[str]) -> dict[Formula, Formula]:
    """The derivatives that are not identically zero, keyed by the leaf: a symbol in ``names``, or `TIME`."""

    def visit(node: Formula, inner: list[dict[Formula, Formula]]) -> dict[Formula, Formula]:
        if node is TIME or (node.op == "symbol" and node.value in names):
            return {node: ONE}
        if node.op in RELATIONS or node.op in LOGICAL or node.op in STEPS or node.op in DRAWS:
            return {}
        if node.op == "if":
            _, a, b = inner
            return {leaf: apply("if", node.args[0], a.get(leaf, ZERO), b.get(leaf, ZERO)) for leaf in a | b}
        terms: dict[Formula, list[Formula]] = {}
        for i, slopes in enumerate(inner):
            outer = _partial(node, i) if slopes else ZERO
            for leaf, slope in slopes.items():
                terms.setdefault(leaf, []).append(outer * slope)
        return {leaf: total(parts) for leaf, parts in terms.items()}

    return {leaf: slope for leaf, slope in fold([formula], visit)[0].items() if slope is not ZERO}
