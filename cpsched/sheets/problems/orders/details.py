"""Sheets of products, rates and operations: rows that add to the jobs of one product, family or name."""

from dataclasses import replace

from cpsched.data.natural_order import natural_order
from cpsched.errors import quoted
from cpsched.sheets.cells.headings import DETAILS, find_header, fullest_row, match_heading
from cpsched.sheets.cells.moments import moments
from cpsched.sheets.cells.names import Lookup, fold, read_name
from cpsched.sheets.cells.sheet import Sheet
from cpsched.sheets.cells.table import Context, Row, Table, text_of
from cpsched.sheets.cells.totals import drop_totals
from cpsched.sheets.cells.vocabulary import words
from cpsched.sheets.problems.machines import Plant, or_any
from cpsched.sheets.problems.orders.labels import Labels
from cpsched.sheets.problems.orders.work import Work, WorkColumns
from cpsched.sheets.problems.rules.resources import Resources

_KEYS = ("job", "product", "family")


def open_details(sheet: Sheet, jobs: Table, context: Context) -> Table:
    """The table, with its key claimed as "key": the column that says which jobs a row is for."""
    header = find_header(sheet, DETAILS, _KEYS)
    table = Table(sheet, fullest_row(sheet) if header is None else header, context)
    table.claim(DETAILS, ("job", "product"))
    if "job" in table.doubtful and "product" in table.columns:
        table.release("job")
    if not table.columns and _has_products_across(table, jobs):
        context.tables.remove(table)
        rows = [table.header[1], *(cells for _, cells in table.rows)]
        turned = [
            (number, list(cells))
            for number, cells in enumerate(zip(*rows, strict=True), 1)
            if cells[0] != "" or number == 1
        ]
        turned[0][1][0] = "Product"
        place = f"{sheet.place} (rows and columns swapped)"
        titles, table = table.titles, Table(replace(sheet, place=place, rows=turned, hidden=frozenset()), 0, context)
        table.titles = [*titles, text_of(rows[0][0])]
        table.claim(DETAILS, ("product",))
    first = next(column for column in range(len(table.headings)) if table.headings[column] or table.cells(column))
    if not table.columns and (sheet.role != "products" or table.match(first, DETAILS)):
        table.claim(DETAILS, ("family",))
    kind = next((name for name in _KEYS if name in table.columns), "")
    table.columns["key"] = table.columns.pop(kind, first)
    table.claimed.add(table.columns["key"])
    return table


def _has_products_across(table: Table, jobs: Table) -> bool:
    columns = [column for name in ("product", "family") for column in jobs.matches(DETAILS, name)[:1]]
    products = Lookup(text_of(cell) for column in columns for cell in jobs.cells(column))
    return any(products.get(heading) for heading in table.headings[1:] if heading)


def keyed_rows(table: Table, key: int, *, fill_down: bool) -> dict[str, list[Row]]:
    """Reports name an order only on the first of its rows; with `fill_down`, it holds for the rest."""
    groups: dict[str, list[Row]] = {}
    name = None
    for row in table.rows:
        if all(row[1][column] == "" for column in table.claimed):
            continue
        if row[1][key] != "" or not fill_down or name is None:
            name = table.require(row, key, table.name, "a name")
        if name is not None:
            groups.setdefault(name, []).append(row)
    return groups


class Steps:
    """Reads rows as the steps of a route, or as the ways to do one operation."""

    def __init__(self, columns: WorkColumns) -> None:
        self.table, self.columns = columns.table, columns
        self.fixed_starts = moments(self.table, "fixed_start", [])

    def route(self, rows: list[Row]) -> list[Work]:
        table, column = self.table, self.table.columns.get("step")
        groups: dict[str, list[Row]] = {}
        for row in rows:
            step = str(row[0]) if column is None else table.require(row, column, table.name, "the step's number")
            groups.setdefault(step or "", []).append(row)
        numbers = {step: table.plain_number(step) for step in groups}
        order = list(groups)
        if None not in numbers.values():
            order.sort(key=lambda step: numbers[step] or 0)
        elif len({step.rstrip("0123456789") for step in groups}) == 1:  # OP10 and OP20
            order.sort(key=natural_order)
        return [self.either(groups[step]) for step in order]

    def either(self, rows: list[Row]) -> Work:
        """Each row is one way to do it, on the machines that it names."""
        merged = Work()
        for row in rows:
            work = self.columns.read(row)
            places = or_any(work.places)
            if work.places and not (None in self.columns.times or None in self.columns.paces):  # else it cannot make it
                merged.places = [*(merged.places or ()), *work.places]
            for found, own in ((merged.times, work.times), (merged.paces, work.paces), (merged.setups, work.setups)):
                for place, value in own.items():
                    for each in places if place is None else [place]:
                        if found.setdefault(each, value) != value:  # type: ignore[arg-type]
                            cure = 'Remove one, or number them in a column "Step" if they follow each other.'
                            self.table.fault(
                                row, self._key(), f"row {rows[0][0]} or another gives it other times. {cure}"
                            )
            merged.is_faulty |= work.is_faulty
            merged.rules = work.rules | merged.rules
            if self.fixed_starts and (start := self.fixed_starts.read(row)) is not None:
                merged.rules["fixed_start"] = start
            if self.columns.quantities and self.table.sheet.role != "products":
                merged.quantity = merged.quantity or self.columns.quantities.read(row)
        return merged

    def _key(self) -> int:
        return self.table.columns.get("key", self.table.columns.get("job", 0))


