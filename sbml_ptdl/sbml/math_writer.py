"""A formula as MathML, with every digit of its numbers and no truth value where a number belongs."""

import math
from collections.abc import Mapping

from ..network.formulas.tree import LOGICAL, RELATIONS, Formula, fold

_TAGS = {
    "add": "plus", "mul": "times", "div": "divide", "pow": "power", "neg": "minus", "le": "leq", "ge": "geq",
    "ne": "neq", "log": "ln", "log10": "log", "sqrt": "root", "ceil": "ceiling",
    **{f"a{f}{h}": f"arc{f}{h}" for f in ("sin", "cos", "tan") for h in ("", "h")},
}  # fmt: skip
_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>'


def to_mathml(formula: Formula, ids: Mapping[str, str], truth: bool = False) -> str:
    """The ``<math>`` element, with each name replaced by its entry in ``ids``. A trigger asks for a ``truth`` value."""

    def visit(node: Formula, args: list[str]) -> str:
        op = node.op
        if not args:
            return _TIME if op == "time" else f"<ci>{ids[node.value]}</ci>" if op == "symbol" else _number(node.value)
        truths = [op in LOGICAL or (op == "if" and i == 0) for i in range(len(args))]
        args = list(map(_as, node.args, args, truths))
        if op == "if":
            return _choice(*args)
        if op == "trunc":
            return _choice(_apply("lt", args[0], _number(0)), _apply("ceiling", args[0]), _apply("floor", args[0]))
        return _apply(_TAGS.get(op, op), *args)

    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{_as(formula, fold([formula], visit)[0], truth)}</math>'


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
