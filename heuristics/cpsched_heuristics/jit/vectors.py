"""Vectors of 32-bit integers or floats as values in compiled code.

Numba has no vector type, and loops of 16 steps cost more to enter than to run. These few operations emit LLVM's own
portable vectors, which become whatever SIMD instructions the processor has. Nothing here checks an index.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model
from numpy.typing import NDArray

LANES = 16

Rows = NDArray[np.int32]  # C-contiguous; [row, lane] unless said otherwise

_INT = ir.IntType(32)
_INTS, _FLOATS = ir.VectorType(_INT, LANES), ir.VectorType(ir.FloatType(), LANES)
_ALIGNMENT = 4 * LANES
_FUSABLE = ("contract",)  # a product and a sum may become one instruction


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        super().__init__(name=f"Vector({element})")
        self.element, self.in_llvm = element, _FLOATS if element == types.float32 else _INTS


_operation: Callable[[Callable[..., Any]], Any] = intrinsic
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.in_llvm))


def new_rows(count: int) -> Rows:
    """Zeros, with no row astride two cache lines."""
    memory = np.zeros((count + 1) * LANES, np.int32)
    skipped = -memory.ctypes.data % _ALIGNMENT // 4
    return memory[skipped : skipped + count * LANES].reshape(count, LANES)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = signature.args[0]
    data, vector = context.make_array(array)(context, builder, arguments[0]).data, _VectorType(array.dtype).in_llvm
    offset = arguments[1] if array.ndim == 1 else builder.mul(arguments[1], arguments[1].type(LANES))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


@_operation
def load(_: Any, array: Any, index: Any) -> Any:
    """A row of `Rows`, or the entries of a flat array from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=4)

    return _VectorType(array.dtype)(array, types.int64), emit


@_operation
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=4)

    return types.void(array, types.int64, _VectorType(array.dtype)), emit


@_operation
def splat(_: Any, value: Any) -> Any:
    """`value` in every lane."""
    kind = _VectorType(types.float32 if isinstance(value, types.Float) else types.int32)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(kind.in_llvm(None), arguments[0], _INT(0))
        return builder.shuffle_vector(first, first, _INTS(None))

    return kind(kind.element), emit


@_operation
def first_lane(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(arguments[0], _INT(0))

    return vector.element(vector), emit


@_operation
def look_up(_: Any, table: Any, indices: Any) -> Any:
    """`table[index]` for each lane's index, from a flat table."""
    kind = _VectorType(table.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        found = kind.in_llvm(None)
        for lane in map(_INT, range(LANES)):
            index = builder.zext(builder.extract_element(arguments[1], lane), ir.IntType(64))
            found = builder.insert_element(found, builder.load(builder.gep(data, [index])), lane)
        return found

    return kind(table, indices), emit


@_operation
def lanes_below(_: Any, one: Any, another: Any) -> Any:
    """For floats: a bit for each lane in which the first vector is less."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered("<", *arguments), ir.IntType(LANES)), ir.IntType(64))

    return types.int64(one, one), emit


@_operation
def where_below(_: Any, one: Any, another: Any, then: Any, otherwise: Any) -> Any:
    """For floats: `then if one < another else otherwise`, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments[:2]), *arguments[2:])

    return then(one, one, then, then), emit


@_operation
def where_above(_: Any, one: Any, another: Any, then: Any, otherwise: Any) -> Any:
    """For integers: `then if one > another else otherwise`, lane by lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.icmp_signed(">", *arguments[:2]), *arguments[2:])

    return then(one, one, then, then), emit


@_operation
def to_floats(_: Any, vector: Any) -> Any:
    return _VectorType(types.float32)(vector), lambda context, builder, _, given: builder.sitofp(given[0], _FLOATS)


@_operation
def total(_: Any, vector: Any) -> Any:
    """For floats: the sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums, half = arguments[0], LANES
        while half := half // 2:
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, _INTS([lane ^ half for lane in range(LANES)])))
        return builder.extract_element(sums, _INT(0))

    return types.float32(vector), emit


def _unary(instruction: Callable[[Any, Any], Any]) -> Any:
    def typed(_: Any, one: Any) -> Any:
        return one(one), lambda context, builder, signature, arguments: instruction(builder, *arguments)

    return _operation(typed)


def _binary(instruction: Callable[[Any, Any, Any], Any], on_floats: Any = None) -> Any:
    def typed(_: Any, one: Any, another: Any) -> Any:
        chosen = on_floats if on_floats and one.in_llvm == _FLOATS else instruction
        return one(one, one), lambda context, builder, signature, arguments: chosen(builder, *arguments)

    return _operation(typed)


def _extreme(relation: str) -> Any:
    return _binary(
        lambda builder, one, other: builder.select(builder.icmp_signed(relation, one, other), one, other),
        lambda builder, one, other: builder.select(builder.fcmp_ordered(relation, one, other), one, other),
    )


def slide(lanes: int) -> Any:
    """The operation that moves its first vector up by so many lanes, and fills the gap from its second."""
    sources = _INTS([lane - lanes if lane >= lanes else LANES for lane in range(LANES)])
    return _binary(lambda builder, one, filling: builder.shuffle_vector(one, filling, sources))


add = _binary(ir.IRBuilder.add, partial(ir.IRBuilder.fadd, flags=_FUSABLE))
subtract = _binary(ir.IRBuilder.sub, partial(ir.IRBuilder.fsub, flags=_FUSABLE))
multiply = _binary(ir.IRBuilder.mul, partial(ir.IRBuilder.fmul, flags=_FUSABLE))
bit_and, bit_or = _binary(ir.IRBuilder.and_), _binary(ir.IRBuilder.or_)
least, greatest = _extreme("<"), _extreme(">")
reverse = _unary(lambda builder, one: builder.shuffle_vector(one, one, _INTS(list(reversed(range(LANES))))))
# For floats only:
truncate = _unary(lambda builder, one: builder.sitofp(builder.fptosi(one, _INTS), _FLOATS))
bits_of = _unary(lambda builder, one: builder.sitofp(builder.bitcast(one, _INTS), _FLOATS))
from_bits = _unary(lambda builder, one: builder.bitcast(builder.fptosi(one, _INTS), _FLOATS))
