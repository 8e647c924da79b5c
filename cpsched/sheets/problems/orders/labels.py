"""The columns that mean nothing to a solver, and go with a job as its labels."""

from datetime import datetime, time

from cpsched.errors import quoted
from cpsched.limits import MAX_LABELS
from cpsched.sheets.cells.headings import Headings
from cpsched.sheets.cells.names import read_name
from cpsched.sheets.cells.sheet import Cell, Shown, Unreadable
from cpsched.sheets.cells.table import IGNORE, LABEL_PREFIX, Row, Table, text_of

_LONGEST_NAME, _LONGEST_TEXT = 1000, 10_000
_ALSO_LABELS = ("product", "quantity", "unit", "status", "position")
_RIVALLED = ("due", "processing", "quantity", "release", "deadline", "machine", "rate", "piece_time")


class Labels:
    """Takes the columns that are still free."""

    def __init__(self, table: Table, headings: Headings) -> None:
        free = [column for column, text in table.free_columns() if text and table.named_as(column) != IGNORE]
        known = [table.columns[name] for name in _ALSO_LABELS if name in table.columns]
        self.names: dict[int, str] = {}
        for column in sorted({*free, *known}):
            heading = table.headings[column]
            name = read_name(heading.removeprefix(LABEL_PREFIX))[:_LONGEST_NAME]
            if (name and name not in self.names.values() and len(self.names) < MAX_LABELS - 2) or (
                heading.startswith(LABEL_PREFIX) and name and len(self.names) < MAX_LABELS
            ):
                self.names[column] = name
        others = [column for column in free if column in self.names]
        for column in others:
            table.uses[column] = ("label", "")
            name = (table.match(column, headings) or [""])[0]
            if name in _RIVALLED and name in table.columns and table.cells(column):
                taken = f"it is only a label, as {quoted(table.headings[table.columns[name]])} comes first"
                table.note(column, f"{taken}. To use it instead, give {table.option(name, column)}.")
        table.claimed.update(others)
        unasked = [at for at in others if not table.named_as(at) and not table.headings[at].startswith(LABEL_PREFIX)]
        if unasked:
            listed = ", ".join(quoted(table.headings[column]) for column in unasked)
            table.context.findings.note(f"{table.sheet.place}: kept only as labels: {listed}.")
        table.note_ignored()
        table.claimed.difference_update(others)  # a row with nothing but a remark is no job

    def read(self, row: Row) -> dict[str, str]:
        cells = row[1]
        filled = ((name, cells[column]) for column, name in self.names.items() if cells[column] != "")
        return {name: _text(cell) for name, cell in filled if not isinstance(cell, Unreadable)}


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return read_name(cell)[:_LONGEST_TEXT]
    if isinstance(cell, datetime):
        return str(cell.date()) if cell.time() == time() else cell.isoformat(" ", "minutes")
    if isinstance(cell, Shown):
        return f"{cell * 100:g}%" if cell.word == "%" else f"{text_of(cell)} {cell.word}"
    return text_of(float(f"{cell:.15g}") if isinstance(cell, float) and not cell.is_integer() else cell)
