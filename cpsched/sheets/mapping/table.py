"""A sheet as a table: its rows, what each column means, and the places of its faults and questions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date, datetime, time
from functools import cached_property
from typing import Any

from cpsched.errors import quoted
from cpsched.questions import Answer, Option
from cpsched.sheets.cells.names import ERROR_VALUES
from cpsched.sheets.cells.notation import CellError, time_of_day
from cpsched.sheets.cells.sheet import DASHES, Cell, Row, Sheet, Unreadable, column_letters, error_cell, text_of
from cpsched.sheets.cells.units import Measure, split_unit, time_unit
from cpsched.sheets.cells.vocabulary import value_key
from cpsched.sheets.mapping import moments
from cpsched.sheets.mapping.context import Context, Convert, samples
from cpsched.sheets.mapping.fields import Field, Fields, Kind
from cpsched.sheets.mapping.headings import Match, match_heading, named_field
from cpsched.sheets.mapping.looks import fits
from cpsched.sheets.mapping.readers import READERS

LABEL, IGNORE = "label", "ignore"  # what the user may call a column, besides a field
Named = Mapping[str, str]  # what the user says that columns mean, by the `value_key` of their headings

_COLUMNS_LISTED, _COLUMNS_OFFERED = 30, 6
_MOST_REMEMBERED = 5000


class Column:
    def __init__(self, table: "Table", index: int, heading: str) -> None:
        self.table, self.index, self.heading, self.context = table, index, heading, table.context
        self.letter = column_letters(index)
        self.named = table.named.get(value_key(f"column {self.letter}")) or table.named.get(value_key(heading))
        """What the user says that it means."""
        self.captions = [*filter(None, (self.named, heading))]
        """The texts that may name its unit, the weightiest first."""
        self.field: Field | None = None
        self.use = ""
        """What it is read as, in words; empty while that is open."""
        self.unit: str | None = None
        """Of time."""
        self.measure: Measure | None = None
        self.units: Column | None = None
        """The column that has each row's unit."""
        self.clock: Column | None = None
        """The column that has each row's time of day."""
        self.is_machine = False
        """Whether its heading is known to be a machine's name."""
        self.known: dict[Any, Any] = {}
        """What has been worked out about its cells."""

    @property
    def place(self) -> str:
        return f"{self.table.place}, {self.title}"

    @property
    def title(self) -> str:
        return f"column {self.letter}" + (f" ({quoted(self.heading)})" if self.heading else "")

    @cached_property
    def cells(self) -> list[Cell]:
        """What it holds, each once, without empty cells."""
        found = dict.fromkeys(cells[self.index] for _, cells in self.table.rows)
        return [cell for cell in found if cell != "" and cell not in DASHES]

    @property
    def samples(self) -> str:
        return samples(self.cells)

    def stated_unit(self) -> str | None:
        beside = (time_unit(text) for text in self.captions if text != self.heading)
        return next(filter(None, (*(split_unit(text)[1] for text in self.captions), *beside)), None)

    def matches(self, fields: Fields) -> list[Match]:
        """What the user has named it wins over its heading."""
        if self.named is None:
            return match_heading(self.heading, fields)
        return [(-1, field)] if (field := named_field(self.named, fields)) else []

    def text(self, row: Row) -> str:
        return "" if (cell := row[1][self.index]) in DASHES else text_of(cell)

    def cell(self, row: Row) -> Cell:
        """With the time of day from the column beside it."""
        cell = row[1][self.index]
        if self.clock and (clock := time_of_day(row[1][self.clock.index])) is not None:
            try:
                if day := moments.date_of(self, cell):
                    return datetime.combine(day, time()) + clock
            except (CellError, OverflowError):
                pass  # reported when the cell is read
        return cell

    def read(self, row: Row, convert: Convert | None = None) -> Any:
        """By its field's kind, unless told otherwise. None if the cell is empty, or a fault was recorded."""
        if (cell := self.cell(row) if self.clock else row[1][self.index]) == "":
            return None
        is_remembered = convert is None and type(cell) in (str, date)
        if is_remembered and (value := self.known.get(cell)) is not None:
            return value
        try:
            if type(cell) is str and cell in ERROR_VALUES:
                cell = error_cell(cell)
            if isinstance(cell, Unreadable):
                raise CellError(cell.fault)
            value = (convert or self._convert)(self, cell)
        except CellError as error:
            return self.fault(row, str(error))
        except OverflowError:
            return self.fault(row, f"{quoted(text_of(cell))} is out of range. Check it.")
        if is_remembered and len(self.known) < _MOST_REMEMBERED:
            self.known[cell] = value
        return value

    @cached_property
    def _convert(self) -> Convert:
        kind = self.field.kind if self.field else Kind.TEXT
        return self.context.converters.get(kind) or READERS[kind]

    def require(self, row: Row, what: str, convert: Convert | None = None) -> Any:
        if row[1][self.index] == "":
            self.fault(row, f"it is empty. Give {what}, or delete the row.")
        return self.read(row, convert)

    def fault(self, row: Row, fault: str | Callable[[], str]) -> None:
        self.table.faulty_rows.add(row[0])
        self.context.fault(self.table.place_of(row, self), fault, self.place)

    def option(self, meaning: str) -> Option:
        """The one that gives this column, and no other, a meaning."""
        key, table = value_key(self.heading), self.table
        name = " ".join(self.heading.split())
        is_alone = sum(value_key(column.heading) == key for column in table.columns) == 1
        is_plain = is_alone and 0 < len(name) <= 60 and name.isprintable()
        others = (column for other in self.context.tables if other is not table for column in other.columns)
        is_scoped = table.role != "jobs" or not is_plain or any(value_key(each.heading) == key for each in others)
        scope = f"{table.role}." * is_scoped
        return Option("column", scope + meaning.replace("_", " "), name if is_plain else f"column {self.letter}")

    def answer(self, field: Field | None, unit: str = "", *, is_introduced: bool = False) -> Answer:
        """That it holds this field; or, for None, that it is a label."""
        meaning, words = (field.name, field.means) if field else (LABEL, "only a label")
        subject = f"{quoted(self.heading) if self.heading else self.title} is " * is_introduced
        return Answer(
            subject + words + f", {'in ' * (not unit.startswith('per '))}{unit}" * bool(unit),
            (self.option(meaning + f" ({unit})" * bool(unit)),),
        )

    def ask(self, text: str, answers: Iterable[Answer]) -> None:
        self.context.ask(self.place, text, answers, self.place)


