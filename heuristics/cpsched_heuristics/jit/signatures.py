"""A kernel's argument types as a line of JSON, which another process can turn back into Numba's types."""

import json
import pkgutil
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numba import from_dtype
from numba.core import types

_SCALARS = {str(each): each for each in (*types.number_domain, types.boolean, types.none)}


def signature_text(argument_types: Iterable[Any]) -> str:
    return json.dumps([_described(each) for each in argument_types], separators=(",", ":"))


def argument_types(signature: str) -> tuple[Any, ...]:
    """Raises ValueError for a type that has no description, or a tuple whose class has changed since."""
    try:
        return tuple(map(_rebuilt, json.loads(signature)))
    except (KeyError, AttributeError, ImportError, TypeError) as error:
        raise ValueError(f"the signature names an unknown type: {error}") from None


def field_names(signature: str) -> list[str]:
    """Of its named tuples. Code that reads them depends on their order."""
    names = re.findall(r'{"([\w.]+:[\w.]+)":', signature)
    return [field for name in names for field in pkgutil.resolve_name(name)._fields]


def row_text(row: np.dtype[np.void]) -> str:
    return str(_element_text(from_dtype(row)))


def _described(kind: Any) -> object:
    if isinstance(kind, types.Array) and kind.aligned and (element := _element_text(kind.dtype)):
        return f"{element} {kind.ndim} {kind.layout}{'' if kind.mutable else ' readonly'}"
    if isinstance(kind, types.BaseNamedTuple):
        named = kind.instance_class
        return {f"{named.__module__}:{named.__qualname__}": [_described(each) for each in kind]}
    if isinstance(kind, types.BaseTuple):
        return [_described(each) for each in kind]
    return str(kind)


def _element_text(kind: Any) -> str | None:
    if not isinstance(kind, types.Record):
        return str(kind) if str(kind) in _SCALARS else None
    text = ",".join(f"{name}:{field}" for name, field in kind.members)
    return text if all(str(field) in _SCALARS for _, field in kind.members) and _element(text) == kind else None


def _element(text: str) -> Any:
    """A scalar, or a record with these fields, laid out as in C."""
    if ":" not in text:
        return _SCALARS[text]
    return from_dtype(np.dtype([tuple(field.split(":")) for field in text.split(",")], align=True))


def _rebuilt(description: Any) -> Any:
    if isinstance(description, list):
        return types.BaseTuple.from_types([_rebuilt(each) for each in description])
    if isinstance(description, dict):
        ((name, members),) = description.items()
        named = pkgutil.resolve_name(name)
        if len(named._fields) != len(members):
            raise ValueError(f"{name} has {len(named._fields)} fields, not {len(members)}")
        return types.BaseTuple.from_types([_rebuilt(each) for each in members], named)
    element, *shape = description.split()
    if not shape:
        return _SCALARS[element]
    return types.Array(_element(element), int(shape[0]), shape[1], readonly="readonly" in shape)
