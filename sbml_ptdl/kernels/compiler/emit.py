"""Formulas as LLVM IR, on one number or on a vector of lanes.

No text of the model enters the IR: a variable is an index into the state, and every constant subformula is an index
into a table that Python fills. So a change of parameters leaves the code as it is.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, reduce

import numpy as np

from ...network.dynamics import Dynamics
from ...network.formulas.draws import DRAWS
from ...network.formulas.evaluate import evaluate_all
from ...network.formulas.shape import compared
from ...network.formulas.tree import LOGICAL, RELATIONS, TIME, Formula, number, walk
from .instructions import Instructions
from .symbols import PREFIX

_ARITHMETIC = {"add": "fadd", "mul": "fmul", "div": "fdiv"}
_PREDICATES = {"lt": "olt", "le": "ole", "gt": "ogt", "ge": "oge", "eq": "oeq", "ne": "une"}
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs", "floor": "floor", "ceil": "ceil", "trunc": "trunc"}
_EXTREMES = {"min": "minnum", "max": "maxnum"}


class Module:
    """The parts that all functions of one piece of code share: declarations and the table of constants.

    ``rows`` are the positions of further names, which lie behind the state.
    """

    def __init__(self, dynamics: Dynamics, rows: Mapping[str, int] | None = None) -> None:
        self.dynamics, self.positions = dynamics, {**dynamics.index, **rows} if rows else dynamics.index
        self.definitions: dict[str, None] = {}
        self.table: list[Formula] = []
        self._slots: dict[Formula, int] = {}
        self._moving: dict[Formula, bool] = {}

    def moves(self, root: Formula) -> bool:
        """Whether ``root`` reads a variable, time or a random number."""
        stack = [root]
        while root not in self._moving:
            node = stack[-1]
            if waiting := [arg for arg in node.args if arg not in self._moving]:
                stack += waiting
                continue
            leaf = node is TIME or node.random or (node.op == "symbol" and node.value in self.positions)
            self._moving[stack.pop()] = leaf or any(self._moving[arg] for arg in node.args)
        return self._moving[root]

    @cached_property
    def as_written(self) -> set[Formula]:
        """The nodes that must round as NumPy's do: those that are compared, or are kept and may be compared later."""
        dynamics = self.dynamics
        rates = [formula for r in dynamics.reactions for formula in (r.rate, *r.varying.values())]
        kept = [*dynamics.peaks.values(), *(formula for event in dynamics.events for formula in event.formulas)]
        return compared(*rates, *dynamics.rate_rules.values()) | set(walk(kept))

    def slot(self, constant: Formula) -> int:
        if constant not in self._slots:
            self._slots[constant] = len(self.table)
            self.table.append(constant)
        return self._slots[constant]

    def new_slot(self, value: float) -> int:
        """A slot that is not shared, so that the code does not depend on which values are equal."""
        self.table.append(number(value))
        return len(self.table) - 1

    def constants(self) -> np.ndarray:
        return np.array(evaluate_all(self.table, self.dynamics.constants), dtype=float)

    def ir(self) -> str:
        return "\n".join(self.definitions)


