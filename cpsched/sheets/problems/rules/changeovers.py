"""The Changeovers sheets, as matrices or as lists, read into the times that they state."""

from dataclasses import dataclass, field
from itertools import combinations

from cpsched.data.fields import FORBIDDEN
from cpsched.errors import quoted
from cpsched.questions import Answer, Option
from cpsched.sheets.cells.names import ANY, FIRST_JOB_WORDS, Lookup, fold, read_name
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import DASHES, Cell, Row, Sheet, text_of
from cpsched.sheets.cells.units import unit_in_title
from cpsched.sheets.cells.vocabulary import means, value_key
from cpsched.sheets.mapping import values
from cpsched.sheets.mapping.context import Context
from cpsched.sheets.mapping.fields import CHANGEOVERS, DETAILS, Kind
from cpsched.sheets.mapping.headings import is_harmless, match_heading
from cpsched.sheets.mapping.layout import HEADER_SEARCH_ROWS, find_header, open_table
from cpsched.sheets.mapping.looks import Look, all_look, fits
from cpsched.sheets.mapping.proposal import propose
from cpsched.sheets.mapping.sources import changeovers_suffix
from cpsched.sheets.mapping.table import LABEL, Column, Named, Table
from cpsched.sheets.problems.machines import Plant
from cpsched.sheets.problems.orders.work import NEVER
from cpsched.sheets.problems.rules.attributes import FAMILY, Attributes

# These stand where a job or family would. Names are text, so none can be taken for them.
DEFAULT, FIRST = 0, 1
Key = str | int
On = tuple[str, ...] | None

JOB_CORNER = "From job"
FAULTY = -1.0  # in place of a time whose fault is on record already
_NO_CHANGEOVER = ("x", "X", "×", "n/a", "N/A")


@dataclass
class Layer:
    """The times that are stated for one set of machines."""

    on: On
    table: Table
    by: str = FAMILY
    is_cost: bool = False
    """Then its `times` are money."""
    keys: dict[str, str] = field(default_factory=dict)
    """The jobs and families that it names, each with the place where it first does."""
    times: dict[Key, dict[Key, float]] = field(default_factory=dict)
    rows: dict[Key, Row] = field(default_factory=dict)
    columns: dict[Key, Column] = field(default_factory=dict)
    """Empty unless it is a matrix."""

    @property
    def only_forbids(self) -> bool:
        """Then it wins over all other layers, and says nothing about other pairs."""
        return self.table.role == "forbidden"

    @property
    def is_for_any_change(self) -> bool:
        """Whether it is one number that needs no table."""
        is_bare = self.by != FAMILY or (self.table.role != "machines" and "from" not in self.table.fields)
        return (
            is_bare
            and list(self.times) == [DEFAULT] == list(self.times[DEFAULT])
            and self.times[DEFAULT][DEFAULT] != FORBIDDEN
        )

    @property
    def is_by_job(self) -> bool:
        return any(column.heading == JOB_CORNER for column in self.table.columns[:2])


