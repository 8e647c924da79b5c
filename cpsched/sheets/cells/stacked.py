"""Headers in two rows, made into one."""

from dataclasses import replace

from cpsched.sheets.cells.headings import Headings, find_header, match_heading
from cpsched.sheets.cells.sheet import Cell, Sheet
from cpsched.sheets.cells.table import DASHES, is_unit, text_of
from cpsched.sheets.cells.units import measure_of, split_unit


def with_one_header(sheet: Sheet, headings: Headings, keys: tuple[str, ...]) -> Sheet:
    """The lower row may finish the headings ("Run" and "Hours"), or divide one ("Hours" above "L1" and "L2")."""
    header = find_header(sheet, headings, keys)
    if header is None or len(sheet.rows) < header + 3:
        return sheet
    (_, upper), (number, lower), (_, data) = sheet.rows[header : header + 3]
    lower = ["" if cell == top else cell for top, cell in zip(upper, lower, strict=True)]  # merged over both rows
    words = [cell for cell in lower if cell not in ("", *DASHES)]
    if not words or not all(isinstance(cell, str) and any(map(str.isalpha, cell)) for cell in words):
        return sheet
    tops, subs = [text_of(cell) for cell in upper], [text_of(cell) for cell in lower]
    first = next(column for column, text in enumerate(tops) if text)
    is_above_numbers = any(sub and text_of(cell)[:1].isdecimal() for sub, cell in zip(subs, data, strict=True))
    if subs[first] in ("", *DASHES) and all(map(is_unit, words)):
        return sheet  # a row of units
    if not is_above_numbers or (subs[first] and not _field(f"{tops[first]} {subs[first]}", headings)):
        return sheet
    merged: list[Cell] = []
    group = ""
    for column, (top, sub) in enumerate(zip(tops, subs, strict=True)):
        group = top or group
        is_divided = not top or (tops[column + 1 :][:1] == [""] and subs[column + 1] != "")
        joined = f"{group} {sub}".strip()
        merged.append(top if not sub else _part(group, sub, headings) if is_divided else joined)
    return replace(sheet, rows=[*sheet.rows[:header], (number, merged), *sheet.rows[header + 2 :]])


def _field(heading: str, headings: Headings) -> str | None:
    return (match_heading(heading, headings) or [None])[0]


def _part(group: str, name: str, headings: Headings) -> str:
    """The heading of one of the columns under `group`."""
    if _field(joined := f"{group} {name}", headings) and not measure_of(group):
        return joined
    unit = measure_of(group) or split_unit(group)[1]
    lead = {"setup": "Setup on ", "release": "Release on ", "rate": "Rate on "}.get(_field(group, headings) or "", "")
    return lead + name + (f" ({unit})" if unit and not _field(name, headings) else "")
