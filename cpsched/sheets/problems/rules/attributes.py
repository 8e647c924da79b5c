"""The columns, such as colour and resin, that sheets of changeovers go by. A name ties the two, never their cells."""

import re
from collections.abc import Iterable, Sequence

from cpsched.questions import Answer
from cpsched.sheets.cells.names import Lookup, read_name
from cpsched.sheets.cells.sheet import Sheet, text_of
from cpsched.sheets.cells.vocabulary import DOUBTFUL, Words, tokens, value_key, words
from cpsched.sheets.mapping import values
from cpsched.sheets.mapping.context import key_of, setting_answer
from cpsched.sheets.mapping.fields import CHANGEOVERS, JOBS, MACHINES
from cpsched.sheets.mapping.headings import ATTRIBUTE_PREFIX, STATE_PREFIX
from cpsched.sheets.mapping.layout import fullest_row, header_of
from cpsched.sheets.mapping.looks import Look, all_look
from cpsched.sheets.mapping.sources import changeovers_suffix
from cpsched.sheets.mapping.table import IGNORE, Column, Named, Table
from cpsched.sheets.problems.machines import Plant, Record

FAMILY = ""
"""In place of an attribute, for changeovers between jobs or families."""

_FROM = re.compile(r"(?i)(?:from|previous|von|de)[ _]+(.+)|(.+?)[ _]+(?:from|before)")
_CHANGE = re.compile(r"(?i)^change of |[ _]?(?:change(?:over)?s?|wechsel)$")
_CURRENT = Words({}, dict.fromkeys(("current", "last", "initial", "mounted", "now", "state", "aktuelle", "actual"), 0))
_OFFERED = 4


