"""What the user says about a book from outside it: in options, or in a mapping file."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from numbers import Integral
from typing import Any

from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import AnyPath, load_text, naming
from cpsched.sheets.cells.headings import BY_ROLE, SHEETS, match_heading, named_field
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.table import IGNORE, LABEL
from cpsched.sheets.cells.units import UNITS

Names = Mapping[str, str | Sequence[str]]

_TABLES = ("sheets", "columns", "settings")
_VALUES = ("machines", "encoding")


@dataclass(frozen=True)
class NamedColumn:
    role: str | None
    """The kind of sheet that it is on; any that can have such a column, if None."""
    meaning: str
    heading: str

    def suits(self, role: str) -> bool:
        is_possible = self.meaning in (LABEL, IGNORE) or named_field(self.meaning, BY_ROLE[role]) is not None
        return is_possible and self.role in (None, role)


@dataclass(frozen=True)
class Options:
    machines: int | None = None
    start: str | date | None = None
    time_unit: str | None = None
    dates: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheets: Names = field(default_factory=dict)
    columns: Names = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.machines is not None and (not isinstance(self.machines, Integral) or self.machines < 1):
            raise InputError(f"machines: {quoted(self.machines)} will not do. Give a whole number from 1 up.")
        if self.time_unit is not None and fold(str(self.time_unit)) not in UNITS:
            raise InputError(f"time unit: {quoted(self.time_unit)} is unknown. Give second, minute, hour or day.")
        if not isinstance(self.encoding, str | None):
            raise InputError(f'encoding: {quoted(self.encoding)} will not do. Give a name, such as "cp1252".')
        for name in _TABLES:
            if not isinstance(value := getattr(self, name), Mapping):
                raise InputError(f"{name}: {quoted(value)} is not a map. Give names and values.")
        self.named_sheets()
        self.named_columns()

    @classmethod
    def of(cls, mapping: AnyPath | None = None, **given: Any) -> "Options":
        """The options that are `given` win over those in the mapping file."""
        options = cls(**{name: value for name, value in given.items() if value is not None})
        if mapping is None:
            return options
        saved = _read_mapping(mapping)
        values = {name: getattr(options, name) or getattr(saved, name) for name in _VALUES}
        values |= {name: {**getattr(saved, name), **getattr(options, name)} for name in _TABLES}
        return replace(options, **values)

    def named_sheets(self) -> list[tuple[str, str]]:
        """Each role with a sheet's name, or a pattern for it."""
        return [(IGNORE if fold(key) == IGNORE else _role(key), name) for key, name in _pairs("sheets", self.sheets)]

    def named_columns(self) -> list[NamedColumn]:
        found = []
        for key, heading in _pairs("columns", self.columns):
            scope, dot, rest = key.partition(".")
            role, meaning = (_role(scope), rest) if dot and match_heading(scope, SHEETS) else (None, key)
            column = NamedColumn(role, fold(meaning) if fold(meaning) in (LABEL, IGNORE) else meaning, heading)
            if not any(map(column.suits, BY_ROLE)):
                known = (*BY_ROLE[role or "jobs"], LABEL, IGNORE)
                raise InputError(f"columns: no column can mean {quoted(meaning)}. {suggestion(meaning, known)}")
            found.append(column)
        return found


def _role(word: str) -> str:
    if (match := match_heading(word, SHEETS)) is None:
        raise InputError(f"sheets: no sheet can hold {quoted(word)}. {suggestion(word, (*SHEETS, IGNORE))}")
    return match[0]


def _pairs(option: str, names: Names) -> list[tuple[str, str]]:
    pairs = []
    for key, value in names.items():
        if isinstance(value, Mapping):  # machines.speed = "Factor", which TOML takes for a table
            pairs += [(f"{key}.{inner}", name) for inner, name in _pairs(option, value)]
            continue
        for name in value if isinstance(value, list | tuple) else [value]:
            if not isinstance(name, str) or not name.strip():
                raise InputError(f"{option}, {quoted(key)}: {quoted(name)} is not a name. Give one, as text.")
            pairs.append((str(key), name))
    return pairs


def _read_mapping(path: AnyPath) -> Options:
    text = load_text(path)
    with naming(path):
        try:
            document = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            cure = 'Write it like: [columns], and on the next line: due = "Req. Date".'
            raise InputError(f"this is not a mapping file in TOML ({error}). {cure}") from None
        for key in document:
            if key not in (*_TABLES, *_VALUES):
                raise InputError(f"{quoted(key)} stands alone. Put it under [sheets], [columns] or [settings].")
        return Options(**document)
