"""The one question about every column and sheet that has no certain meaning, and could change the plan."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from cpsched.errors import InputError
from cpsched.questions import Answer, Option
from cpsched.sheets.cells import weeks
from cpsched.sheets.cells.names import loosely
from cpsched.sheets.cells.sheet import Cell, Sheet, text_of
from cpsched.sheets.cells.vocabulary import means, tokens, words
from cpsched.sheets.mapping.context import Context, samples
from cpsched.sheets.mapping.doubts import has_a_use
from cpsched.sheets.mapping.fields import Field, Kind
from cpsched.sheets.mapping.layout import fullest_row
from cpsched.sheets.mapping.looks import Look, all_look, fits, holds_dates, look_of
from cpsched.sheets.mapping.sources import Book, likely_roles
from cpsched.sheets.mapping.table import IGNORE, LABEL, Column, Table

_CELLS_TRIED = 1000
_FEW = 12  # different values, of a column of codes
_LISTED, _MEANINGS_OFFERED = 40, 3
_WORD = re.compile(r"(?<!\S)[^\W\d_]{2,}\b")
_BETWEEN_NAMES = re.compile(r"[,;/>|+()]|\s-\s")
_NAMING = (Kind.NAME, Kind.PLACES, Kind.NEEDS)
_NAMED_AS = {"job": "after successor", "from": "family state", "family": "family state makes", "machine": "machine on"}
_BY_LOOK = {
    "dates": "due release deadline available date begin end valid_to",
    "numbers": "quantity weight processing count efficiency setup time duration",
    "flags": "done pauses in_use allowed optional outside",
    "texts": "family tool product during held_until",
}


def ask_about_others(book: Book, context: Context, jobs: set[str]) -> None:
    """Call it last, when every table has claimed what it can."""
    names = _Names(context, jobs)
    lines: list[str] = []
    harmless: list[Option] = []
    meanings: list[Answer] = []
    for table in context.tables:
        for column in table.free_columns():
            is_open = not _is_free_text(column, names)
            column.use = "not known" if is_open and "other columns" not in context.settings else LABEL
            if is_open:
                unfit = [field for _, field in column.matches(table.possible) if not fits(field.kind, column.cells)]
                lines.append(f"{column.place}: {column.samples}" + "".join(f" cannot be {x.means}" for x in unfit[:1]))
                harmless.append(column.option(LABEL))
                likely = [] if unfit else _likely_fields(column, names)
                meanings += (column.answer(each, is_introduced=True) for each in likely)
        if _has_a_table_above(table):
            lines.append(f"{table.place}, rows {table.above[0][0]} to {table.above[-1][0]}: a table above the headings")
            harmless.append(Option("setting", "other columns", "labels"))
    columns = len(lines)
    for name, (place, sheet) in book.unknown().items() if "other columns" not in context.settings else ():
        if isinstance(sheet, InputError) or _could_count(sheet, names):
            top = "it cannot be read" if isinstance(sheet, InputError) else samples(_headings(sheet), 6)
            lines.append(f"{place}: {top}")
            harmless.append(Option("sheet", IGNORE, name))
            roles = [] if isinstance(sheet, InputError) else likely_roles(sheet, book)[:_MEANINGS_OFFERED]
            meanings += (
                Answer(f"{place} holds the {role.replace('_', ' ')}", (Option("sheet", role, name),)) for role in roles
            )
    if lines and "other columns" not in context.settings:
        listed = "".join(f"\n    {line}" for line in lines[:_LISTED])
        more = f"\n    and {len(lines) - _LISTED:,} more" if lines[_LISTED:] else ""
        sweeping = Option("setting", "other columns", "labels")
        labels = Answer("no: keep the columns as labels, and ignore the sheets", (sweeping,), in_full=tuple(harmless))
        context.ask("", f"do any of these change the plan?{listed}{more}", [labels, *meanings[: 3 * _LISTED]], "others")
        if lines[columns:] and "others" in context.questions:  # a sheet may hold what the other questions ask for
            context.questions = {"others": context.questions["others"]} | context.questions


class _Names:
    """What the book calls its jobs, products, families, machines and tools."""

    def __init__(self, context: Context, jobs: set[str]) -> None:
        self._context, self._jobs = context, jobs
        self._kinds: dict[str, str] | None = None

    def field_of(self, text: str) -> str | None:
        if self._kinds is None:
            self._kinds = dict(self._named()) | dict.fromkeys(map(loosely, self._jobs), "job")
        parts = (text, *_BETWEEN_NAMES.split(text[:300]), *(text.split() if len(text) < 40 and " " in text else ()))
        exact = (self._kinds.get(loosely(part)) for part in parts if part == text or len(part.strip()) > 1)
        return next(filter(None, exact), None)

    def _named(self) -> Iterator[tuple[str, str]]:
        for table in self._context.tables:
            for column in table.columns:
                if column.field and column.field.kind in _NAMING and table.role != "settings":
                    yield from ((loosely(text_of(cell)), column.field.name) for cell in column.cells)
            for name, columns in table.by_place.items():
                yield from ((loosely(place), "tool" if name == "needs" else "machine") for place in columns)


def _is_free_text(column: Column, names: _Names) -> bool:
    """Prose, or codes that hardly repeat, with nothing in them that the book or the vocabulary knows."""
    cells = column.cells[:_CELLS_TRIED]
    texts = [cell for cell in cells if isinstance(cell, str) and look_of(cell) == Look.TEXT]
    filled = sum(column.text(row) != "" for row in column.table.rows)
    is_varied = 2 * len(column.cells) > filled if len(cells) > _FEW else len(cells) == filled
    is_prose = 2 * sum(len(_WORD.findall(text[:300])) > 1 for text in texts) > len(texts)
    if len(texts) < len(cells) or not is_varied or not (is_prose or len(cells) == filled > _FEW):
        return not cells
    return not (column.matches(column.table.possible) or all(map(_is_term, texts)) or any(map(names.field_of, texts)))


def _is_term(text: str) -> bool:
    is_status = means(text, "finished") or means(text, "open")
    return is_status or weeks.weekday(text[:3]) is not None or fits(Kind.ACTIVITY, [text]) or fits(Kind.RANK, [text])


def _likely_fields(column: Column, names: _Names) -> list[Field]:
    table, cells = column.table, column.cells
    look = "dates" if holds_dates(cells) else "flags" if all_look(Look.FLAG, cells) else "texts"
    look = "numbers" if all_look(Look.NUMBER | Look.LENGTH | Look.AMOUNT, cells) else look
    named = Counter(filter(None, (names.field_of(text_of(cell)) for cell in cells[:50]))) if look == "texts" else {}
    likely = [name for each in named for name in _NAMED_AS.get(each, each).split()]
    likely += ["status"] * any(means(cell, "finished") or means(cell, "open") for cell in cells[:50])
    likely += [name for name, field in table.possible.items() if field.words.is_within(column.heading)]
    own = {word for word in tokens(column.heading[:200]) if len(word) > 4}
    likely += [name for name, field in table.possible.items() if not own.isdisjoint(tokens(field.heading))]
    likely += _BY_LOOK[look].split()
    fields = (table.possible[name] for name in dict.fromkeys(likely) if name in table.possible)
    free = (field for field in fields if field.repeats or field.name not in table.fields)
    suited = (field for field in free if (look == "texts" or field.kind not in (*_NAMING, Kind.TEXT, Kind.JOBS)))
    return [field for field in suited if fits(field.kind, cells) and has_a_use(column, field)][:_MEANINGS_OFFERED]


def _has_a_table_above(table: Table) -> bool:
    def is_data(cells: Sequence[Cell]) -> bool:
        return len(cells) - cells.count("") > 1 and any(text_of(cell)[:1].isdecimal() for cell in cells)

    return sum(is_data(cells) for _, cells in table.above) > 2


def _headings(sheet: Sheet) -> list[Cell]:
    return [cell for cell in sheet.rows[fullest_row(sheet)][1] if cell != ""]


def _could_count(sheet: Sheet, names: _Names) -> bool:
    """Whether it holds more than lines of prose, or than what a sheet such as "Customers" has to hold."""
    rows = [[cell for cell in cells if cell != ""] for _, cells in sheet.rows[:_CELLS_TRIED]]
    if sheet.title in words("labels.sheets"):
        is_table = sum(len(cells) > 1 for cells in rows) > 1
        texts = [cell for cells in rows for cell in cells if isinstance(cell, str) and not cell.isdecimal()]
        has_numbers = any(text_of(cell)[:1].isdecimal() for cells in rows for cell in cells)
        return is_table and has_numbers and any(names.field_of(text) for text in texts if len(text) < 40)
    return any(len(cells) > 1 or len(text_of(cells[0]).split()) < 3 or look_of(cells[0]) != Look.TEXT for cells in rows)
