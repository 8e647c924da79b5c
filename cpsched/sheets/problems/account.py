"""An account of how a book was read: what each sheet and column was taken for, and what was left out."""

from typing import Any, NamedTuple

from cpsched.data.problem import Problem
from cpsched.errors import InputError
from cpsched.files import AnyPath
from cpsched.sheets.cells.sheet import column_letters
from cpsched.sheets.cells.table import Table
from cpsched.sheets.problems.options import Options
from cpsched.sheets.problems.reading import read_book

_LENGTHS = ("processing", "setup", "time", "min_wait", "max_wait", "wait_after", "lag", "duration", "repeat")
_MEANINGS = {
    "due": "due (a wish)",
    "deadline": "must finish by (hard)",
    "weight": "weight (larger is more urgent)",
    "rank": "rank (1 is the most urgent)",
    "pauses": "may pause",
    "unbroken": "may not pause",
    "begin": "from",
    "end": "to",
    "on": "where it applies",
    "available": "free from",
    "status": "label",
}


class SheetAccount(NamedTuple):
    place: str
    role: str
    rows: int
    columns: list[tuple[str, str, str, str]]
    """The letter, heading, meaning and unit of each."""
    left_out: list[tuple[int, str]]


class Account(NamedTuple):
    sheets: list[SheetAccount]
    unused_sheets: list[str]
    notes: list[str]
    faults: list[str]
    problem: Problem | None


def account_of(path: AnyPath, **options: Any) -> Account:
    """As much as could be read, also of a book with faults."""
    reading = read_book(path, Options.of(**options))
    findings, problem = reading.context.findings, None
    if not (faults := findings.all_faults()):
        try:
            problem = Problem.model_validate(reading.document)
        except InputError as error:
            faults = list(error.faults)
    tables = [table for table in reading.context.tables if table.sheet.role != "settings"]
    return Account(list(map(_account, tables)), reading.sheets.ignored, list(findings.notes.values()), faults, problem)


def _account(table: Table) -> SheetAccount:
    fields = {column: name for name, column in table.columns.items()}
    columns = []
    for column, heading in enumerate(table.headings):
        name = fields.get(column, "not used")
        unit = (table.units[column] or table.context.timeline.unit or "") if name in _LENGTHS else ""
        if heading or table.cells(column):
            meaning, unit = table.uses.get(column) or (_MEANINGS.get(name, name.replace("_", " ")), unit)
            columns.append((column_letters(column), heading, meaning, unit))
    return SheetAccount(table.sheet.place, table.sheet.role, len(table.rows), columns, sorted(table.left_out))
