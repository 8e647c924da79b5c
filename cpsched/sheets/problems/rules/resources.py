"""Crews and tools: their sheet, and the columns that say what a job needs."""

import re
from functools import partial

from cpsched.errors import quoted, suggestion
from cpsched.sheets.cells.headings import RESOURCES, Headings
from cpsched.sheets.cells.names import Lookup, fold, loosely, read_list, read_name
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell, Sheet
from cpsched.sheets.cells.table import DASHES, Context, Row, Table, open_table, text_of
from cpsched.sheets.cells.totals import drop_totals
from cpsched.sheets.cells.vocabulary import meanings, means, tokens, values, words
from cpsched.sheets.problems.machines import Plant, Record

_COUNT_FIRST = re.compile(r"([0-9]{1,10}) ?[×x* ] ?(.+)", re.DOTALL)
_COUNT_LAST = re.compile(r"(.+?) ?[×x*:=(] ?([0-9]{1,10})\)?", re.DOTALL)


def whole_number(table: Table, cell: Cell, column: int) -> int | None:
    if (number := table.number(cell, column)) is not None and not number.is_integer():
        raise CellError(f"{quoted(text_of(cell))} is not a whole number. Give one.")
    return None if number is None else int(number)


def activity(cell: Cell, column: int) -> str:
    if (found := meanings("activities").get(fold(text_of(cell)).removesuffix("only"))) is None:
        raise CellError(f"{quoted(text_of(cell))} is unknown. Give setup, processing or both.")
    return found


class Resources:
    """`records` holds those of the problem's document by id."""

    def __init__(self, sheets: list[Sheet], plant: Plant, context: Context) -> None:
        self.records: dict[str, Record] = {}
        self.rows: dict[str, tuple[Table, Row]] = {}
        self.plant, self._needed, self._tools = plant, set[str](), set[str]()
        self._unlisted: dict[str, str] = {}
        for table in filter(None, (open_table(sheet, RESOURCES, context) for sheet in sheets)):
            self._read(table)
        self.listed = Lookup(self.records)

    def _read(self, table: Table) -> None:
        table.claim(RESOURCES)
        table.guess_by_cells("during", lambda text: fold(text) in meanings("activities"))
        table.guess_numbers("count", RESOURCES["count"].is_within)
        for column, _ in table.open_columns() if "count" not in table.columns else ():
            if table.numbers(column):
                cure = f"If this column has their numbers, give {table.option('count', column)}."
                table.note(column, f"it is not used, and there is one of each. {cure}", "count")
        table.note_ignored()
        columns, count = table.columns, partial(whole_number, table)
        drop_totals(table, columns["resource"], [])
        for row in table.rows:
            name = table.require(row, columns["resource"], table.name, "its name")
            record = {
                "id": name,
                "capacity": table.read(row, columns.get("count"), count),
                "during": table.read(row, columns.get("during"), activity),
                "on": table.read(row, columns.get("on"), lambda cell, _: self.plant.named(text_of(cell))),
                "each": table.read(row, columns.get("each"), count),
            }
            if record["capacity"] == 0:
                table.fault(row, columns["count"], "0 is too few. Give 1 or more, or delete the row.")
            if name in self.records:
                table.fault(row, columns["resource"], f"{quoted(name)} is a duplicate. List each once, with its count.")
            elif name is not None:
                self.records[name] = {key: value for key, value in record.items() if value is not None}
                self.rows[name] = table, row
                if table.headings[columns["resource"]] in words("columns.tool"):
                    self._tools.add(name)

    def find(self, name: str) -> str | None:
        """A listed one, in the singular or the plural."""
        return self.listed.get(name) or self.listed.get(name + "s") or self.listed.get(name.removesuffix("s"))

    def need(self, name: str, table: Table, column: int, *, is_tool: bool) -> str:
        """Its id. Of one that is not listed there is one."""
        if (found := self.find(name)) is None:
            found = self._unlisted.setdefault(loosely(name), name)
            if found in self.plant.places.names:
                raise CellError(f"a machine or stage is called {quoted(found)} too. Rename one of them.")
            if found not in self.records and len(table.context.findings.notes) < 100:
                near = suggestion(name, self.listed.names) if len(self._unlisted) == 1 else ""
                cure = near if near.startswith("Did") else 'For more, give its count in a sheet "Crews and tools".'
                table.note(column, f"there is one {quoted(found)}, so jobs that need it take turns. {cure}", "unlisted")
            self.records.setdefault(found, {"id": found})
        self._needed.add(found)
        if is_tool:
            self._tools.add(found)
        return found

    def conclude(self) -> list[Record]:
        """Fill in what the sheet leaves open, now that it is known what the jobs need."""
        for name, record in self.records.items():
            sets_up = (
                not values("setters").isdisjoint(tokens(name))
                or "setup" in tokens(name)
                or "changeover" in tokens(name)
            )
            if "during" not in record:
                record["during"] = "both" if name in self._tools else "setup" if sets_up else "processing"
            if name not in self._needed and "each" not in record and name not in self._tools:
                record["each"] = 1
                table, row = self.rows[name]
                what = {"setup": "changeover", "processing": "job", "both": "job, with its changeover,"}[
                    record["during"]
                ]
                note = f'no job names {quoted(name)}, so every {what} takes one. If not, give "Each" as 0.'
                table.context.findings.note(f"{table.sheet.place}, row {row[0]}: {note}")
        if self._tools and not self._needed:
            table = self.rows[min(self._tools)][0]
            table.context.findings.note(
                f'{table.sheet.place}: no job needs a tool. Name them in a column "Tool" of the jobs.'
            )
        return list(self.records.values())


