"""Finds the table on a sheet: its header, the units above or below that, and its hidden rows."""

from dataclasses import replace
from datetime import date, time, timedelta

from cpsched.sheets.cells.sheet import DASHES, Cell, Sheet, text_of
from cpsched.sheets.cells.units import measure_of, split_unit
from cpsched.sheets.cells.vocabulary import DOUBTFUL, value_key
from cpsched.sheets.mapping.context import Context
from cpsched.sheets.mapping.fields import Fields
from cpsched.sheets.mapping.headings import match_heading
from cpsched.sheets.mapping.looks import is_unit
from cpsched.sheets.mapping.table import Named, Table

HEADER_SEARCH_ROWS = 30


def find_header(sheet: Sheet, fields: Fields, named: Named | None = None) -> int | None:
    """The index of the row with the most known headings."""
    scores = {}
    for index, (_, row) in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        texts = [cell for cell in row[:300] if isinstance(cell, str) and cell]
        ranks = {field.name: rank for text in texts for rank, field in match_heading(text, fields)[:1]}
        ranks |= {text: -1 for text in texts if value_key(text) in (named or ())}
        if ranks:
            is_text = not any(isinstance(cell, date | time | timedelta) for cell in row)
            scores[index] = (len(row) - row.count("") > 1, is_text, len(ranks), -min(ranks.values()))
    return max(scores, key=scores.__getitem__, default=None)


def fullest_row(sheet: Sheet) -> int:
    """Where the headings probably are, if none is known."""
    counts = [len(cells) - cells.count("") for _, cells in sheet.rows[:HEADER_SEARCH_ROWS]]
    least = max(max(counts) - 1, min(max(counts), 2))
    has_empty_corner = max(counts) == len(sheet.rows[0][1]) == 2 and sheet.rows[0][1][0] == ""
    return 0 if has_empty_corner else next(index for index, count in enumerate(counts) if count >= least)


def header_of(sheet: Sheet, fields: Fields, named: Named | None = None) -> int:
    """One known word in a title, or in a row of the data, is no header."""
    header, fullest = find_header(sheet, fields, named), fullest_row(sheet)
    if header is None or header == fullest:
        return fullest
    cells = [cell for cell in sheet.rows[header][1] if cell != ""]
    known = sum(
        bool(match_heading(text_of(cell), fields)) or value_key(text_of(cell)) in (named or ()) for cell in cells
    )
    is_title = header < fullest and len(cells) == 1
    is_data = header > fullest and known == 1 and any(text_of(cell)[0:1].isdecimal() for cell in cells)
    return fullest if is_title or is_data else header


def open_table(
    sheet: Sheet,
    fields: Fields,
    context: Context,
    role: str = "",
    named: Named | None = None,
    header: int | None = None,
) -> Table:
    """The table of a sheet that has rows, with no column claimed yet."""
    header = header_of(sheet, fields, named) if header is None else header
    if "rate" in fields and not context.is_saved:
        sheet = _with_one_header(sheet, header, fields)
    table = Table(sheet, header, context, role, named)
    table.possible = fields
    if not context.is_saved:
        _add_units(table)
    hidden = [number for number, _ in table.rows if number in sheet.hidden]
    if hidden and role:
        rows = f"row {hidden[0]} is" if len(hidden) == 1 else f"{len(hidden):,} rows, from row {hidden[0]}, are"
        if context.choose("hidden rows", table.place, f"{rows} hidden or filtered out. Do they count?") == "skip":
            table.drop(dict.fromkeys(hidden, "hidden"))
    for column in table.columns:
        column.unit = column.stated_unit()
    return table


def _names_unit(cell: Cell) -> bool:
    return isinstance(cell, str) and cell != "" and (cell == "%" or is_unit(cell) or bool(split_unit(cell)[1]))


def _add_units(table: Table) -> None:
    above = table.above[-1][1] if table.above else None
    beside = [above] if above and (above[0] == "" or len(above) - above.count("") > 1) else []
    below = table.rows[0][1] if table.rows[1:] else []
    if below and below[0] in ("", *DASHES) and all(_names_unit(cell) for cell in below if cell not in ("", *DASHES)):
        table.rows = table.rows[1:]
        beside.append(below)
    for cells in beside:
        for column, text in zip(table.columns, map(text_of, cells), strict=True):
            if _names_unit(text):
                column.captions.append(text if split_unit(text)[1] or measure_of(text) else f"in ({text})")


def _with_one_header(sheet: Sheet, header: int, fields: Fields) -> Sheet:
    """The lower row may finish the headings ("Run" and "Hours"), or divide one ("Hours" above "L1" and "L2")."""
    if len(sheet.rows) < header + 3:
        return sheet
    (_, upper), (number, lower), (_, data) = sheet.rows[header : header + 3]
    lower = ["" if cell == top else cell for top, cell in zip(upper, lower, strict=True)]  # merged over both rows
    words = [cell for cell in lower if cell not in ("", *DASHES)]
    if not words or not all(isinstance(cell, str) and any(map(str.isalpha, cell)) for cell in words):
        return sheet
    tops, subs = [text_of(cell) for cell in upper], [text_of(cell) for cell in lower]
    first = next((column for column, text in enumerate(tops) if text), 0)
    is_above_numbers = any(sub and text_of(cell)[:1].isdecimal() for sub, cell in zip(subs, data, strict=True))
    if subs[first] in ("", *DASHES) and all(map(_names_unit, words)):
        return sheet  # a row of units
    if not is_above_numbers or (subs[first] and not _field(f"{tops[first]} {subs[first]}", fields)):
        return sheet
    merged: list[Cell] = []
    group = ""
    for column, (top, sub) in enumerate(zip(tops, subs, strict=True)):
        group = top or group
        is_divided = not top or (tops[column + 1 :][:1] == [""] and subs[column + 1] != "")
        merged.append(top if not sub else _part(group, sub, fields) if is_divided else f"{group} {sub}".strip())
    return replace(sheet, rows=[*sheet.rows[:header], (number, merged), *sheet.rows[header + 2 :]])


def _field(heading: str, fields: Fields) -> str:
    return next((field.name for rank, field in match_heading(heading, fields) if rank < DOUBTFUL), "")


def _part(group: str, name: str, fields: Fields) -> str:
    """The heading of one of the columns under `group`."""
    if _field(joined := f"{group} {name}", fields) and not measure_of(group):
        return joined
    unit = measure_of(group) or split_unit(group)[1]
    lead = {"setup": "Setup on ", "release": "Release on ", "rate": "Rate on "}.get(_field(group, fields), "")
    return lead + name + (f" ({unit})" if unit and not _field(name, fields) else "")
