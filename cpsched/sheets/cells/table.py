"""A sheet as a table: its header row, its columns, and its cells as names, numbers and times."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import TypeVar

from cpsched.data.fields import plain
from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.errors import quoted
from cpsched.limits import MAX_NUMBER
from cpsched.sheets.cells.names import ERROR_VALUES, fold, read_name
from cpsched.sheets.cells.notation import UNITS, CellError, Notation
from cpsched.sheets.cells.sheet import Cell, Findings, Sheet, Unreadable, column_letters, error_cell
from cpsched.sheets.cells.timeline import DAY_ZERO, Timeline, as_datetime

Headings = Mapping[str, tuple[str, ...]]  # a field's headings, folded, best first
Row = tuple[int, list[Cell]]
_Value = TypeVar("_Value")

DASHES = ("-", "–", "—")  # a common way to leave a cell empty
HEADER_SEARCH_ROWS = 30
_LONGEST_NAME = 1000
_REMARK = re.compile(r"(.+?)(?:[(\[]([^()\[\]]*)[)\]]|(?:[ _]in)?[ _/]([A-Za-z]+))")


def text_of(cell: Cell) -> str:
    """What a cell shows, give or take its format."""
    if isinstance(cell, float):
        return str(plain(cell))
    return "" if isinstance(cell, Unreadable) else str(cell)


def split_unit(heading: str) -> tuple[str, str | None]:
    """Split "Duration (h)" into "Duration" and "hour"."""
    if fold(heading) in ("minutes", "hours"):
        return heading, UNITS[fold(heading)]
    remark = _REMARK.fullmatch(heading) if len(heading) <= _LONGEST_NAME else None
    unit = remark and UNITS.get(fold(remark[2] or remark[3] or "").removeprefix("in"))
    return (remark[1].strip(), unit) if remark and unit else (heading, None)


def match_heading(heading: str, headings: Headings) -> tuple[str, int] | None:
    """The field that a heading stands for, and its rank among that field's headings."""
    for word in (fold(heading), fold(split_unit(heading)[0])):
        for name, words in headings.items():
            if word in words:
                return name, words.index(word)
    return None


def find_header(sheet: Sheet, headings: Headings) -> int | None:
    """The index of the row that has a heading for the first field, and the most other headings."""
    first, scores = next(iter(headings)), {}
    for index, (_, row) in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        matches = sorted(
            filter(None, (match_heading(cell, headings) for cell in row if isinstance(cell, str) and cell))
        )
        ranks = dict(reversed(matches))
        if first in ranks:
            filled = len(row) - row.count("")
            scores[index] = (filled > 1, len(ranks), -ranks[first])
    return max(scores, key=scores.__getitem__, default=None)


@dataclass
class Context:
    """What all the tables of one reading share."""

    notation: Notation
    findings: Findings = field(default_factory=Findings)
    timeline: Timeline = field(default_factory=lambda: Timeline(None, None))
    has_bare_times: bool = False
    """Whether a time was a number with no unit beside it."""
    has_clock_times: bool = False
    """Whether a time was a date, or had a unit."""
    has_dates: bool = False


