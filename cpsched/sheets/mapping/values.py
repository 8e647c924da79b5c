"""A column's cells as names, numbers and times. Each reader raises CellError for a cell that will not do.

What one cell leaves open is settled by a setting, else by the rest of its column or sheet, and else asked.
"""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from cpsched.data.decimals import exact
from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.errors import quoted
from cpsched.limits import MAX_NUMBER
from cpsched.questions import Answer
from cpsched.sheets.cells import notation
from cpsched.sheets.cells.names import Lookup, fold, read_list, read_name
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import DASHES, Cell, Shown, text_of
from cpsched.sheets.cells.timeline import DAY_ZERO, as_datetime, dates_spelt_by
from cpsched.sheets.cells.units import CURRENCY, split_price, time_unit
from cpsched.sheets.cells.vocabulary import meanings, means, tokens
from cpsched.sheets.mapping.context import Convert, samples
from cpsched.sheets.mapping.fields import Kind

if TYPE_CHECKING:
    from cpsched.sheets.mapping.table import Column

_Fact = TypeVar("_Fact")

_LONGEST_NAME = 1000
_BEST_SHARE, _LEAST_PERCENT, _BEST_PERCENT = 2, 10, 200
_LIKELY_DAYS = date(2010, 1, 1), date(2050, 1, 1)
_NO_DATE = (0, 99991231, 99999999)
_SECONDS = {**SECONDS_PER_UNIT, "week": 7 * 86400}
_FAR = 1000  # a year and a week, as 2709, is the least that could be a date
_DATE_STEMS = ("date", "datum", "termin", "fecha", "data", "entrega", "livraison", "consegna", "prazo")
_NAMING = (Kind.NAME, Kind.TEXT, Kind.STEP, Kind.PLACES, Kind.JOBS, Kind.NEEDS)


def _once(work_out: Callable[["Column"], _Fact]) -> Callable[["Column"], _Fact]:
    """For a fact about a whole column."""

    def remembered(column: "Column") -> _Fact:
        if work_out not in column.known:
            column.known[work_out] = work_out(column)
        fact: _Fact = column.known[work_out]
        return fact

    return remembered


def _habit(shown_by: Callable[[str], str | None]) -> Callable[["Column"], str | None]:
    """The one way of writing that a column shows, or else the other columns of numbers and dates beside it."""
    own = _once(lambda column: {shown_by(cell) for cell in column.cells if isinstance(cell, str)} - {None})

    def way(column: "Column") -> str | None:
        beside = (own(each) for each in column.table.columns if each.field and each.field.kind not in _NAMING)
        ways = own(column) or set().union(*beside)
        return next(iter(ways)) if len(ways) == 1 else None

    return _once(way)


_decimal_mark = _habit(lambda text: notation.decimal_mark(text_of(notation.number_and_word(text)[0])))
_date_order = _habit(notation.date_order)


def _settle_mark(column: "Column", text: str) -> str:
    context = column.context
    is_own = "." in text and (context.is_saved or context.is_plan or "setting" in column.table.fields)
    if "decimal" not in context.settings and (way := "point" if is_own else _decimal_mark(column)):
        return way
    readings = f"{float(text.replace(',', '.')):g} or {text.replace(',', '').replace('.', '')}"
    is_count = column.field is not None and column.field.kind in (
        Kind.QUANTITY,
        Kind.MONEY,
    )  # then thousands are likelier
    ways = ("point", "comma") if ("." in text) != is_count else ("comma", "point")
    return context.choose("decimal", column.place, f"{quoted(text)} may be {readings}. What marks decimals?", only=ways)


def _settle_order(column: "Column", text: str) -> str:
    if way := _date_order(column) or ("dmy" if "." in text else None):
        return way
    return column.context.choose("dates", column.place, f"in {quoted(text)}, does the day or the month come first?")


@_once
def _shows_seconds(column: "Column") -> bool:
    return any(isinstance(cell, str) and cell.count(":") == 2 for cell in column.cells)


