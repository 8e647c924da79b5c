"""The base of problems and results: immutable, strict about fields, and with errors in the user's terms."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from operator import attrgetter
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails, from_json

from cpsched.data.fields import TAGS
from cpsched.errors import Fault, FieldPath, InputError, quoted, suggestion

_ITEM_NOUNS = {
    "jobs": "job",
    "machines": "machine",
    "setups": "setup table",
    "operations": "operation",
    "calendars": "calendar",
    "resources": "resource",
    "fixed": "fixed entry",
    "materials": "material",
}
_FAULTS_EXPLAINED = 200
_CURES = {
    "bool_type": "is not true or false. Give one of them, without quotes.",
    "dict_type": "is not a map. Give names and values in braces.",
    "finite_number": "is not a finite number. Give one.",
    "float_type": "is not a number. Give one, without quotes.",
    "greater_than_equal": "is too small. Give a number of at least {ge:g}.",
    "int_type": "is not a whole number. Give one, without quotes.",
    "less_than_equal": "is too large. Give a number of at most {le:g}.",
    "literal_error": "is unknown. Use {expected}.",
    "model_type": "is not an object. Give fields and values in braces, or in Python the record {class_name}.",
    "string_too_long": "is too long. Use at most {max_length} characters.",
    "string_too_short": "is empty. Give a name.",
    "string_type": "is not text. Give a name in quotes.",
    "too_long": "has more than the limit of {max_length:,} entries. Give fewer.",
    "too_short": "is empty. Give at least one entry.",
    "tuple_type": "is not a list. Give the entries in square brackets.",
}


class Record(BaseModel):
    """Every way of building one raises InputError."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise _explained(type(self), error, fields) from None

    # As pydantic's RootModel does. It would else call this for every record within another, slowly and out of context.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        document = {str(key): value for key, value in obj.items()} if isinstance(obj, Mapping) else obj
        try:
            return super().model_validate(document, **options)
        except ValidationError as error:
            raise _explained(cls, error, document) from None

    @classmethod
    def model_validate_json(cls, json_data: str | bytes | bytearray, **options: Any) -> Self:
        try:
            document = from_json(json_data)
        except ValueError as error:
            raise InputError(f"this is not valid JSON: {error}. Correct the text there.") from None
        return cls.model_validate(document, **options)

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        """Without the fields that have their defaults."""
        for name, value in self:
            if not isinstance(value, str | float | int | tuple | None):
                if name in self.model_fields_set:
                    yield name, value
            elif value != type(self).model_fields[name].default:
                yield name, value


def fields_given(records: Iterable[Record]) -> set[str]:
    """Those that any of them was given."""
    return set[str]().union(*map(attrgetter("__pydantic_fields_set__"), records))


def _explained(kind: type[Record], error: ValidationError, document: object) -> InputError:
    details = error.errors(include_url=False)
    # A list whose entries are all faulty also counts as empty, which would only confuse.
    details = [each for each in details if each["type"] != "too_short" or not each["input"]] or details
    refusal = InputError(*(fault for each in details[:_FAULTS_EXPLAINED] for fault in _faults(kind, each, document)))
    name = _part(document, "id") if "id" in kind.model_fields else None
    if name is None:
        return refusal
    lead = f"{kind.__name__.lower()} {quoted(name)}"
    return InputError(*(Fault(f"{lead}, {fault}", fault.path) for fault in refusal.faults))


def _faults(kind: type[Record], detail: ErrorDetails, document: object) -> list[Fault]:
    path = tuple(step for step in detail["loc"] if step not in (*TAGS, "[key]"))
    context, error = detail.get("ctx", {}), detail["type"]
    if error == "value_error":
        faults = getattr(context["error"], "faults", None)
        return [*faults] if faults and not path else [fault_at(document, path, str(context["error"]))]
    if error == "missing":
        return [fault_at(document, path[:-1], f"the field {quoted(path[-1])} is missing. Add it.", path[-1])]
    if error == "extra_forbidden":
        known = (field.alias or name for name, field in _owner(kind, path[:-1]).model_fields.items())
        fault = f"there is no field {quoted(path[-1])}. {suggestion(path[-1], known)}"
        return [fault_at(document, path[:-1], fault, path[-1])]
    cure = _CURES[error].format(**context) if error in _CURES else f"will not do. {detail['msg']}."
    return [fault_at(document, path, f"{quoted(detail['input'])} {cure}")]


def _owner(kind: type[Record], path: FieldPath) -> type[Record]:
    """The kind of record that lies at `path`."""
    for step in path:
        pending = [kind.model_fields[step].annotation] if step in kind.model_fields else []
        while pending:
            if isinstance(each := pending.pop(), type) and issubclass(each, Record):
                kind = each
            pending += get_args(each)
    return kind


def fault_at(document: object, path: FieldPath, text: str, *within: str | int) -> Fault:
    """A fault that is led by the words for `path`. Its own path goes on by `within`, which the text names."""
    place = _place(path, document)
    return Fault(f"{place}: {text}" if place else text, (*path, *within))


def _place(path: FieldPath, document: object) -> str:
    """("jobs", 16, "processing", "mix") as: job "A17", processing, "mix"."""
    if not path:
        return ""
    field, *rest = path
    words = [str(field)]
    if field in _ITEM_NOUNS and rest and isinstance(index := rest[0], int):
        name = _part(_part(_part(document, field), index), "id")
        label = f"number {index + 1}" if name is None else quoted(name)
        words, rest = [f"{_ITEM_NOUNS[str(field)]} {label}", *map(str, rest[1:2])], rest[2:]
    if words[-1] == "route" and rest and isinstance(rest[0], int):
        words, rest = [*words[:-1], f"step {rest[0] + 1}", *map(str, rest[1:2])], rest[2:]
    if words[-1] == "modes" and rest and isinstance(rest[0], int):
        words, rest = [*words[:-1], f"mode {rest[0] + 1}", *map(str, rest[1:2])], rest[2:]
    return ", ".join(words + [f"entry {step + 1}" if isinstance(step, int) else quoted(step) for step in rest])


def _part(whole: Any, key: Any) -> Any:
    with suppress(LookupError, TypeError):
        return (vars(whole) if isinstance(whole, Record) else whole)[key]
    return None
