"""A row of shifts, overtime or downtime: hours in every week, or one span of time."""

from contextlib import suppress
from datetime import date, datetime, time, timedelta

from cpsched.data.decimals import exact
from cpsched.data.shifts import MINUTES_A_DAY
from cpsched.errors import quoted
from cpsched.sheets.cells import weeks
from cpsched.sheets.cells.notation import CellError, time_of_day
from cpsched.sheets.cells.sheet import Cell, Row, text_of
from cpsched.sheets.cells.timeline import as_datetime
from cpsched.sheets.cells.vocabulary import means
from cpsched.sheets.cells.weeks import EVERY_DAY, WHOLE_DAY, Hours, Week
from cpsched.sheets.mapping import moments, values
from cpsched.sheets.mapping.looks import holds_dates
from cpsched.sheets.mapping.table import Column, Table

Edge = float | datetime
Span = tuple[Edge, Edge]

_DAY = timedelta(days=1)
_WEEKDAY = "a day of the week"


def claim_weekdays(table: Table) -> None:
    for column in table.free_columns():
        if weeks.weekday(column.heading) is not None and not column.named:
            column.use = _WEEKDAY


def minutes(column: Column, cell: Cell) -> int:
    return weeks.minutes_in(cell)


def _day(column: Column | None, row: Row) -> date | None:
    with suppress(CellError):  # reported when the cell is read
        return moments.date_of(column, column.cell(row)) if column and column.text(row) else None
    return None


