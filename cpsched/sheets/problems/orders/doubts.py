"""Columns of the jobs that may mean something else than their headings suggest."""

import re
from collections.abc import Iterable

from cpsched.data.fields import plain
from cpsched.errors import quoted
from cpsched.sheets.cells.headings import JOBS
from cpsched.sheets.cells.moments import LIKELY_DAYS
from cpsched.sheets.cells.names import fold
from cpsched.sheets.cells.sheet import Unreadable
from cpsched.sheets.cells.table import Table, text_of
from cpsched.sheets.cells.timeline import dates_spelt_by
from cpsched.sheets.cells.units import amount, amount_in, split_remark
from cpsched.sheets.cells.vocabulary import means, runs_of_words, section, words
from cpsched.sheets.problems.orders.output import number_and_word

_LARGEST_URGENCY, _LARGEST_SAVED_URGENCY = 10, 100
_MEANINGS = {"min_wait": "the least wait before a step", "rank": "a rank, so 1 is the most urgent"}
_ONE_IS_FIRST = re.compile(
    r"\b1\W+(?:is )?(?:the )?(?:high|first|top|most|urgent|hoch|höchst|alt[ao]|haut|m[aá]x)", re.I
)
_HINTS = section("hints")
_RULES = {
    "route": 'Give each step its time, as in "Saw (30) > Mill (45)", or list the steps in a sheet "Operations".',
    "after": "If it lists the jobs to wait for, give {}.",
    "deadline": 'For a hard limit, give the date in a column "Must finish by".',
    "fixed_start": 'To pin a job, give the time in a column "Fixed start", beside its "Machine".',
    "pauses": "If it says whether a job may stop between shifts, give {}.",
    "setup": "If it holds each job's own setup time, give {}.",
    "tool": "If jobs that share one must take turns, give {}.",
    "needs": 'To limit a crew, list it in a sheet "Crews", and give {}.',
    "max_wait": "If it is the longest wait between two steps, give {}.",
    "due": 'For due dates, give dates in a column "Due".',
    "weight": 'For it to count, give numbers in a column "Weight": a larger one is more urgent.',
}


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
    _doubt_release(table)
    _guess_columns(table)


def _doubt_release(table: Table) -> None:
    if (column := table.columns.get("release")) is None or table.units[column] or table.named_as(column):
        return
    if means(table.headings[column], "stock") and any(table.numbers(column)):
        cure = f"If it is a quantity, give {table.option('label', column)}."
        table.note(column, f"read as the time when a job can start. {cure}")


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
    elif "weight" in table.doubtful and not numbers and not any(isinstance(cell, Unreadable) for cell in cells):
        if cells:
            table.note(column, "it is only a label. For it to count, give numbers: a larger one is more urgent.")
        table.release("weight")
    elif "weight" in table.doubtful:
        cure = f"If 1 is the most urgent, give {table.option('rank', column)}."
        table.note(column, f"read as the weight, so a larger number is more urgent. {cure}")


def _guess_columns(table: Table) -> None:
    """Dates and priorities under a longer heading."""
    for column, heading in table.open_columns():
        rest, remark = split_remark(heading)
        dated = _date_field(heading)
        is_rank = rest in JOBS["weight"] and _ONE_IS_FIRST.search(remark) and table.numbers(column)
        if dated and dated not in table.columns and not table.match(column, JOBS) and _may_hold_dates(table, column):
            table.guess(dated, column)
        elif is_rank and table.columns.keys().isdisjoint(("weight", "rank")):
            table.columns["rank"] = column
            table.claimed.add(column)


def _may_hold_dates(table: Table, column: int) -> bool:
    numbers = table.numbers(column)
    return table.holds_dates(column) or (bool(numbers) and all(dates_spelt_by(each, *LIKELY_DAYS) for each in numbers))


def _date_field(heading: str) -> str | None:
    if any(_HINTS[name].is_within(heading) for name in ("deadline", "past")):
        return None
    if JOBS["due"].is_within(heading) or _HINTS["due_date"].is_within(heading):
        return "due"
    return "release" if JOBS["release"].is_within(heading) else None


def doubt_labels(table: Table, machines: Iterable[str]) -> None:
    """Point out the columns that are left, if they may hold a rule."""
    names = {fold(name): name for name in machines if len(name) > 1 and not name.isdecimal()}
    for column, heading in table.open_columns():
        for name, cure in _RULES.items():
            is_hinted = any(each[name].is_within(heading) for each in (JOBS, _HINTS) if name in each)
            if is_hinted and name not in table.columns and not table.match(column, JOBS):
                table.note(
                    column, f"it is only a label. {cure.format(table.option(name.replace('_', ' '), column))}", name
                )
                break
        else:
            if _HINTS["made"].is_within(heading) and JOBS["quantity"].is_within(heading) and any(table.numbers(column)):
                table.note(column, 'it is only a label. To plan only the rest, give that in a column "Open quantity".')
            elif _may_hold_dates(table, column):
                _doubt_dates(table, column)
            elif machine := next((names[run] for run in runs_of_words(heading) if run in names), None):
                cure = f"If it has the times on that machine, or marks the jobs for it, head it {quoted(machine)}."
                table.note(column, f"it is only a label. {cure}", "machine")
            elif table.units[column] and _may_be_setup(table, column):
                table.note(
                    column, f"it is only a label. {_RULES['setup'].format(table.option('setup', column))}", "setup"
                )
            elif "after" not in table.columns and _names_other_jobs(table, column):
                table.note(column, f"it is only a label. {_RULES['after'].format(table.option('after', column))}")


def _may_be_setup(table: Table, column: int) -> bool:
    """A second column of times, whose heading says nothing known."""
    is_other = table.match(column, JOBS) or _HINTS["not_work"].is_within(table.headings[column])
    return (
        "setup" not in table.columns and table.units[column] != "day" and not is_other and bool(table.numbers(column))
    )


def _names_other_jobs(table: Table, column: int) -> bool:
    """Numbers in every row are more likely to be a count."""
    job = table.columns["job"]
    if not set(table.cells(job)).issuperset(table.cells(column)):
        return False
    is_sparse = any(table.is_empty(row, column) for row in table.rows)
    return is_sparse and all(cells[column] != cells[job] for _, cells in table.rows)


def _doubt_dates(table: Table, column: int) -> None:
    if words("columns.begin").is_within(table.headings[column]):
        options = [table.option(name, column) for name in ("release", "fixed start")]
        cure = f"If no job may start earlier, give {options[0]}; if each must start just then, {options[1]}."
        if table.columns.keys().isdisjoint(("release", "fixed_start")):
            table.note(column, f"it is only a label. {cure}", "starts")
    elif table.columns.keys().isdisjoint(("due", "deadline")):
        cure = f"If {quoted(text_of(table.cells(column)[0]))} is one, give {table.option('due', column)}."
        table.note(column, f"it is only a label, and the jobs have no due dates. {cure}", "due")
