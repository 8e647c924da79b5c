"""What the user says about a book from outside it: in options, or in a mapping file."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from numbers import Integral
from typing import Any

from cpsched.errors import InputError, quoted, suggestion
from cpsched.files import AnyPath, load_text, naming, write_text
from cpsched.questions import Option, with_options
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.units import UNITS
from cpsched.sheets.cells.vocabulary import section, value_key
from cpsched.sheets.mapping.fields import BY_ROLE
from cpsched.sheets.mapping.headings import named_field
from cpsched.sheets.mapping.table import IGNORE, LABEL, Named

Names = Mapping[str, str | Sequence[str]]

ROLE_WORDS = section("sheets")
_TABLES = ("sheets", "columns", "settings")
_VALUES = ("machines", "encoding")
_AS_SETTINGS = {"start": "start", "time-unit": "time unit", "dates": "date order", "decimal": "decimal mark"}


def role_named(word: str, affixes: int = 2) -> str | None:
    ranks = ((words.rank(word, most), role) for most in {0, affixes} for role, words in ROLE_WORDS.items())
    return next((role for rank, role in ranks if rank is not None), None)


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
    mapping: "Options | None" = None
    """What the mapping file says. The others win over it."""

    def __post_init__(self) -> None:
        if self.machines is not None and (not isinstance(self.machines, Integral) or self.machines < 1):
            raise InputError(f"machines: {quoted(self.machines)} will not do. Give a whole number from 1 up.")
        if self.time_unit is not None and fold(str(self.time_unit)) not in UNITS:
            raise InputError(f"time unit: {quoted(self.time_unit)} is unknown. Give second, minute, hour or day.")
        for name, ways in (("dates", ("dmy", "mdy")), ("decimal", ("point", "comma"))):
            if (way := getattr(self, name)) is not None and way not in ways:
                raise InputError(f"{name}: {quoted(way)} is unknown. Give {ways[0]} or {ways[1]}.")
        if not isinstance(self.encoding, str | None):
            raise InputError(f'encoding: {quoted(self.encoding)} will not do. Give a name, such as "cp1252".')
        for name in _TABLES:
            if not isinstance(value := getattr(self, name), Mapping):
                raise InputError(f"{name}: {quoted(value)} is not a map. Give names and values.")
        self.named_sheets()
        self.named_columns()

    @classmethod
    def of(cls, mapping: AnyPath | None = None, **given: Any) -> "Options":
        options = cls(**{name: value for name, value in given.items() if value is not None})
        if mapping is None:
            return options
        document = _read_mapping(mapping)
        with naming(mapping):
            saved = cls(**document)
        values = {name: getattr(options, name) or getattr(saved, name) for name in _VALUES}
        return replace(options, mapping=saved, **values)

    def named_sheets(self) -> list[tuple[str, str]]:
        """Each role with a sheet's name, or a pattern for it. A later one wins."""
        own = [(IGNORE if fold(key) == IGNORE else _role(key), name) for key, name in _pairs("sheets", self.sheets)]
        own.sort(key=lambda each: "*" not in each[1])
        replaced = {role for role, _ in own} & {"jobs", "machines"}
        return [
            *(each for each in (self.mapping.named_sheets() if self.mapping else ()) if each[0] not in replaced),
            *own,
        ]

    def named_columns(self) -> list[NamedColumn]:
        """A later one wins."""
        own = []
        for key, heading in _pairs("columns", self.columns):
            scope, dot, rest = key.partition(".")
            role, meaning = (_role(scope), rest) if dot and role_named(scope) else (None, key)
            column = NamedColumn(role, fold(meaning) if fold(meaning) in (LABEL, IGNORE) else meaning, heading)
            if not any(map(column.suits, BY_ROLE)):
                known = (*BY_ROLE[role or "jobs"], LABEL, IGNORE)
                raise InputError(f"columns: no column can mean {quoted(meaning)}. {suggestion(meaning, known)}")
            own.append(column)
        taken = {(each.role, fold(each.meaning)) for each in own if each.meaning not in (LABEL, IGNORE)}
        saved = self.mapping.named_columns() if self.mapping else []
        own.sort(key=lambda each: each.role is not None)
        return [*(each for each in saved if (each.role, fold(each.meaning)) not in taken), *own]

    def named_in(self, role: str) -> Named:
        return {value_key(each.heading): each.meaning for each in self.named_columns() if each.suits(role)}


def _role(word: str) -> str:
    if (role := word if word in BY_ROLE else role_named(word)) is None:
        raise InputError(f"sheets: no sheet can hold {quoted(word)}. {suggestion(word, (*ROLE_WORDS, IGNORE))}")
    return role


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


def _read_mapping(path: AnyPath) -> dict[str, Any]:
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
        return document


def is_lasting(option: Option) -> bool:
    """A start that is a date would be wrong for next week's export."""
    return "start" not in (option.flag, fold(option.key)) or fold(option.value) in ("now", "today")


def write_mapping(path: AnyPath, options: Iterable[Option], base: AnyPath | None = None, lead: str = "") -> None:
    """Save the options that last, on top of the mapping file `base` and with its comments. `lead` is a comment."""
    import tomlkit

    old = _read_mapping(base) if base else {}
    for table in ("sheets", "columns"):
        pairs = (Option(table[:-1], key, name) for key, name in _pairs(table, old.pop(table, {})))
        old = with_options(old, pairs)
    kept = (
        Option("setting", _AS_SETTINGS[each.flag], each.value) if each.flag in _AS_SETTINGS else each
        for each in options
    )
    new = with_options(old, filter(is_lasting, kept))
    document: Any = tomlkit.parse(load_text(base) if base else "")
    for name in filter(new.get, _VALUES):
        document[name] = new[name]
    for table in (table for table in _TABLES if new.get(table) != old.get(table)):
        entries = document.setdefault(table, tomlkit.table())
        for key in [key for key in entries if key not in new[table]]:
            del entries[key]
        for key, value in new[table].items():
            if key not in entries or value != old[table].get(key):
                entries[key] = value[0] if table != "settings" and len(value) == 1 else value
    write_text(path, "".join(f"# {line}".rstrip() + "\n" for line in lead.splitlines()) + tomlkit.dumps(document))
