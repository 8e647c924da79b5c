"""Crews and tools: their sheet, and the columns that say what a job needs."""

import re
from collections import Counter
from collections.abc import Sequence

from cpsched.errors import quoted, suggestion
from cpsched.sheets.cells.names import Lookup, fold, loosely, read_list, read_name
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import DASHES, Cell, Row, text_of
from cpsched.sheets.cells.vocabulary import means, tokens, values, words
from cpsched.sheets.mapping import values as cells
from cpsched.sheets.mapping.context import Context, samples
from cpsched.sheets.mapping.looks import Look, all_look
from cpsched.sheets.mapping.rows import drop_totals
from cpsched.sheets.mapping.table import Column, Table
from cpsched.sheets.problems.machines import Plant, Record, stored_values

_COUNT_FIRST = re.compile(r"([0-9]{1,10}) ?[×x* ] ?(.+)", re.DOTALL)
_COUNT_LAST = re.compile(r"(.+?) ?[×x*:=(] ?([0-9]{1,10})\)?", re.DOTALL)


_SETTERS = {*values("setters"), "setup", "changeover"}
_NAME = ("name", "nombre", "nom", "nome")
_OF_ONE_ROW = ("shift", "hours", "days", "begin", "end", "mount")
_AROUND_A_CREW = re.compile(r"(?i)^(needs|no\.? of|number of) | (needed|required)$")