class ChangeoverReader:
    def __init__(self, plant: Plant, known: set[str], attributes: Attributes, context: Context) -> None:
        """`known` holds the jobs, families, states and values of attributes."""
        self.plant, self.known, self.attributes, self.context = plant, known, attributes, context
        self.layers: dict[tuple[On, str, str, bool], Layer] = {}
        self.complete = True
        self._spellings = Lookup(known)

    def read(self, role: str, sheet: Sheet, named: Named, *, is_told: bool) -> None:
        """`is_told` says that the user gave the sheet its role, whatever its name."""
        if (by := self.attributes.of_sheets[sheet.name]) and not self.context.is_saved:  # as in "From colour"
            sides = ((side, text) for side in ("from", "to") for text in (f"{side} {by}", f"{by} {side}"))
            named = {value_key(text): side for side, text in sides} | dict(named)
        header = self._list_header(sheet, named)
        is_list = header is not None or role == "forbidden"
        if not is_list and (header := self._matrix_header(sheet)) is None:
            header = 0
        table = open_table(sheet, CHANGEOVERS, self.context, role, named, header)
        self.context.tables.append(table)
        is_read = (
            self._read_list(propose(table, CHANGEOVERS), is_told) if is_list else self._read_matrix(table, is_told)
        )
        self.complete &= is_read

    def ask_about_rivals(self) -> None:
        """Two sheets for one machine may both count, or one may be a copy."""
        places: dict[Table, set[object]] = {}
        for layer in (each for each in self.layers.values() if not each.only_forbids and not self.context.is_saved):
            places.setdefault(layer.table, set()).update((x, layer.by, layer.is_cost) for x in layer.on or [None])
        for one, other in combinations(places, 2):
            if places[one] & places[other]:
                text = f"{one.place} holds changeovers for the same machines. Which table does not count?"
                apart = [each for table in (other, one) for each in self._by_a_column(table, is_rival=True)]
                self.context.ask(other.place, text, [*apart, *other.ignoring(), *one.ignoring()])
                self.complete = False

    def _by_a_column(self, table: Table, *, is_rival: bool = False) -> list[Answer]:
        """That a table goes by a column which holds some of its names, and is neither the jobs nor their families."""
        cells = (cell for _, cells in (table.header, *table.rows[:200]) for cell in cells[:200])
        names = [cell for cell in cells if isinstance(cell, str) and cell and not cell.isdecimal()]
        is_open = self.attributes.of_sheets[table.sheet.name] is None and not (
            is_rival and self.known.intersection(names)
        )
        return self.attributes.answers(table.sheet.title, names) if is_open and names else []

    def _list_header(self, sheet: Sheet, named: Named) -> int | None:
        """In a matrix, a heading "To" or "A" is the name of a family, which has a row too."""
        if self.context.is_saved and sheet.rows[0][1][0] in ("On", "From", JOB_CORNER):
            headings = sheet.rows[0][1]
            if "To" not in headings or "To" in self.known or "version" in self.context.settings:
                return None
        if (header := find_header(sheet, CHANGEOVERS, named)) is None:
            return None
        trial = Table(sheet, header, Context(), named=named)
        fields = {field.name: each for each in trial.columns[::-1] for _, field in each.matches(CHANGEOVERS)[:1]}
        if (after := fields.get("to")) is None:  # it may give one time for any change
            is_short = (
                "from" not in fields
                and len(trial.columns) < 8
                and not any(x.heading in self.known for x in trial.columns)
            )
            says_what = "by" in fields or self.attributes.of_sheets[sheet.name]
            return (
                header
                if self.context.is_saved or (is_short and says_what and fields.keys() & {"time", "cost"})
                else None
            )
        labels = {cell for _, cells in trial.rows for cell in cells[: after.index]}
        has_no_time = "time" not in fields or fields["time"].heading in labels
        return None if after.heading in labels and (has_no_time or all_look(Look.NUMBER, after.cells)) else header

    def _sheet_on(self, table: Table, is_told: bool) -> On:
        """The machine or stage in the sheet's name."""
        suffix = changeovers_suffix(table.sheet.title)
        if not suffix or "on" in table.fields or self.context.is_saved:
            return None
        if place := self.plant.places.get(suffix):
            return (place,)
        if not suffix.isdecimal() and not is_told and not self.attributes.is_in_title(table.sheet):
            for_all = Answer("it is for all machines", (Option("sheet", table.role, table.sheet.name),))
            text = f"there is no machine, stage or column {quoted(suffix)}."
            self.context.ask(table.place, text, [*self._by_a_column(table), *table.ignoring(), for_all])
            self.complete = False
        return None

    def _layer(self, table: Table, row: Row, on: On, is_cost: bool) -> Layer | None:
        on = tuple(table.get(row, "on") or ()) or on
        by: str | None = self.attributes.of_sheets[table.sheet.name] or FAMILY
        if (name := table.get(row, "by")) and (by := self.attributes.named(name)) is None:
            column, text = table.fields["by"], f"the jobs have no column {quoted(name)}. Which holds it?"
            self.context.ask(
                column.place, text, [*self.attributes.answers(name), column.answer(None), *table.ignoring()]
            )
        if row[0] in table.faulty_rows or by is None:
            self.complete = False
            return None
        if (key := (on, table.place, by, is_cost)) not in self.layers:
            self.layers[key] = Layer(on, table, by, is_cost)
        return self.layers[key]

    def _key(self, column: Column, cell: Cell) -> Key:
        if cell == ANY:
            return DEFAULT
        name = values.name(column, cell)
        if fold(name) in ("any", "all") and name not in self.known and not self.context.is_saved:
            return DEFAULT
        return FIRST if name == cell and name not in self.known and fold(name) in FIRST_JOB_WORDS else name

    def _listed_key(self, column: Column, cell: Cell) -> Key:
        key = self._key(column, cell)
        return (self._spellings.get(key) or key) if isinstance(key, str) else key

    def _read_list(self, table: Table, is_told: bool) -> bool:
        only_forbids, fields = table.role == "forbidden", table.fields
        main = "cost" if table.role == "changeover_costs" or fields.keys() & {"time", "cost"} == {"cost"} else "time"
        says_what = "by" in fields or self.attributes.of_sheets[table.sheet.name] or self.context.is_saved
        has_pairs = only_forbids or not says_what or "from" in fields or "to" in fields
        if not all(map(table.need, (*("from", "to") * has_pairs, *[main] * (not only_forbids)))):
            return False
        on, stated = None if only_forbids else self._sheet_on(table, is_told), dict[object, int]()
        if "time" in fields:
            fields["time"].unit = fields["time"].unit or _unit_of(table)
        has_flags = not fields.keys().isdisjoint(("allowed", "forbidden"))
        for row in table.rows:
            layer = self._layer(table, row, on, main == "cost")
            before, after = self._pair(table, row) if has_pairs else (DEFAULT, DEFAULT)
            is_forbidden = table.get(row, "allowed") is False or table.get(row, "forbidden") is True
            if only_forbids and has_flags and not is_forbidden:
                continue
            for name in [main] if only_forbids else (x for x in ("time", "cost") if x == main or table.text(row, x)):
                if only_forbids or is_forbidden:
                    time = FORBIDDEN
                elif before == after != DEFAULT and row[1][fields[name].index] in (*_NO_CHANGEOVER, *DASHES):
                    time = 0
                elif (time := fields[name].require(row, f"a {name}", _changeover)) is None:
                    time = FAULTY
                own = layer if name == main else self._layer(table, row, on, name == "cost")
                if own is not None and before is not None and after is not None and after != FIRST:
                    for key, side in ((before, "from"), (after, "to")) if has_pairs else ():
                        _name_key(own, key, row, fields[side])
                    own.rows.setdefault(before, row)
                    first = stated.setdefault((id(own), before, after), row[0])
                    other = own.times.setdefault(before, {}).setdefault(after, time)
                    if other != time and FAULTY not in (other, time):
                        fields[name].fault(row, f"row {first} gives this changeover another {name}. Remove one.")
        return True

    def _pair(self, table: Table, row: Row) -> tuple[Key | None, Key | None]:
        """An attribute's row with neither is for any change."""
        if table.text(row, "by") and not table.text(row, "from") and not table.text(row, "to"):
            return DEFAULT, DEFAULT
        before = table.fields["from"].require(row, "a job, a family, (start) or *", self._listed_key)
        if (after := table.fields["to"].require(row, "a job, a family or *", self._listed_key)) == FIRST:
            table.fields["to"].fault(row, "nothing changes over to the start. Give a job, a family or *.")
        return before, after

    def _matrix_header(self, sheet: Sheet) -> int | None:
        """The first row that is nearly full, or that has the names of jobs or families above its columns."""
        if self.context.is_saved and sheet.rows[0][1][0] in ("On", "From", JOB_CORNER):
            return 0
        top = [[text_of(cell) for cell in cells] for _, cells in sheet.rows[:HEADER_SEARCH_ROWS]]
        filled = [len(texts) - texts.count("") for texts in top]
        full = next((index for index, count in enumerate(filled) if count >= max(max(filled) - 1, 2)), None)
        for index, texts in enumerate(top[: filled.index(max(filled)) + 1]):
            below = Lookup(text for row in top[index + 1 :] for text in [*filter(None, row)][:2] if text[0].isalpha())
            names = [text for text in texts[1:] if text == ANY or text in self.known or (text and below.get(text))]
            if len(names) > 1 or (names and not texts[0]):
                return index
        return full

    def _read_matrix(self, table: Table, is_told: bool) -> bool:
        used = [each for each in table.columns if (each.heading or each.cells) and each.named not in (LABEL, "ignore")]
        for column in table.columns:
            column.use = "" if column in used else LABEL
        if len(used) < 2 or not table.rows or self._is_by_product(table, used):
            as_rates = Answer("it holds setups by product", (Option("sheet", "rates", table.sheet.name),))
            cure = 'Give the columns "From", "To" and "Time", or a matrix with names above it and to its left.'
            answers = [*[as_rates] * (len(used) > 1 and bool(table.rows)), *table.ignoring()]
            self.context.ask(table.place, f"it is neither a list nor a matrix of changeovers. {cure}", answers)
            for column in used:
                column.use = LABEL
            return False
        for at, column in enumerate(used[:2] if len(used) > 2 else ()):
            is_on = any(field.name == "on" for _, field in column.matches(CHANGEOVERS))
            if is_on and (at == 0 or (column.heading not in self.known and not self.context.is_saved)):
                table.claim(used.pop(at), CHANGEOVERS["on"])
                break
        table.claim(labels := used.pop(0), CHANGEOVERS["from"])
        if fold(labels.heading) in ("to", "tofrom") and not labels.heading.endswith(("o →", "o ->")):
            labels.fault(table.header, "the rows must hold the job before. Transpose the matrix.")
        on, columns = self._sheet_on(table, is_told), self._matrix_columns(table, labels, used)
        above = Lookup(after for after in columns if isinstance(after, str))
        for row in table.rows:
            layer = self._layer(table, row, on, table.role == "changeover_costs")
            before = labels.require(row, "the job or family before", self._key)
            if isinstance(before, str) and before not in self.known:
                before = above.get(before) or before
            if layer is not None and before is not None:
                _read_matrix_row(row, labels, layer, before, columns)
        return True

    def _is_by_product(self, table: Table, used: list[Column]) -> bool:
        """Whether its headings are fields or machines, and none is the name of a row."""
        names = Lookup(text_of(cell) for column in used[:2] for cell in column.cells)
        headings = [column.heading for column in used[1:]]
        if self.context.is_saved or any(names.get(text) or text in self.known or text == ANY for text in headings):
            return False
        return any(self.plant.find(text) or match_heading(text, DETAILS) for text in headings)

    def _matrix_columns(self, table: Table, labels: Column, used: list[Column]) -> dict[Key, Column]:
        columns: dict[Key, Column] = {}
        row_names = Lookup(read_name(text_of(cell)) for cell in labels.cells)
        unit = None if self.context.is_saved else _unit_of(table, labels.heading)
        for column in used:
            after = column.read(table.header, self._key)
            if isinstance(after, str) and after not in self.known and not self.context.is_saved:
                after = row_names.get(after) or after
                if after not in row_names.names and not fits(Kind.LENGTH, column.cells):
                    column.use = LABEL if is_harmless(column.heading) else ""
                    continue
            if after is not None and after != FIRST:
                column.field = CHANGEOVERS["cost" if table.role == "changeover_costs" else "time"]
                column.use, column.unit = f"{column.field.means} to it", unit
                column.captions = []
                if (other := columns.setdefault(after, column)) is not column:
                    table.repeated_heading(column, other)
        return columns