class Body(Instructions):
    """Straight-line code that reads the state at ``%x`` and the constants at ``%p``."""

    def __init__(self, module: Module, width: int = 1) -> None:
        super().__init__(module.definitions, width)
        self.module = module
        self._values: dict[Formula, str] = {}

    def forget(self) -> None:
        """Load variables and constants afresh from here on: keeping them all would spill registers."""
        self._values = {node: value for node, value in self._values.items() if node.args and self.module.moves(node)}

    def bind(self, name: Formula, value: str) -> None:
        """Let a symbol that has no position stand for ``value``, before any formula reads it."""
        self.module._moving[name], self._values[name] = True, value

    def constant(self, slot: int) -> str:
        return self.gather([self.load("%p", slot, "double")] * self.width)

    def variable(self, position: int) -> str:
        return self.load("%x", position)

    def truth(self, formula: Formula) -> str:
        return self.op("fcmp une", self.value(formula), 0.0)

    def value(self, root: Formula) -> str:
        stack = [root]
        while root not in self._values:
            node = stack[-1]
            if node in self._values:
                stack.pop()
            elif not self.module.moves(node):
                self._values[node] = self.constant(self.module.slot(node))
            elif waiting := [arg for arg in node.args if arg not in self._values]:
                stack += reversed(waiting)
            else:
                self._values[node] = self._operation(node, [self._values[arg] for arg in node.args])
        return self._values[root]

    def _operation(self, node: Formula, args: list[str]) -> str:
        op, index = node.op, self.module.dynamics.index
        if op == "uniform":  # these follow the time and the hazard
            return self.variable(len(index) + 2 + node.value)
        if op in DRAWS:
            return self._draw(list(DRAWS).index(op), args)
        if not args:
            return self.variable(len(index) if node is TIME else self.module.positions[node.value])
        if op in _ARITHMETIC:
            return reduce(lambda a, b: self.op(_ARITHMETIC[op], a, b), args)
        if op in _EXTREMES:
            return reduce(lambda a, b: self.intrinsic(_EXTREMES[op], a, b), args)
        if op in _INTRINSICS:
            return self.intrinsic(_INTRINSICS[op], *args)
        if op in RELATIONS or op in LOGICAL:
            return self.select(self._condition(node, args), 1.0, 0.0)
        special: Mapping[str, Callable[[], str]] = {
            "once": lambda: args[0],
            "neg": lambda: self.let(f"fneg {self.real} {args[0]}"),
            "if": lambda: self.select(self.truth(node.args[0]), args[1], args[2]),
            "pow": lambda: self._power(node, *args),
            "rem": lambda: self.library("fmod", *args),
            "factorial": lambda: self.library("tgamma", self.op("fadd", args[0], 1.0)),
        }
        return special[op]() if op in special else self.library(op, *args)

    def _draw(self, kind: int, args: list[str]) -> str:
        self.module.definitions[f"declare i64 @{PREFIX}quantile(ptr, i64) nounwind"] = None
        operands = self.let(f"alloca [{len(args)} x double]")
        for position, arg in enumerate(args):
            self.store(arg, operands, position)
        self.let(f"call i64 @{PREFIX}quantile(ptr {operands}, i64 {kind})")
        return self.load(operands, 0)

    def _condition(self, node: Formula, args: list[str]) -> str:
        if node.op in RELATIONS:
            return self.op(f"fcmp {_PREDICATES[node.op]}", *args)
        if node.op == "not":
            return self.op("fcmp oeq", args[0], 0.0)
        return reduce(lambda a, b: self.op(node.op, a, b, self.bit), map(self.truth, node.args))

    def _power(self, node: Formula, base: str, power: str) -> str:
        """Multiplying is faster, but beyond a square it rounds more than once."""
        exponent = node.args[1]
        if exponent is not number(2) and node in self.module.as_written:
            return self.library("pow", base, power)
        if exponent.op == "number" and exponent.value in (1, 2, 3, 4):
            return reduce(lambda a, b: self.op("fmul", a, b), [base] * int(exponent.value))
        if self.module.moves(exponent):
            return self.library("pow", base, power)
        self.module.definitions[_constant_power(Body(self.module, self.width))] = None
        return self.let(f"call {self.real} @power({self.real} {base}, {self.real} {power})")


def _constant_power(body: Body) -> str:
    """x^n for an n that all lanes share. Hill exponents are mostly small whole numbers, which need no call to pow."""
    real, exponent = body.real, body.scatter("%n")[0]
    body.lines += [
        f"%low = fcmp oge double {exponent}, 1.0",
        f"%high = fcmp ole double {exponent}, 16.0",
        "%small = and i1 %low, %high",
        f"%bounded = select i1 %small, double {exponent}, double 1.0",
        "%count = fptosi double %bounded to i64",
        "%back = sitofp i64 %count to double",
        f"%whole = fcmp oeq double %back, {exponent}",
        "br i1 %whole, label %multiply, label %general",
        "multiply:",
        f"%result = phi {real} [%x, %start], [%next, %multiply]",
        "%left = phi i64 [%count, %start], [%fewer, %multiply]",
        f"%next = fmul {real} %result, %x",
        "%fewer = sub i64 %left, 1",
        "%more = icmp sgt i64 %fewer, 0",
        "br i1 %more, label %multiply, label %done",
        "done:",
        f"ret {real} %result",
        "general:",
    ]
    body.lines.append(f"ret {real} {body.library('pow', '%x', '%n')}")
    return "\n".join(
        [f"define {real} @power({real} %x, {real} %n) alwaysinline nounwind {{", "start:", *body.lines, "}"]
    )
