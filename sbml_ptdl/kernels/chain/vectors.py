"""Instructions for `tree` that Numba would not find by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ..compiler.jit import primitive
from .tree_layout import FAN

_VECTOR = ir.VectorType(ir.DoubleType(), FAN)


def _load(builder: Any, pointer: Any) -> Any:
    return builder.load(builder.bitcast(pointer, _VECTOR.as_pointer()), align=8)


def _broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), FAN)(None))


@primitive
def count_up_to(_: Any, node: Any, limit: Any) -> Any:
    """How many of the node's numbers are at most ``limit``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flags = builder.fcmp_ordered("<=", _load(builder, args[0]), _broadcast(builder, args[1]))
        return builder.ctpop(builder.zext(builder.bitcast(flags, ir.IntType(FAN)), ir.IntType(64)))

    return types.int64(node, types.float64), generate


@primitive
def add_scaled(_: Any, node: Any, other: Any, factor: Any) -> Any:
    """node += factor·other."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        scaled = builder.fmul(_load(builder, args[1]), _broadcast(builder, args[2]), flags=["contract"])
        result = builder.fadd(_load(builder, args[0]), scaled, flags=["contract"])
        builder.store(result, builder.bitcast(args[0], _VECTOR.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.void(node, other, types.float64), generate


@primitive
def prefetch(_: Any, pointer: Any) -> Any:
    """Start to bring the memory at ``pointer`` into the nearest cache."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        word = ir.IntType(32)
        prototype = ir.FunctionType(ir.VoidType(), [args[0].type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
        builder.call(function, [args[0], word(0), word(3), word(1)])
        return context.get_dummy_value()

    return types.void(pointer), generate
