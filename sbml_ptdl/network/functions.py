"""The named functions of MathML and of GillesPy2's formulas, in terms of the few operations that a `Formula` has."""

from collections.abc import Callable
from itertools import pairwise

from .._errors import ModelError
from .formula import ONE, RELATIONS, UNARY, ZERO, Formula, apply, number

_ALIASES = {
    "ln": "log", "fabs": "abs", "ceiling": "ceil", "power": "pow", "fmod": "rem", "plus": "add", "times": "mul",
    "divide": "div", "leq": "le", "geq": "ge", "neq": "ne",
}  # fmt: skip
_EMPTY = {"add": ZERO, "mul": ONE, "and": ONE, "or": ZERO, "xor": ZERO}
_RECIPROCAL = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_BINARY: dict[str, Callable[[Formula, Formula], Formula]] = {
    "div": lambda a, b: apply("div", a, b),
    "pow": lambda a, b: apply("pow", a, b),
    "rem": lambda a, b: apply("rem", a, b),
    "quotient": lambda a, b: apply("trunc", apply("div", a, b)),
    "implies": lambda a, b: apply("or", apply("not", a), b),
    "root": lambda degree, x: apply("sqrt", x) if degree is number(2) else apply("pow", x, ONE / degree),
}


def call(name: str, *args: Formula) -> Formula:
    """The function ``name`` of ``args``. ``log`` is the natural logarithm; ``root`` takes the degree first."""
    op = _ALIASES.get(name, "a" + name[3:] if name.startswith("arc") else name)
    count = len(args)
    if op in _EMPTY:
        if count == 1:
            return args[0] if op in ("add", "mul") else apply("ne", args[0], ZERO)
        return apply(op, *args) if args else _EMPTY[op]
    if op == "piecewise":
        result = args[-1] if count % 2 else number(float("nan"))
        for i in reversed(range(0, count - 1, 2)):
            result = apply("if", args[i + 1], args[i], result)
        return result
    if op in ("min", "max") and args:
        return apply(op, *args) if count > 1 else args[0]
    if op in RELATIONS and count >= 2:
        links = [apply(op, a, b) for a, b in pairwise(args)]
        return apply("and", *links) if len(links) > 1 else links[0]
    if op in _BINARY and count == 2:
        return _BINARY[op](*args)
    if count == 1:
        if op in UNARY or op == "not":
            return apply(op, *args)
        if op == "log2":
            return apply("log", *args) / apply("log", number(2))
        if op in _RECIPROCAL:
            return ONE / apply(_RECIPROCAL[op], *args)
        if op.startswith("a") and op[1:] in _RECIPROCAL:
            return apply("a" + _RECIPROCAL[op[1:]], ONE / args[0])
    if op == "log" and count == 2:
        raise ModelError("log with two arguments is ambiguous. Write log(x)/log(base).")
    raise ModelError(f"There is no function {name!r} of {count} argument{'s' * (count != 1)}.")
