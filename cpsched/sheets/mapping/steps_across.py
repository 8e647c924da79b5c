"""Routes that are written within one row, unfolded into a row for each step."""

import re
from dataclasses import replace
from typing import NamedTuple

from cpsched.sheets.cells.names import Lookup, fold
from cpsched.sheets.cells.sheet import DASHES, Cell, text_of
from cpsched.sheets.cells.units import measure_of, split_measure, split_unit, time_unit
from cpsched.sheets.cells.vocabulary import DOUBTFUL, LONGEST_HEADING, means, words
from cpsched.sheets.mapping.fields import JOBS
from cpsched.sheets.mapping.headings import match_heading
from cpsched.sheets.mapping.table import Column, Table

_NUMBERED = re.compile(r"([^\d]*?)[ _.#]*(\d{1,3})(?![\d,.]\d|\d)[ _:.-]*(.*)")
_SEPARATORS = [re.compile(each) for each in (r"[-=]{0,2}>|[→⇒»]", ";", r"\s[-–]\s", ",", "[-–]")]
_TIMED = re.compile(r"(.+?)(?:[(\[] ?(\d[^()\[\]]*)[)\]]|[:=] ?(\d.*)| (\d[\d.,]* ?([^\W\d_]+)))")
_EITHER = re.compile(r"(?<=\w\w) ?[/|] ?(?=\w\w)")
_STEP_FIELDS = ("machine", "processing", "setup", "rate", "piece_time", "tool", "min_wait", "max_wait", "wait_after")
_OF_ONE_STEP = ("step", "setup", "fixed_start", "machine", "rate", "piece_time")  # it is open which step they are for
_LONGEST_ROUTE = 2000


class _Unfolded(NamedTuple):
    dropped: set[int]
    headings: list[str]
    """Of the new columns."""
    steps: list[list[list[Cell]]]
    """For each row, the new cells of each step."""


def with_a_row_a_step(table: Table) -> Table:
    """From columns such as "Op 1 machine" and "Op 1 time", or a column "Route". The table itself, if it has neither."""
    if table.context.is_saved or (found := _from_numbered_columns(table) or _from_text(table)) is None:
        return table
    rest = [column for column in table.columns if column.index not in found.dropped]
    fields = {field.name: each for each in rest for rank, field in each.matches(table.possible)[:1] if rank < DOUBTFUL}
    key = fields.get("job") or fields.get("product") or fields.get("family")
    names = [text for row in table.rows if key and (text := key.text(row))]
    if not names or len(set(names)) < len(names) or any(name in fields for name in _OF_ONE_STEP):
        return table
    if total := fields.get("processing"):  # a time beside those of the steps is their sum
        found.dropped.add(total.index)

    def kept(cells: list[Cell]) -> list[Cell]:
        return ["" if column in found.dropped else cell for column, cell in enumerate(cells)]

    rows = [(table.header[0], [*kept(table.header[1]), "Step", *found.headings])]
    for (number, cells), steps in zip(table.rows, found.steps, strict=True):
        own: list[list[Cell]] = [[float(at), *step] for at, step in enumerate(steps, 1)]
        is_total = any(means(cell, "total") for cell in cells)
        rows += [
            (number, [*kept(cells), *step])
            for step in (own or [[""] * (len(found.headings) + 1)])[: 1 if is_total else None]
        ]
    sheet = replace(table.sheet, rows=rows, place=f"{table.place} (with a row for each step)")
    unfolded = Table(sheet, 0, table.context, "jobs" if table.role == "jobs" else "operations", table.named)
    unfolded.possible, unfolded.titles, unfolded.left_out = table.possible, table.titles, table.left_out
    for column in unfolded.columns:
        column.captions = table.columns[column.index].captions if column.index < len(table.columns) else column.captions
        column.unit = column.stated_unit()
    return unfolded


def _heading(column: Column) -> str:
    """With the unit from above or below it, as the new columns have only their headings."""
    unit = next(filter(None, map(measure_of, column.captions)), column.unit)
    is_bare = column.heading and unit and not split_unit(column.heading)[1] and not measure_of(column.heading)
    return f"{column.heading} ({unit})" if is_bare else column.heading


def _open_columns(table: Table) -> list[tuple[int, str]]:
    return [(each.index, _heading(each)) for each in table.columns if each.heading and each.cells and not each.named]


def _field(heading: str) -> str:
    return next((field.name for _, field in match_heading(heading, JOBS)), "")


