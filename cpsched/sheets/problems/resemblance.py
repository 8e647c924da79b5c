"""What the cells of an unknown sheet have in common with the jobs and the machines."""

from cpsched.sheets.cells.headings import JOBS, fullest_row
from cpsched.sheets.cells.names import loosely
from cpsched.sheets.cells.notation import Notation
from cpsched.sheets.cells.sheet import Sheet
from cpsched.sheets.cells.table import Context, Table, text_of


def trial_table(sheet: Sheet) -> Table:
    return Table(sheet, fullest_row(sheet), Context(Notation(None, None)))


def names_in(table: Table, column: int) -> set[str]:
    """Numbers and dates say nothing, since any two columns may share some."""
    if table.holds_dates(column):
        return set()
    return {loosely(cell) for cell in table.cells(column) if isinstance(cell, str) and any(map(str.isalpha, cell))}


class Resemblance:
    def __init__(self, jobs: Sheet, machines: Sheet | None) -> None:
        table = trial_table(jobs)
        self._headings = [loosely(heading) for heading in table.headings]
        self._names = [names_in(table, column) for column in range(len(table.headings))]
        self._job = next(iter(table.matches(JOBS, "job")), 0)
        self._ids = {loosely(text_of(cell)) for cell in table.cells(self._job)}
        self._machines = names_in(trial_table(machines), 0) if machines and machines.rows else set()

    def lists_machines(self, table: Table) -> bool:
        """Whether its first column has the names that head columns of the jobs."""
        names = names_in(table, 0)
        return len(names) > 1 and all(any(each.startswith(name) for each in self._headings) for name in names)

    def links(self, table: Table, changeovers: Table) -> bool:
        """Whether it has names that the changeovers go by, and that the jobs lack."""
        keys = names_in(changeovers, 0).difference(self._machines, *self._names)
        return any(not keys.isdisjoint(names_in(table, column)) for column in range(len(table.headings)))

    def paired_role(self, table: Table) -> str | None:
        """What a sheet probably holds if two of its columns have the names in one column of the jobs."""
        columns = range(len(table.headings))
        own = [names_in(table, column) for column in columns]
        of_jobs = [at for at in columns if any(loosely(text_of(cell)) in self._ids for cell in table.cells(at))]
        for at, names in enumerate(self._names):
            shared = of_jobs if at == self._job else [column for column in columns if not names.isdisjoint(own[column])]
            if len(shared) > 1 and names.isdisjoint(self._machines):
                has_numbers = any(table.numbers(column) for column in columns if column not in shared)
                return "predecessors" if at == self._job else "changeovers" if has_numbers else "forbidden"
        return None

    def shared_name(self, table: Table) -> str | None:
        """A job, product or machine that it says something about."""
        known = self._machines.union(*self._names)
        cells = (cell for column in range(min(len(table.headings), 2)) for cell in table.cells(column))
        found = (cell for cell in cells if isinstance(cell, str) and loosely(cell) in known)
        return next(found, None) if len(table.headings) > 1 else None
