"""The columns that mean nothing to a solver, and go with a job as its labels."""

from datetime import datetime, time

from cpsched.data.decimals import Exact
from cpsched.limits import MAX_LABELS
from cpsched.sheets.cells.names import read_name
from cpsched.sheets.cells.notation import number_and_word
from cpsched.sheets.cells.sheet import Cell, Row, Shown, Unreadable, text_of
from cpsched.sheets.mapping.headings import LABEL_PREFIX, quantity_named
from cpsched.sheets.mapping.table import IGNORE, Table
from cpsched.sheets.problems.machines import Record
from cpsched.sheets.problems.orders.quantities import pieces_in
from cpsched.sheets.problems.orders.times import quantity_left
from cpsched.views.parts import ALL_PIECES, quantity_in

_LONGEST_NAME, _LONGEST_TEXT = 1000, 10_000
_OPEN = "Open quantity"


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


def with_quantities(labels: dict[str, str], values: Record, lots: int) -> dict[str, str]:
    """Plans and replans have only the labels to go by, so these must tell what was read beyond doubt.

    `values` is what the sheets say of the order.
    """
    if (left := quantity_left(values)[0]) is None:
        return labels
    given = {name: each for name in ("quantity", "open_quantity", "made") if (each := values.get(name))}
    for each in given.values():  # "1.200" may be 1200
        if not (text := labels.get(each.column.heading, "0")).isdecimal():
            labels[each.column.heading] = f"{_plain(each.number)} {number_and_word(text)[1]}".strip()
    rests = [each.column.heading for name, each in given.items() if name != "quantity"]
    if any(map(labels.__contains__, rests)) and "open_quantity" not in map(quantity_named, labels):
        labels.setdefault(_OPEN, _plain(left.number))
    if lots > 1 and (left.amount is None or left.amount.kind in ("piece", "unit")):
        pieces = pieces_in(left, None)
        if pieces % 1 == 0 and pieces != quantity_in(labels):
            labels[ALL_PIECES] = _plain(pieces)
    return labels


def _plain(number: Exact) -> str:
    return _text(float(number))


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return read_name(cell)[:_LONGEST_TEXT]
    if isinstance(cell, datetime):
        return str(cell.date()) if cell.time() == time() else cell.isoformat(" ", "minutes")
    if isinstance(cell, Shown):
        return f"{cell * 100:g}%" if cell.word == "%" else f"{text_of(cell)} {cell.word}"
    return text_of(float(f"{cell:.15g}") if isinstance(cell, float) and not cell.is_integer() else cell)
