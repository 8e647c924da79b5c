"""The Changeovers sheets, as matrices or as lists, read into the times that they state."""

from dataclasses import dataclass, field
from functools import cache, partial

from cpsched.data.fields import FORBIDDEN
from cpsched.errors import quoted
from cpsched.sheets.cells.headings import CHANGEOVERS, HEADER_SEARCH_ROWS, find_header, match_heading
from cpsched.sheets.cells.names import ANY, FIRST_JOB_WORDS, Lookup, fold, read_name
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell, Sheet
from cpsched.sheets.cells.table import DASHES, Context, Row, Table, text_of
from cpsched.sheets.cells.units import split_unit, unit_in_title
from cpsched.sheets.cells.vocabulary import means
from cpsched.sheets.problems.machines import Plant
from cpsched.sheets.problems.sources import changeovers_suffix

# These stand where a job or family would. Names are text, so none can be taken for them.
DEFAULT, FIRST = 0, 1
Key = str | int
On = tuple[str, ...] | None

JOB_CORNER = "From job"
FAULTY = -1.0  # in place of a time whose fault is on record already
NEVER = frozenset(
    form(number)
    for number in (999, *(10**digits - less for digits in range(4, 13) for less in (0, 1)))
    for form in (float, str)
)
_NO_CHANGEOVER = ("x", "X", "×", "n/a", "N/A")


@dataclass
class Layer:
    """The times that are stated for one set of machines."""

    on: On
    table: Table
    keys: dict[str, str] = field(default_factory=dict)
    """The jobs and families that it names, each with the place where it first does."""
    times: dict[Key, dict[Key, float]] = field(default_factory=dict)
    rows: dict[Key, Row] = field(default_factory=dict)
    columns: dict[Key, int] = field(default_factory=dict)
    """Empty unless it is a matrix."""

    @property
    def only_forbids(self) -> bool:
        """Then it wins over all other layers, and says nothing about other pairs."""
        return self.table.sheet.role == "forbidden"

    @property
    def is_by_job(self) -> bool:
        return JOB_CORNER in self.table.headings