class NeedsColumns:
    """A column "Tool", a column "Needs", and columns of numbers that are named like a crew."""

    def __init__(self, table: Table, headings: Headings, resources: Resources) -> None:
        self.table, self.resources = table, resources
        self._counts: dict[int, str] = {}
        for column, heading in table.free_columns() if resources.records and not table.context.is_saved else ():
            name = resources.find(re.sub(r"(?i)^(needs|no\.? of|number of) | (needed|required)$", "", heading))
            cells = map(text_of, table.cells(column))
            is_count = all(text.isdecimal() or means(text, "yes") or means(text, "no") for text in cells)
            if (
                name
                and is_count
                and not table.named_as(column)
                and (table.match(column, headings) or ["needs"])[0] in ("needs", "tool")
            ):
                self._counts[column], table.uses[column] = name, (f"units of {name}", "")
                table.claimed.add(column)
        self._known: dict[tuple[Cell, int], dict[str, int]] = {}

    def check_claims(self) -> None:
        """Tools are known by their names too, and bare numbers under "Crew" are its size."""
        table, listed = self.table, self.resources.listed.names
        if listed and not self.are_there:
            table.guess_by_cells("tool", lambda text: not text.isdecimal() and text in listed)
        column = table.columns.get("needs")
        if column is None or not table.cells(column) or len(table.numbers(column)) < len(table.cells(column)):
            return
        if any(text_of(cell) in listed for cell in table.cells(column)):
            return
        table.release("needs")
        if len(listed) == 1:
            self._counts[column], table.uses[column] = next(iter(listed)), (f"units of {next(iter(listed))}", "")
            table.claimed.add(column)
        else:
            table.note(
                column,
                'it is only a label. To limit a crew, list it in a sheet "Crews", and head the column with its name.',
            )

    @property
    def are_there(self) -> bool:
        return bool(self._counts) or "tool" in self.table.columns or "needs" in self.table.columns

    def read(self, row: Row) -> dict[str, int] | None:
        table = self.table
        found = [
            table.read(row, table.columns[name], self._needs) for name in ("tool", "needs") if name in table.columns
        ]
        for column, name in self._counts.items():
            if (units := table.read(row, column, self._units)) is not None:
                found.append({self.resources.need(name, table, column, is_tool=False): units})
        given = [needs for needs in found if needs is not None]
        return {name: units for needs in given for name, units in needs.items()} if given else None

    def _units(self, cell: Cell, column: int) -> int | None:
        return 1 if means(cell, "yes") else 0 if means(cell, "no") else whole_number(self.table, cell, column)

    def _needs(self, cell: Cell, column: int) -> dict[str, int]:
        """From "nozzle, 2 × fitters"."""
        if (cell, column) not in self._known:
            resources, is_tool = self.resources, column == self.table.columns.get("tool")
            text, needs = text_of(cell), {}
            is_nothing = (
                text in DASHES or means(text, "nothing") or text == "0"
            ) and text not in resources.listed.names
            for item in (
                ()
                if is_nothing
                else read_list(
                    text, Lookup(()) if text not in resources.listed.names or "×" in text else resources.listed
                )
            ):
                name, units = item, 1
                first, last = _COUNT_FIRST.fullmatch(item), _COUNT_LAST.fullmatch(item)
                if first and (resources.find(read_name(first[2])) or "×" in item):
                    name, units = read_name(first[2]), int(first[1])
                elif last and not resources.find(item) and resources.find(last[1]):
                    name, units = last[1], int(last[2])
                needs[resources.need(name, self.table, column, is_tool=is_tool)] = units
            self._known[cell, column] = needs
        return self._known[cell, column]
