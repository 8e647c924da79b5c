"""Turns Numba's typed code into less LLVM code than Numba would. Every later step takes time in proportion to that."""

from typing import Any

from numba.core import cgutils, config, types
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering


class _Lower(Lower):  # type: ignore[misc]
    def delvar(self, name: str) -> None:
        """Without reference counts, the end of a variable's life needs no code."""

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        kind, pointer = self.typeof(array.name), self._item_pointer(array, index)
        if pointer is None:
            return super().lower_getitem(result, expression, array, index, signature)
        item = self.context.unpack_value(self.builder, kind.dtype, pointer)
        return self.context.cast(self.builder, item, kind.dtype, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        kind, pointer = self.typeof(array.name), self._item_pointer(array, index)
        if pointer is None:
            return super().lower_setitem(array, index, value, signature)
        return self.context.pack_value(self.builder, kind.dtype, self._cast_var(value, kind.dtype), pointer)

    def _item_pointer(self, array: Any, index: Any) -> Any:
        """For one item of a plain array; else None."""
        kind, index_kind, builder = self.typeof(array.name), self.typeof(index.name), self.builder
        kinds = list(index_kind) if isinstance(index_kind, types.BaseTuple) else [index_kind]
        plain = isinstance(kind, types.Array) and kind.layout == "C" and kind.aligned and not config.BOUNDSCHECK
        if not (plain and len(kinds) == kind.ndim and all(isinstance(each, types.Integer) for each in kinds)):
            return None
        model, whole, given = self.context.data_model_manager[kind], self.loadvar(array.name), self.loadvar(index.name)
        indices = cgutils.unpack_tuple(builder, given) if isinstance(index_kind, types.BaseTuple) else [given]
        offset = None
        for axis, (place, place_kind) in enumerate(zip(indices, kinds, strict=True)):
            length = builder.extract_value(whole, [model.get_field_position("shape"), axis])
            place = self.context.cast(builder, place, place_kind, types.intp if place_kind.signed else types.uintp)
            if place_kind.signed:
                from_end = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(from_end, builder.add(place, length), place)
            offset = place if offset is None else builder.add(builder.mul(offset, length), place)
        return builder.gep(model.get(builder, whole, "data"), [offset])


@register_pass(mutates_CFG=True, analysis_only=False)
class LeanLowering(NativeLowering):  # type: ignore[misc]
    _name = "cpsched_lowering"
    lowering_class = _Lower