class ChangeoverReader:
    def __init__(self, plant: Plant, known: set[str], context: Context) -> None:
        """`known` holds the jobs, families and states."""
        self.plant, self.known, self.context = plant, known, context
        self.layers: dict[tuple[On, str], Layer] = {}
        self.complete = True
        self._spellings = Lookup(known)
        self._places = cache(lambda text: tuple(plant.named(text) or ()))

    def read(self, sheet: Sheet) -> None:
        header = find_header(sheet, CHANGEOVERS)
        if header is not None:
            table = Table(sheet, header, Context(self.context.notation))  # a trial, whose faults do not count
            table.claim(CHANGEOVERS)
            after = table.columns.get("to")
            if after is not None and not self._is_matrix(table, after):
                return self._read_list(Table(sheet, header, self.context))
        if sheet.role == "forbidden":
            cure = f"List the pairs under these headings, or give --sheet {quoted(f'ignore={sheet.name}')}."
            return self._give_up(sheet.place, f'there are no columns "From" and "To". {cure}')
        self._read_matrix(sheet)

    def _is_matrix(self, table: Table, after: int) -> bool:
        """In a matrix, a heading "To" or "A" is the name of a family, which has a row too."""
        labels = {cell for _, cells in table.rows for cell in cells[:after]}
        if table.headings[after] not in labels:
            return False
        return (
            "time" not in table.columns
            or table.headings[table.columns["time"]] in labels
            or len(table.numbers(after)) == len(table.cells(after))
        )

    def _give_up(self, place: str, fault: str) -> None:
        self.complete = False
        self.context.findings.fault(place, fault)

    def _sheet_on(self, table: Table) -> On:
        """The machine or stage in the sheet's name."""
        suffix = changeovers_suffix(table.sheet.name)
        if not suffix or "on" in table.columns:
            return None
        if place := self.plant.places.get(suffix):
            return (place,)
        if not suffix.isdecimal():
            cure = "Name the sheet after one, or, to have it ignored, start its name with another word."
            self._give_up(table.sheet.place, f"there is no machine or stage {quoted(suffix)}. {cure}")
        return None

    def _layer(self, table: Table, row: Row, on: On) -> Layer | None:
        if (column := table.columns.get("on")) is not None and row[1][column] != "":
            places = table.read(row, column, lambda cell, _: self._places(text_of(cell)))
            if places is None:
                self.complete = False
                return None
            on = places or on
        if (key := (on, table.sheet.role)) not in self.layers:
            self.layers[key] = Layer(on, table)
        return self.layers[key]

    def _key(self, table: Table, cell: Cell, column: int) -> Key:
        if cell == ANY:
            return DEFAULT
        name = table.name(cell, column)
        return FIRST if name == cell and name not in self.known and fold(name) in FIRST_JOB_WORDS else name

    def _listed_key(self, table: Table, cell: Cell, column: int) -> Key:
        key = self._key(table, cell, column)
        return (self._spellings.get(key) or key) if isinstance(key, str) else key

    def _read_list(self, table: Table) -> None:
        table.claim(CHANGEOVERS)
        self.plant.guess_column(table, "on")
        if table.sheet.role == "forbidden":
            return self._read_forbidden(table)
        table.guess_numbers("time", lambda heading: split_unit(heading)[1] is not None)
        table.note_ignored()
        if "time" not in table.columns:
            self.complete = False
            return table.lacks('there is no column "Time". Add it', "time")
        columns, on, key = table.columns, self._sheet_on(table), partial(self._listed_key, table)
        _adopt_unit(table, [columns["time"]], [table.headings[columns["time"]], table.sheet.name, *table.titles])
        _doubt_huge_times(table, [columns["time"]])
        stated: dict[tuple[On, Key, Key], int] = {}
        for row in table.rows:
            layer = self._layer(table, row, on)
            before = table.require(row, columns["from"], key, "a job, a family, (start) or *")
            after = table.require(row, columns["to"], key, "a job, a family or *")
            if before == after != DEFAULT and row[1][columns["time"]] in (*_NO_CHANGEOVER, *DASHES):
                time: float | None = 0
            elif _is_flagged_forbidden(table, row):
                time = FORBIDDEN
            else:
                time = table.require(row, columns["time"], partial(_changeover, table), "a time")
            if time is None and table.is_empty(row, columns["time"]):
                time = 0
                if row[1][columns["time"]] != "":
                    note = f"the dash in row {row[0]} is read as no changeover time. Write 0, or X if it is forbidden."
                    table.note(columns["time"], note, "dash")
            if after == FIRST:
                table.fault(row, columns["to"], "nothing changes over to the start. Give a job, a family or *.")
            elif layer is not None and before is not None and after is not None:
                _name_key(layer, before, table, row, columns["from"])
                _name_key(layer, after, table, row, columns["to"])
                layer.rows.setdefault(before, row)
                first = stated.setdefault((layer.on, before, after), row[0])
                time = FAULTY if time is None else time
                if (other := layer.times.setdefault(before, {}).setdefault(after, time)) != time and min(
                    other, time
                ) >= 0:
                    where = f"row {first}" if first != row[0] else layer.table.sheet.place
                    table.fault(row, columns["time"], f"{where} gives this changeover another time. Remove one.")

    def _read_forbidden(self, table: Table) -> None:
        if "time" in table.columns:
            table.release("time")
        table.note_ignored()
        columns, key = table.columns, partial(self._listed_key, table)
        has_flags = not columns.keys().isdisjoint(("allowed", "forbidden"))
        for row in table.rows:
            if has_flags and not _is_flagged_forbidden(table, row):
                continue
            before, after = (table.require(row, columns[name], key, "a job, a family or *") for name in ("from", "to"))
            if after == FIRST:
                table.fault(row, columns["to"], "nothing changes over to the start. Give a job, a family or *.")
            elif (layer := self._layer(table, row, None)) and before is not None and after is not None:
                _name_key(layer, before, table, row, columns["from"])
                _name_key(layer, after, table, row, columns["to"])
                layer.times.setdefault(before, {})[after] = FORBIDDEN

    def _matrix_header(self, sheet: Sheet) -> int | None:
        """The first row that is nearly full, or that has the names of jobs or families above its columns."""
        top = [[text_of(cell) for cell in cells] for _, cells in sheet.rows[:HEADER_SEARCH_ROWS]]
        filled = [len(texts) - texts.count("") for texts in top]
        full = next((index for index, count in enumerate(filled) if count >= max(max(filled) - 1, 2)), None)
        for index, texts in enumerate(top[: filled.index(max(filled)) + 1]):
            below = Lookup(text for row in top[index + 1 :] for text in [*filter(None, row)][:2] if text[0].isalpha())
            names = [text for text in texts[1:] if text == ANY or text in self.known or (text and below.get(text))]
            if len(names) > 1 or (names and not texts[0]):
                return index
        return full

    def _read_matrix(self, sheet: Sheet) -> None:
        header = self._matrix_header(sheet)
        table = None if header is None else Table(sheet, header, self.context)
        used = (
            [at for at, text in table.free_columns() if text or any(row[at] != "" for _, row in table.rows)]
            if table
            else []
        )
        if table is None or len(used) < 2 or not table.rows:
            cure = 'Give the columns "From", "To" and "Time", or a matrix with names above it and to its left.'
            return self._give_up(sheet.place, f"it is neither a list nor a matrix of changeovers. {cure}")
        for at in (0, 1):
            match = match_heading(table.headings[used[at]], CHANGEOVERS)
            if match and match[0] == "on" and (at == 0 or table.headings[used[at]] not in self.known) and len(used) > 2:
                table.columns["on"] = used.pop(at)
                break
        labels, key, on = used.pop(0), partial(self._key, table), self._sheet_on(table)
        if fold(table.headings[labels]) in ("to", "tofrom") and not table.headings[labels].endswith(("o →", "o ->")):
            table.fault(table.header, labels, "the rows must hold the job before. Transpose the matrix.")
        columns = self._matrix_columns(table, labels, used)
        _adopt_unit(table, used, [table.headings[labels], sheet.name, *table.titles])
        _doubt_huge_times(table, used)
        table.uses[labels] = ("the job or family before", "")
        table.uses.update({column: ("changeover to it", table.units[column] or "") for column in columns.values()})
        above = Lookup(after for after in columns if isinstance(after, str))
        for row in table.rows:
            layer = self._layer(table, row, on)
            before = table.require(row, labels, key, "the job or family before")
            if isinstance(before, str) and before not in self.known:
                before = above.get(before) or before
            if layer is not None and before is not None:
                self._read_matrix_row(table, row, labels, layer, before, columns)

    def _matrix_columns(self, table: Table, labels: int, used: list[int]) -> dict[Key, int]:
        columns: dict[Key, int] = {}
        table.claimed.update((labels, *table.columns.values()))
        row_names = Lookup(read_name(text_of(cells[labels])) for _, cells in table.rows)
        for column in used:
            after = table.read(table.header, column, partial(self._key, table))
            if isinstance(after, str) and after not in self.known:
                after = row_names.get(after) or after
                if after not in row_names.names and not any(_has_digit_first(cells[column]) for _, cells in table.rows):
                    continue  # remarks
            if after is not None and after != FIRST:
                table.claimed.add(column)
                if (other := columns.setdefault(after, column)) != column:
                    table.repeated_heading(column, other)
        table.note_ignored()
        return columns

    def _read_matrix_row(
        self, table: Table, row: Row, labels: int, layer: Layer, before: Key, columns: dict[Key, int]
    ) -> None:
        if (first := layer.rows.setdefault(before, row)) is not row:
            where = f"row {first[0]}" + ("" if layer.table is table else f" of {layer.table.sheet.place}")
            return table.fault(row, labels, f"{where} is for {quoted(text_of(row[1][labels]))} too. Remove one.")
        if not layer.columns:
            layer.columns = columns
            for after, column in columns.items():
                _name_key(layer, after, table, table.header, column)
        _name_key(layer, before, table, row, labels)
        times = layer.times[before] = {}
        convert = partial(_changeover, table)
        for after, column in columns.items():
            if table.is_empty(row, column) or (after == before and row[1][column] in _NO_CHANGEOVER):
                continue
            time = table.read(row, column, convert)
            times[after] = FAULTY if time is None else time
            if after not in layer.keys:
                _name_key(layer, after, table, table.header, column)


