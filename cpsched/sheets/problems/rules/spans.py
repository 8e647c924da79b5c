"""A row of shifts, overtime or downtime: hours in every week, or one span of time."""

from contextlib import suppress
from datetime import date, datetime, time, timedelta

from cpsched.data.shifts import MINUTES_A_DAY
from cpsched.errors import quoted
from cpsched.sheets.cells.headings import Headings
from cpsched.sheets.cells.moments import Moments, moments
from cpsched.sheets.cells.notation import CellError, time_of_day
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.table import Row, Table, text_of
from cpsched.sheets.cells.timeline import as_datetime
from cpsched.sheets.cells.vocabulary import means
from cpsched.sheets.problems.rules import weeks
from cpsched.sheets.problems.rules.weeks import EVERY_DAY, WHOLE_DAY, Hours, Week

Edge = float | datetime
Span = tuple[Edge, Edge]

_DAY = timedelta(days=1)


class SpanColumns:
    def __init__(self, table: Table, headings: Headings) -> None:
        self.table, columns = table, table.columns
        self._by_day = {
            column: day for column, text in table.free_columns() if (day := weeks.weekday(text)) is not None
        }
        table.claimed.update(self._by_day)
        table.uses.update(dict.fromkeys(self._by_day, ("a day of the week", "")))
        table.claim(headings)
        for name in ("days", "hours", "shift", "duration"):
            if (
                name in columns
                and "date" not in columns
                and any(map(table.looks_like_date, table.cells(columns[name])))
            ):
                columns["date"] = columns.pop(name)
        if "hours" in columns and not any(weeks.has_hours(text_of(cell)) for cell in table.cells(columns["hours"])):
            if "duration" in headings and "duration" not in columns:
                columns["duration"] = columns.pop("hours")
            else:
                table.release("hours")
        if "duration" in columns and not table.has_digits(columns["duration"]):
            table.release("duration")
        if columns.keys().isdisjoint(("date", "begin")):
            dated = [at for at, _ in table.open_columns() if table.holds_dates(at)]
            is_pair = len(dated) == 2 and "end" not in columns
            for name, column in zip(("begin", "end") if is_pair else ("date",), dated, strict=False):
                table.guess(name, column)
        elif "begin" in columns and columns.keys().isdisjoint(("end", "duration")):
            free = table.open_columns()
            if len(dated := [at for at, _ in free if table.holds_dates(at) and not table.match(at, headings)]) == 1:
                table.note(dated[0], f"it is not used. If it is the end, give {table.option('end', dated[0])}.")
        self._dates = moments(table, "date", [])
        self._begins = moments(table, "begin", table.matches(headings, "begin"))
        self._ends = moments(table, "end", table.matches(headings, "end"))
        self._are_days = self._holds_only_days()

    def _holds_only_days(self) -> bool:
        """Databases and pandas give dates as midnights."""
        table, ends = self.table, self._ends
        found = [
            day for column in (self._begins, ends) if column and column.clock is None for day in column.dates.values()
        ]
        timed = [day for day in found if isinstance(day, datetime)]
        if not ends or not timed or any(day.time() != time() for day in timed) or ends.clock is not None:
            return False
        if (rule := table.context.settings.get("midnight")) is None:
            cure = 'For the midnight that begins it, give --setting "midnight=start".'
            table.note(ends.column, f"every time is 00:00, so the last day is included. {cure}")
        return rule != "start"

    @property
    def says_when(self) -> bool:
        return bool(self._by_day) or not self.table.columns.keys().isdisjoint(
            ("begin", "date", "hours", "shift", "days")
        )

    @property
    def names_days(self) -> bool:
        """Days or dates, in a column or within a cell. A row that only names a shift leaves that to the shift."""
        table = self.table
        if self._by_day or not table.columns.keys().isdisjoint(("days", "date")):
            return True
        if self._begins:
            return bool(self._begins.dates)
        texts = [
            text_of(cell)
            for name in ("hours", "shift")
            if name in table.columns
            for cell in table.cells(table.columns[name])
        ]
        return not any(text[:1].isdecimal() and "/" not in text for text in texts)

    def text(self, row: Row, name: str) -> str:
        column = self.table.columns.get(name)
        return (
            ""
            if column is None or self.table.is_empty(row, column)
            else self.table.read(row, column, lambda cell, _: text_of(cell)) or ""
        )

    def is_weekly(self, row: Row) -> bool:
        if self.text(row, "date") or (self._begins and self._begins.date_of(row)):
            return False
        begin = self.text(row, "begin")
        is_number = bool(begin) and self.table.plain_number(row[1][self.table.columns["begin"]]) is not None
        has_days = bool(self._by_day or self.text(row, "days"))
        return has_days or not is_number or self.table.sheet.role != "downtime"

    def _hours(self, row: Row) -> list[Hours] | None:
        """None if the row has none, or a fault."""
        table, columns = self.table, self.table.columns
        if self.text(row, "begin"):
            if means(self.text(row, "begin"), "closed"):
                return []
            begin, end = (
                table.read(row, columns.get(name), lambda cell, _: weeks.minutes_in(cell)) for name in ("begin", "end")
            )
            if (
                end is None
                and (length := table.read(row, columns.get("duration"), table.duration))
                and begin is not None
            ):
                return [(begin, begin + round(length * table.context.timeline.unit_seconds / 60))]
            if not self.text(row, "end"):
                table.fault(row, columns["begin"], 'it has no end. Give one, in a column "To".')
            return None if begin is None or end is None else [weeks.hours_between(begin, end)]
        for name in ("hours", "shift"):
            if weeks.has_hours(self.text(row, name)):
                week = table.read(row, columns[name], lambda cell, _: weeks.week_in(text_of(cell), [0]))
                return list(dict.fromkeys(hours for _, hours in week or ()))
        return [] if means(self.text(row, "hours"), "closed") else None

    def days(self, row: Row) -> list[int]:
        """Those that the row speaks of."""
        if self._by_day:
            return list(EVERY_DAY)
        return self.table.read(
            row, self.table.columns.get("days"), lambda cell, _: weeks.days_in(text_of(cell))
        ) or list(EVERY_DAY)

    def week(self, row: Row) -> Week | None:
        """None if the row gives no hours."""
        table, days = self.table, self.days(row)
        if not self._by_day and not self.text(row, "begin"):
            for name in ("hours", "shift", "days"):
                if weeks.has_hours(self.text(row, name)) and (name != "days" or ":" in self.text(row, name)):
                    week = table.read(row, table.columns[name], lambda cell, _: weeks.week_in(text_of(cell), days))
                    return self._without_break(row, week or [])
        hours = self._hours(row)
        if not self._by_day:
            if hours is None and (table.sheet.role != "downtime" or not self.text(row, "days")):
                return None
            return self._without_break(
                row, [(day, each) for each in ([WHOLE_DAY] if hours is None else hours) for day in days]
            )

        def on_day(cell: Cell, column: int) -> Week:
            if hours is not None and means(text_of(cell), "yes"):
                return [(self._by_day[column], each) for each in hours]
            return weeks.week_in(text_of(cell), [self._by_day[column]])

        return self._without_break(
            row, [shift for column in self._by_day for shift in table.read(row, column, on_day) or ()]
        )

    def _without_break(self, row: Row, week: Week) -> Week:
        table, text = self.table, self.text(row, "break")
        if self.text(row, "break_begin"):
            text = f"{self.text(row, 'break_begin')}-{self.text(row, 'break_end')}"
        if not text or text == "0":
            return week
        column = table.columns.get("break_begin", table.columns.get("break", 0))
        if not weeks.has_hours(text):
            table.note(column, "it is not used, as it does not say when. Write a break like 12:00-12:30.")
            return week
        breaks = table.read(row, column, lambda cell, _: weeks.week_in(text, [0])) or []
        shifted = (
            (day, (begin + later, end + later))
            for day, (first, _) in week
            for _, (begin, end) in breaks
            for later in [MINUTES_A_DAY * (begin < first)]  # after midnight, in a night shift
        )
        return weeks.without(week, list(shifted))

    def spans(self, row: Row) -> list[Span]:
        """A date without a time is the whole of that day."""
        table = self.table
        if self._dates and self.text(row, "date"):
            if (day := self._edge(self._dates, row)) is None:
                return []
            if isinstance(day, float):
                table.fault(
                    row,
                    self._dates.column,
                    f"{quoted(self.text(row, 'date'))} is not a date. Write it like 2027-03-04.",
                )
                return []
            if not (self._begins and self._begins.date_of(row)) and not (self._ends and self._ends.date_of(row)):
                midnight = as_datetime(day).replace(hour=0, minute=0, second=0)
                hours = self._hours(row)
                if hours is None and table.sheet.role != "downtime":
                    table.fault(row, self._dates.column, 'it has no hours. Give them in the columns "From" and "To".')
                elif hours is None and self.text(row, "duration"):
                    table.note(
                        table.columns["duration"], 'without "From", the whole day is closed. Give the time of day.'
                    )
                return [
                    (midnight + timedelta(minutes=a), midnight + timedelta(minutes=b))
                    for a, b in ([WHOLE_DAY] if hours is None else hours)
                ]
        begins = self._begins if self._begins and self.text(row, "begin") else self._dates
        begin = self._edge(begins, row) if begins else None
        end = None if begin is None or begins is None else self._end(row, begin, begins.column)
        if begin is None or end is None:
            return []
        span = begin if isinstance(begin, float) else as_datetime(begin), end
        first, last = (each if isinstance(each, float) else self._time_of(each) for each in span)
        if last < first or (last == first and not isinstance(end, float)):
            table.fault(row, table.columns.get("end", 0), "it does not end after it begins. Correct one of the two.")
            return []
        return [span]

    def _time_of(self, moment: datetime) -> float:
        with suppress(CellError):  # reported when the cell is read
            return self.table.context.timeline.of_moment(moment)
        return (
            moment.replace(tzinfo=None).toordinal() * 86400.0 + moment.hour * 3600 + moment.minute * 60 + moment.second
        )

    def _edge(self, column: Moments, row: Row) -> float | date | None:
        number = column.read(row)
        return None if number is None else column.date_of(row) or float(number)

    def _end(self, row: Row, begin: float | date, begin_column: int) -> Edge | None:
        table = self.table
        if self._ends and self.text(row, "end"):
            cell = row[1][self._ends.column]
            if isinstance(begin, date) and ":" in text_of(cell) and (clock := time_of_day(cell)) is not None:
                end = as_datetime(begin).replace(hour=0, minute=0, second=0) + clock
                return end if end > as_datetime(begin) else end + _DAY
            last = self._edge(self._ends, row)
            if isinstance(last, date) and (self._are_days or not isinstance(last, datetime)):
                return as_datetime(last) + _DAY if last.year < date.max.year else as_datetime(last)
            return last
        if (length := table.read(row, table.columns.get("duration"), table.duration)) is not None:
            if isinstance(begin, float):
                return begin + length
            with suppress(OverflowError):
                return as_datetime(begin) + timedelta(seconds=length * table.context.timeline.unit_seconds)
        elif isinstance(begin, date) and as_datetime(begin).time() == time() and begin.year < date.max.year:
            return as_datetime(begin) + _DAY
        table.fault(row, begin_column, 'it has no end. Give one, in a column "To".')
        return None
