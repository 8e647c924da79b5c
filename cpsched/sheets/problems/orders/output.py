"""Quantities, and the rates and times a piece that turn them into times."""

import re
from typing import NamedTuple

from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.errors import quoted
from cpsched.sheets.cells.sheet import Cell, Shown
from cpsched.sheets.cells.table import DASHES, Row, Table, text_of
from cpsched.sheets.cells.units import Amount, Measure, amount, amount_in, measure_of, time_unit
from cpsched.sheets.cells.vocabulary import means, tokens, words

_NUMBER_AND_WORD = re.compile(r"([\d.,'’ \xa0\u202f]*\d)\s*([^\W\d_].{0,40}|/.{0,40})")


class Quantity(NamedTuple):
    number: float
    amount: Amount | None


class Pace(NamedTuple):
    """The time for one of `amount`, in the problem's unit."""

    time: float
    amount: Amount | None


def number_and_word(cell: Cell) -> tuple[Cell, str]:
    """Split "400 pcs"."""
    if isinstance(cell, Shown):
        return float(cell), cell.word
    parts = _NUMBER_AND_WORD.fullmatch(cell) if isinstance(cell, str) else None
    return (parts[1], parts[2]) if parts else (cell, "")


def claim_unit_columns(table: Table) -> None:
    """Beside the column "Unit", a column like "Rate UoM" serves the one to its left."""
    for column, heading in table.open_columns():
        is_named_so = heading in words("columns.unit") or words("columns.unit").is_within(heading)
        is_named_so |= any(word in words("columns.unit") for word in tokens(heading)[-1:])
        texts = map(text_of, table.cells(column))
        if column and is_named_so and all(time_unit(text) or amount(text) or measure_of(text) for text in texts):
            table.unit_columns[column - 1], table.uses[column] = column, ("the unit of the column before", "")
            table.claimed.add(column)


def unit_beside(table: Table, row: Row, column: int) -> str:
    """What the row has in a column of units, for its number in `column`."""
    units = table.unit_columns.get(column, table.columns.get("unit"))
    return "" if units is None else text_of(row[1][units])


class Quantities:
    """The column of quantities."""

    def __init__(self, table: Table) -> None:
        self.table, self.column = table, table.columns["quantity"]
        self._amount = next(filter(None, map(amount_in, table.captions[self.column])), None)
        table.uses[self.column] = ("quantity", self._amount.word if self._amount else "")

    def read(self, row: Row) -> Quantity | None:
        return self.table.read(row, self.column, lambda cell, _: self._quantity(row, cell))

    def _quantity(self, row: Row, cell: Cell) -> Quantity | None:
        number, word = number_and_word(cell)
        value = self.table.number(number if amount(word) else cell, self.column)
        counted = amount(word) or self._amount or amount(unit_beside(self.table, row, self.column))
        return None if value is None else Quantity(value, counted)


def stated_measure(table: Table, column: int) -> Measure | None:
    """The unit that the column's heading, or a cell above or below it, names."""
    return next(filter(None, map(measure_of, table.captions[column])), None)


class Paces:
    """A column of rates, or of times a piece."""

    def __init__(self, table: Table, column: int, measure: Measure) -> None:
        self.table, self.column = table, column
        if measure.unit is None and not measure.is_rate:
            measure = measure._replace(unit=table.units[column])
        if measure.unit is None and (stated := measure_of(table.context.settings.get("rate_unit", ""))):
            measure = stated if measure.is_rate or not stated.is_rate else measure
        self.measure, self.is_refused = measure, False
        table.uses[column] = ("rate" if measure.is_rate else "time a piece", str(measure))
        self._known: dict[tuple[Cell, str], Pace | None] = {}

    def read(self, row: Row) -> Pace | None:
        """None also for 0, which says that the machine cannot make it."""
        key = row[1][self.column], unit_beside(self.table, row, self.column)
        if key not in self._known:
            if (pace := self.table.read(row, self.column, lambda cell, _: self._pace(cell, key[1]))) is None:
                return None
            self._known[key] = pace
        pace = self._known[key]
        pieces = self.table.read(row, self.table.columns.get("pieces_a_cycle"), self.table.number)
        return pace._replace(time=pace.time / pieces) if pace and pieces and not self.measure.is_rate else pace

    def _pace(self, cell: Cell, beside: str) -> Pace | None:
        table, timeline = self.table, self.table.context.timeline
        number, word = number_and_word(cell)
        own = measure_of(word) if word else None
        measure = own or (measure_of(beside) if self.measure.unit is None else None) or self.measure
        if cell in DASHES or means(cell, "nothing") or means(cell, "no"):
            return None
        if not measure.is_rate and not own and (time_unit(word) or table.plain_number(cell) is None):
            time = table.duration(cell, self.column)
            return Pace(time / measure.pieces, measure.amount) if time else None
        if not (value := table.number(number if own else cell, self.column)):
            return None
        unit = measure.unit or (None if measure.is_rate else time_unit(beside))
        if unit is None and measure.is_rate:
            self.is_refused = True
            cure = 'Name one in the heading, as in "Rate (pcs/h)", or give --setting "rate unit=pcs/h".'
            fault = f"{table.sheet.place}: the rate has no unit, or one without a fixed length. {cure}"
            if fault not in table.context.findings.faults:
                table.context.findings.faults.append(fault)
            return None
        self._doubt(measure, unit)
        units = SECONDS_PER_UNIT[unit] / timeline.unit_seconds if unit else 1
        table.context.has_clock_times = True
        time = units / (value * measure.pieces) if measure.is_rate else units * value / measure.pieces
        return Pace(time, measure.amount or amount(beside))

    def _doubt(self, measure: Measure, unit: str | None) -> None:
        table, column = self.table, self.column
        if unit is None:
            reading = f"read as {table.context.timeline.unit or 'minute'}s a piece"
            table.note(column, f'{reading}. For another unit, give --setting "rate unit=s/pc".', "unit of pace")
        elif unit == "day" and measure.is_rate:
            table.note(column, "a day is read as 24 hours of work. For shorter days, give the rate by the hour.", "day")
        elif not measure.is_sure and not table.named_as(column):
            table.note(column, f"read as the rate of output. If it is not, give {table.option('ignore', column)}.")


def pieces_in(quantity: Quantity, counted: Amount | None, table: Table) -> float:
    """The quantity in the unit that a rate counts."""
    own = quantity.amount
    if own is None or counted is None or "unit" in (own.kind, counted.kind):
        return quantity.number
    if own.kind != counted.kind:
        note = f"quantities in {quoted(own.word)} meet rates in {quoted(counted.word)}, and are taken as they are"
        table.context.findings.note(f"{table.sheet.place}: {note}. Give both in one unit.", "amounts")
        return quantity.number
    return quantity.number * own.size / counted.size
