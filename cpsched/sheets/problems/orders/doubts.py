"""Columns of the jobs that may mean something else than their headings suggest."""

from cpsched.data.fields import plain
from cpsched.errors import quoted
from cpsched.sheets.cells.table import Table, text_of
from cpsched.sheets.cells.units import amount, amount_in, split_remark
from cpsched.sheets.cells.vocabulary import means
from cpsched.sheets.problems.orders.output import number_and_word

_LARGEST_URGENCY, _LARGEST_SAVED_URGENCY = 10, 100
_MEANINGS = {"min_wait": "the least wait before a step", "rank": "a rank, so 1 is the most urgent"}


def doubt_columns(table: Table) -> None:
    """Let go of those whose cells show it, and point out the rest."""
    _doubt_weight(table)
    for name in sorted(table.doubtful - {"job", "weight", "rate", "piece_time"}):
        column = table.columns[name]
        if name != "family" and not table.has_digits(column):
            table.release(name)  # a delivery by "truck"
        else:
            meaning = _MEANINGS.get(name, f'"{name.title()}"')
            table.note(column, f"read as {meaning}. If it is not, give {table.option('label', column)}.")
    states = table.cells(table.columns["status"]) if "status" in table.columns else []
    if finished := next((cell for cell in states if means(cell, "finished")), None):
        note = f"it is only a label, so jobs that are {quoted(finished)} are planned too. To avoid that, delete them."
        table.note(table.columns["status"], note)
    _doubt_unknown_dates(table)


def _doubt_weight(table: Table) -> None:
    if (column := table.columns.get("weight")) is None or table.named_as(column):
        return
    heading, cells, numbers = table.headings[column], table.cells(column), table.numbers(column)
    units = [*map(amount_in, table.captions[column]), *(amount(number_and_word(cell)[1]) for cell in cells[:100])]
    may_be_mass = means(heading, "mass") or means(split_remark(heading)[0], "mass")
    is_saved = table.context.is_saved
    is_unusual = any(each > (_LARGEST_SAVED_URGENCY if is_saved else _LARGEST_URGENCY) for each in numbers)
    is_unusual |= not is_saved and any(each > 1 and each % 0.5 for each in numbers)
    if (unit := next(filter(None, units), None)) or (may_be_mass and is_unusual and "weight" in table.doubtful):
        mass = f"a mass in {unit.word}" if unit else "a mass, as in kg"
        table.note(column, f"read as {mass}, and no urgency. If it is one, give {table.option('weight', column)}.")
        table.release("weight")
        if "quantity" not in table.columns:
            table.columns["quantity"] = column
            table.claimed.add(column)
    elif may_be_mass and (is_unusual or "weight" in table.doubtful):
        reading = f"read as urgency, so a job of {plain(max(numbers, default=1)):,} counts that many times"
        table.note(column, f"{reading}. If it is a mass, as in kg, give {table.option('label', column)}.")
    elif "weight" in table.doubtful and not table.has_digits(column):
        if cells:
            table.note(column, "it is only a label. For it to count, give numbers: a larger one is more urgent.")
        table.release("weight")
    elif "weight" in table.doubtful:
        cure = f"If 1 is the most urgent, give {table.option('rank', column)}."
        table.note(column, f"read as the weight, so a larger number is more urgent. {cure}")


def _doubt_unknown_dates(table: Table) -> None:
    """Without due dates, a column of dates under an unknown heading may well hold them."""
    if "due" in table.columns or "deadline" in table.columns:
        return
    for column, heading in table.free_columns():
        cell = next((cells[column] for _, cells in table.rows if cells[column] != ""), "")
        if heading and not table.named_as(column) and not heading.startswith("Label") and table.looks_like_date(cell):
            cure = f"If {quoted(text_of(cell))} is one, give {table.option('due', column)}."
            return table.note(column, f"it is only a label, and the jobs have no due dates. {cure}")