class Resources:
    """`records` holds those of the problem's document by id."""

    def __init__(self, tables: list[Table], plant: Plant, context: Context) -> None:
        self.records: dict[str, Record] = {}
        self.rows: dict[str, tuple[Table, Row]] = {}
        self.plant, self._needed, self.tools = plant, set[str](), set[str]()
        self._unlisted: dict[str, str] = {}
        self._people: set[str] = set()
        self.other_names: dict[str, str] = {}
        """Of people who are listed by a number."""
        self._context, self._has_column_of_people = context, False
        for table in tables:
            if table.need("resource"):
                self._read(table, table.fields["resource"])
        for name in self.tools:  # "On" only says where it is needed
            column = self.rows[name][0].fields.get("on")
            if self.records[name].get("on") and not (column and column.heading in words("columns.on")):
                plant.fits[name] = self.records[name]["on"]
        self._skills = Lookup(skill for each in self.records.values() for skill in each.get("skills", ()))
        self.listed = Lookup([*self.records, *self._skills.names])

    def _read(self, table: Table, names: Column) -> None:
        drop_totals(table, names)
        are_tools = any(text in words("columns.tool") for text in (names.heading, table.sheet.title))
        are_people = not are_tools and any(x in words("columns.person") for x in (names.heading, table.sheet.title))
        marks = [] if self._context.is_saved else self._claim_marks(table)
        called = [x for x in table.columns if are_people and not x.field and fold(x.heading).endswith(_NAME)]
        for row in table.rows:
            record = stored_values(table, row, timed=False)
            if are_people and "skills" in table.fields:  # somebody without any is not needed everywhere
                record.setdefault("skills", [])
            if are_people and "id" in record:
                record["id"] = self._context.spelt("person", record["id"])
            for key, listed, column in marks:
                record[key] = [*record.get(key, ()), *(listed if column.read(row, cells.flag) else ())]
            if "skills" in record:
                record["skills"] = [*dict.fromkeys(self._context.spelt("skill", each) for each in record["skills"])]
            if record.get("capacity") == 0:
                table.fields["count"].fault(row, "0 is too few. Give 1 or more, or delete the row.")
            if (name := record.get("id")) in self.records:
                self._add_row(self.records[name], record, table, row)
            elif name is not None:
                self.records[name], self.rows[name] = record, (table, row)
                self.tools |= (
                    {name} if are_tools or (table.text(row, "mount") and not self._context.is_saved) else set()
                )
                self.other_names |= {column.text(row): name for column in called}
                self._people |= {name} if are_people and "count" not in table.fields else set()
            elif row[1][names.index] == "":
                names.require(row, "its name")

    def _claim_marks(self, table: Table) -> list[tuple[str, list[str], Column]]:
        """A matrix of who can do what: columns of marks, under machines or under skills."""
        marks = []
        asked = (x for other in self._context.tables for x in other.columns if x.heading in words("columns.skill"))
        wanted = Lookup(text_of(cell) for column in asked if column.table is not table for cell in column.cells)
        for column in table.columns:
            is_free = not column.named and not column.field and (not column.use or not column.cells)
            if is_free and column.heading and (not column.cells or all_look(Look.FLAG, column.cells)):
                if places := None if wanted.get(column.heading) else self.plant.find(column.heading):
                    table.claim(column, table.possible["on"], column.heading)
                    marks.append(("on", places, column))
                elif wanted.get(column.heading) or (wanted.names and "skill" in table.sheet.title.lower()):
                    table.claim(column, table.possible["skills"], column.heading)
                    marks.append(("skills", [column.heading], column))
        return marks

    def _add_row(self, record: Record, more: Record, table: Table, row: Row) -> None:
        """One person may have a row for each machine or skill, or one in each of several sheets."""
        name, lists = record["id"], [key for key in ("on", "skills") if key in more]
        is_other = self.rows[name][0] is not table
        if not (lists or is_other) or any(record.get(key, more[key]) != more[key] for key in more if key not in lists):
            return table.fields["resource"].fault(
                row, f"{quoted(name)} is a duplicate. List each once, with its count."
            )
        record |= more | {key: list(dict.fromkeys([*record.get(key, ()), *more[key]])) for key in lists}
        own = [key for key in _OF_ONE_ROW if table.text(row, key)]
        first, its = self.rows[name]
        if any(first.text(its, key) for key in _OF_ONE_ROW) and any(
            table.text(row, x) != first.text(its, x) for x in own
        ):
            table.fields[own[0]].fault(row, f"row {its[0]} of {first.place} says otherwise. Give it in one of them.")
        elif own:
            self.rows[name] = table, row

    def find(self, name: str) -> str | None:
        """A listed one, in the singular or the plural."""
        name = self.other_names.get(name, name)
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
            if units > 1 and self.find(name) in self._skills.names:
                raise CellError(f"it asks for {units} of a skill. Ask for 1; for a second person, use a second skill.")
            needs[self._need(name, column)] = units
        return needs

    def _need(self, name: str, column: Column) -> str:
        """Its id. Of one that is not listed there is one."""
        if (found := self.find(name)) is None:
            if column.heading in words("columns.person") and self._people:
                raise CellError(f"nobody is called {quoted(name)}. {suggestion(name, self.listed.names)}")
            if column.heading in words("columns.skill"):
                self._needed.update(self._skills.names)
                raise CellError(f"nobody has the skill {quoted(name)}. {suggestion(name, self.listed.names)}")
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
        self._has_column_of_people |= found in self._people and column.heading in words("columns.person")
        if column.field and column.field.name == "tool":
            self.tools.add(found)
        return found

    def read_mounts(self) -> None:
        for name, (table, row) in self.rows.items():
            record = self.records[name]
            record |= stored_values(table, row, timed=True)
            if "mount" in record and (record.get("capacity", 1) > 1 or record.get("during", "both") != "both"):
                cure = 'Give each copy its own row, and leave "During" empty.'
                table.fields["mount"].fault(row, f"it is for a single tool, which is held from its setup on. {cure}")

    def conclude(self, jobs: Sequence[Record]) -> list[Record]:
        """Fill in what the sheet leaves open, now that it is known what the jobs need."""
        crews = []
        self._mind_spelling()
        self._skills_as_machines()
        for name, record in list(self.records.items()):
            titles = [name, self.rows[name][0].sheet.title if name in self.rows else "", *record.get("skills", ())]
            sets_up = any(_SETTERS.intersection(tokens(text)) for text in titles[:2]) or (
                bool(titles[2:]) and all(_SETTERS.intersection(tokens(text)) for text in titles[2:])
            )
            record.setdefault("during", "both" if name in self.tools else "setup" if sets_up else "processing")
            if record.get("on") == []:  # no mark in the matrix
                record["on"] = None
            elif (
                (name not in self._needed or self._is_open(name, jobs))
                and not record.keys() & {"each", "skills"}
                and name not in self.tools
            ):
                crews.append(name)
        for during in dict.fromkeys(self.records[name]["during"] for name in crews):
            self._staff([name for name in crews if self.records[name]["during"] == during], jobs)
        if self.tools and not self.tools & self._needed and self._needed.isdisjoint(self._skills.names):
            table = self.rows[min(self.tools)][0]
            table.context.ask(
                table.place, 'no job needs a tool. Name them in a column "Tool" of the jobs.', table.ignoring()
            )
        return list(self.records.values())

    def _mind_spelling(self) -> None:
        """Somebody whose skill is misspelt would never be picked."""
        needed = self._needed | {self._skills.get(skill) for skill in self.plant.read("skill").values()}
        for table in dict.fromkeys(table for table, _ in self.rows.values() if "skills" in table.fields):
            used, unused = (
                [x for x in self._skills.names if (x in needed) == is_needed] for is_needed in (True, False)
            )
            self._context.mind_spelling(table.fields["skills"].place, used, unused)

    def _is_open(self, name: str, jobs: Sequence[Record]) -> bool:
        """Whether it is a person who is named for some work, while a column of people is empty for other work."""
        if name not in self._people or not self._has_column_of_people:
            return False
        owners = (each for job in jobs for each in job.get("route", [job]) if "needs" in each or "needs" not in job)
        return any(self._people.isdisjoint(each.get("needs", ())) for each in owners)

    def _skills_as_machines(self) -> None:
        """A skill that no job names may be one that machines ask for, or the name of a machine."""
        asked, skilled = self.plant.read("skill"), [x for x in self.records.values() if x.get("skills")]
        for machine, skill in asked.items():
            if not self._skills.get(skill):
                self.plant.fault(machine, "skill", f"nobody has it. {suggestion(skill, self._skills.names)}")
            elif not self._needed.isdisjoint(self._skills.names):
                self.plant.fault(machine, "skill", "the jobs ask for skills too. Give them in one of the two sheets.")
        if not skilled or self._context.is_saved or not self._needed.isdisjoint(self._skills.names):
            return
        places = {
            skill: [x for x in asked if self._skills.get(asked[x]) == skill] if asked else self.plant.find(skill)
            for skill in self._skills.names
        }
        if None in places.values():
            table = self.rows[skilled[0]["id"]][0]
            text = 'nothing needs these skills. Name them in a column "Skill" of the jobs, steps or machines.'
            labels = [column.answer(None, is_introduced=True) for column in table.all("skills")]
            return self._context.ask(table.place, text, [*labels, *table.ignoring()])
        for record in (each for each in self.records.values() if "skills" in each):
            able = [place for skill in record.pop("skills") for place in places[skill] or ()]
            own = self._machines(record.get("on"))
            record["on"] = [name for name in self._machines(able) if name in own] if able else []
            self._people.add(record["id"])

    def _machines(self, places: Sequence[str] | None) -> list[str]:
        found = (name for place in places or self.plant.machines for name in self.plant.machines_at(place))
        return [name for name in dict.fromkeys(found) if places or not self.plant.machines[name].get("unlimited")]

    def _staff(self, crews: list[str], jobs: Sequence[Record]) -> None:
        """Every operation takes one of a crew that no job names. Of several people, it takes any one."""
        records = [self.records[name] for name in crews]
        uses = Counter(machine for record in records for machine in self._machines(record.get("on")))
        way, table = self._context.settings.get("crews", "any"), self.rows[crews[0]][0]
        is_named = not self._people.isdisjoint(self._needed)
        if max(uses.values(), default=0) < 2 and not is_named:
            way = "all"
        elif not self._people.issuperset(crews) or is_named:
            text = f"{'not every' if is_named else 'no'} job names {samples(crews)}. Will any one of them do?"
            only = ("any", "all", "none") if self._people.issuperset(crews) else ("all", "any", "none")
            way = self._context.choose("crews", table.place, text, only=only, more=table.ignoring())
        if way == "none":
            return
        if self._people.issuperset(crews) and (alone := [name for name in self._machines(None) if name not in uses]):
            self._context.note(f"{table.place}: nobody is listed for {samples(alone)}, so work there needs nobody.")
        skill = "setter" if records[0]["during"] == "setup" else "operator"
        while (
            self.listed.get(skill)
            or skill in self.records
            or any(skill in x.get("skills", ()) for x in self.records.values())
        ):
            skill = f"any {skill}"
        for record in records:
            record |= {"each": 1} if way == "all" else {"skills": [skill]}
            if way != "all" and not record.get("on") and len(uses) < len(self.plant.machines):
                record["on"] = self._machines(None)
        for job in jobs if way != "all" else ():
            for owner in (job, *(step for step in job.get("route", ()) if "needs" in step)):
                if owner.get("needs", {}).keys().isdisjoint(crews):
                    owner["needs"] = owner.get("needs", {}) | {skill: 1}
