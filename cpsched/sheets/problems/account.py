"""An account of how a book was read: what each sheet and column was taken for, and what was left out."""

from typing import Any, NamedTuple

from cpsched.data.problem import Problem
from cpsched.errors import InputError
from cpsched.files import AnyPath
from cpsched.sheets.mapping.fields import Kind
from cpsched.sheets.mapping.options import Options
from cpsched.sheets.mapping.table import Column, Table
from cpsched.sheets.mapping.values import period_of
from cpsched.sheets.problems.reading import read_book


class SheetAccount(NamedTuple):
    place: str
    role: str
    rows: int
    """Those that count."""
    columns: list[tuple[str, str, str, str]]
    """The letter, heading, meaning and unit of each."""
    left_out: list[tuple[int, str]]


class Account(NamedTuple):
    sheets: list[SheetAccount]
    unused_sheets: list[str]
    notes: list[str]
    outcome: Problem | InputError


def account_of(path: AnyPath, **options: Any) -> Account:
    """As much as could be read, also of a book with faults or questions."""
    reading, notes = read_book(path, Options.of(**options)), list[str]()
    try:
        outcome: Problem | InputError = reading.problem(lambda note: notes.append(note.removeprefix(f"{path}: ")), path)
    except InputError as error:
        outcome = error
    tables = [table for table in reading.context.tables if table.role != "settings"]
    return Account(list(map(_account, tables)), reading.book.unused, notes, outcome)


def _account(table: Table) -> SheetAccount:
    shown = (each for each in table.columns if each.heading or each.cells)
    columns = [(each.letter, each.heading, each.use, _unit(each)) for each in shown]
    rows = sum(number not in table.left_out for number, _ in table.rows)
    return SheetAccount(table.place, table.role, rows, columns, sorted(table.left_out.items()))


def _unit(column: Column) -> str:
    if column.field and column.field.kind is Kind.COST_RATE:
        return f"per {period_of(column) or column.context.timeline.unit or 'time unit'}"
    if column.field is None or column.field.kind not in (Kind.LENGTH, Kind.PACE):
        return ""
    if column.units and not column.unit:
        return f"as in {column.units.letter}"
    return str(column.measure or column.unit or column.context.timeline.unit or "")
