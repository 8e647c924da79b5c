"""A sheet as a table: its columns, and its cells as names, numbers and times."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from typing import TypeVar

from cpsched.data.fields import plain
from cpsched.data.problem import SECONDS_PER_UNIT
from cpsched.errors import quoted
from cpsched.limits import MAX_NUMBER
from cpsched.sheets.cells.headings import Headings, find_header, fullest_row, match_in
from cpsched.sheets.cells.names import ERROR_VALUES, fold, read_name
from cpsched.sheets.cells.notation import CellError, Notation
from cpsched.sheets.cells.sheet import Cell, Findings, Sheet, Shown, Unreadable, column_letters, error_cell
from cpsched.sheets.cells.timeline import DAY_ZERO, Timeline, as_datetime
from cpsched.sheets.cells.units import amount, measure_of, split_unit, time_unit
from cpsched.sheets.cells.vocabulary import DOUBTFUL, means, tokens, words

Row = tuple[int, list[Cell]]
_Value = TypeVar("_Value")

DASHES = ("-", "–", "—")  # a common way to leave a cell empty
LABEL, IGNORE = "label", "ignore"  # what the user may call a column, besides a field
LABEL_PREFIX = "Label: "
_LONGEST_NAME = 1000
_COLUMNS_LISTED = 30
_DAY_ZERO_1904 = datetime(1904, 1, 1)


def text_of(cell: Cell) -> str:
    """What a cell shows, give or take its format."""
    if isinstance(cell, float):
        return str(plain(cell))
    return "" if isinstance(cell, Unreadable) else str(cell)


def is_unit(cell: Cell) -> bool:
    if not isinstance(cell, str) or not cell:
        return False
    return cell == "%" or bool(time_unit(cell) or amount(cell) or measure_of(cell) or split_unit(cell)[1])


@dataclass
class Context:
    """What all the tables of one reading share."""

    notation: Notation
    findings: Findings = field(default_factory=Findings)
    timeline: Timeline = field(default_factory=lambda: Timeline(None, None))
    settings: dict[str, str] = field(default_factory=dict)
    """Those that say how to read cells."""
    is_saved: bool = False
    """Whether the book is laid out as cpsched saves one, so that each number means just what it says."""
    tables: list["Table"] = field(default_factory=list)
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
        self.titles = [text_of(cell) for _, cells in sheet.rows[:header] for cell in cells if cell != ""]
        # Printed reports repeat their header on every page.
        self.rows = [row for row in sheet.rows[header + 1 :] if row[1] != self.header[1]]
        self.columns: dict[str, int] = {}
        self.claimed: set[int] = set()
        self.doubtful: set[str] = set()
        """The fields whose headings may mean something else."""
        self.uses: dict[int, tuple[str, str]] = {}
        """A column's meaning and unit, where its field and `units` do not tell them."""
        self.unit_columns: dict[int, int] = {}
        """For a column of numbers, the one that has each row's unit."""
        self.left_out: list[tuple[int, str]] = []
        """Rows by number, each with the reason."""
        self._faulty_rows: set[int] = set()
        self._cells: dict[int, list[Cell]] = {}
        self.captions = self._captions(sheet.rows[header - 1][1] if header else None)
        """For each column, the texts that may name its unit, the weightiest first."""
        self.units = [self.stated_unit(column) for column in range(len(self.headings))]
        self._mind_hidden_rows()
        context.tables.append(self)

    def _captions(self, above: list[Cell] | None) -> list[list[str]]:
        captions = [[*filter(None, [self.sheet.named.get(fold(text)), text])] for text in self.headings]
        if self.context.is_saved:
            return captions
        beside = [above] if above and (above[0] == "" or len(above) - above.count("") > 1) else []
        below = self.rows[0][1] if self.rows[1:] else []
        if below and below[0] in ("", *DASHES) and all(is_unit(cell) for cell in below if cell not in ("", *DASHES)):
            self.left_out.append((self.rows.pop(0)[0], "it holds units"))
            beside.append(below)
        for cells in beside:
            for texts, cell in zip(captions, cells, strict=True):
                if is_unit(cell):
                    texts.append(str(cell) if split_unit(str(cell))[1] or measure_of(str(cell)) else f"in ({cell})")
        return captions

    def stated_unit(self, column: int) -> str | None:
        texts = self.captions[column]
        beside = (time_unit(text) for text in texts if text != self.headings[column])
        return next(filter(None, (*(split_unit(text)[1] for text in texts), *beside)), None)

    def _mind_hidden_rows(self) -> None:
        hidden = [number for number, _ in self.rows if number in self.sheet.hidden]
        if (rule := self.context.settings.get("hidden_rows")) == "skip":
            self.leave_out(dict.fromkeys(hidden, "it is hidden"))
        elif hidden and rule is None and self.sheet.role not in ("", "settings"):
            rows = f"row {hidden[0]} is" if len(hidden) == 1 else f"{len(hidden):,} rows, from row {hidden[0]}, are"
            cure = 'To leave hidden rows out, give --setting "hidden rows=skip".'
            self.context.findings.note(f"{self.sheet.place}: {rows} hidden or filtered, and read all the same. {cure}")

    def leave_out(self, reasons: dict[int, str]) -> None:
        self.left_out += reasons.items()
        self.rows = [row for row in self.rows if row[0] not in reasons]
        self._cells.clear()

    def match(self, column: int, headings: Headings) -> tuple[str, int] | None:
        """The field that a column stands for, and the rank of its heading."""
        match = match_in(self.sheet, self.headings[column], headings)
        if "rate" in headings and not self.named_as(column) and (match is None or match[0] in ("processing", "speed")):
            beside = next(filter(None, map(measure_of, self.captions[column][1:])), None)
            if beside and match:
                return "rate" if beside.is_rate else "piece_time", 0
        return match

    def named_as(self, column: int) -> str | None:
        """What the user says that it means."""
        return self.sheet.named.get(fold(self.headings[column])) if self.sheet.named else None

    def matches(self, headings: Headings, name: str) -> list[int]:
        """The free columns that stand for a field, the best first."""
        found = ((self.match(column, headings), column) for column, _ in self.free_columns())
        return [
            column for _, column in sorted((match, column) for match, column in found if match and match[0] == name)
        ]

    def claim(self, headings: Headings, only: Iterable[str] | None = None) -> None:
        """Give each field, or `only` some, the free column with its best heading."""
        wanted = set(headings if only is None else only) - set(self.columns)
        found = ((self.match(column, headings), column) for column, _ in self.free_columns())
        ranks: dict[str, int] = {}
        for (name, rank), column in sorted((match, column) for match, column in found if match and match[0] in wanted):
            if name not in ranks:
                ranks[name], self.columns[name] = rank, column
                self.claimed.add(column)
                if rank >= DOUBTFUL:
                    self.doubtful.add(name)
            elif name != "unit" and fold(self.headings[column]) == fold(self.headings[self.columns[name]]):
                self.repeated_heading(column, self.columns[name])

    def guess(self, name: str, column: int) -> None:
        """Give a field a column for its cells or a part of its heading, and say so."""
        self.columns[name] = column
        self.claimed.add(column)
        meaning = "the machine" if name in ("on", "machine") else quoted(name.capitalize())
        self.note(column, f"read as {meaning}. If it is not, give {self.option(IGNORE, column)}.")

    def guess_numbers(self, name: str, fits: Callable[[str], bool]) -> None:
        """Give a field the one open column of numbers whose heading fits, if there is just one."""
        found = [column for column, heading in self.open_columns() if fits(heading) and self.numbers(column)]
        if name not in self.columns and len(found) == 1:
            self.guess(name, found[0])

    def holds_flags(self, column: int) -> bool:
        texts = [text_of(cell) for cell in self.cells(column)]
        return bool(texts) and all(means(text, "yes") or means(text, "no") for text in texts)

    def guess_by_cells(self, name: str, fits: Callable[[str], bool]) -> None:
        for column, _ in self.open_columns():
            if name not in self.columns and all(fits(text_of(cell)) for cell in self.cells(column)):
                self.guess(name, column)

    def open_columns(self) -> list[tuple[int, str]]:
        """The free columns that hold something, and whose meaning neither the user nor `convert` has given."""
        free = ((column, text) for column, text in self.free_columns() if not text.startswith(LABEL_PREFIX))
        return [(column, text) for column, text in free if text and not self.named_as(column) and self.cells(column)]

    def release(self, name: str) -> None:
        """Take a field's column back."""
        self.claimed.remove(self.columns.pop(name))
        self.doubtful.discard(name)

    def repeated_heading(self, column: int, other: int) -> None:
        self.claimed.add(column)
        self.fault(self.header, column, f"column {column_letters(other)} has this heading too. Remove one of them.")

    def free_columns(self) -> list[tuple[int, str]]:
        return [(column, text) for column, text in enumerate(self.headings) if column not in self.claimed]

    def cells(self, column: int) -> list[Cell]:
        """What a column holds, each once, without empty cells."""
        if column not in self._cells:
            found = dict.fromkeys(row[column] for _, row in self.rows)
            self._cells[column] = [cell for cell in found if cell not in ("", *DASHES)]
        return self._cells[column]

    def numbers(self, column: int) -> list[float]:
        """Those of its `cells` that are plain numbers."""
        return [number for cell in self.cells(column) if (number := self.plain_number(cell)) is not None]

    def plain_number(self, cell: Cell) -> float | None:
        with suppress(CellError):  # reported when the cell is read
            return self._bare_number(cell)
        return None

    def has_digits(self, column: int) -> bool:
        """Or cells that cannot be read, which may stand for numbers."""
        cells = (row[column] for _, row in self.rows)
        return any(isinstance(cell, Unreadable) or any(map(str.isdecimal, text_of(cell))) for cell in cells)

    def holds_dates(self, column: int) -> bool:
        return any(map(self.looks_like_date, self.cells(column)[:1]))

    def looks_like_date(self, cell: Cell) -> bool:
        try:
            return Notation("dmy", None).moment(cell) is not None if isinstance(cell, str) else bool(self.date_in(cell))
        except CellError:
            return True

    def note_ignored(self) -> None:
        ignored = []
        for column, text in self.free_columns():
            if isinstance(heading := self.header[1][column], Unreadable):
                self.fault(self.header, column, heading.fault)
            elif not self.named_as(column) and (text or any(cells[column] != "" for _, cells in self.rows)):
                ignored.append(quoted(text) if text else f"{column_letters(column)} (no heading)")
        if ignored:
            noun = "column" if len(ignored) == 1 else "columns"
            self.context.findings.note(f"{self.sheet.place}: ignored {noun} {', '.join(ignored)}.")

    def note(self, column: int, note: str, topic: str | None = None) -> None:
        """One note on a topic is enough for a sheet."""
        place = f"{self.sheet.place}, {self.column_place(column)}"
        self.context.findings.note(f"{place}: {note}", topic and f"{self.sheet.place} {topic}")

    def option(self, meaning: str, column: int | None = None) -> str:
        """The option that gives a column this meaning."""
        heading = "HEADING" if column is None else self.headings[column]
        scope = "" if self.sheet.role == "jobs" else f"{self.sheet.role}."
        return f"--column {quoted(f'{scope}{meaning}={heading}')}"

    def lacks(self, fault: str, meaning: str) -> None:
        """Refuse the table for want of a column."""
        found = [quoted(text) for text in self.headings if text]
        listed = ", ".join(found[:_COLUMNS_LISTED]) + (", ..." if found[_COLUMNS_LISTED:] else "")
        option = f", or name the column with {self.option(meaning)}" if self.sheet.role else ""
        place = f"{self.sheet.place}, row {self.header[0]}"
        self.context.findings.fault(place, f"{fault}{option}. The columns are {listed or 'without headings'}.")

    def column_place(self, column: int) -> str:
        heading = self.headings[column]
        return f"column {column_letters(column)}" + (f" ({quoted(heading)})" if heading else "")

    def place(self, row: Row, column: int) -> str:
        return f"{self.sheet.place}, row {row[0]}, {self.column_place(column)}"

    def fault(self, row: Row, column: int, fault: str | Callable[[], str]) -> None:
        self._faulty_rows.add(row[0])
        self.context.findings.fault(self.place(row, column), fault, f"{self.sheet.place}, {self.column_place(column)}")

    def has_fault(self, row: Row) -> bool:
        return row[0] in self._faulty_rows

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
            # To 15 digits, so that 0.1 hours are 6 minutes exactly.
            return (
                value if seconds == timeline.unit_seconds else float(f"{value * seconds / timeline.unit_seconds:.15g}")
            )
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