class Table:
    def __init__(self, sheet: Sheet, header: int, context: Context, role: str = "", named: Named | None = None) -> None:
        self.sheet, self.place, self.context, self.role, self.named = sheet, sheet.place, context, role, named or {}
        self.header, self.above = sheet.rows[header], sheet.rows[:header]
        # Printed reports repeat their header on every page.
        self.rows = [row for row in sheet.rows[header + 1 :] if context.is_saved or row[1] != self.header[1]]
        self.columns = [Column(self, index, text_of(cell)) for index, cell in enumerate(self.header[1])]
        self.titles = [text_of(cell) for _, cells in self.above for cell in cells if cell != ""]
        self.possible: Fields = {}
        """The fields that it may have."""
        self.fields: dict[str, Column] = {}
        """The column, or the first of several, that holds each field."""
        self.by_place: dict[str, dict[str, Column]] = {}
        """For a field, its columns by machine, stage or crew."""
        self.left_out: dict[int, str] = {}
        """Rows by number, each with the reason."""
        self.faulty_rows: set[int] = set()

    def place_of(self, row: Row, column: Column) -> str:
        return f"{self.place}, row {row[0]}, {column.title}"

    def claim(self, column: Column, field: Field, place: str | None = None) -> None:
        column.field, column.use = field, field.means + ("" if place is None else f", {place}")
        column.unit = column.stated_unit()
        if place is None:
            self.fields.setdefault(field.name, column)
        elif (other := self.by_place.setdefault(field.name, {}).setdefault(place, column)) is not column:
            self.repeated_heading(column, other)

    def release(self, name: str, use: str = "") -> None:
        """Take a field's column back."""
        column = self.fields.pop(name)
        column.field, column.use = None, use

    def repeated_heading(self, column: Column, other: Column) -> None:
        column.use = column.use or other.use
        text = f"{other.title} is for the same. Remove one of them, or say which does not count."
        column.ask(text, [each.answer(None, is_introduced=True) for each in (column, other)] if self.role else [])

    def all(self, name: str) -> list[Column]:
        """The columns of a field that repeats."""
        placed = self.by_place.get(name, {}).values()
        return [each for each in self.columns if each.field and each.field.name == name and each not in placed]

    def column_of(self, name: str) -> Column | None:
        """One of those that give a field, in whatever form."""
        placed = next(iter(self.by_place.get(name, {}).values()), None)
        return self.fields.get(name) or placed or (self.fields.get("tool") if name == "needs" else None)

    def free_columns(self) -> list[Column]:
        return [column for column in self.columns if not column.use]

    def get(self, row: Row, name: str) -> Any:
        return None if (column := self.fields.get(name)) is None else column.read(row)

    def text(self, row: Row, name: str) -> str:
        return "" if (column := self.fields.get(name)) is None else column.text(row)

    def drop(self, reasons: Mapping[int, str]) -> None:
        """Take rows out of the table."""
        if reasons:
            self.left_out |= reasons
            self.rows = [row for row in self.rows if row[0] not in reasons]
            for column in self.columns:
                vars(column).pop("cells", None)

    def ignoring(self) -> list[Answer]:
        """The answer that the whole sheet does not count, if it could be so."""
        if self.role in ("jobs", "") or not self.sheet.name:
            return []
        return [Answer(f"{self.place} does not count", (Option("sheet", IGNORE, self.sheet.name),))]

    def need(self, name: str, text: str = "", more: Sequence[Answer] = (), fit: Sequence[Column] = ()) -> bool:
        """Whether it has this field. If not, ask which of the free columns, or of those in `fit`, holds it."""
        if name in self.fields:
            return True
        field = self.possible[name]
        free = fit or (each for each in self.columns if not each.field and each.named != IGNORE)
        likely = [each for each in free if self.role and each.cells and fits(field.kind, each.cells)]
        likely.sort(key=lambda each: (not field.words.is_within(each.heading), bool(each.use)))
        answers = [*(each.answer(field, is_introduced=True) for each in likely[:_COLUMNS_OFFERED]), *more]
        headings = samples((each.heading for each in self.columns if each.heading), _COLUMNS_LISTED)
        text = text or f'there is no column "{field.heading}", for {field.means}.'
        ending = "" if answers else " Add it."
        place = f"{self.place}, row {self.header[0]}"
        self.context.ask(
            place, f"{text} The columns are {headings or 'without headings'}.{ending}", [*answers, *self.ignoring()]
        )
        return False