def _read_matrix_row(row: Row, labels: Column, layer: Layer, before: Key, columns: dict[Key, Column]) -> None:
    if (first := layer.rows.setdefault(before, row)) is not row:
        return labels.fault(row, f"row {first[0]} is for {quoted(labels.text(row))} too. Remove one.")
    if not layer.columns:
        layer.columns = columns
        for after, column in columns.items():
            _name_key(layer, after, layer.table.header, column)
    _name_key(layer, before, row, labels)
    times = layer.times[before] = {}
    for after, column in columns.items():
        cell = row[1][column.index]
        if cell != "" and not (after == before and cell in (*_NO_CHANGEOVER, *DASHES)):
            times[after] = FAULTY if (time := column.read(row, _changeover)) is None else time


def _name_key(layer: Layer, key: Key, row: Row, column: Column) -> None:
    if isinstance(key, str) and key not in layer.keys:
        layer.keys[key] = column.table.place_of(row, column)


def _changeover(column: Column, cell: Cell) -> float | None:
    context = column.context
    if column.field is CHANGEOVERS["cost"]:
        return FORBIDDEN if means(cell, "forbidden") else 0 if cell in DASHES else values.money(column, cell)
    if cell in DASHES:
        question = f"a dash ({quoted(cell)}) stands for a changeover. What does it mean?"
        return FORBIDDEN if context.choose("dash", column.place, question) == "forbidden" else 0
    if (cell in NEVER or cell in (999, "999")) and not context.is_saved:
        question = f"{text_of(cell)} stands for a changeover. What does it mean?"
        if context.choose("large times", column.place, question) == "forbidden":
            return FORBIDDEN
    if isinstance(cell, str) and not any(map(str.isdecimal, cell)):
        if means(cell, "forbidden"):
            return FORBIDDEN
        raise CellError(f"{quoted(cell)} is not a duration. Give a time, 0 for none, or X if it is forbidden.")
    return values.length(column, cell)


def _unit_of(table: Table, corner: str = "") -> str | None:
    return next(filter(None, map(unit_in_title, (corner, table.sheet.title, *table.titles))), None)
