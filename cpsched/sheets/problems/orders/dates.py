"""The jobs' releases, due dates, deadlines and fixed starts."""

from datetime import datetime

from cpsched.errors import quoted
from cpsched.sheets.cells.headings import JOBS
from cpsched.sheets.cells.moments import Moments, moments
from cpsched.sheets.cells.table import Row
from cpsched.sheets.problems.machines import Record
from cpsched.sheets.problems.orders.work import WorkColumns
from cpsched.views.wording import OVERDUE


class Dates:
    def __init__(self, columns: WorkColumns) -> None:
        self.table, self.plant = table, _ = columns.table, columns.plant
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
        own = ((machine, column.read(rows[0])) for machine, column in self._on_machines.items())
        if releases := {machine: max(time, 0) for machine, time in own if time is not None}:
            usual = job.get("release", 0)
            job["release"] = dict.fromkeys(self.plant.machines if usual else (), usual) | releases

    def note_overdue(self) -> None:
        if self._overdue:
            jobs = f"{len(self._overdue)} of the jobs, such as {quoted(self._overdue[0])}"
            self.table.context.findings.note(f"due before the start: {jobs}. Their lateness is counted from the start.")
