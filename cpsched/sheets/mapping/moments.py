"""A column's cells as dates and points in time. Each reader raises CellError for a cell that will not do."""

from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import TYPE_CHECKING

from cpsched.errors import quoted
from cpsched.limits import MAX_NUMBER
from cpsched.questions import Answer
from cpsched.sheets.cells import notation
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import DASHES, Cell, text_of
from cpsched.sheets.cells.timeline import as_datetime, dates_spelt_by
from cpsched.sheets.cells.vocabulary import means
from cpsched.sheets.mapping.context import samples
from cpsched.sheets.mapping.habits import once, settle_order
from cpsched.sheets.mapping.values import bare_number, in_range, signed_length

if TYPE_CHECKING:
    from cpsched.sheets.mapping.table import Column

_LIKELY_DAYS = date(2010, 1, 1), date(2050, 1, 1)
_NO_DATE = (0, 99991231, 99999999)
_FAR = 1000  # a year and a week, as 2709, is the least that could be a date
_DATE_STEMS = ("date", "datum", "termin", "fecha", "data", "entrega", "livraison", "consegna", "prazo")


def written_date(column: "Column", cell: Cell) -> date | None:
    if isinstance(cell, str):
        return notation.date_in(cell, partial(settle_order, column), column.context.settings.get("dates"))
    return cell if isinstance(cell, date) else None


def _says_no_date(cell: Cell) -> bool:
    return (
        cell in DASHES
        or means(cell, "nothing")
        or (isinstance(cell, str) and len(cell) > 7 and not cell.strip("0-./: "))
    )


@once
def _written_dates(column: "Column") -> list[tuple[Cell, date]]:
    found = []
    for cell in column.cells:
        with suppress(CellError):  # reported when the cell is read
            found += [(cell, day)] if (day := written_date(column, cell)) else []
    return found


@once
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


@once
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
    if (value := signed_length(column, cell, None)) is None:
        cure = "Give a number, or a date like 2027-03-04 14:30."
        raise CellError(f"{quoted(text_of(cell))} is neither a number nor a date. {cure}")
    if (start := column.context.timeline.start) and (start.hour or start.minute) and ":" in text_of(cell):
        fault = "it may be a time of day, or hours after the start"
        raise CellError(f"{quoted(text_of(cell))} is ambiguous: {fault}. Add the date.")
    may_be_past = column.field is not None and column.field.name == "due"
    return value if may_be_past and -MAX_NUMBER <= value < 0 else in_range(value, cell)
