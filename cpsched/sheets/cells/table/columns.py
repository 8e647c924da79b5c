"""A sheet as a table: its rows, what its columns mean, and the places of its faults."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TypeVar

from cpsched.errors import quoted
from cpsched.sheets.cells.headings import Headings, match_in
from cpsched.sheets.cells.names import ERROR_VALUES, fold
from cpsched.sheets.cells.notation import CellError, Notation
from cpsched.sheets.cells.sheet import Cell, Findings, Sheet, Unreadable, column_letters, error_cell
from cpsched.sheets.cells.table.values import DASHES, Conventions, Values, text_of
from cpsched.sheets.cells.units import amount, measure_of, split_unit, time_unit
from cpsched.sheets.cells.vocabulary import DOUBTFUL, means

Row = tuple[int, list[Cell]]
_Value = TypeVar("_Value")

LABEL, IGNORE = "label", "ignore"  # what the user may call a column, besides a field
LABEL_PREFIX = "Label: "
_COLUMNS_LISTED = 30


def is_unit(cell: Cell) -> bool:
    if not isinstance(cell, str) or not cell:
        return False
    return cell == "%" or bool(time_unit(cell) or amount(cell) or measure_of(cell) or split_unit(cell)[1])


@dataclass
class Context(Conventions):
    """What all the tables of one reading share."""

    findings: Findings = field(default_factory=Findings)
    settings: dict[str, str] = field(default_factory=dict)
    """Those that say how to read cells."""
    is_saved: bool = False
    """Whether the book is laid out as cpsched saves one, so that each number means just what it says."""
    tables: list["Table"] = field(default_factory=list)


class Table(Values):
    context: Context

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