class Attributes:
    def __init__(self, tables: Sequence[Table], plant: Plant) -> None:
        """`tables` are the jobs and their details, before their columns are claimed."""
        self._tables, self._plant, self._context = tables, plant, tables[0].context
        self._found: dict[str, str | None] = {}
        self.of_sheets: dict[str, str | None] = {}
        """What each sheet goes by, if it says."""
        self.columns: dict[str, Column] = {}
        for table in tables:
            for column in table.free_columns():
                is_named = column.named and [field.name for _, field in column.matches(table.possible)] == ["attribute"]
                if is_named or (column.heading.startswith(ATTRIBUTE_PREFIX) and not column.named):
                    table.claim(
                        column, JOBS["attribute"], name := read_name(column.heading.removeprefix(ATTRIBUTE_PREFIX))
                    )
                    self.columns.setdefault(name, column)

    def look_at(self, sheet: Sheet, named: Named) -> None:
        """Claims the columns that a sheet of changeovers names: in its title, its corner or its column "Attribute"."""
        if self._context.is_saved:
            marked = (text for text in map(text_of, sheet.rows[0][1][1:2]) if text.startswith(ATTRIBUTE_PREFIX))
            is_matrix = sheet.rows[0][1][0] == "On"
            self.of_sheets[sheet.name] = next(
                (read_name(x.removeprefix(ATTRIBUTE_PREFIX)) for x in marked if is_matrix), None
            )
            return
        trial = Table(sheet, header_of(sheet, CHANGEOVERS, named), self._context, named=named)
        for column in (x for x in trial.columns if [field.name for _, field in x.matches(CHANGEOVERS)[:1]] == ["by"]):
            for cell in column.cells:
                self.named(text_of(cell))
        headings = [text_of(cell) for cell in sheet.rows[fullest_row(sheet)][1][:4]]
        corners = [x[1] or x[2] for x in map(_FROM.fullmatch, headings) if x] + headings[:1]
        suffix = changeovers_suffix(sheet.title)
        by = self.named(sheet.title) if key_of("attribute", sheet.title) in self._context.settings else None
        if by is None and suffix and not self._plant.places.get(suffix):
            by = self.named(suffix)
        for corner in corners:
            by = self.named(corner, is_corner=True) if by is None else by
        self.of_sheets[sheet.name] = by

    def of_tools(self) -> str | None:
        """The column of tools as an attribute, if their mount times are to be changeovers too."""
        headings = (x.heading for table in self._tables for x in table.columns if _sure_meaning(x) == "tool")
        return self.named(next(headings, "")) if self._context.settings.get("tool changes") == "mount" else None

    def is_in_title(self, sheet: Sheet) -> bool:
        is_stated = key_of("attribute", sheet.title) in self._context.settings
        return self.named(sheet.title if is_stated else changeovers_suffix(sheet.title)) is not None

    def named(self, name: str, *, is_corner: bool = False) -> str | None:
        """The attribute of this name, or FAMILY. None if the jobs have no such column."""
        if self._context.is_saved or name in self.columns:
            return name
        if name not in self._found:
            stated = self._context.settings.get(key_of("attribute", name))
            bare = (stated or _CHANGE.sub("", name)).removeprefix(ATTRIBUTE_PREFIX)
            like = _words(bare)
            open_ = [x for table in self._tables for x in table.columns if x.named != IGNORE and x.heading]
            found = [x for x in open_ if value_key(x.heading.removeprefix(ATTRIBUTE_PREFIX)) == value_key(bare)]
            found = found or [x for x in open_ if like.rank(x.heading, 1) is not None]
            meaning = _sure_meaning(found[0]) if found else ""
            is_family = found and value_key(found[0].heading) == value_key(
                self._context.settings.get("changeovers_by", "")
            )
            if is_family or meaning in ("family", "job") or (is_corner and meaning == "product"):
                return FAMILY
            if is_corner and meaning not in ("", "tool", "attribute", "component"):
                return None
            self._found[name] = self._claim(found) if found and bare else None
        return self._found[name]

    def _claim(self, columns: list[Column]) -> str:
        """A tool, a material in stock or the only column of products keeps that meaning too."""
        name = columns[0].heading.removeprefix(ATTRIBUTE_PREFIX)
        self.columns.setdefault(name, columns[0])
        has_stock = any(table.role in ("stock", "deliveries") for table in self._context.tables)
        for column in columns:
            table, meaning = column.table, _sure_meaning(column)
            table.by_place.setdefault("attribute", {}).setdefault(name, column)
            has_rival = any(_sure_meaning(each) == meaning for each in table.columns if each is not column)
            if not column.named and (not meaning or (meaning == "product" and has_rival and not has_stock)):
                column.use = column.use or JOBS["attribute"].means
        return name

    def answers(self, name: str, cells: Iterable[object] = ()) -> list[Answer]:
        """That what is called so goes by one of the columns: those that hold some of these cells, or any with texts."""
        keys = Lookup(map(str, cells))
        columns = [each for table in self._tables for each in table.columns if each.heading and each.cells]
        columns = [each for each in columns if _sure_meaning(each) not in ("job", "family")]
        if keys.names:
            columns = [x for x in columns if any(keys.get(text_of(cell)) for cell in x.cells[:1000])]
        else:
            is_free = (each for each in columns if not each.field or each.field.name in ("tool", "product", "family"))
            columns = [x for x in is_free if all_look(Look.TEXT, x.cells) and x not in self.columns.values()]
        setting = "attribute " + " ".join(name.replace("=", " ").split())
        return [
            setting_answer(f"it goes by {x.place}", setting, " ".join(x.heading.split())) for x in columns[:_OFFERED]
        ]

    def read_states(self) -> None:
        """From the machines' columns such as "Current colour"."""
        if (table := self._plant.table) is None:
            return
        for column in (each for each in table.columns if not each.field and each.named != IGNORE):
            found = (
                x for x in self.columns if Words(_words(x).ranks, _CURRENT.affixes).rank(column.heading, 1) is not None
            )
            is_spelt_out = column.heading.startswith(STATE_PREFIX)
            if name := read_name(column.heading.removeprefix(STATE_PREFIX)) if is_spelt_out else next(found, ""):
                table.claim(column, MACHINES["state"], name)
        for name, row in self._plant.rows.items():
            machine, columns = self._plant.machines[name], table.by_place.get("state", {}).items()
            filled = ((by, each) for by, each in columns if self._context.is_saved or each.text(row))
            if states := {by: key for by, each in filled if (key := each.read(row, values.name))}:
                machine["state"] = ({"family": machine["state"]} if "state" in machine else {}) | states

    def respell(self, by: str, keys: Iterable[str], operations: Sequence[Record]) -> None:
        """ "White" is "white"."""
        listed = Lookup(keys)
        maps = [each[owner].get("attributes") for each in operations for owner in ("job", "record")]
        for each in (*maps, *(machine.get("state") for machine in self._plant.machines.values())):
            if isinstance(each, dict) and by in each and not self._context.is_saved:
                each[by] = listed.get(each[by]) or self._context.spelt(f"attribute {by}", each[by])


def value_of(operation: Record, by: str) -> str | None:
    value: str | None = operation["record"].get("attributes", {}).get(by) or operation["job"].get("attributes", {}).get(
        by
    )
    return value


def _words(name: str) -> Words:
    bare = "".join(tokens(name))
    return Words(dict.fromkeys((bare, bare.removesuffix("s")), 0), words("columns.job").affixes)


def _sure_meaning(column: Column) -> str:
    if column.field and column.field.name == "attribute":
        return "attribute"
    return next((field.name for rank, field in column.matches(column.table.possible) if rank < DOUBTFUL), "")