def _name_key(layer: Layer, key: Key, table: Table, row: Row, column: int) -> None:
    if isinstance(key, str) and key not in layer.keys:
        layer.keys[key] = table.place(row, column)


def _changeover(table: Table, cell: Cell, column: int) -> float | None:
    if isinstance(cell, str) and means(cell, "forbidden"):
        return FORBIDDEN
    if isinstance(cell, str) and cell not in DASHES and not any(map(str.isdecimal, cell)):
        raise CellError(f"{quoted(cell)} is not a duration. Give a time, 0 for none, or X if it is forbidden.")
    return table.duration(cell, column)


def _is_flagged_forbidden(table: Table, row: Row) -> bool:
    allowed, forbidden = (
        table.read(row, table.columns.get(name), table.yes_or_no) for name in ("allowed", "forbidden")
    )
    return allowed is False or forbidden is True


def _doubt_huge_times(table: Table, columns: list[int]) -> None:
    for column in columns:
        if huge := next((cell for cell in table.cells(column) if cell in NEVER), None):
            note = f"{text_of(huge)} is read as a time, so a plan may make this changeover. To forbid it, write X."
            return table.note(column, note)


def _has_digit_first(cell: Cell) -> bool:
    return text_of(cell)[:1].isdecimal()


def _adopt_unit(table: Table, columns: list[int], labels: list[str]) -> None:
    """Times are in the unit that the first of `labels` names, if any does."""
    units = (unit_in_title(label) for label in labels)
    unit = next(filter(None, units), None)
    is_list = "time" in table.columns
    for column in columns:
        table.units[column] = (table.units[column] if is_list else None) or unit
