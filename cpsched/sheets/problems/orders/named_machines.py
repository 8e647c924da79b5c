"""The columns that name machines; and the machines of a book that does not list them."""

import re
from collections.abc import Iterator

from cpsched.data.natural_order import natural_order
from cpsched.errors import quoted
from cpsched.limits import check_size
from cpsched.sheets.cells.headings import DETAILS, JOBS, match_heading
from cpsched.sheets.cells.names import ANY, Lookup, fold, loosely, read_list
from cpsched.sheets.cells.table import Table, text_of
from cpsched.sheets.cells.units import split_measure, split_remark, time_unit
from cpsched.sheets.cells.vocabulary import means, words
from cpsched.sheets.problems.machines import Plant, named_machines

_NUMBERED = re.compile(r"(.{1,100}?)[ _#-]*+(?:\d+|(?<=[ _-])[A-Z])")
_LISTED = 8


def machines_named_in(jobs: Table, details: list[Table], calendars: list[str]) -> Plant | None:
    """`calendars` holds the names in the sheets of shifts and downtime, which count only if there are no others."""
    found = [name for table in (jobs, *details) for name in (*_in_cells(table), *_in_headings(table))] or calendars
    found = found or _in_a_likely_column(jobs)
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(found):
        spellings.setdefault(loosely(name), name)
    if not (names := sorted(spellings.values(), key=natural_order)):
        return None
    check_size(0, len(names))
    listed = ", ".join(map(quoted, names[:_LISTED])) + (
        f" and {len(names) - _LISTED:,} more" if names[_LISTED:] else ""
    )
    cure = 'For others, or for stages, add a sheet "Machines".'
    jobs.context.findings.note(f"the machines are those that the book names: {listed}. {cure}")
    return named_machines(names)


def listed_names(table: Table, column: int) -> Iterator[str]:
    for text in map(text_of, table.cells(column)):
        if text and text != ANY and not means(text, "all"):
            yield from read_list(text, Lookup(()))


def _in_cells(table: Table) -> Iterator[str]:
    for column in table.matches(JOBS if table.sheet.role == "jobs" else DETAILS, "machine")[:1]:
        for each in (column, *_alternatives(table)):
            yield from listed_names(table, each)


def _in_a_likely_column(jobs: Table) -> list[str]:
    """The one column of names that has a word for a machine within its heading."""
    others = ("hints.not_binding", "hints.alternative", "columns.status", "columns.position", "columns.product")
    found = [
        column
        for column, heading in jobs.open_columns()
        if (words("columns.machine").is_within(heading) or words("hints.machine").rank(heading) is not None)
        and not (jobs.match(column, JOBS) or jobs.numbers(column) or jobs.units[column] or jobs.holds_dates(column))
        and not any(words(other).is_within(heading) for other in others)
        and not any(map(str.isdecimal, heading))
    ]
    if len(found) != 1:
        return []
    jobs.guess("machine", found[0])
    return list(listed_names(jobs, found[0]))


def _alternatives(table: Table) -> list[int]:
    """Columns like "Backup line"."""
    hints, machine = words("hints.alternative"), words("columns.machine")
    return [at for at, heading in table.open_columns() if hints.is_within(heading) and machine.is_within(heading)]


def claim_machine_columns(table: Table, plant: Plant) -> list[int]:
    """Find the column of machines by its cells, if need be. Returns the columns of others that will do."""
    if "machine" not in table.columns and (column := plant.column_in(table)) is not None:
        heading = table.headings[column]
        if words("hints.not_binding").is_within(heading) or words("hints.alternative").is_within(heading):
            table.note(
                column, f"it is not used. If it says where jobs may run, give {table.option('machine', column)}."
            )
        else:
            table.guess("machine", column)
    found = _alternatives(table) if "machine" in table.columns else []
    table.claimed.update(found)
    table.uses.update(dict.fromkeys(found, ("another machine that will do", "")))
    return found


def _in_headings(table: Table) -> Iterator[str]:
    """Headings like "Line 2" or "M3"; in a table of rates, any unknown heading above numbers."""
    headings = JOBS if table.sheet.role == "jobs" else DETAILS
    fields = {match[0] for column, _ in table.free_columns() if (match := table.match(column, headings))}
    is_wide = table.sheet.role == "rates" and fields.isdisjoint(("machine", "processing"))
    for column, heading in table.free_columns():
        rest, remark = split_remark(heading)
        name = rest if heading.endswith((")", "]")) and time_unit(remark) else split_measure(heading)[0]
        has_unit = name != heading
        if not name or table.named_as(column) or any(each.rank(name) is not None for each in headings.values()):
            continue
        numbered = _NUMBERED.fullmatch(name)
        cells = [cell for cell in table.cells(column) if not means(cell, "nothing")]
        is_machine = numbered and (
            fold(numbered[1]) in ("m", "l") or words("columns.machine").rank(numbered[1]) is not None
        )
        are_marks = all(means(text_of(cell), "yes") or means(text_of(cell), "no") for cell in cells)
        is_unknown = not (match_heading(name, headings) if has_unit else table.match(column, headings))
        is_unknown &= not (has_unit and means(name.split()[-1], "output"))
        if ("machine" not in fields and is_machine and (are_marks or table.has_digits(column))) or (
            is_wide and is_unknown and cells and (are_marks or all(text_of(cell)[:1].isdecimal() for cell in cells))
        ):
            yield name