class SpanColumns:
    def __init__(self, table: Table) -> None:
        self.table, self.fields, self.text = table, table.fields, table.text
        self._by_day = {each: weeks.weekday(each.heading) or 0 for each in table.columns if each.use == _WEEKDAY}
        self._begins, self._ends, self._dates = (table.fields.get(name) for name in ("begin", "end", "date"))
        self._usual_days = list(EVERY_DAY)

    def says_when(self) -> bool:
        if self._by_day or not self.fields.keys().isdisjoint(("date", "hours", "shift", "days")):
            return True
        return self.table.need("begin", 'there are no columns "From" and "To".')

    def settle_days(self) -> None:
        """Shifts that name no day may run on five, six or seven."""
        table = self.table
        if self._by_day or not self.fields.keys().isdisjoint(("days", "date")):
            return
        texts = [
            text_of(cell) for name in ("hours", "shift") if name in self.fields for cell in self.fields[name].cells
        ]
        is_bare = any(text[:1].isdecimal() and weeks.has_hours(text) and "/" not in text for text in texts)
        if (not holds_dates(self._begins.cells) if self._begins else is_bare) and table.rows:
            self._usual_days = weeks.days_in(
                table.context.choose("days", table.place, "it names no days. When do its shifts run?")
            )

    def is_weekly(self, row: Row) -> bool:
        if self.text(row, "date") or _day(self._begins, row):
            return False
        is_number = (
            self._begins is not None and values.bare_number(self._begins, row[1][self._begins.index]) is not None
        )
        return bool(self._by_day or self.text(row, "days")) or not is_number or self.table.role != "downtime"

    def _hours(self, row: Row) -> list[Hours] | None:
        """None if the row has none, or a fault."""
        if self._begins and (text := self._begins.text(row)):
            if means(text, "closed"):
                return []
            begin, end = (column.read(row, minutes) if column else None for column in (self._begins, self._ends))
            if end is None and begin is not None and (length := self.table.get(row, "duration")):
                return [(begin, begin + round(length * self.table.context.timeline.unit_seconds / 60))]
            if not self.text(row, "end"):
                self._begins.fault(row, 'it has no end. Give one, in a column "To".')
            return None if begin is None or end is None else [weeks.hours_between(begin, end)]
        for name in ("hours", "shift"):
            if weeks.has_hours(self.text(row, name)):
                week = self.fields[name].read(row, lambda _, cell: weeks.week_in(text_of(cell), [0]))
                return list(dict.fromkeys(hours for _, hours in week or ()))
        return [] if means(self.text(row, "hours"), "closed") else None

    def days(self, row: Row) -> list[int]:
        """Those that the row speaks of."""
        if self._by_day or not self.text(row, "days"):
            return self._usual_days
        return self.fields["days"].read(row, lambda _, cell: weeks.days_in(text_of(cell))) or self._usual_days

    def week(self, row: Row) -> Week | None:
        """None if the row gives no hours."""
        is_in_one_cell = not self._by_day and not self.text(row, "begin")
        if is_in_one_cell and ":" in self.text(row, "days"):
            return self._without_break(
                row, self.fields["days"].read(row, lambda _, cell: weeks.week_in(text_of(cell))) or []
            )
        days = self.days(row)
        for name in ("hours", "shift") if is_in_one_cell else ():
            if weeks.has_hours(self.text(row, name)):
                week = self.fields[name].read(row, lambda _, cell: weeks.week_in(text_of(cell), days))
                return self._without_break(row, week or [])
        hours = self._hours(row)
        if not self._by_day:
            if hours is None and (self.table.role in ("shifts", "overtime") or not self.text(row, "days")):
                return None
            return self._without_break(
                row, [(day, each) for each in ([WHOLE_DAY] if hours is None else hours) for day in days]
            )

        def on_day(column: Column, cell: Cell) -> Week:
            if hours is not None and means(text_of(cell), "yes"):
                return [(self._by_day[column], each) for each in hours]
            return weeks.week_in(text_of(cell), [self._by_day[column]])

        return self._without_break(row, [shift for column in self._by_day for shift in column.read(row, on_day) or ()])

    def _breaks(self, row: Row) -> list[Hours]:
        column, text = self.fields.get("break"), self.text(row, "break")
        if self.text(row, "break_begin"):
            column, text = self.fields["break_begin"], f"{self.text(row, 'break_begin')}-{self.text(row, 'break_end')}"
        week = column.read(row, lambda *_: weeks.week_in(text, [0])) if column and text else None
        return [hours for _, hours in week or ()]

    def _without_break(self, row: Row, week: Week) -> Week:
        breaks = self._breaks(row)
        shifted = [
            (day, (begin + later, end + later))
            for day, (first, _) in week
            for begin, end in breaks
            for later in [MINUTES_A_DAY * (begin < first)]  # after midnight, in a night shift
        ]
        return weeks.without(week, shifted) if shifted else week

    def spans(self, row: Row) -> list[Span]:
        """A date without a time is the whole of that day."""
        if self._dates and self._dates.text(row) and not (_day(self._begins, row) or _day(self._ends, row)):
            return self._on_one_day(self._dates, row)
        begins = self._begins if self._begins and self._begins.text(row) else self._dates
        begin = self._edge(begins, row) if begins else None
        if begins is None or begin is None or (end := self._end(row, begin, begins)) is None:
            return []
        span = begin if isinstance(begin, float) else as_datetime(begin), end
        first, last = (each if isinstance(each, float) else self._time_of(each) for each in span)
        if last < first or (last == first and not isinstance(end, float)):
            (self._ends or begins).fault(row, "it does not end after it begins. Correct one of the two.")
            return []
        return [span]

    def _on_one_day(self, dates: Column, row: Row) -> list[Span]:
        if not isinstance(day := self._edge(dates, row), date):
            if day is not None:
                dates.fault(row, f"{quoted(dates.text(row))} is not a date. Write it like 2027-03-04.")
            return []
        midnight, hours = as_datetime(day).replace(hour=0, minute=0, second=0), self._hours(row)
        if hours is None and as_datetime(day) != midnight:
            return [(as_datetime(day), end)] if (end := self._end(row, day, dates)) is not None else []
        if hours is None and (self.table.role != "downtime" or self.text(row, "duration")):
            dates.fault(row, 'it has no time of day. Give one, in a column "From".')
        week = self._without_break(row, [(0, each) for each in ([WHOLE_DAY] if hours is None else hours)])
        return [
            (midnight + timedelta(later, minutes=a), midnight + timedelta(later, minutes=b)) for later, (a, b) in week
        ]

    def _time_of(self, moment: datetime) -> float:
        with suppress(CellError):  # reported when the cell is read
            return self.table.context.timeline.of_moment(moment)
        return moment.toordinal() * 86400.0 + moment.hour * 3600 + moment.minute * 60 + moment.second

    def _edge(self, column: Column, row: Row) -> float | date | None:
        number = column.read(row)
        return None if number is None else _day(column, row) or float(number)

    def _end(self, row: Row, begin: float | date, begins: Column) -> Edge | None:
        if self._ends and (text := self._ends.text(row)):
            if isinstance(begin, date) and ":" in text and (clock := time_of_day(self._ends.cell(row))) is not None:
                end = as_datetime(begin).replace(hour=0, minute=0, second=0) + clock
                return end if end > as_datetime(begin) else end + _DAY
            if not isinstance(last := self._edge(self._ends, row), date):
                return last
            are_days = as_datetime(last).time() == time() and all(map(moments.midnights_are_days, (begins, self._ends)))
            is_whole_day = (are_days or not isinstance(last, datetime)) and last.year < date.max.year
            return as_datetime(last) + _DAY * is_whole_day
        if (length := self.table.get(row, "duration")) is not None:
            if isinstance(begin, float):
                return float(exact(begin) + exact(length))
            with suppress(OverflowError):
                return as_datetime(begin) + timedelta(seconds=length * self.table.context.timeline.unit_seconds)
        elif isinstance(begin, date) and as_datetime(begin).time() == time() and begin.year < date.max.year:
            return as_datetime(begin) + _DAY
        begins.fault(row, 'it has no end. Give one, in a column "To".')
        return None
