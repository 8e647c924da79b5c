"""The base of problems and results: immutable, strict about fields, and with errors in the user's terms."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails, from_json

from cpsched.data.fields import TAGS
from cpsched.errors import InputError, quoted, suggestion

_ITEM_NOUNS = {
    "jobs": "job",
    "machines": "machine",
    "setups": "setup table",
    "operations": "operation",
    "calendars": "calendar",
    "resources": "resource",
    "fixed": "fixed entry",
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
    "model_type": "is not an object. Give fields and values in braces.",
    "string_too_long": "is too long. Use at most {max_length} characters.",
    "string_too_short": "is empty. Give a name.",
    "string_type": "is not text. Give a name in quotes.",
    "too_long": "has more than the limit of {max_length:,} entries. Give fewer.",
    "too_short": "is empty. Give at least one entry.",
    "tuple_type": "is not a list. Give the entries in square brackets.",
}


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)


class Document(Record):
    """A record that users build or load. Every way of doing so raises InputError."""

    _item_types: ClassVar[Mapping[Any, type[Record]]] = {}

    def __init__(self, /, **fields: Any) -> None:
        with self._explaining(fields):
            super().__init__(**fields)

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        if isinstance(obj, Mapping):
            obj = {str(key): value for key, value in obj.items()}
            if not options:  # pydantic would call this too, and then check the whole document's consistency again
                return cls(**obj)
        with cls._explaining(obj):
            return super().model_validate(obj, **options)

    @classmethod
    def model_validate_json(cls, json_data: str | bytes | bytearray, **options: Any) -> Self:
        try:
            document = from_json(json_data)
        except ValueError as error:
            raise InputError(f"this is not valid JSON: {error}. Correct the text there.") from None
        return cls.model_validate(document, **options)

    @classmethod
    @contextmanager
    def _explaining(cls, document: object) -> Iterator[None]:
        try:
            yield
        except ValidationError as error:
            details = error.errors(include_url=False)
            # A list whose entries are all faulty also counts as empty, which would only confuse.
            details = [each for each in details if each["type"] != "too_short" or not each["input"]] or details
            faults = (fault for each in details[:_FAULTS_EXPLAINED] for fault in cls._faults(each, document))
            raise InputError(*faults) from None

    @classmethod
    def _faults(cls, detail: ErrorDetails, document: object) -> list[str]:
        location = [step for step in detail["loc"] if step not in (*TAGS, "[key]")]
        context, kind = detail.get("ctx", {}), detail["type"]
        if kind == "value_error":
            faults = list(getattr(context["error"], "faults", [str(context["error"])]))
        elif kind == "missing":
            field = location.pop()
            faults = [f"the field {quoted(field)} is missing. Add it."]
        elif kind == "extra_forbidden":
            field = location.pop()
            owners = (cls._item_types[step] for step in reversed(location) if step in cls._item_types)
            owner = next(owners, cls)
            faults = [f"there is no field {quoted(field)}. {suggestion(field, owner.model_fields)}"]
        else:
            cure = _CURES[kind].format(**context) if kind in _CURES else f"will not do. {detail['msg']}."
            faults = [f"{quoted(detail['input'])} {cure}"]
        place = _place(location, document)
        return [f"{place}: {fault}" if place else fault for fault in faults]


def _place(location: Sequence[int | str], document: Any) -> str:
    """("jobs", 16, "processing", "mix") as: job "A17", processing, "mix"."""
    if not location:
        return ""
    field, *rest = location
    words = [str(field)]
    if field in _ITEM_NOUNS and rest and isinstance(index := rest[0], int):
        label = f"number {index + 1}"
        with suppress(LookupError, TypeError):
            label = quoted(document[field][index]["id"])
        words, rest = [f"{_ITEM_NOUNS[str(field)]} {label}", *map(str, rest[1:2])], rest[2:]
        if words[-1] == "route" and rest and isinstance(rest[0], int):
            words, rest = [words[0], f"step {rest[0] + 1}", *map(str, rest[1:2])], rest[2:]
    return ", ".join(words + [f"entry {step + 1}" if isinstance(step, int) else quoted(step) for step in rest])