def _from_numbered_columns(table: Table) -> _Unfolded | None:
    """A step word must show that they are steps: "Machine 1" and "Machine 2" may be alternatives."""
    groups: dict[int, dict[str, int]] = {}
    for column, heading in _open_columns(table):
        parts = _NUMBERED.fullmatch(heading[:LONGEST_HEADING])
        if parts is None:
            continue
        *before, last = re.split(r"[ _]+", parts[1])
        if last in words("columns.step") or last in words("columns.stage"):
            rest = " ".join((*before, parts[3])).strip() or "Machine"
            if _field(rest) in _STEP_FIELDS:
                groups.setdefault(int(parts[2]), {})[rest] = column
    names = list(dict.fromkeys(name for group in groups.values() for name in group))
    fields = [_field(name) for name in names]
    if len(groups) < 2 or len(fields) < 2 or "machine" not in fields or len(set(fields)) < len(fields):
        return None
    steps = []
    for _, cells in table.rows:
        own = ([cells[groups[at][name]] if name in groups[at] else "" for name in names] for at in sorted(groups))
        steps.append([step for step in own if any(cell not in ("", 0, "0", *DASHES) for cell in step)])
    names[fields.index("machine")] = "Machine"
    return _Unfolded({column for group in groups.values() for column in group.values()}, names, steps)


def _from_text(table: Table) -> _Unfolded | None:
    routes = (at for at, text in _open_columns(table) if words("columns.route").rank(split_unit(text)[0]) is not None)
    if (column := next(routes, None)) is None:
        return None
    texts = [text_of(cells[column]) for _, cells in table.rows]
    for separator in _SEPARATORS if max(map(len, texts)) < _LONGEST_ROUTE else ():
        items = [[item.strip() for item in separator.split(text)] if text else [] for text in texts]
        if max(map(len, items)) > 1 and (
            found := _times_in_text(table, column, items)
            or _times_in_a_list(table, column, items)
            or _times_by_machine(table, column, items)
        ):
            return found
    return None


def _times_in_text(table: Table, column: int, routes: list[list[str]]) -> _Unfolded | None:
    """As in "Saw (30) > Mill (1:30)"."""
    steps: list[list[list[Cell]]] = []
    for route in routes:
        steps.append([])
        for parts in map(_TIMED.fullmatch, route):
            if parts is None or (parts[5] and not time_unit(parts[5])) or re.search(r"[(\[:=]", parts[1]):
                return None
            steps[-1].append([_EITHER.sub(", ", parts[1].strip()), parts[2] or parts[3] or parts[4]])
    unit = table.columns[column].unit
    return _Unfolded({column}, ["Machine", f"Processing ({unit})" if unit else "Processing"], steps)


def _times_in_a_list(table: Table, column: int, routes: list[list[str]]) -> _Unfolded | None:
    """As "30; 90" beside "Saw > Mill"."""
    for other, heading in _open_columns(table):
        bare, unit = split_unit(heading)
        if not any(name in JOBS["processing"].words for name in (heading, bare.casefold().removesuffix("s"))):
            continue
        for separator in _SEPARATORS:
            # "1,5" may be one number.
            texts = (text_of(cells[other]) for _, cells in table.rows)
            lists = [[] if re.fullmatch(r"(\d+,\d+)?", text) else separator.split(text) for text in texts]
            if all(not route or len(route) == len(times) for route, times in zip(routes, lists, strict=True)):
                steps: list[list[list[Cell]]] = [
                    [[_EITHER.sub(", ", name), time.strip()] for name, time in zip(route, times, strict=False)]
                    for route, times in zip(routes, lists, strict=True)
                ]
                return _Unfolded({column, other}, ["Machine", f"Processing ({unit})" if unit else "Processing"], steps)
    return None


def _times_by_machine(table: Table, column: int, routes: list[list[str]]) -> _Unfolded | None:
    """The route gives the order of the columns that have times."""
    headings = {each.index: _heading(each) for each in table.columns if fold(each.heading)}
    bare = {split_measure(split_unit(text)[0])[0]: at for at, text in headings.items()}
    bare |= {text: at for at, text in headings.items()}
    known = Lookup(bare)
    places = {name: bare.get(known.get(name) or "") for route in routes for name in route}
    used = sorted({at for at in places.values() if at is not None})
    if None in places.values():
        return None
    steps: list[list[list[Cell]]] = []
    for (_, cells), route in zip(table.rows, routes, strict=True):
        filled = [at for at in used if cells[at] not in ("", 0, "0", *DASHES)]
        if filled != sorted(places[name] or 0 for name in route) and not any(means(cell, "total") for cell in cells):
            return None
        steps.append([[name, *(cells[at] if at == places[name] else "" for at in used)] for name in route])
    return _Unfolded({column, *used}, ["Machine", *(headings[at] for at in used)], steps)
