"""Sheets of products, rates, operations and tools: rows that add to the jobs with one name, product or family."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

from cpsched.errors import quoted
from cpsched.questions import Answer, Option
from cpsched.sheets.cells.names import Lookup, read_name
from cpsched.sheets.cells.sheet import Row, text_of
from cpsched.sheets.cells.units import measure_of
from cpsched.sheets.cells.vocabulary import DOUBTFUL
from cpsched.sheets.mapping import values
from cpsched.sheets.mapping.context import samples
from cpsched.sheets.mapping.fields import OF_ONE_ORDER
from cpsched.sheets.mapping.rows import drop_totals, finished_rows
from cpsched.sheets.mapping.table import Column, Table
from cpsched.sheets.problems.machines import Plant
from cpsched.sheets.problems.orders.labels import Labels
from cpsched.sheets.problems.orders.merging import OF_A_MODE, differences, either
from cpsched.sheets.problems.orders.routes import Part, parts_of
from cpsched.sheets.problems.orders.work import Work, WorkColumns

KEYS = ("job", "product", "routing", "family", "tool", "operation")
"""What the rows of a table may be for, the most specific first."""

_NOT_VALID = "not valid at the start"


def _sure_fields(table: Table) -> list[str]:
    return [
        next((field.name for rank, field in each.matches(table.possible) if rank < DOUBTFUL), "")
        for each in table.columns
    ]


def upright(table: Table, plant: Plant | None) -> Table:
    """A table of rates with the machines down its side is turned, so that it has a row for each product."""
    fields, side = _sure_fields(table), table.columns[0]
    lists_machines = plant and not fields[0] and side.cells and all(plant.find(text_of(cell)) for cell in side.cells)
    if table.role != "rates" or any(fields[1:]) or not (fields[0] == "machine" or lists_machines) or not fields[1:]:
        return table
    lines = enumerate(zip(table.header[1], *(cells for _, cells in table.rows), strict=True), 1)
    rows = [(number, list(cells)) for number, cells in lines if cells[0] != "" or number == 1]
    rows[0][1][0] = ""
    turned = Table(
        replace(table.sheet, place=f"{table.place} (rows and columns swapped)", rows=rows),
        0,
        table.context,
        "rates",
        table.named,
    )
    turned.possible, turned.titles, turned.left_out = table.possible, [*table.titles, side.heading], table.left_out
    for column in turned.columns[1:]:
        column.is_machine = True
    return turned


def narrow(table: Table) -> None:
    """A quantity in a table of products is no order's. Its corner may hold a unit in place of a heading."""
    if "job" not in _sure_fields(table):
        table.possible = {name: field for name, field in table.possible.items() if name not in OF_ONE_ORDER}
    corner = table.columns[0]
    if (
        not corner.named
        and (not corner.heading or measure_of(corner.heading))
        and set(KEYS).isdisjoint(_sure_fields(table))
    ):
        corner.use = "the key"


def keyed_rows(table: Table, key: Column, *, fill_down: bool) -> Iterator[tuple[str, Row]]:
    """Reports name an order only on the first of its rows; with `fill_down`, it holds for the rest."""
    claimed, name = [column.index for column in table.columns if column.field], None
    for row in table.rows:
        if row[1][key.index] == "" and all(row[1][index] == "" for index in claimed):
            table.left_out[row[0]] = "only a remark"
            continue
        if row[1][key.index] != "" or not fill_down or name is None:
            name = key.require(row, "a name", values.name if key.field and key.field.name == "tool" else None)
        if name is not None:
            yield name, row


