"""A column's cells as names, numbers and lengths. Each reader raises CellError for a cell that will not do."""

import math
import re
from datetime import datetime, time, timedelta
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from cpsched.data.decimals import exact
from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.errors import quoted
from cpsched.limits import MAX_NUMBER
from cpsched.sheets.cells import notation
from cpsched.sheets.cells.names import fold, read_name
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import DASHES, Cell, Shown, text_of
from cpsched.sheets.cells.timeline import DAY_ZERO
from cpsched.sheets.cells.units import CURRENCY, split_price, time_unit
from cpsched.sheets.cells.vocabulary import meanings, means, tokens
from cpsched.sheets.mapping.habits import once, settle_clock, settle_mark

if TYPE_CHECKING:
    from cpsched.sheets.mapping.table import Column


_LONGEST_NAME = 1000
_BEST_SHARE, _LEAST_PERCENT, _BEST_PERCENT = 2, 10, 200
_SECONDS = {**SECONDS_PER_UNIT, "week": 7 * 86400}


def name(column: "Column", cell: Cell) -> str:
    found = read_name(text_of(cell))
    if not 0 < len(found) <= _LONGEST_NAME:
        raise CellError(f"{quoted(found)} will not do. Give a name of 1 to {_LONGEST_NAME} characters.")
    return found


def text(column: "Column", cell: Cell) -> str:
    return text_of(cell)


def bare_number(column: "Column", cell: Cell) -> float | None:
    if isinstance(cell, str):
        return notation.number_in(cell, partial(settle_mark, column))
    return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None


def in_range(value: float, cell: Cell) -> float:
    if not 0 <= value <= MAX_NUMBER:
        fault = "is negative" if value < 0 else "is too large"
        raise CellError(f"{quoted(text_of(cell))} {fault}. Give a number from 0 to {MAX_NUMBER:g}.")
    return value


def number(column: "Column", cell: Cell) -> float | None:
    if cell in DASHES:
        return None
    is_percent = isinstance(cell, str) and cell.endswith("%")
    if (value := bare_number(column, str(cell)[:-1].strip() if is_percent else cell)) is None:
        raise CellError(f"{quoted(text_of(cell))} is not a number. Give one.")
    in_range(value, cell)
    return float(exact(value) / 100) if is_percent or (_is_in_percent(column) and type(cell) is not Shown) else value


@once
def _is_in_percent(column: "Column") -> bool:
    numbers = (bare_number(column, cell) or 0 for cell in column.cells)
    return "%" in "".join(column.captions) and max(numbers, default=0) >= _LEAST_PERCENT


def count(column: "Column", cell: Cell) -> int | None:
    if (value := number(column, cell)) is not None and not value.is_integer():
        raise CellError(f"{quoted(text_of(cell))} is not a whole number. Give one.")
    return None if value is None else int(value)


def rank(column: "Column", cell: Cell) -> float | None:
    """From 2, P2 or "high"."""
    if isinstance(cell, str):
        cell = meanings("urgencies").get(fold(cell)) or (
            "".join(filter(str.isdecimal, cell)) * cell[0].isalpha() or cell
        )
    return number(column, cell)


def share(column: "Column", cell: Cell) -> float | None:
    if (value := number(column, cell)) is None or 1 / _BEST_PERCENT <= value <= _BEST_SHARE:
        return value
    if not _LEAST_PERCENT <= value <= _BEST_PERCENT:
        raise CellError(f"{quoted(text_of(cell))} is no efficiency. Give one like 85% or 0.85.")
    return float(exact(value) / 100)


def flag(column: "Column", cell: Cell) -> bool | None:
    if cell in DASHES:
        return None
    if means(shown := text_of(cell), "yes") == means(shown, "no"):
        raise CellError(f"{quoted(shown)} is unknown. Give yes or no.")
    return means(shown, "yes")


def activity(column: "Column", cell: Cell) -> str:
    if (found := meanings("activities").get(fold(text_of(cell)).removesuffix("only"))) is None:
        raise CellError(f"{quoted(text_of(cell))} is unknown. Give setup, processing or both.")
    return found


