"""Quantities, and the rates and times a piece that turn them into times. All of it is exact."""

import math
from fractions import Fraction
from typing import NamedTuple

from cpsched.data.decimals import Exact, exact, exact_number
from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.errors import quoted
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.notation import CellError, number_and_word
from cpsched.sheets.cells.sheet import DASHES, Cell, Row
from cpsched.sheets.cells.units import Amount, Measure, amount, amount_in, measure_of, split_usage, time_unit
from cpsched.sheets.cells.vocabulary import meanings, means
from cpsched.sheets.mapping import values
from cpsched.sheets.mapping.context import key_of, setting_answer
from cpsched.sheets.mapping.table import Column

_FIXED_HOURS = "hr"  # beside Epicor's production standard, it is the time for the whole operation
_RATE_UNITS = {True: ("pcs/h", "pcs/min", "kg/h"), False: ("s/pc", "min/pc", "h/pc")}


class Quantity(NamedTuple):
    number: Exact
    amount: Amount | None
    column: Column


class Pace(NamedTuple):
    """One of `amount`, or one cycle, takes `over / under` in the problem's unit."""

    over: int
    under: int
    amount: Amount | None
    is_cycle: bool
    is_rate: bool
    pieces: Exact | None = None
    """Of one cycle, if its own row says."""


class Quantities:
    def __init__(self, column: Column, *, is_per_piece: bool = False) -> None:
        self.column = column
        usages = [is_per_piece and split_usage(text) for text in column.captions]
        amounts = (usage[1] if usage else amount_in(text) for usage, text in zip(usages, column.captions, strict=True))
        self._amount, self._pieces = next(filter(None, amounts), None), next((x[2] for x in usages if x), 1)
        self._known: dict[tuple[type, Cell, str], Quantity | None] = {}

    def read(self, row: Row) -> Quantity | None:
        cell, beside = row[1][self.column.index], self.column.units.text(row) if self.column.units else ""
        if (quantity := self._known.get(key := (type(cell), cell, beside + getattr(cell, "word", "")))) is None:
            quantity = self._known[key] = self.column.read(row, lambda _, each: self._quantity(each, beside))
        return quantity

    def _quantity(self, cell: Cell, beside: str) -> Quantity | None:
        number, word = number_and_word(cell)
        if (value := values.number(self.column, cell if word == "%" else number)) is None:
            return None
        if not word and (self._amount is None or self._amount.kind in ("piece", "unit")) and not measure_of(beside):
            word = "" if time_unit(beside) and not amount(beside) else beside
        counted = (amount(word) or Amount(word, "unknown", 1)) if word else self._amount
        return Quantity(exact_number(value) if self._pieces == 1 else exact(value) / self._pieces, counted, self.column)


def converted(quantity: Quantity, other: Quantity) -> Exact:
    """In the unit of the other, or as it is if either has none. Raises CellError."""
    if (own := quantity.amount) is None or (unit := other.amount) is None or own == unit:
        return quantity.number
    if {own.kind, unit.kind} != {"piece", "unit"} and (own.kind != unit.kind or own.kind == "unknown"):
        raise CellError(f"it is in {quoted(own.word)}, but {other.column.place} in {quoted(unit.word)}. Use one unit.")
    return quantity.number * exact(own.size) / exact(unit.size)


def pieces_in(quantity: Quantity, counted: Amount | None) -> Exact:
    """The quantity in the unit that a rate counts."""
    if (own := quantity.amount) is None or own == counted:
        return quantity.number
    context, kind = quantity.column.context, "unit" if counted is None or counted.kind == "cycle" else counted.kind
    if (size := context.settings.get(key := key_of("unit", own.word))) is None:
        if own.kind == kind or (own.kind, kind) in (("piece", "unit"), ("unit", "piece")):
            return quantity.number * exact_number(own.size) / exact(counted.size if counted else 1)
        if own.kind != "unknown" and "unit" in (own.kind, kind):
            return quantity.number
        rated = "pieces" if counted is None else quoted(counted.word)
        text = f"some quantities are in {quoted(own.word)}, and the rates in {rated}. How many of those is one?"
        name = "unit " + " ".join(own.word.replace("=", " ").split())
        answers = setting_answer("they are the same", name, "1"), setting_answer("so many", name, "12", is_example=True)
        context.ask(quantity.column.place, text, answers, key)
    return quantity.number * exact_number(size or 1)


def time_for(pieces: Exact, pace: Pace, in_a_cycle: Exact | None) -> float:
    """A cycle that is only partly filled takes as long as a full one."""
    if pace.is_cycle and (size := pace.pieces or in_a_cycle):
        pieces = math.ceil(Fraction(pieces) / size)
    return pieces.numerator * pace.over / (pieces.denominator * pace.under)


