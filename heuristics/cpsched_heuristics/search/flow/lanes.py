"""Vectors of 32-bit integers as values in compiled code.

Numba has no vector type, and loops of 16 steps cost more to enter than to run. These few operations emit LLVM's own
portable vectors, which become whatever SIMD instructions the processor has. Nothing here checks an index.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

LANES = 16

Rows = NDArray[np.int32]  # C-contiguous; [row, lane] unless said otherwise

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(_INT, LANES)
_ALIGNMENT = 4 * LANES


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_operation: Callable[[Callable[..., Any]], Any] = intrinsic
_LANES = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def new_rows(count: int) -> Rows:
    """Zeros, with no row astride two cache lines."""
    memory = np.zeros((count + 1) * LANES, np.int32)
    skipped = -memory.ctypes.data % _ALIGNMENT // 4
    return memory[skipped : skipped + count * LANES].reshape(count, LANES)


def _row_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


@_operation
def load(_: Any, rows: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, arguments), align=4)

    return _LANES(rows, types.int64), emit


@_operation
def store(_: Any, rows: Any, row: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _row_pointer(context, builder, signature, arguments), align=4)

    return types.void(rows, types.int64, _LANES), emit


@_operation
def splat(_: Any, value: Any) -> Any:
    """`value` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INT(0))
        return builder.shuffle_vector(first, first, _VECTOR(None))

    return _LANES(types.int32), emit


@_operation
def look_up(_: Any, table: Any, indices: Any) -> Any:
    """`table[index]` for each lane's index, from a flat table."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        found = _VECTOR(None)
        for lane in map(_INT, range(LANES)):
            index = builder.zext(builder.extract_element(arguments[1], lane), ir.IntType(64))
            found = builder.insert_element(found, builder.load(builder.gep(data, [index])), lane)
        return found

    return _LANES(table, _LANES), emit


def _lane_by_lane(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, one: Any, another: Any) -> Any:
        return _LANES(_LANES, _LANES), lambda context, builder, signature, arguments: instruction(builder, *arguments)

    return _operation(typed)


add = _lane_by_lane(ir.IRBuilder.add)
bit_and = _lane_by_lane(ir.IRBuilder.and_)
bit_or = _lane_by_lane(ir.IRBuilder.or_)
least = _lane_by_lane(lambda builder, one, other: builder.select(builder.icmp_signed("<", one, other), one, other))
greatest = _lane_by_lane(lambda builder, one, other: builder.select(builder.icmp_signed(">", one, other), one, other))
subtract = _lane_by_lane(ir.IRBuilder.sub)