def _settle_clock(column: "Column", text: str) -> str:
    context, captions = column.context, " ".join(column.captions).lower()
    if "mm:ss" in captions or "h:mm" in captions:
        return "h:mm" if "h:mm" in captions else "mm:ss"
    is_short = column.unit in ("minute", "second") or (column.measure is not None and column.unit is None)
    is_long = (column.unit or context.settings.get("time_unit")) in ("hour", "day")
    is_usual = context.follows_conventions or is_long or not column.field or column.field.kind not in _OF_WORK
    if context.is_plan or column.unit in ("hour", "day"):
        return "h:mm"
    if "clock times" not in context.settings and not is_short and (is_usual or _shows_seconds(column)):
        return "h:mm"
    question = f"is {quoted(text)} hours and minutes, or minutes and seconds?"
    return context.choose("clock times", column.place, question, only=("mm:ss", "h:mm") if is_short else ())


_OF_WORK = (Kind.LENGTH, Kind.PACE)


def name(column: "Column", cell: Cell) -> str:
    found = read_name(text_of(cell))
    if not 0 < len(found) <= _LONGEST_NAME:
        raise CellError(f"{quoted(found)} will not do. Give a name of 1 to {_LONGEST_NAME} characters.")
    return found


def text(column: "Column", cell: Cell) -> str:
    return text_of(cell)


def bare_number(column: "Column", cell: Cell) -> float | None:
    if isinstance(cell, str):
        return notation.number_in(cell, partial(_settle_mark, column))
    return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None


def _in_range(value: float, cell: Cell) -> float:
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
    _in_range(value, cell)
    return float(exact(value) / 100) if is_percent or (_is_in_percent(column) and type(cell) is not Shown) else value


@_once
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


@_once
def period_of(column: "Column") -> str | None:
    """The "day" of "Cost a day late"."""
    return next(filter(None, (split_price(text)[1] for text in column.captions)), None)


@_once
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


def _span(column: "Column", cell: Cell, unit: str | None) -> float | None:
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
        value = timeline.of_span(cell / 60 if is_doubtful and _settle_clock(column, text_of(cell)) == "mm:ss" else cell)
    elif isinstance(cell, str):
        seconds: Fraction | None = notation.seconds_in(
            cell, partial(_settle_mark, column), partial(_settle_clock, column)
        )
        value = None if seconds is None else timeline.of_seconds(seconds)
    context.has_clock |= value is not None
    return value


def length(column: "Column", cell: Cell, unit: str | None = None) -> float | None:
    """`unit` is the row's own."""
    if cell in DASHES:
        return None
    if (value := _span(column, cell, unit)) is None:
        raise CellError(f"{quoted(text_of(cell))} is not a duration. Give a number, or hours and minutes like 1:30.")
    return _in_range(value, cell)


def written_date(column: "Column", cell: Cell) -> date | None:
    if isinstance(cell, str):
        return notation.date_in(cell, partial(_settle_order, column), column.context.settings.get("dates"))
    return cell if isinstance(cell, date) else None


def _says_no_date(cell: Cell) -> bool:
    return (
        cell in DASHES
        or means(cell, "nothing")
        or (isinstance(cell, str) and len(cell) > 7 and not cell.strip("0-./: "))
    )


@_once
def _written_dates(column: "Column") -> list[tuple[Cell, date]]:
    found = []
    for cell in column.cells:
        with suppress(CellError):  # reported when the cell is read
            found += [(cell, day)] if (day := written_date(column, cell)) else []
    return found


@_once
def _coded_dates(column: "Column") -> dict[Cell, date | None]:
    """Numbers count from the start, unless each of them spells a likely date. None stands for "no date"."""
    context, start = column.context, column.context.timeline.start
    if context.is_saved or context.is_plan or column.unit:
        return {}
    numbers = {cell: value for cell in column.cells if (value := bare_number(column, cell)) is not None}
    nothing: dict[Cell, date | None] = {cell: None for cell, value in numbers.items() if value in _NO_DATE}
    first, last = _LIKELY_DAYS
    if start and 2000 < start.year < 2090:
        first, last = start.date() - timedelta(days=400), start.date() + timedelta(days=800)
    readings = {cell: dates_spelt_by(value, first, last) for cell, value in numbers.items() if cell not in nothing}
    is_about_dates = any(stem in fold(caption) for stem in _DATE_STEMS for caption in column.captions)
    if not readings or not all(readings.values()):
        is_far = start and is_about_dates and min((numbers[cell] for cell in readings), default=0) >= _FAR
        if is_far or 2 * sum(map(bool, readings.values())) > len(readings):
            _ask_about_numbers(column, "not all of these are likely dates. Write each like 2027-03-04", [])
        return nothing if _written_dates(column) else {}
    codings = [coding for coding in next(iter(readings.values())) if all(coding in each for each in readings.values())]
    if {"ddmmyyyy", "mmddyyyy"} <= set(codings):
        question = f"in {column.samples}, does the day or the month come first?"
        codings = ["mmddyyyy" if context.choose("dates", column.place, question) == "mdy" else "ddmmyyyy"]
    if column.field and not (start or is_about_dates or any(coding.startswith("yyyy") for coding in codings)):
        as_dates = column.answer(column.field, "dates")
        _ask_about_numbers(
            column, f"these may be dates that lost their format ({(codings or ['coded'])[0]})", [as_dates]
        )
    return nothing | {cell: days[(codings or list(days))[0]] for cell, days in readings.items()}