class Table:
    def __init__(self, sheet: Sheet, header: int, context: Context) -> None:
        self.sheet, self.context = sheet, context
        self.header = sheet.rows[header]
        self.headings = [text_of(cell) for cell in self.header[1]]
        self.units = [split_unit(heading)[1] for heading in self.headings]
        # Printed reports repeat their header on every page.
        self.rows = [row for row in sheet.rows[header + 1 :] if row[1] != self.header[1]]
        self.columns: dict[str, int] = {}
        self.claimed: set[int] = set()
        self._checked_for_serials: set[int] = set()

    def claim(self, headings: Headings) -> None:
        """Give each field the free column with its best heading."""
        found = ((match_heading(text, headings), column) for column, text in self.free_columns())
        ranks: dict[str, int] = {}
        for (name, rank), column in sorted((match, column) for match, column in found if match):
            if name not in ranks:
                ranks[name], self.columns[name] = rank, column
                self.claimed.add(column)
            elif rank == ranks[name]:
                self.repeated_heading(column, self.columns[name])

    def repeated_heading(self, column: int, other: int) -> None:
        self.claimed.add(column)
        self.fault(self.header, column, f"column {column_letters(other)} has this heading too. Remove one of them.")

    def free_columns(self) -> list[tuple[int, str]]:
        return [(column, text) for column, text in enumerate(self.headings) if column not in self.claimed]

    def note_ignored(self) -> None:
        ignored = []
        for column, text in self.free_columns():
            if isinstance(heading := self.header[1][column], Unreadable):
                self.fault(self.header, column, heading.fault)
            elif text or any(cells[column] != "" for _, cells in self.rows):
                ignored.append(quoted(text) if text else f"{column_letters(column)} (no heading)")
        if ignored:
            noun = "column" if len(ignored) == 1 else "columns"
            self.context.findings.note(f"{self.sheet.place}: ignored {noun} {', '.join(ignored)}.")

    def column_place(self, column: int) -> str:
        heading = self.headings[column]
        return f"column {column_letters(column)}" + (f" ({quoted(heading)})" if heading else "")

    def place(self, row: Row, column: int) -> str:
        return f"{self.sheet.place}, row {row[0]}, {self.column_place(column)}"

    def fault(self, row: Row, column: int, fault: str | Callable[[], str]) -> None:
        self.context.findings.fault(self.place(row, column), fault, f"{self.sheet.place}, {self.column_place(column)}")

    def is_empty(self, row: Row, column: int) -> bool:
        return row[1][column] == "" or row[1][column] in DASHES

    def read(self, row: Row, column: int | None, convert: Callable[[Cell, int], _Value]) -> _Value | None:
        """None if the column is absent, the cell is empty, or a fault was recorded."""
        if column is None or (cell := row[1][column]) == "":
            return None
        try:
            if isinstance(cell, str) and cell in ERROR_VALUES:
                cell = error_cell(cell)
            if isinstance(cell, Unreadable):
                raise CellError(cell.fault)
            return convert(cell, column)
        except CellError as error:
            self.fault(row, column, str(error))
        except OverflowError:
            self.fault(row, column, f"{quoted(text_of(cell))} is out of range. Check it.")
        return None

    def require(self, row: Row, column: int, convert: Callable[[Cell, int], _Value], what: str) -> _Value | None:
        if row[1][column] == "":
            self.fault(row, column, f"it is empty. Give {what}, or delete the row.")
        return self.read(row, column, convert)

    # The rest are the `convert` functions.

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

    def _bare_number(self, cell: Cell) -> float | None:
        if isinstance(cell, str):
            return self.context.notation.number(cell, self.sheet.delimiter)
        return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None

    def _span(self, cell: Cell, column: int) -> float | None:
        context, timeline = self.context, self.context.timeline
        if (value := self._bare_number(cell)) is not None:
            if (unit := self.units[column]) is None:
                context.has_bare_times |= value != 0
                return value
            seconds = SECONDS_PER_UNIT[unit]
            # To 15 digits, so that 0.1 hours are 6 minutes exactly.
            return (
                value if seconds == timeline.unit_seconds else float(f"{value * seconds / timeline.unit_seconds:.15g}")
            )
        if isinstance(cell, time):
            cell = datetime.combine(DAY_ZERO, cell, None) - DAY_ZERO
        elif isinstance(cell, date) and cell.year <= 1900:  # 24 hours or more, in a cell formatted as a time of day
            cell = as_datetime(cell).replace(tzinfo=None) - DAY_ZERO - timedelta(days=cell.month < 3)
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
        return cell if isinstance(cell, date) and cell.year > 1900 else None

    def moment(self, cell: Cell, column: int, *, end_of_day: bool = False) -> float | None:
        """A point in time. Only a date before the start gives less than 0."""
        if cell in DASHES:
            return None
        timeline = self.context.timeline
        if (value := self._span(cell, column)) is not None:
            if timeline.start is not None:
                self._doubt_offset(cell, column, timeline.start)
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

    def _doubt_offset(self, cell: Cell, column: int, start: datetime) -> None:
        if ":" in (text := text_of(cell)) and (start.hour or start.minute):
            raise CellError(
                f"{quoted(text)} is ambiguous: it may be a time of day, or hours after the start. Add the date."
            )
        if column in self._checked_for_serials or self.units[column]:
            return
        self._checked_for_serials.add(column)
        # Dates that lost their format are numbers of days since 1900, all near that of the start.
        serial = (start.replace(tzinfo=None) - DAY_ZERO).days
        numbers = [each for _, cells in self.rows if (each := self._serial_candidate(cells[column])) is not None]
        if start.year > 1950 and numbers and all(-400 < each - serial < 800 for each in numbers):
            reading = f"{text} is read as {self.context.timeline.unit or 'minute'}s after the start"
            place = f"{self.sheet.place}, {self.column_place(column)}"
            self.context.findings.note(f"{place}: {reading}. If it is a date, format it as one.")

    def _serial_candidate(self, cell: Cell) -> float | None:
        with suppress(CellError):  # reported when the cell is read
            return self._bare_number(cell) or None
        return None


def _in_range(value: float, cell: Cell) -> float:
    if not 0 <= value <= MAX_NUMBER:
        fault = "is negative" if value < 0 else "is too large"
        raise CellError(f"{quoted(text_of(cell))} {fault}. Give a number from 0 to {MAX_NUMBER:g}.")
    return value


def open_table(sheet: Sheet, headings: Headings, context: Context) -> Table | None:
    """The table under the header row, with no column claimed yet; None, and a fault, if there is no such row."""
    header = find_header(sheet, headings)
    if header is not None:
        return Table(sheet, header, context)
    wanted = next(iter(headings)).capitalize()
    place = f"{sheet.place}, row {sheet.rows[0][0]}" if sheet.rows else sheet.place
    context.findings.fault(place, f'there is no column "{wanted}". Put a row of headings above the data.')
    return None
