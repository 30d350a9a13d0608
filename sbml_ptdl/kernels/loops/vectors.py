"""Operations on a whole node of `tree` at once, which Numba would not vectorise by itself."""

from typing import Any

from llvmlite import ir
from numba import types

from ..layout import FAN
from .jit import primitive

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
