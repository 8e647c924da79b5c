"""The jobs' releases, due dates, deadlines and fixed starts."""

from datetime import datetime

from cpsched.errors import quoted
from cpsched.sheets.cells.headings import JOBS
from cpsched.sheets.cells.moments import Moments, moments
from cpsched.sheets.cells.table import Row, Table
from cpsched.sheets.cells.vocabulary import words
from cpsched.sheets.problems.machines import Record
from cpsched.sheets.problems.orders.work import WorkColumns
from cpsched.views.wording import OVERDUE


def _hard_flags(table: Table) -> int | None:
    """A column "Hard deadline?" that says yes or no."""
    column = table.columns.get("deadline")
    if column is None or "due" not in table.columns or table.context.is_saved or not table.holds_flags(column):
        return None
    table.uses[table.columns.pop("deadline")] = ("whether the due date is hard", "")
    return column


def _lock_flags(table: Table) -> int | None:
    """A column "Locked" that says yes or no, beside a machine and a start."""
    free, columns = table.open_columns(), table.columns
    locks = [at for at, text in free if words("hints.fixed_start").rank(text) is not None and table.holds_flags(at)]
    starts = [at for at, text in free if words("columns.begin").is_within(text) and table.holds_dates(at)]
    starts = [at for at in starts if not words("hints.past").is_within(table.headings[at])]
    if len(locks) != 1 or len(starts) != 1 or "machine" not in columns or "fixed_start" in columns or "step" in columns:
        return None
    columns["fixed_start"], table.uses[locks[0]] = starts[0], ("whether the start is fixed", "")
    table.claimed.update((*locks, *starts))
    reading = f"a job that is marked here starts exactly at its {quoted(table.headings[starts[0]])}"
    table.note(locks[0], f"{reading}. If it need not, give {table.option('label', locks[0])}.")
    return locks[0]


class Dates:
    def __init__(self, columns: WorkColumns) -> None:
        self.table, self.plant = table, _ = columns.table, columns.plant
        self._is_hard, self._is_locked = _hard_flags(table), _lock_flags(table)
        names = ("release", "due", "deadline", "fixed_start")
        found = (
            moments(table, name, table.matches(JOBS, name), ends_day=name in ("due", "deadline")) for name in names
        )
        self._columns = {name: column for name, column in zip(names, found, strict=True) if column}
        self._on_machines = {name: Moments(table, at) for name, at in columns.by_place["release"].items()}
        self._overdue: list[str] = []

    def release_columns(self) -> list[Moments]:
        return [*filter(None, [self._columns.get("release")]), *self._on_machines.values()]

    def fixed_start(self, row: Row) -> float | None:
        if self._is_locked is not None and not self.table.read(row, self._is_locked, self.table.yes_or_no):
            return None
        return self._columns["fixed_start"].read(row) if "fixed_start" in self._columns else None

    def add_to(self, job: Record, rows: list[Row]) -> None:
        """Of an order in several rows, the first release and the last due date count."""
        for name, column in self._columns.items():
            read = [] if name == "fixed_start" else [(column.read(row), row) for row in rows]
            if times := [(time, row) for time, row in read if time is not None]:
                time, row = (max if column.ends_day else min)(times, key=lambda each: each[0])
                job[name] = max(time, 0)
                if name == "due" and time < 0 and (day := column.date_of(row)):
                    self._overdue.append(job["id"] or "")
                    job["labels"] = {OVERDUE: day.isoformat(" ", "minutes") if isinstance(day, datetime) else str(day)}
        is_hard = self.table.read(rows[0], self._is_hard, self.table.yes_or_no)
        if is_hard and "due" in job:
            job["deadline"] = job["due"]
        own = ((machine, column.read(rows[0])) for machine, column in self._on_machines.items())
        if releases := {machine: max(time, 0) for machine, time in own if time is not None}:
            usual = job.get("release", 0)
            job["release"] = dict.fromkeys(self.plant.machines if usual else (), usual) | releases

    def note_overdue(self) -> None:
        if self._overdue:
            jobs = f"{len(self._overdue)} of the jobs, such as {quoted(self._overdue[0])}"
            self.table.context.findings.note(f"due before the start: {jobs}. Their lateness is counted from the start.")
