"""A kernel's argument types as a line of JSON, which another process can turn back into Numba's types."""

import json
import pkgutil
from collections.abc import Iterable
from typing import Any

from numba.core import types

_SCALARS = {str(each): each for each in (*types.number_domain, types.boolean, types.none)}


def signature_text(argument_types: Iterable[Any]) -> str:
    return json.dumps([_described(each) for each in argument_types], separators=(",", ":"))


def argument_types(signature: str) -> tuple[Any, ...]:
    """Raises ValueError for a type that has no description, or a tuple whose class has changed since."""
    try:
        return tuple(map(_rebuilt, json.loads(signature)))
    except (KeyError, AttributeError, ImportError) as error:
        raise ValueError(f"the signature names an unknown type: {error}") from None


def _described(kind: Any) -> object:
    if isinstance(kind, types.Array) and kind.aligned and str(kind.dtype) in _SCALARS:
        return f"{kind.dtype} {kind.ndim} {kind.layout}{'' if kind.mutable else ' readonly'}"
    if isinstance(kind, types.BaseNamedTuple):
        named = kind.instance_class
        return {f"{named.__module__}:{named.__qualname__}": [_described(each) for each in kind]}
    if isinstance(kind, types.BaseTuple):
        return [_described(each) for each in kind]
    return str(kind)


def _rebuilt(description: Any) -> Any:
    if isinstance(description, list):
        return types.BaseTuple.from_types([_rebuilt(each) for each in description])
    if isinstance(description, dict):
        ((name, members),) = description.items()
        named = pkgutil.resolve_name(name)
        if len(named._fields) != len(members):
            raise ValueError(f"{name} has {len(named._fields)} fields, not {len(members)}")
        return types.BaseTuple.from_types([_rebuilt(each) for each in members], named)
    scalar, *shape = description.split()
    if not shape:
        return _SCALARS[scalar]
    return types.Array(_SCALARS[scalar], int(shape[0]), shape[1], readonly="readonly" in shape)
