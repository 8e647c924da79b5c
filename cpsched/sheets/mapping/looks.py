"""What cells look like, before anything is known about their column."""

import re
from collections.abc import Sequence
from datetime import date, time, timedelta
from enum import Flag, auto

from cpsched.sheets.cells import weeks
from cpsched.sheets.cells.names import ERROR_VALUES, fold
from cpsched.sheets.cells.notation import CellError, date_in, number_and_word, number_in, seconds_in, time_of_day
from cpsched.sheets.cells.sheet import Cell, Shown, Unreadable, text_of
from cpsched.sheets.cells.units import CURRENCY, amount, measure_of, time_unit
from cpsched.sheets.cells.vocabulary import meanings, means
from cpsched.sheets.mapping.fields import Kind

_CELLS_TRIED = 200
_LONGEST = 200
_BEST_PERCENT = 200
_NUMBERED_STEP = re.compile(r"[^\W\d_]{1,4}[ .-]?\d+")
_UNIT_CODES = meanings("formats")


class Look(Flag):
    NUMBER = auto()
    AMOUNT = auto()
    """A number with a word behind it."""
    LENGTH = auto()
    DATE = auto()
    FLAG = auto()
    HOURS = auto()
    TEXT = auto()


_MOMENT = Look.NUMBER | Look.LENGTH | Look.DATE
_LOOKS = {
    **dict.fromkeys((Kind.NUMBER, Kind.SHARE, Kind.QUANTITY), Look.NUMBER | Look.AMOUNT),
    **dict.fromkeys((Kind.MOMENT, Kind.END), _MOMENT),
    Kind.COUNT: Look.NUMBER,
    Kind.PACE: Look.NUMBER | Look.AMOUNT | Look.LENGTH,
    Kind.LENGTH: Look.NUMBER | Look.LENGTH,
    Kind.FLAG: Look.FLAG,
    Kind.HOURS: Look.HOURS,
}


def rough_number(cell: Cell) -> float | None:
    """A number, or the seconds of a length, with no question about how it is written."""
    if isinstance(cell, float | timedelta):
        return cell if isinstance(cell, float) else cell.total_seconds()
    if not isinstance(cell, str) or len(cell) > _LONGEST:
        return None
    number = number_in(cell, _as_thousands)
    seconds = seconds_in(cell, _as_thousands, lambda _: "h:mm") if number is None else None
    return number if seconds is None else float(seconds)


def _as_thousands(text: str) -> str:
    return "point" if "," in text else "comma"


def look_of(cell: Cell) -> Look:
    if isinstance(cell, Unreadable) or cell in ERROR_VALUES:
        return ~Look(0)  # it may stand for anything
    if isinstance(cell, bool):
        return Look.FLAG
    if isinstance(cell, date | time | timedelta):
        return Look.DATE if isinstance(cell, date) else Look.LENGTH
    if isinstance(cell, Shown) and cell.word == "%":
        return Look.AMOUNT
    text = text_of(cell)[:_LONGEST]
    flag = Look.FLAG if means(text, "yes") or means(text, "no") else Look(0)
    if number_in(text, _as_thousands) is not None:
        return Look.NUMBER | flag
    if rough_number(text) is not None:
        return Look.LENGTH | (Look.AMOUNT if amount(number_and_word(text)[1]) else Look(0))
    try:
        if date_in(text, lambda _: "dmy"):
            return Look.DATE
    except CellError:
        return Look.DATE
    if weeks.has_hours(text):
        return Look.HOURS | Look.TEXT
    return Look.AMOUNT | Look.TEXT if number_and_word(text)[1] else flag or Look.TEXT


def is_unit(text: str) -> bool:
    return bool(time_unit(text) or amount(text) or measure_of(text) or fold(text) in _UNIT_CODES)


def _fits(kind: Kind, cell: Cell) -> bool:
    look, text = look_of(cell), text_of(cell)[:_LONGEST]
    match kind:
        case Kind.STEP:
            return Look.NUMBER in look or bool(_NUMBERED_STEP.fullmatch(text))
        case Kind.RANK:
            return Look.NUMBER in look or fold(text) in meanings("urgencies") or bool(_NUMBERED_STEP.fullmatch(text))
        case Kind.SHARE if Look.NUMBER in look:
            return (number_in(text, lambda _: "comma" if "," in text else "point") or 0) <= _BEST_PERCENT
        case Kind.ACTIVITY:
            return fold(text).removesuffix("only") in meanings("activities")
        case Kind.HOLD:
            return fold(text) in meanings("holds") or means(text, "no")
        case Kind.MONEY | Kind.COST_RATE:
            return bool(look_of(CURRENCY.sub("", text).partition("/")[0].strip()) & (Look.NUMBER | Look.AMOUNT))
        case Kind.UNIT:
            return Look.TEXT in look or is_unit(text)
        case Kind.EDGE:
            return bool(look & _MOMENT) or time_of_day(cell) is not None
        case Kind.PLACES | Kind.JOBS | Kind.NEEDS:
            return look != Look.DATE
    return bool(look & _LOOKS.get(kind, ~Look(0)))


def fits(kind: Kind, cells: Sequence[Cell]) -> bool:
    """Whether at least half of these different cells could be of a kind. The others are faults, once it is read."""
    tried = [cell for cell in cells[:_CELLS_TRIED] if not any(means(cell, name) for name in ("nothing", "closed"))]
    count = sum(_fits(kind, cell) for cell in tried)
    return count == len(tried) if kind in (Kind.FLAG, Kind.STEP) else 2 * count >= len(tried)


def all_look(look: Look, cells: Sequence[Cell]) -> bool:
    return bool(cells) and all(look_of(cell) & look for cell in cells[:_CELLS_TRIED])


def holds_dates(cells: Sequence[Cell]) -> bool:
    return any(look_of(cell) == Look.DATE for cell in cells[:_CELLS_TRIED])