def hold(column: "Column", cell: Cell) -> str | None:
    if cell in DASHES or means(cell, "no") or means(cell, "nothing"):
        return None
    if (found := meanings("holds").get(fold(text_of(cell)))) is None:
        raise CellError(f'{quoted(text_of(cell))} is unknown. Give "next step starts" or "next step ends".')
    return found


def money(column: "Column", cell: Cell) -> float | None:
    if "%" in text_of(cell) + getattr(cell, "word", "") + "".join(column.captions):
        raise CellError("a percentage is no price. Give the amount of money.")
    if isinstance(cell, str) and re.fullmatch(r"[$£] ?\d{1,3},\d{3}", cell):  # their countries write a decimal point
        cell = cell.replace(",", "")
    return number(column, CURRENCY.sub("", cell).strip() or cell if isinstance(cell, str) else cell)


def cost_rate(column: "Column", cell: Cell) -> float | None:
    """For each of the problem's units of time."""
    context, unit = column.context, split_price(text_of(cell) + getattr(cell, "word", ""))[1]
    value = money(
        column, re.sub(r"(/|\bper\b|\ban?\b).*", "", cell).strip() if unit and isinstance(cell, str) else cell
    )
    if not value or not (unit := unit or period_of(column)):
        if value and (context.timeline.unit or context.timeline.start):
            _ask_for_unit(column, "per {}")
        return value
    context.has_clock = True
    return float(exact(value) * context.timeline.unit_seconds / _SECONDS[unit])


@once
def period_of(column: "Column") -> str | None:
    """The "day" of "Cost a day late"."""
    return next(filter(None, (split_price(text)[1] for text in column.captions)), None)


@once
def _own_unit(column: "Column") -> str | None:
    """Of a length that is seldom in the unit of the work. It may stand anywhere in the heading: "Max days early"."""
    found = (time_unit(word) for word in tokens(column.heading[:200]) if len(word) > 2)
    if (unit := next(filter(None, found), None)) is None and not column.context.follows_conventions:
        _ask_for_unit(column, "{}s")
    return unit


def _ask_for_unit(column: "Column", form: str) -> None:
    if column.field and not column.context.is_saved:
        units = dict.fromkeys((column.field.usual_unit, "day", "hour", "minute"))
        answers = [column.answer(column.field, form.format(unit)) for unit in units]
        column.ask(f"it holds {column.samples}, with no unit of time. Which is it?", [*answers, column.answer(None)])


def signed_length(column: "Column", cell: Cell, unit: str | None) -> float | None:
    """The nearest float to the true length, in the problem's unit."""
    context, timeline = column.context, column.context.timeline
    if (value := bare_number(column, cell)) is not None:
        unit = (isinstance(cell, Shown) and time_unit(cell.word)) or unit or column.unit
        if (
            unit := unit or (_own_unit(column) if value and column.field and column.field.usual_unit else None)
        ) is None:
            if value:
                context.bare_lengths[column] = None
            return value
        context.has_clock = True
        if SECONDS_PER_UNIT[unit] == timeline.unit_seconds or not math.isfinite(value):
            return value
        return timeline.of_seconds(exact(value) * SECONDS_PER_UNIT[unit])
    if isinstance(cell, time):
        cell = datetime.combine(DAY_ZERO, cell, None) - DAY_ZERO
    if isinstance(cell, timedelta):
        # A spreadsheet takes a typed 12:30 for hours, whatever the heading says.
        is_doubtful = column.unit in ("minute", "second") and cell >= timedelta(hours=1) and not cell.seconds % 60
        value = timeline.of_span(cell / 60 if is_doubtful and settle_clock(column, text_of(cell)) == "mm:ss" else cell)
    elif isinstance(cell, str):
        seconds: Fraction | None = notation.seconds_in(
            cell, partial(settle_mark, column), partial(settle_clock, column)
        )
        value = None if seconds is None else timeline.of_seconds(seconds)
    context.has_clock |= value is not None
    return value


def length(column: "Column", cell: Cell, unit: str | None = None) -> float | None:
    """`unit` is the row's own."""
    if cell in DASHES:
        return None
    if (value := signed_length(column, cell, unit)) is None:
        raise CellError(f"{quoted(text_of(cell))} is not a duration. Give a number, or hours and minutes like 1:30.")
    return in_range(value, cell)
