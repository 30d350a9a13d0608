"""A formula as MathML, with every digit of its numbers and no truth value where a number belongs."""

import math
from collections.abc import Callable, Mapping

from ...network.formulas.draws import DRAWS, repeated, written_arguments
from ...network.formulas.tree import LOGICAL, RELATIONS, TIME, Formula, apply, fold, replaced, symbol, symbols, walk

_TAGS = {
    "add": "plus", "mul": "times", "div": "divide", "pow": "power", "neg": "minus", "le": "leq", "ge": "geq",
    "ne": "neq", "log": "ln", "log10": "log", "sqrt": "root", "ceil": "ceiling",
    **{f"a{f}{h}": f"arc{f}{h}" for f in ("sin", "cos", "tan") for h in ("", "h")},
}  # fmt: skip
_SYMBOLS = "http://www.sbml.org/sbml/symbols"
_TIME = f'<csymbol encoding="text" definitionURL="{_SYMBOLS}/time">time</csymbol>'
_MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'


def to_mathml(formula: Formula, ids: Mapping[str, str], define: Callable[[str], str], truth: bool = False) -> str:
    """The ``<math>`` element, with each name replaced by its entry in ``ids``. A trigger asks for a ``truth`` value.

    ``define`` adds a function with the given ``<math>`` to the model, and gives its id.
    """
    return _MATH.format(_with_single_draws(formula, ids, define, truth))


def _with_single_draws(formula: Formula, ids: Mapping[str, str], define: Callable[[str], str], truth: bool) -> str:
    """Only as the argument of a function can a draw be made once and used twice."""
    truncated = [node.args[0] for node in walk([formula]) if node.op == "trunc" and node.random]  # written thrice
    shared = repeated(apply("max", formula, *truncated))
    if not shared:
        return _as(formula, _content(formula, ids), truth)
    passed = [shared[0], *map(symbol, symbols(formula)), *[TIME] * formula.timed]
    names = [f"x{i}" for i in range(len(passed))]
    inner = replaced(formula, dict(zip(passed, map(symbol, names), strict=True)))
    body = _with_single_draws(inner, dict(zip(names, names, strict=True)), define, truth)
    variables = "".join(f"<bvar><ci>{name}</ci></bvar>" for name in names)
    function = define(_MATH.format(f"<lambda>{variables}{body}</lambda>"))
    return f"<apply><ci>{function}</ci>{''.join(_content(each, ids) for each in passed)}</apply>"


def _content(formula: Formula, ids: Mapping[str, str]) -> str:
    def visit(node: Formula, args: list[str]) -> str:
        op = node.op
        if op == "uniform":
            return ""
        if not args:
            return _TIME if op == "time" else f"<ci>{ids[node.value]}</ci>" if op == "symbol" else _number(node.value)
        truths = [op in LOGICAL or (op == "if" and i == 0) for i in range(len(args))]
        args = list(map(_as, node.args, args, truths))
        if op in DRAWS:
            name = f'<csymbol encoding="text" definitionURL="{_SYMBOLS}/distrib/{DRAWS[op]}">{DRAWS[op]}</csymbol>'
            return f"<apply>{name}{''.join(args[i] for i in written_arguments(node))}</apply>"
        if op == "if":
            return _choice(*args)
        if op == "trunc":
            return _choice(_apply("lt", args[0], _number(0)), _apply("ceiling", args[0]), _apply("floor", args[0]))
        return _apply(_TAGS.get(op, op), *args)

    return fold([formula], visit)[0]


def _as(node: Formula, text: str, truth: bool) -> str:
    if truth == (node.op in LOGICAL or node.op in RELATIONS):
        return text
    return _apply("neq", text, _number(0)) if truth else _choice(text, _number(1), _number(0))


def _apply(tag: str, *args: str) -> str:
    return f"<apply><{tag}/>{''.join(args)}</apply>"


def _choice(condition: str, chosen: str, otherwise: str) -> str:
    rest = otherwise.removeprefix("<piecewise>")
    if rest == otherwise:
        rest = f"<otherwise>{otherwise}</otherwise></piecewise>"
    return f"<piecewise><piece>{chosen}{condition}</piece>{rest}"


def _number(value: float) -> str:
    if not math.isfinite(value):
        return "<notanumber/>" if math.isnan(value) else "<infinity/>" if value > 0 else _apply("minus", "<infinity/>")
    digits, _, exponent = repr(value).partition("e")
    return f'<cn type="e-notation">{digits}<sep/>{int(exponent)}</cn>' if exponent else f"<cn>{digits}</cn>"
