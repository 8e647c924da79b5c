"""The columns that mean nothing to a solver, and go with a job as its labels."""

from datetime import datetime, time

from cpsched.limits import MAX_LABELS
from cpsched.sheets.cells.names import read_name
from cpsched.sheets.cells.sheet import Cell, Row, Shown, Unreadable, text_of
from cpsched.sheets.mapping.headings import LABEL_PREFIX
from cpsched.sheets.mapping.table import IGNORE, Table

_LONGEST_NAME, _LONGEST_TEXT = 1000, 10_000


class Labels:
    def __init__(self, table: Table) -> None:
        self._columns: dict[str, int] = {}
        units = {each.units for each in table.columns if each.field and not each.field.is_label}
        units -= {each.units for each in table.columns if each.field and each.field.is_label}
        clocks = {each.clock for each in table.columns}
        for column in table.columns:
            is_label = column.field.is_label if column.field else column.use != IGNORE and column not in clocks
            is_label &= table.role == "jobs" or column is not table.fields.get("product")
            name = read_name(column.heading.removeprefix(LABEL_PREFIX))[:_LONGEST_NAME]
            if is_label and name and column not in units and len(self._columns) < MAX_LABELS:
                self._columns.setdefault(name, column.index)

    def read(self, row: Row) -> dict[str, str]:
        cells = row[1]
        filled = ((name, cells[index]) for name, index in self._columns.items() if cells[index] != "")
        return {name: _text(cell) for name, cell in filled if not isinstance(cell, Unreadable)}


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return read_name(cell)[:_LONGEST_TEXT]
    if isinstance(cell, datetime):
        return str(cell.date()) if cell.time() == time() else cell.isoformat(" ", "minutes")
    if isinstance(cell, Shown):
        return f"{cell * 100:g}%" if cell.word == "%" else f"{text_of(cell)} {cell.word}"
    return text_of(float(f"{cell:.15g}") if isinstance(cell, float) and not cell.is_integer() else cell)