class Details:
    """One such sheet. A row is read when a job first needs it, so that a large master list costs little."""

    def __init__(self, table: Table, plant: Plant, known: set[str], has_steps: bool) -> None:
        """`known` holds the keys that the jobs have, and `has_steps` whether another table gives their routes."""
        self.table, self.columns = table, WorkColumns(table, plant)
        self.labels = Labels(table) if table.role == "products" else None
        self._groups: dict[tuple[str, str], list[Row]] = {}
        self._works: dict[tuple[str, str], Work | None] = {}
        self._routes: dict[str, list[Part]] = {}
        self._skipped: dict[int, str] = {}
        self.kind = self.columns.key = self._choose_key(known)
        steps = [name for name in ("operation", "step") if name in table.fields and name != self.kind]
        self.is_route = self.kind != "operation" and (table.role == "operations" or (not has_steps and "step" in steps))
        self._detail = "" if self.is_route or not has_steps else next(iter(steps), "")
        """The field that says which step of the jobs a row is for."""
        self.columns.key += self._detail
        if self.kind:
            self._group(table.fields["resource" if table.role == "resources" else self.kind])
        self._names = Lookup(name for name, _ in self._groups)
        self._steps = Lookup(step for _, step in self._groups)
        self._asked: set[str] = set()
        self._wanted: dict[str, None] = {}
        """The keys of the jobs, also those that it has no row for."""

    def _choose_key(self, known: set[str]) -> str:
        """By the headings alone: never by how well the cells of two columns match."""
        table = self.table
        if table.role == "resources":
            return "tool"
        if table.columns[0].use == "the key":
            table.claim(
                table.columns[0], table.possible[next(name for name in ("product", "family", "job") if name in known)]
            )
        own = [name for name in KEYS if name in table.fields]
        # A table by order is never joined by its products. One by family may get that from a table of products.
        usable = (
            name for name in own if name in known and (name == own[0] or "product" not in own or name == "routing")
        )
        if kind := next(usable, ""):
            return kind
        jobs = next(each for each in table.context.tables if each.role == "jobs")
        if own:
            jobs.need(
                own[0],
                f"the rows of {table.place} go by {table.fields[own[0]].title}. Where do the jobs have that?",
                table.ignoring(),
            )
        else:
            others = [
                each.answer(table.possible[name], is_introduced=True)
                for name in ("job", "family")
                for each in table.columns[:1]
                if not each.field and not each.named and name in table.possible
            ]
            table.need("product", 'no column says which jobs a row is for, as "Product" or "Job" would.', others)
        return ""

    def _group(self, key: Column) -> None:
        table = self.table
        drop_totals(table, key)
        self._skipped = finished_rows(table, key)
        for name, row in keyed_rows(table, key, fill_down=self.is_route or "machine" in table.fields):
            line = table.text(row, "position") if self.kind == "job" else ""
            self._groups.setdefault((f"{name}/{line}" if line else name, table.text(row, self._detail)), []).append(row)

    def name_for(self, said: Mapping[str, object]) -> str | None:
        """Its key for a job, or a step, with these values."""
        if self.kind == "tool":
            tools = said.get("needs")
            return next(filter(None, map(self._names.get, tools)), None) if isinstance(tools, dict) else None
        if (name := said.get(self.kind)) is None:
            return None
        if self.kind != "job":
            self._wanted[str(name)] = None
            return self._names.get(str(name))
        found = self._names.get(f"{name}/{said.get('position')}") or self._names.get(str(name))
        return found if found == name or found not in self._listed_jobs else None  # "7" and "007" may both be jobs

    @cached_property
    def _listed_jobs(self) -> set[str]:
        columns = (each.fields.get("job") for each in self.table.context.tables if each.role == "jobs")
        return {read_name(text_of(cell)) for column in columns if column for cell in column.cells}

    @property
    def names(self) -> Lookup:
        return self._names

    @property
    def is_by_step(self) -> bool:
        return bool(self._detail) or self.kind == "operation"

    def _read(self, key: tuple[str, str]) -> list[Work]:
        works = []
        for row in self._groups.get(key, ()):
            valid = self.table.get(row, "valid_from"), self.table.get(row, "valid_to")
            is_valid = (valid[0] is None or valid[0] <= 0) and (valid[1] is None or valid[1] > 0)
            if reason := self._skipped.get(row[0]) or (None if is_valid or self.table.context.undated else _NOT_VALID):
                self.table.left_out[row[0]] = reason
            else:
                works.append(self.columns.read(row))
        return works

    def work(self, name: str, said: Mapping[str, object]) -> Work | None:
        """What its rows say about one operation."""
        self._asked.add(name)
        key = name, (self._steps.get(str(said[self._detail])) or "") if self._detail in said else ""
        if key not in self._works:
            rows = self._read(key)
            self._works[key] = either(rows) if rows else None
            for field in differences(rows):
                self._ask_about_difference(name, field)
        return self._works[key]

    def _ask_about_difference(self, name: str, field: str) -> None:
        table = self.table
        if (column := table.column_of(field)) is None or field in ("position", self.kind, *OF_A_MODE):
            return
        as_steps = Answer("the rows are steps, in their order", (Option("sheet", "operations", table.sheet.name),))
        text = f"the rows for {quoted(name)} differ in it, but a job has one value on all of its machines."
        column.ask(text, [*[as_steps] * (field == "operation"), column.answer(None)])

    def route(self, name: str) -> list[Part]:
        """Empty if every step is finished."""
        self._asked.add(name)
        if name not in self._routes:
            self._routes[name] = parts_of(name, self._read((name, "")))
        return self._routes[name]

    def all_rows(self, said: Mapping[str, object]) -> list[Row]:
        """Those for a job with these values, for any of its steps."""
        if (name := self.name_for(said)) is None:
            return []
        self._asked.add(name)
        return [row for step in self._steps.names for row in self._groups.get((name, step), ())]

    @property
    def strangers(self) -> list[str]:
        """The keys that no job has asked for."""
        return [name for name in self._names.names if name not in self._asked]

    def leave_out(self, name: str, reason: str) -> None:
        self._asked.add(name)
        self.table.left_out |= {row[0]: reason for row in self._groups.get((name, ""), ())}

    def is_expired(self, name: str) -> bool:
        return all(self.table.left_out.get(row[0]) == _NOT_VALID for row in self._groups[name, ""])

    def first_row(self, name: str) -> Row | None:
        return next(iter(self._groups.get((name, ""), ())), None)

    def conclude(self) -> None:
        """Rows for a product that nobody ordered are no work. Those for an order that is not listed would be lost."""
        if self.kind != "job":
            self.table.context.mind_spelling(self.table.place, [*self._wanted, *sorted(self._asked)], self.strangers)
        elif strangers := self.strangers:
            text = f"the list of jobs has no {samples(strangers)}."
            self.table.context.choose("missing jobs", self.table.fields["job"].place, text, more=self.table.ignoring())
            for name in strangers:
                self.leave_out(name, "for no listed job")
