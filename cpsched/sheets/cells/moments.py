"""A column of points in time. What one cell means can depend on the others."""

from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cached_property

from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.notation import CellError, time_of_day
from cpsched.sheets.cells.sheet import Cell, Shown
from cpsched.sheets.cells.table import Row, Table, text_of
from cpsched.sheets.cells.timeline import as_datetime, dates_spelt_by
from cpsched.sheets.cells.vocabulary import means

Day = date | None

_NO_DATE: frozenset[Cell] = frozenset(form(each) for each in (0, 99991231, 99999999) for form in (float, str))
LIKELY_DAYS = date(2010, 1, 1), date(2050, 1, 1)
_FAR = 1000  # a year and a week, as 2709, is the least that could be a date
_DATE_STEMS = ("date", "datum", "termin", "fecha", "data", "entrega", "livraison", "consegna", "prazo")


class Moments:
    """With `ends_day`, a date without a time means the end of that day. A `clock` column holds the times of day."""

    def __init__(self, table: Table, column: int, *, ends_day: bool = False, clock: int | None = None) -> None:
        self.table, self.column, self.ends_day, self.clock = table, column, ends_day, clock
        self._known: dict[tuple[type, Cell], float] = {}

    def read(self, row: Row) -> float | None:
        """Only a date before the start gives less than 0."""
        key = type(row[1][self.column]), row[1][self.column]
        if (time := self._known.get(key)) is None:
            time = self.table.read(row, self.column, lambda cell, _: self._time(row, cell))
            if time is not None and self.clock is None and key[0] is not Shown:
                self._known[key] = time
        return time

    def date_of(self, row: Row) -> Day:
        """The row's date, if it has one that can be read."""
        day = self.dates.get(row[1][self.column])
        if day is None or self.clock is None or (clock := time_of_day(row[1][self.clock])) is None:
            return day
        return datetime.combine(day, time()) + clock

    def _time(self, row: Row, cell: Cell) -> float | None:
        if cell in self.dates and self.dates[cell] is None:
            return None
        return self.table.moment(self.date_of(row) or cell, self.column, end_of_day=self.ends_day)

    @cached_property
    def dates(self) -> dict[Cell, Day]:
        """The date of each cell that holds one; None for a cell that says that there is none."""
        found: dict[Cell, Day] = {}
        numbers: dict[Cell, float] = {}
        for cell in self.table.cells(self.column):
            if (number := self.table.plain_number(cell)) is not None:
                numbers[cell] = number
            elif means(cell, "nothing") or (isinstance(cell, str) and len(cell) > 7 and not cell.strip("0-./: ")):
                found[cell] = None
            else:
                with suppress(CellError):  # reported when the cell is read
                    if day := self.table.date_in(cell):
                        found[cell] = None if day.year == date.max.year and self.ends_day else day
        if any(numbers.values()) and not (self.table.context.is_saved or self.table.units[self.column]):
            found |= self._from_numbers(numbers)
        return self._without_midnights(found) if self.ends_day and self.clock is None else found

    def _from_numbers(self, numbers: dict[Cell, float]) -> dict[Cell, Day]:
        """Numbers count from the start, unless each of them spells a likely date, and only one."""
        numbers = {cell: number for cell, number in numbers.items() if cell not in _NO_DATE}
        first, last = self._likely_days()
        readings = {cell: dates_spelt_by(number, first, last) for cell, number in numbers.items()}
        if (example := next((cell for cell, days in readings.items() if days), None)) is None:
            if self._is_about_dates and min(numbers.values(), default=0) >= _FAR:
                reading = f"{text_of(next(iter(numbers)))} is read as {self.table.context.timeline.unit or 'minute'}s"
                self.table.note(self.column, f"{reading} after the start. If it is a date, write it like 2027-03-04.")
            return {}
        coding, day = next(iter(readings[example].items()))
        codings = [each for each in readings[example] if all(each in days for days in readings.values())]
        if len(codings) == 1:
            readings = {cell: {codings[0]: days[codings[0]]} for cell, days in readings.items()}
            coding, day = codings[0], readings[example][codings[0]]
        timeline, text = self.table.context.timeline, text_of(example)
        is_likely = timeline.start is not None or self._is_about_dates or coding.startswith("yyyy")
        if is_likely and all(len(set(days.values())) == 1 for days in readings.values()):
            cure = "If it counts from the start, name its unit in the heading, as in (min)."
            self.table.note(self.column, f"{text} is read as a date ({coding}): {day}. {cure}")
            return dict.fromkeys(_NO_DATE) | {cell: next(iter(days.values())) for cell, days in readings.items()}
        if 2 * sum(map(bool, readings.values())) > len(readings) or coding.startswith("yyyy"):
            reading = f"{text} is read as {timeline.unit or 'minute'}s after the start"
            self.table.note(self.column, f"{reading}. If it is a date ({coding}), write each like 2027-03-04.")
        return {}

    @property
    def _is_about_dates(self) -> bool:
        return any(stem in fold(self.table.headings[self.column]) for stem in _DATE_STEMS)

    def _likely_days(self) -> tuple[date, date]:
        if (start := self.table.context.timeline.start) is None or not 2000 < start.year < 2090:
            return LIKELY_DAYS
        return start.date() - timedelta(days=400), start.date() + timedelta(days=800)

    def _without_midnights(self, found: dict[Cell, Day]) -> dict[Cell, Day]:
        """Databases, pandas and cells formatted with a time all give a date as its first moment."""
        timed = [day for day in found.values() if isinstance(day, datetime)]
        rule = self.table.context.settings.get("midnight")
        if not timed or rule == "start" or (rule is None and any(day.time() != time() for day in timed)):
            return found
        typed = {isinstance(day, datetime) for cell, day in found.items() if day and isinstance(cell, str)}
        if rule is None and len(typed) == 2:  # someone wrote 00:00 in some cells, and not in others
            note = '00:00 is read as the midnight that begins the day. For its end, give --setting "midnight=end".'
            self.table.note(self.column, note)
            return found
        if rule is None:
            note = "every time is 00:00, so each is read as the end of its day"
            self.table.note(self.column, f'{note}. For the midnight that begins it, give --setting "midnight=start".')
        midnights = {cell: day for cell, day in found.items() if day and as_datetime(day).time() == time()}
        return found | {cell: as_datetime(day).date() for cell, day in midnights.items()}


def moments(table: Table, name: str, others: list[int], *, ends_day: bool = False) -> Moments | None:
    """The column of a field. If one of the `others` of its kind holds times of day, or their dates, both count."""
    if (column := table.columns.get(name)) is None:
        return None
    for other in others:
        for days, clock in ((column, other), (other, column)):
            if _holds_clock_times(table, clock) and not _holds_clock_times(table, days):
                table.claimed.add(other)
                table.columns[name], table.uses[clock] = days, ("the time of day", "")
                return Moments(table, days, ends_day=ends_day, clock=clock)
    return Moments(table, column, ends_day=ends_day)


def _holds_clock_times(table: Table, column: int) -> bool:
    cells = table.cells(column)
    return bool(cells) and all(":" in text_of(cell) and time_of_day(cell) is not None for cell in cells)
