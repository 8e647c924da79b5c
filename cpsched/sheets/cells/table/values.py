"""A table's cells as names, numbers and times."""

import math
from dataclasses import KW_ONLY, dataclass, field
from datetime import date, datetime, time, timedelta
from fractions import Fraction

from cpsched.data.decimals import simplest
from cpsched.data.fields import plain
from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.errors import quoted
from cpsched.limits import MAX_NUMBER
from cpsched.sheets.cells.names import read_name
from cpsched.sheets.cells.notation import CellError, Notation
from cpsched.sheets.cells.sheet import Cell, Sheet, Shown, Unreadable
from cpsched.sheets.cells.timeline import DAY_ZERO, Timeline, as_datetime
from cpsched.sheets.cells.units import time_unit
from cpsched.sheets.cells.vocabulary import means

DASHES = ("-", "–", "—")  # a common way to leave a cell empty
_LONGEST_NAME = 1000
_DAY_ZERO_1904 = datetime(1904, 1, 1)


def text_of(cell: Cell) -> str:
    """What a cell shows, give or take its format."""
    if isinstance(cell, float):
        return str(plain(cell))
    if isinstance(cell, timedelta) and cell >= timedelta():
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    return "" if isinstance(cell, Unreadable) else str(cell)


@dataclass
class Conventions:
    """How the cells of one reading are written, and what kinds of time they have shown."""

    notation: Notation
    _: KW_ONLY
    timeline: Timeline = field(default_factory=lambda: Timeline(None, None))
    has_bare_times: bool = False
    """Whether a time was a number with no unit beside it."""
    has_clock_times: bool = False
    """Whether a time was a date, or had a unit."""
    has_dates: bool = False


class Values:
    """The `convert` functions of a table. Each raises CellError for a cell that will not do."""

    sheet: Sheet
    context: Conventions
    units: list[str | None]

    def name(self, cell: Cell, column: int) -> str:
        name = read_name(text_of(cell))
        if not 0 < len(name) <= _LONGEST_NAME:
            raise CellError(f"{quoted(name)} will not do. Give a name of 1 to {_LONGEST_NAME} characters.")
        return name

    def number(self, cell: Cell, column: int) -> float | None:
        if cell in DASHES:
            return None
        value = self._bare_number(cell)
        if value is None and isinstance(cell, str) and cell.endswith("%"):
            percent = self._bare_number(cell[:-1].strip())
            value = percent and percent / 100
        if value is None:
            raise CellError(f"{quoted(text_of(cell))} is not a number. Give one.")
        return _in_range(value, cell)

    def yes_or_no(self, cell: Cell, column: int) -> bool | None:
        if cell in DASHES:
            return None
        if means(text := text_of(cell), "yes") == means(text, "no"):
            raise CellError(f"{quoted(text)} is unknown. Give yes or no.")
        return means(text, "yes")

    def _bare_number(self, cell: Cell) -> float | None:
        if isinstance(cell, str):
            return self.context.notation.number(cell, self.sheet.delimiter)
        return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None

    def _span(self, cell: Cell, column: int) -> float | None:
        context, timeline = self.context, self.context.timeline
        if (value := self._bare_number(cell)) is not None:
            if (unit := (isinstance(cell, Shown) and time_unit(cell.word)) or self.units[column]) is None:
                context.has_bare_times |= value != 0
                return value
            seconds = SECONDS_PER_UNIT[unit]
            if seconds == timeline.unit_seconds or not math.isfinite(value):
                return value
            return timeline.of_seconds(Fraction(simplest(value) * seconds))
        if isinstance(cell, time):
            cell = datetime.combine(DAY_ZERO, cell, None) - DAY_ZERO
        elif isinstance(cell, date) and cell.year <= 1900:  # 24 hours or more, in a cell formatted as a time of day
            cell = as_datetime(cell).replace(tzinfo=None) - DAY_ZERO - timedelta(days=cell.month < 3)
        elif isinstance(cell, date) and cell.year == _DAY_ZERO_1904.year:  # the same, where days count from 1904
            cell = as_datetime(cell).replace(tzinfo=None) - _DAY_ZERO_1904
        if isinstance(cell, timedelta):
            value = timeline.of_span(cell)
        elif isinstance(cell, str) and (exact := context.notation.seconds(cell, self.sheet.delimiter)) is not None:
            value = timeline.of_seconds(exact)
        context.has_clock_times |= value is not None
        return value

    def duration(self, cell: Cell, column: int) -> float | None:
        if cell in DASHES:
            return None
        if (value := self._span(cell, column)) is None:
            raise CellError(
                f"{quoted(text_of(cell))} is not a duration. Give a number, or hours and minutes like 1:30."
            )
        return _in_range(value, cell)

    def date_in(self, cell: Cell) -> date | None:
        if isinstance(cell, str):
            return self.context.notation.moment(cell)
        return cell if isinstance(cell, date) and cell.year not in (1899, 1900, _DAY_ZERO_1904.year) else None

    def moment(self, cell: Cell, column: int, *, end_of_day: bool = False) -> float | None:
        """A point in time. Only a date before the start gives less than 0."""
        if cell in DASHES:
            return None
        timeline = self.context.timeline
        if (value := self._span(cell, column)) is not None:
            if (start := timeline.start) and (start.hour or start.minute) and ":" in (text := text_of(cell)):
                fault = "it may be a time of day, or hours after the start"
                raise CellError(f"{quoted(text)} is ambiguous: {fault}. Add the date.")
            return _in_range(value, cell)
        if (moment := self.date_in(cell)) is None:
            cure = "Give a number, or a date like 2027-03-04 14:30."
            raise CellError(f"{quoted(text_of(cell))} is neither a number nor a date. {cure}")
        if timeline.start is None and self.context.has_dates:
            return 0  # the first date has reported that there is no start
        self.context.has_clock_times = self.context.has_dates = True
        if end_of_day and not isinstance(moment, datetime):
            moment = as_datetime(moment) + timedelta(days=1) if moment < date.max else moment
        return timeline.of_moment(as_datetime(moment))


def _in_range(value: float, cell: Cell) -> float:
    if not 0 <= value <= MAX_NUMBER:
        fault = "is negative" if value < 0 else "is too large"
        raise CellError(f"{quoted(text_of(cell))} {fault}. Give a number from 0 to {MAX_NUMBER:g}.")
    return value
