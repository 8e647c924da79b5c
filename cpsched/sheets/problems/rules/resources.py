"""Crews and tools: their sheet, and the columns that say what a job needs."""

import re
from collections import Counter

from cpsched.errors import quoted, suggestion
from cpsched.sheets.cells.names import Lookup, loosely, read_list, read_name
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import DASHES, Cell, Row, text_of
from cpsched.sheets.cells.vocabulary import means, tokens, values, words
from cpsched.sheets.mapping.context import samples
from cpsched.sheets.mapping.looks import Look, all_look
from cpsched.sheets.mapping.rows import drop_totals
from cpsched.sheets.mapping.table import Column, Table
from cpsched.sheets.problems.machines import Plant, Record, stored_values

_COUNT_FIRST = re.compile(r"([0-9]{1,10}) ?[×x* ] ?(.+)", re.DOTALL)
_COUNT_LAST = re.compile(r"(.+?) ?[×x*:=(] ?([0-9]{1,10})\)?", re.DOTALL)


_AROUND_A_CREW = re.compile(r"(?i)^(needs|no\.? of|number of) | (needed|required)$")


class Resources:
    """`records` holds those of the problem's document by id."""

    def __init__(self, tables: list[Table], plant: Plant) -> None:
        self.records: dict[str, Record] = {}
        self.rows: dict[str, tuple[Table, Row]] = {}
        self.plant, self._needed, self.tools = plant, set[str](), set[str]()
        self._unlisted: dict[str, str] = {}
        for table in tables:
            if table.need("resource"):
                self._read(table, table.fields["resource"])
        self.listed = Lookup(self.records)

    def _read(self, table: Table, names: Column) -> None:
        drop_totals(table, names)
        are_tools = any(text in words("columns.tool") for text in (names.heading, table.sheet.title))
        for row in table.rows:
            record = stored_values(table, row)
            if record.get("capacity") == 0:
                table.fields["count"].fault(row, "0 is too few. Give 1 or more, or delete the row.")
            if (name := record.get("id")) in self.records:
                names.fault(row, f"{quoted(name)} is a duplicate. List each once, with its count.")
            elif name is not None:
                self.records[name], self.rows[name] = record, (table, row)
                self.tools |= {name} if are_tools else set()
            elif row[1][names.index] == "":
                names.require(row, "its name")

    def find(self, name: str) -> str | None:
        """A listed one, in the singular or the plural."""
        return self.listed.get(name) or self.listed.get(name + "s") or self.listed.get(name.removesuffix("s"))

    def claim_counts(self, table: Table) -> None:
        """Columns of numbers that are named like a crew; or "Crew size", if there is just one."""
        for column in table.free_columns() if self.records and not table.context.is_saved else ():
            meaning = next((field.name for _, field in column.matches(table.possible)), "")
            name = self.find(_AROUND_A_CREW.sub("", column.heading))
            if meaning == "needs" and len(self.records) == 1 and all_look(Look.NUMBER, column.cells):
                name = next(iter(self.records))
            is_count = all_look(Look.NUMBER | Look.FLAG, column.cells) and not any(
                map(self.find, map(text_of, column.cells))
            )
            if name and is_count and meaning in ("", "needs", "tool") and (meaning or not column.named):
                table.claim(column, table.possible["needs"], name)
                self._needed.add(name)

    def needs(self, column: Column, cell: Cell) -> dict[str, int]:
        """From "nozzle, 2 × fitters"."""
        text, needs = text_of(cell), {}
        is_none = text in (*DASHES, "0") or means(text, "nothing")
        if is_none and (text not in self.listed.names or (text == "-" and column.context.is_saved)):
            return {}
        for item in read_list(text, Lookup(()) if text not in self.listed.names or "×" in text else self.listed):
            name, units = item, 1
            first, last = _COUNT_FIRST.fullmatch(item), _COUNT_LAST.fullmatch(item)
            if first and (self.find(read_name(first[2])) or "×" in item):
                name, units = read_name(first[2]), int(first[1])
            elif last and not self.find(item) and self.find(last[1]):
                name, units = last[1], int(last[2])
            needs[self._need(name, column)] = units
        return needs

    def _need(self, name: str, column: Column) -> str:
        """Its id. Of one that is not listed there is one."""
        if (found := self.find(name)) is None:
            found = self._unlisted.setdefault(loosely(name), name)
            if found in self.plant.places.names:
                raise CellError(f"a machine or stage is called {quoted(found)} too. Rename one of them.")
            if not self.records.keys() - self.listed.names:
                near = suggestion(name, self.listed.names)
                cure = near if near.startswith("Did") else 'For more, give its count in a sheet "Crews and tools".'
                column.context.note(
                    f"{column.place}: there is one {quoted(found)}, so jobs that need it take turns. {cure}"
                )
            self.records.setdefault(found, {"id": found})
        self._needed.add(found)
        if column.field and column.field.name == "tool":
            self.tools.add(found)
        return found

    def conclude(self) -> list[Record]:
        """Fill in what the sheet leaves open, now that it is known what the jobs need."""
        crews = []
        for name, record in self.records.items():
            sets_up = not {*values("setters"), "setup", "changeover"}.isdisjoint(tokens(name))
            record.setdefault("during", "both" if name in self.tools else "setup" if sets_up else "processing")
            if name not in self._needed and "each" not in record and name not in self.tools:
                record["each"] = 1
                crews.append(name)
        self._ask_about_crews(crews)
        if self.tools and not self.tools & self._needed:
            table = self.rows[min(self.tools)][0]
            table.context.ask(
                table.place, 'no job needs a tool. Name them in a column "Tool" of the jobs.', table.ignoring()
            )
        return list(self.records.values())

    def _ask_about_crews(self, crews: list[str]) -> None:
        """Every operation takes one of a crew that no job names. Several such rows may be people who stand in."""
        uses = Counter[tuple[str, str]]()
        for name in crews:
            record = self.records[name]
            machines = (
                each for place in record.get("on") or self.plant.machines for each in self.plant.machines_at(place)
            )
            uses.update((machine, record["during"]) for machine in set(machines))
        if max(uses.values(), default=0) > 1:
            table = self.rows[crews[0]][0]
            text = f"no job names {samples(crews)}. If any one of them will do, list them as one crew, with its count."
            table.context.choose("crews", table.place, text, more=table.ignoring())
