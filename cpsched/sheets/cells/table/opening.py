"""Finds the table on a sheet."""

from dataclasses import replace

from cpsched.sheets.cells.headings import Headings, find_header, fullest_row
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.sheet import Sheet
from cpsched.sheets.cells.table.columns import Context, Table
from cpsched.sheets.cells.units import split_unit
from cpsched.sheets.cells.vocabulary import tokens, words


def _named_by_first_column(sheet: Sheet, headings: Headings, context: Context) -> Table | None:
    """If its cells all differ, and something shows that the row above them is one of headings."""
    if not sheet.rows or sheet.role not in ("jobs", "machines"):
        return None
    wanted, header = next(iter(headings)), fullest_row(sheet)
    trial = Table(sheet, header, Context(context.notation))
    column = next((at for at in range(len(trial.headings)) if trial.cells(at)), 0)
    heading = dict(trial.open_columns()).get(column, "")
    names = [cells[column] for _, cells in trial.rows if cells[column] != ""]
    if not fold(heading) or len(set(names)) < len(names) or (trial.match(column, headings) or ["step"])[0] != "step":
        return None
    is_header = any(trial.match(other, headings) for other, _ in trial.open_columns() if other != column)
    is_header |= wanted == "job" and any(trial.numbers(at) for at, text in trial.open_columns() if text[0].isalpha())
    is_header |= words("affixes.identifier").rank(tokens(heading)[-1]) is not None and len(tokens(heading)) > 1
    if (
        not (is_header or fold(heading) in (fold(sheet.name), fold(sheet.name)[:-1]))
        or split_unit(heading)[1]
        or trial.holds_dates(column)
    ):
        return None
    cure = f"If another column has their names, give {trial.option(wanted)}."
    context.findings.note(f"{sheet.place}: the {wanted}s are named after {trial.column_place(column)}. {cure}")
    return Table(replace(sheet, named={**sheet.named, fold(heading): wanted}), header, context)


def open_table(sheet: Sheet, headings: Headings, context: Context) -> Table | None:
    """The table under the header row, with no column claimed yet; None, and a fault, if there is no such row."""
    header = find_header(sheet, headings)
    if header is not None:
        return Table(sheet, header, context)
    wanted = next(iter(headings))
    if wanted in ("job", "machine") and (table := _named_by_first_column(sheet, headings, context)):
        return table
    fault = f'there is no column "{wanted.capitalize()}". Put a row of headings above the data'
    if sheet.rows:
        Table(sheet, fullest_row(sheet), context).lacks(fault, wanted)
    else:
        context.findings.fault(sheet.place, f"{fault}.")
    return None
