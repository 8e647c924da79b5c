"""Lets compiled code hand a named tuple of arrays around as one pointer.

Numba passes every field of every array as an argument of its own. With some hundreds of them, compiling the calls takes
far longer than compiling the work.
"""

from hashlib import sha256
from typing import Any, TypeVar

from numba.core import cgutils, types
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_builtin, lower_getattr_generic, models, register_model, type_callable

Fields = TypeVar("Fields")


def by_reference(fields: Fields) -> Fields:
    """The same tuple, for reading its fields by name until the calling function returns."""
    return fields


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference to {target}")

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Cached kernels share a process's symbols, so a subroutine's name must tell its variants apart."""
        return f"{self.target.instance_class.__name__}Reference{sha256(self.name.encode()).hexdigest()[:16]}", ()

    def field(self, name: str) -> Any:
        kind = self.target[self.target.fields.index(name)]
        return _Reference(kind) if isinstance(kind, types.BaseNamedTuple) else kind


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.field(name) if name in kind.target.fields else None


def _load_field(context: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    place, field = cgutils.gep_inbounds(builder, pointer, 0, kind.target.fields.index(name)), kind.field(name)
    return place if isinstance(field, _Reference) else impl_ret_borrowed(context, builder, field, builder.load(place))


def _take_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return cgutils.alloca_once_value(builder, arguments[0])


type_callable(by_reference)(lambda context: lambda fields: _Reference(fields))
lower_builtin(by_reference, types.BaseNamedTuple)(_take_address)
lower_getattr_generic(_Reference)(_load_field)
