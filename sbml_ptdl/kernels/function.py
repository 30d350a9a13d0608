"""Compile groups of formulas to ``entry(group, state, constants, out)``."""

from collections.abc import Sequence

from ..network.dynamics import Dynamics
from ..network.formula import Formula
from . import machine
from .emit import Body, Module
from .structs import Function

_ARGUMENTS = "ptr noalias %x, ptr noalias %p, ptr noalias %out"
_CHUNK = 64  # formulas a function: LLVM's time grows faster than the length of a function


def compile_groups(dynamics: Dynamics, groups: Sequence[Sequence[Formula]]) -> Function:
    module = Module(dynamics)
    cases, blocks = [], []
    for g, formulas in enumerate(groups):
        if not formulas:
            continue
        cases.append(f"i64 {g}, label %group{g}")
        blocks.append(f"group{g}:")
        for start in range(0, len(formulas), _CHUNK):
            body = Body(module)
            for position, formula in enumerate(formulas[start : start + _CHUNK], start):
                body.store(body.value(formula), "%out", position)
            name = f"@part{g}_{start}"
            lines = [f"define void {name}({_ARGUMENTS}) noinline nounwind {{", *body.lines, "ret void", "}"]
            module.definitions["\n".join(lines)] = None
            blocks.append(f"tail call void {name}(ptr %x, ptr %p, ptr %out)")
        blocks.append("ret void")
    head = [f"define void @entry(i64 %g, {_ARGUMENTS}) nounwind {{", f"switch i64 %g, label %none [{' '.join(cases)}]"]
    module.definitions["\n".join([*head, *blocks, "none:", "ret void", "}"])] = None
    return Function(code=machine.load(module.ir()), constants=module.constants())