def stated_measure(column: Column) -> Measure | None:
    """The unit that the column's heading, or a cell above or below it, names."""
    return next(filter(None, map(measure_of, column.captions)), None)


class Paces:
    """A column of rates, or of times a piece."""

    def __init__(self, column: Column, measure: Measure) -> None:
        self.column, self.table, self.context = column, column.table, column.context
        if measure.unit is None and not measure.is_rate:
            measure = measure._replace(unit=column.unit)
        stated = self.context.settings.get("rate_unit")
        if measure.unit is None and not measure.period and stated and (measure.is_rate or not stated.is_rate):
            measure = stated
        column.measure = self.measure = measure
        self._known: dict[tuple[type, Cell, str], Pace | None] = {}

    def fixed_hours(self, row: Row) -> float | None:
        units = self.column.units
        if units is None or "format" not in fold(units.heading) or fold(units.text(row)) != _FIXED_HOURS:
            return None
        hours: float | None = self.column.read(row, lambda column, cell: values.length(column, cell, "hour"))
        return hours

    def read(self, row: Row) -> Pace | None:
        """None also for 0, which says that the machine cannot make it."""
        cell, beside = row[1][self.column.index], self.column.units.text(row) if self.column.units else ""
        if (pace := self._known.get(key := (type(cell), cell, beside + getattr(cell, "word", "")))) is None:
            pace = self._known[key] = self.column.read(row, lambda _, each: self._pace(each, beside))
        if pace and (column := self.table.fields.get("base_quantity")) and (base := column.read(row, _base)):
            time = Fraction(pace.over, pace.under) / (1 if pace.is_rate else exact(base))
            pace = pace._replace(over=time.numerator, under=time.denominator)
        if pace and (pieces := self.table.get(row, "pieces_a_cycle")):
            pace = pace._replace(pieces=exact_number(pieces))
        return pace

    def _pace(self, cell: Cell, beside: str) -> Pace | None:
        if cell in DASHES or means(cell, "nothing") or means(cell, "no"):
            return None
        column, (number, word) = self.column, number_and_word(cell)
        own = measure_of(word) if word else None
        coded = measure_of(meanings("formats").get(fold(beside), beside)) if self.measure.unit is None else None
        measure = own or coded or self.measure
        if not measure.is_rate and not own and (time_unit(word) or values.bare_number(column, cell) is None):
            time = exact(values.length(column, cell) or 0) / measure.pieces
        elif value := exact(values.number(column, number if own else cell) or 0):
            unit = self._unit(measure, beside)
            time = unit / (value * measure.pieces) if measure.is_rate else unit * value / measure.pieces
        else:
            return None
        counted = measure.amount or amount(beside)
        is_cycle = counted.kind == "cycle" if measure.amount and counted else not measure.is_rate
        return Pace(time.numerator, time.denominator, counted, is_cycle, measure.is_rate) if time else None

    def _unit(self, measure: Measure, beside: str) -> Fraction:
        """The measure's unit of time, in the problem's."""
        context, column = self.context, self.column
        if unit := measure.unit or (None if measure.is_rate else time_unit(beside)):
            context.has_clock = True
            return Fraction(SECONDS_PER_UNIT[unit], context.timeline.unit_seconds)
        if measure.period:
            if "rate_hours" not in context.settings:
                text = f"the rate is by the {quoted(measure.period)}. How many hours of work is that?"
                hours = [
                    setting_answer("hours", "rate hours", each, is_example=each == "16") for each in ("8", "24", "16")
                ]
                context.ask(column.place, text, hours, "rate hours")
            return exact(context.settings.get("rate_hours", 8)) * 3600 / context.timeline.unit_seconds
        if measure.is_rate or (
            "time_unit" not in context.settings and (context.timeline.unit or context.timeline.start)
        ):
            answers = [setting_answer(unit, "rate unit", unit) for unit in _RATE_UNITS[measure.is_rate]]
            text = f"it holds {column.samples}, with no unit. What are they in?"
            context.ask(column.place, text, [*answers, column.answer(None)], "rate unit")
        return Fraction(1)


def _base(column: Column, cell: Cell) -> float | None:
    if isinstance(cell, str) and cell.isalpha():
        if fold(cell) not in meanings("bases"):
            raise CellError(f"{quoted(cell)} is not a number. Give the quantity that the time is for.")
        cell = meanings("bases")[fold(cell)]
    return values.number(column, cell)
