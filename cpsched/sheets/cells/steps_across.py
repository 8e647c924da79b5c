"""Routes that are written within one row, unfolded into a row for each step."""

import re
from dataclasses import replace
from typing import NamedTuple

from cpsched.sheets.cells.headings import Headings, find_header, match_heading
from cpsched.sheets.cells.names import Lookup, fold
from cpsched.sheets.cells.notation import Notation
from cpsched.sheets.cells.sheet import Cell, Sheet
from cpsched.sheets.cells.table import DASHES, Context, Table, text_of
from cpsched.sheets.cells.units import measure_of, split_measure, split_unit, time_unit
from cpsched.sheets.cells.vocabulary import LONGEST_HEADING, means, words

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


def with_a_row_a_step(sheet: Sheet, headings: Headings, keys: tuple[str, ...]) -> Sheet:
    """From columns such as "Op 1 machine" and "Op 1 time", or a column "Route". The sheet itself, if it has neither."""
    if (header := find_header(sheet, headings, keys)) is None:
        return sheet
    table = Table(sheet, header, Context(Notation(None, None)))
    _move_units_into_headings(table)
    if (found := _from_numbered_columns(table, headings) or _from_text(table, headings)) is None:
        return sheet
    table.claimed.update(found.dropped)
    table.claim(headings)
    key = next((table.columns[name] for name in keys if name in table.columns), None)
    names = [] if key is None else [cells[key] for _, cells in table.rows if cells[key] != ""]
    if not names or len(set(names)) < len(names) or any(name in table.columns for name in _OF_ONE_STEP):
        return sheet

    def kept(cells: list[Cell]) -> list[Cell]:
        return ["" if column in found.dropped else cell for column, cell in enumerate(cells)]

    # A time beside those of the steps is their sum.
    if (total := table.columns.get("processing")) is not None:
        found.dropped.add(total)
    empty: list[Cell] = [""] * (len(found.headings) + 1)
    rows = [(number, [*cells, *empty]) for number, cells in sheet.rows[:header]]
    rows.append((table.header[0], [*kept(table.header[1]), "Step", *found.headings]))
    rows += [(number, [*kept(cells), *empty]) for number, cells in sheet.rows if number in dict(table.left_out)]
    for (number, cells), steps in zip(table.rows, found.steps, strict=True):
        own: list[list[Cell]] = [[float(at), *step] for at, step in enumerate(steps, 1)]
        rows += [(number, [*kept(cells), *step]) for step in own or [empty]]
    return replace(sheet, rows=rows, place=f"{sheet.place} (with a row for each step)")


def _move_units_into_headings(table: Table) -> None:
    """Those above or below a heading, as the new columns have only their headings."""
    for column, heading in enumerate(table.headings):
        unit = next(filter(None, map(measure_of, table.captions[column])), table.units[column])
        if heading and unit and not split_unit(heading)[1] and not measure_of(heading):
            table.headings[column] = f"{heading} ({unit})"


def _from_numbered_columns(table: Table, headings: Headings) -> _Unfolded | None:
    """A step word must show that they are steps: "Machine 1" and "Machine 2" may be alternatives."""
    groups: dict[int, dict[str, int]] = {}
    for column, heading in table.open_columns():
        parts = _NUMBERED.fullmatch(heading[:LONGEST_HEADING])
        if parts is None:
            continue
        *before, last = re.split(r"[ _]+", parts[1])
        if last in words("columns.step") or last in words("columns.stage"):
            rest = " ".join((*before, parts[3])).strip() or "Machine"
            if (match_heading(rest, headings) or [""])[0] in _STEP_FIELDS:
                groups.setdefault(int(parts[2]), {})[rest] = column
    names = list(dict.fromkeys(name for group in groups.values() for name in group))
    fields = [(match_heading(name, headings) or [""])[0] for name in names]
    if len(groups) < 2 or len(fields) < 2 or "machine" not in fields or len(set(fields)) < len(fields):
        return None
    steps = []
    for _, cells in table.rows:
        own = ([cells[groups[at][name]] if name in groups[at] else "" for name in names] for at in sorted(groups))
        steps.append([step for step in own if any(cell not in ("", 0, "0", *DASHES) for cell in step)])
    names[fields.index("machine")] = "Machine"
    return _Unfolded({column for group in groups.values() for column in group.values()}, names, steps)


def _from_text(table: Table, headings: Headings) -> _Unfolded | None:
    routes = (at for at, text in table.open_columns() if words("hints.route").rank(split_unit(text)[0]) is not None)
    if (column := next(routes, None)) is None:
        return None
    texts = [text_of(cells[column]) for _, cells in table.rows]
    for separator in _SEPARATORS if max(map(len, texts)) < _LONGEST_ROUTE else ():
        items = [[item.strip() for item in separator.split(text)] if text else [] for text in texts]
        if max(map(len, items)) > 1 and (
            found := _times_in_text(table, column, items)
            or _times_in_a_list(table, column, items, headings)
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
    unit = table.units[column]
    return _Unfolded({column}, ["Machine", f"Processing ({unit})" if unit else "Processing"], steps)


def _times_in_a_list(table: Table, column: int, routes: list[list[str]], headings: Headings) -> _Unfolded | None:
    """As "30; 90" beside "Saw > Mill"."""
    for other, heading in table.open_columns():
        bare, unit = split_unit(heading)
        if not any(name in headings["processing"] for name in (heading, bare.casefold().removesuffix("s"))):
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
    bare = {split_measure(split_unit(text)[0])[0]: at for at, text in table.free_columns() if fold(text)}
    bare |= {text: at for at, text in table.free_columns() if fold(text)}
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
    return _Unfolded({column, *used}, ["Machine", *(table.headings[at] for at in used)], steps)
