"""Write a formula as text that `parse` reads back and that means the same to GillesPy2's Python and C++ solvers."""

import math
from collections.abc import Container

from .draws import DRAWS, repeated, written_arguments
from .text import AND, ATOM, COMPARISON, COMPARISONS, NOT, OR, PRODUCT, SIGN, SUM
from .tree import Formula, fold

_Printed = tuple[str, int]  # the text, and how tightly its outermost operator binds
_INFIX = {
    "or": (" or ", OR), "and": (" and ", AND), "mul": ("*", PRODUCT), "div": ("/", PRODUCT),
    **{op: (f" {sign} ", COMPARISON) for sign, op in COMPARISONS.items()},
}  # fmt: skip


def to_text(formula: Formula, names: Container[str] = (), integers: Container[str] = ()) -> str:
    """``formula`` for a model with the given ``names``.

    Arithmetic on the names in ``integers`` is made real, because GillesPy2's C++ SSA holds counts as unsigned integers.
    """
    shared = repeated(formula)

    def built_in(*spellings: str) -> _Printed:
        return next((word for word in spellings if word not in names), f"{spellings[-1]}()"), ATOM

    def visit(node: Formula, args: list[_Printed]) -> _Printed:
        op = node.op
        if op == "symbol":
            return node.value, ATOM
        if op == "uniform":
            return "", ATOM
        if op in DRAWS:
            text = f"{DRAWS[op]}({', '.join(args[i][0] for i in written_arguments(node))})"
            return f"same_draw({shared.index(node)}, {text})" if node in shared else text, ATOM
        if op == "time":
            return built_in("t", "time")
        if op == "number":
            return (
                built_in("nan") if math.isnan(node.value) else (_digits(node.value), SIGN if node.value < 0 else ATOM)
            )
        if op in ("add", "mul", "div", "neg") and all(_is_count(arg, integers) for arg in node.args[:2]):
            args = [(f"1.0*{args[0][0]}", PRODUCT), *args[1:]]
        if op == "neg":
            return "-" + _within(args[0], ATOM), SIGN
        if op == "not":
            return ("!" if "not" in names else "not ") + _within(args[0], ATOM), NOT
        if op == "add":
            return _within(args[0], SUM) + "".join(map(_term, node.args[1:], args[1:])), SUM
        if op in _INFIX:
            sign, binding = _INFIX[op]
            first = _within(args[0], binding if binding == PRODUCT else binding + 1)
            return sign.join([first, *(_within(arg, binding + 1) for arg in args[1:])]), binding
        texts = [text for text, _ in args]
        if op == "if":
            rest = texts[2].removeprefix("piecewise(")[:-1] if node.args[2].op == "if" else texts[2]
            return f"piecewise({texts[1]}, {texts[0]}, {rest})", ATOM
        return f"{'fmod' if op == 'rem' else op}({', '.join(texts)})", ATOM

    return fold([formula], visit)[0][0]


def _is_count(node: Formula, integers: Container[str]) -> bool:
    return node.op == "symbol" and node.value in integers


def _digits(value: float) -> str:
    # GillesPy2 rewrites the name e as repr(math.e); one more digit tells the number from that.
    return f"{value:.17g}" if abs(value) == math.e else repr(value).replace("inf", "1e999")


def _within(printed: _Printed, least: int) -> str:
    return printed[0] if printed[1] >= least else f"({printed[0]})"


def _term(node: Formula, printed: _Printed) -> str:
    if printed[1] != SIGN:
        return " + " + _within(printed, PRODUCT)
    size = printed[0][1:]
    return " - " + (size[1:-1] if node.op == "neg" and node.args[0].op in ("mul", "div") else size)
