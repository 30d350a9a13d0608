"""Formulas as LLVM IR, on one number or on a vector of lanes.

No text of the model enters the IR: a variable is an index into the state, and every constant subformula is an index
into a table that Python fills. So a change of parameters leaves the code as it is.
"""

import struct
from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np

from ..network.dynamics import Dynamics
from ..network.evaluate import evaluate_all
from ..network.formula import LOGICAL, RELATIONS, TIME, Formula, number

_ARITHMETIC = {"add": "fadd", "mul": "fmul", "div": "fdiv"}
_PREDICATES = {"lt": "olt", "le": "ole", "gt": "ogt", "ge": "oge", "eq": "oeq", "ne": "une"}
_INTRINSICS = {"sqrt": "sqrt", "abs": "fabs", "floor": "floor", "ceil": "ceil", "trunc": "trunc"}
_EXTREMES = {"min": "minnum", "max": "maxnum"}


class Module:
    """The parts that all functions of one piece of code share: declarations and the table of constants."""

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics
        self.definitions: dict[str, None] = {}
        self.table: list[Formula] = []
        self._slots: dict[Formula, int] = {}
        self._moving: dict[Formula, bool] = {}

    def moves(self, root: Formula) -> bool:
        """Whether ``root`` reads a variable or time."""
        stack = [root]
        while root not in self._moving:
            node = stack[-1]
            if waiting := [arg for arg in node.args if arg not in self._moving]:
                stack += waiting
                continue
            leaf = node is TIME or (node.op == "symbol" and node.value in self.dynamics.index)
            self._moving[stack.pop()] = leaf or any(self._moving[arg] for arg in node.args)
        return self._moving[root]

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


class Body:
    """Straight-line code that reads the state at ``%x`` and the constants at ``%p``."""

    def __init__(self, module: Module, width: int = 1) -> None:
        self.module, self.width = module, width
        self.real, self.bit, self.word = (t if width == 1 else f"<{width} x {t}>" for t in ("double", "i1", "i64"))
        self.lines: list[str] = []
        self._values: dict[Formula, str] = {}

    def let(self, instruction: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return f"%v{len(self.lines) - 1}"

    def forget(self) -> None:
        """Load variables and constants afresh from here on: keeping them all would spill registers."""
        self._values = {node: value for node, value in self._values.items() if node.args and self.module.moves(node)}

    def literal(self, value: float) -> str:
        """A float as a double, an int as an i64."""
        kind, text = ("i64", value) if isinstance(value, int) else ("double", "0x" + struct.pack(">d", value).hex())
        return str(text) if self.width == 1 else f"<{', '.join([f'{kind} {text}'] * self.width)}>"

    def op(self, name: str, a: str | float, b: str | float, kind: str | None = None) -> str:
        left, right = (v if isinstance(v, str) else self.literal(v) for v in (a, b))
        return self.let(f"{name} {kind or (self.real if name.startswith('f') else self.word)} {left}, {right}")

    def select(self, condition: str, a: str | float, b: str | float, kind: str | None = None) -> str:
        kind = kind or self.real
        left, right = (v if isinstance(v, str) else self.literal(v) for v in (a, b))
        return self.let(f"select {self.bit} {condition}, {kind} {left}, {kind} {right}")

    def any(self, conditions: list[str]) -> str:
        return reduce(lambda a, b: self.op("or", a, b, self.bit), conditions)

    def pointer(self, base: str, index: int | str, kind: str = "double") -> str:
        return self.let(f"getelementptr inbounds {kind}, ptr {base}, i64 {index}")

    def load(self, base: str, index: int | str, kind: str | None = None) -> str:
        kind = kind or self.real
        return self.let(f"load {kind}, ptr {self.pointer(base, index, kind)}, align 8")

    def store(self, value: str, base: str, index: int | str, kind: str | None = None) -> None:
        kind = kind or self.real
        self.lines.append(f"store {kind} {value}, ptr {self.pointer(base, index, kind)}, align 8")

    def gather(self, scalars: list[str], kind: str = "double") -> str:
        if self.width == 1:
            return scalars[0]
        vector = "poison"
        for lane, scalar in enumerate(scalars):
            vector = self.let(f"insertelement <{self.width} x {kind}> {vector}, {kind} {scalar}, i64 {lane}")
        return vector

    def scatter(self, vector: str, kind: str = "double") -> list[str]:
        if self.width == 1:
            return [vector]
        return [self.let(f"extractelement <{self.width} x {kind}> {vector}, i64 {i}") for i in range(self.width)]

    def constant(self, slot: int) -> str:
        return self.gather([self.load("%p", slot, "double")] * self.width)

    def intrinsic(self, name: str, *args: str) -> str:
        function = f"{self.real} @llvm.{name}.{'' if self.width == 1 else f'v{self.width}'}f64"
        self.module.definitions[f"declare {function}({', '.join([self.real] * len(args))})"] = None
        return self.let(f"call {function}({', '.join(f'{self.real} {arg}' for arg in args)})")

    def library(self, name: str, *args: str) -> str:
        """A function of the C library, lane by lane."""
        self.module.definitions[f"declare double @{name}({', '.join(['double'] * len(args))}) nounwind readnone"] = None
        lanes = zip(*map(self.scatter, args), strict=True)
        return self.gather([self.let(f"call double @{name}(double {', double '.join(lane)})") for lane in lanes])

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
        if not args:
            return self.load("%x", len(index) if node is TIME else index[node.value])
        if op in _ARITHMETIC:
            return reduce(lambda a, b: self.op(_ARITHMETIC[op], a, b), args)
        if op in _EXTREMES:
            return reduce(lambda a, b: self.intrinsic(_EXTREMES[op], a, b), args)
        if op in _INTRINSICS:
            return self.intrinsic(_INTRINSICS[op], *args)
        if op in RELATIONS or op in LOGICAL:
            return self.select(self._condition(node, args), 1.0, 0.0)
        special: Mapping[str, Callable[[], str]] = {
            "neg": lambda: self.let(f"fneg {self.real} {args[0]}"),
            "if": lambda: self.select(self.truth(node.args[0]), args[1], args[2]),
            "pow": lambda: self._power(node.args[1], *args),
            "rem": lambda: self.library("fmod", *args),
            "factorial": lambda: self.library("tgamma", self.op("fadd", args[0], 1.0)),
        }
        return special[op]() if op in special else self.library(op, *args)

    def _condition(self, node: Formula, args: list[str]) -> str:
        if node.op in RELATIONS:
            return self.op(f"fcmp {_PREDICATES[node.op]}", *args)
        if node.op == "not":
            return self.op("fcmp oeq", args[0], 0.0)
        return reduce(lambda a, b: self.op(node.op, a, b, self.bit), map(self.truth, node.args))

    def _power(self, exponent: Formula, base: str, power: str) -> str:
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