class Details:
    """One such sheet. A row is read when a job first needs it, so that a large master list costs little."""

    def __init__(self, table: Table, plant: Plant, resources: Resources) -> None:
        self.table, self.key = table, table.columns["key"]
        if table.sheet.role != "products":
            table.claim(DETAILS, ("step",))
        self.columns = WorkColumns(table, DETAILS, plant, resources)
        self.is_route = "step" in table.columns or table.sheet.role == "operations"
        self.kind = (match_heading(table.headings[self.key], DETAILS) or [""])[0]
        if self.columns.quantities and (self.kind != "job" or not self.is_route):
            self.columns.quantities = None  # a lot size, or a stock
            del table.uses[table.columns["quantity"]]
            table.release("quantity")
        self.labels = Labels(table, DETAILS) if table.sheet.role == "products" else None
        for column, heading in enumerate(table.headings) if not self.is_route else ():
            if column != self.key and words("hints.route").rank(heading) is not None:
                table.note(column, 'it gives no steps. Give each its time, as in "Saw (30) > Mill (45)".')
        if self.labels is None:
            table.note_ignored()
        drop_totals(table, self.key, self.columns.measures())
        self._groups = keyed_rows(table, self.key, fill_down=self.is_route or "machine" in table.columns)
        self._names, self._steps = Lookup(self._groups), Steps(self.columns)
        self._known: dict[str, list[Work]] = {}
        self.link: int | None = None
        """The column of the jobs that holds its keys; None for the family, wherever that comes from."""

    @property
    def gave_times(self) -> bool:
        return any(work.is_used for works in self._known.values() for work in works)

    @property
    def has_times(self) -> bool:
        return bool(self.columns.times or self.columns.paces)

    def join(self, jobs: Table, candidates: list[int]) -> None:
        """Find the column of the jobs that has the most of its keys."""
        heading = fold(self.table.headings[self.key])

        def fitness(column: int) -> tuple[float, bool, bool]:
            cells = jobs.cells(column)[:1000]
            share = sum(self._names.get(read_name(text_of(cell))) is not None for cell in cells) / max(len(cells), 1)
            return share, fold(jobs.headings[column]) == heading, jobs.columns.get(self.kind) == column

        best = jobs.columns["job"] if self.kind == "job" and jobs.context.is_saved else max(candidates, key=fitness)
        if self.kind != "family" or "family" in jobs.columns or fitness(best)[0] == 1:
            self.link = best if any(fitness(best)) else jobs.columns.get("product", best)
        linked = "families" if self.link is None else jobs.column_place(self.link)
        self.table.uses[self.key] = (f"key to the jobs' {linked}", "")

    def name_for(self, name: str | None) -> str | None:
        return None if name is None else self._names.get(name)

    def names(self) -> list[str]:
        return list(self._groups)

    def works(self, name: str) -> list[Work]:
        """The steps of a route, or else one operation."""
        if name not in self._known:
            rows, table = self._groups[name], self.table
            self._known[name] = self._steps.route(rows) if self.is_route else [self._steps.either(rows)]
            if self.is_route and "step" not in table.columns and rows[1:]:
                cure = f"If they are alternatives, give --sheet {quoted('rates=' + table.sheet.name)}."
                note = f"the rows for {quoted(name)} are read as steps, one after another. {cure}"
                table.context.findings.note(f"{table.sheet.place}: {note}", f"{table.sheet.place} steps")
        return self._known[name]

    def note_strangers(self) -> None:
        """Operations of an order that is not listed would be lost in silence."""
        if (
            self.kind == "job"
            and self._known
            and (others := [name for name in self._groups if name not in self._known])
        ):
            more = f", nor {len(others) - 1:,} more of these" if others[1:] else ""
            self.table.note(self.key, f"no job is called {quoted(others[0])}{more}. To plan it, add it to the jobs.")

    def first_row(self, name: str) -> Row:
        return self._groups[name][0]