def _ask_about_numbers(column: "Column", doubt: str, answers: list[Answer]) -> None:
    unit = f"{column.context.timeline.unit or 'minute'}s"
    text = f"it holds {column.samples}: {doubt}. Or do they count from the start?"
    column.ask(text, [*answers, column.answer(column.field, unit), column.answer(None)])


@_once
def midnights_are_days(column: "Column") -> bool:
    """Databases, pandas and cells formatted with a time all give a date as its first moment."""
    context, found = column.context, _written_dates(column)
    timed = [day for _, day in found if isinstance(day, datetime)]
    if "midnight" in context.settings or column.clock or not timed:
        return context.settings.get("midnight") == "end" and not column.clock
    if any(day.time() != time() for day in timed) or context.is_plan:
        return False
    if len({isinstance(day, datetime) for cell, day in found if isinstance(cell, str)}) > 1:
        question = f"some dates have the time 00:00, and others none: {column.samples}. What does 00:00 mean?"
        return context.choose("midnight", column.place, question) == "end"
    return True


def date_of(column: "Column", cell: Cell) -> date | None:
    """The date that a cell of a column of moments holds, in writing or as a number."""
    if _says_no_date(cell):
        return None
    return written_date(column, cell) if bare_number(column, cell) is None else _coded_dates(column).get(cell)


def moment(column: "Column", cell: Cell, *, ends_day: bool = False) -> float | None:
    """A point in time. Only a date before the start gives less than 0."""
    context = column.context
    if (day := date_of(column, cell)) is None:
        if _says_no_date(cell) or cell in _coded_dates(column):
            return None
        return _after_the_start(column, cell)
    if day.year == date.max.year and ends_day and not context.is_saved:
        return None
    if context.timeline.start is None and not context.is_plan:
        is_earliest = column.field is not None and column.field.name in ("release", "available")
        earliest = context.undated.get(column.place, ("", day))[1]
        earliest = min(earliest, day, key=lambda each: each.toordinal()) if earliest and is_earliest else None
        context.undated[column.place] = samples(column.cells), earliest
        return 0
    context.has_clock = True
    if ends_day and (not isinstance(day, datetime) or (day.time() == time() and midnights_are_days(column))):
        day = as_datetime(day) + timedelta(days=1)
    return context.timeline.of_moment(as_datetime(day))


def _after_the_start(column: "Column", cell: Cell) -> float:
    if (value := _span(column, cell, None)) is None:
        cure = "Give a number, or a date like 2027-03-04 14:30."
        raise CellError(f"{quoted(text_of(cell))} is neither a number nor a date. {cure}")
    if (start := column.context.timeline.start) and (start.hour or start.minute) and ":" in text_of(cell):
        fault = "it may be a time of day, or hours after the start"
        raise CellError(f"{quoted(text_of(cell))} is ambiguous: {fault}. Add the date.")
    may_be_past = column.field is not None and column.field.name == "due"
    return value if may_be_past and -MAX_NUMBER <= value < 0 else _in_range(value, cell)


READERS: dict[Kind, Convert] = dict.fromkeys(Kind, text) | {
    Kind.NAME: name,
    Kind.STEP: name,
    Kind.NUMBER: number,
    Kind.COUNT: count,
    Kind.RANK: rank,
    Kind.SHARE: share,
    Kind.LENGTH: length,
    Kind.MOMENT: moment,
    Kind.EDGE: moment,
    Kind.END: partial(moment, ends_day=True),
    Kind.FLAG: flag,
    Kind.ACTIVITY: activity,
    Kind.HOLD: hold,
    Kind.MONEY: money,
    Kind.COST_RATE: cost_rate,
    Kind.SKILLS: lambda _, cell: None if cell in DASHES else read_list(text_of(cell), Lookup(())),
}