def _named_by_first_column(sheet: Sheet, headings: Headings, context: Context) -> Table | None:
    """If its cells all differ, and something shows that the row above them is one of headings."""
    if not sheet.rows or sheet.role not in ("jobs", "machines"):
        return None
    wanted, header = next(iter(headings)), fullest_row(sheet)
    trial = Table(sheet, header, Context(context.notation))
    column = next((at for at in range(len(trial.headings)) if trial.cells(at)), 0)
    heading = dict(trial.open_columns()).get(column, "")
    names = [cells[column] for _, cells in trial.rows if cells[column] != ""]
    if not fold(heading) or len(set(names)) < len(names) or (trial.match(column, headings) or ["step"])[0] != "step":
        return None
    is_header = any(trial.match(other, headings) for other, _ in trial.open_columns() if other != column)
    is_header |= wanted == "job" and any(trial.numbers(at) for at, text in trial.open_columns() if text[0].isalpha())
    is_header |= words("affixes.identifier").rank(tokens(heading)[-1]) is not None and len(tokens(heading)) > 1
    if (
        not (is_header or fold(heading) in (fold(sheet.name), fold(sheet.name)[:-1]))
        or split_unit(heading)[1]
        or trial.holds_dates(column)
    ):
        return None
    cure = f"If another column has their names, give {trial.option(wanted)}."
    context.findings.note(f"{sheet.place}: the {wanted}s are named after {trial.column_place(column)}. {cure}")
    return Table(replace(sheet, named={**sheet.named, fold(heading): wanted}), header, context)


def open_table(sheet: Sheet, headings: Headings, context: Context) -> Table | None:
    """The table under the header row, with no column claimed yet; None, and a fault, if there is no such row."""
    header = find_header(sheet, headings)
    if header is not None:
        return Table(sheet, header, context)
    wanted = next(iter(headings))
    if wanted in ("job", "machine") and (table := _named_by_first_column(sheet, headings, context)):
        return table
    fault = f'there is no column "{wanted.capitalize()}". Put a row of headings above the data'
    if sheet.rows:
        Table(sheet, fullest_row(sheet), context).lacks(fault, wanted)
    else:
        context.findings.fault(sheet.place, f"{fault}.")
    return None
