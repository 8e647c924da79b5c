"""The rows of a plan, one for each operation."""

import re
from datetime import datetime
from typing import Any

from cpsched.data.entries import Entry, job_and_step
from cpsched.data.problem import Problem
from cpsched.errors import quoted
from cpsched.limits import MAX_STEPS
from cpsched.sheets.cells.names import Lookup, fold, read_list
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import DASHES, Cell, Row, text_of
from cpsched.sheets.mapping import values
from cpsched.sheets.mapping.context import samples
from cpsched.sheets.mapping.table import Column, Table
from cpsched.sheets.plans.fields import PLAN

_NOT_STARTED = ("notstarted", "notbegun", "notyet", "no")
_QUANTITY = re.compile(r"quantit|qty|menge|cantidad|quantidade|^(pieces|pcs|units|lotsize|ordersize|demand)$")
_LEADING_NUMBER = re.compile(r"\d[\d.,' ]*")


def has_quantity(label: str) -> bool:
    """Whether a label of this name says how much an order is for."""
    return _QUANTITY.search(fold(label)) is not None


def claim_plan(table: Table) -> Table:
    """Each field gets the column with its best heading."""
    matches = ((each.matches(PLAN), each) for each in table.columns)
    best = [(*min(found, key=lambda match: match[0]), column) for found, column in matches if found]
    for _, field, column in sorted(best, key=lambda each: each[0]):
        if field.name == "shown" or field.name not in table.fields:
            table.claim(column, field)
        elif fold(column.heading) == fold(table.fields[field.name].heading):
            table.repeated_heading(column, table.fields[field.name])
    return table


class PlanRows:
    def __init__(self, table: Table, problem: Problem) -> None:
        self._table, self._problem = claim_plan(table), problem
        self._jobs, self._machines = Lookup(x.id for x in problem.jobs), Lookup(x.id for x in problem.machines)
        self._labels = {job.id: job.labels for job in problem.jobs if job.labels}
        labels = {fold(name) for each in self._labels.values() for name in each} | {"startdate", "enddate"}
        free = (each for each in table.free_columns() if each.heading or each.cells)
        others = [
            x.heading or x.letter
            for x in free
            if labels.isdisjoint((fold(x.heading), fold(x.heading).removeprefix("label")))
        ]
        if others:
            table.context.note(f"{table.place}: ignored column{'s' * (len(others) > 1)} {samples(others, 30)}.")

    def entries(self) -> list[Entry]:
        table, fields = self._table, self._table.fields
        if not table.need("job") or (len(self._problem.machines) > 1 and not table.need("machine")):
            return []
        rows = table.rows
        if "position" in fields and not ("start" in fields and fields["start"].cells):
            places = [fields["position"].require(row, "its place in the order") for row in rows]
            rows = [row for _, row in sorted(zip(places, rows, strict=True), key=lambda each: each[0] or 0)]
        elif "start" not in fields and any(isinstance(cell, datetime) for _, cells in rows[:50] for cell in cells):
            table.context.note(
                f'{table.place}: there is no column "Start", so the jobs are timed in the order of the rows.'
            )
        return [entry for row in rows for entry in self._entries(row)]

    def _entries(self, row: Row) -> list[Entry]:
        table, columns = self._table, self._table.fields
        name = columns["job"].require(row, "the job")
        machine = (
            columns["machine"].require(row, "the machine") if "machine" in columns else self._problem.machines[0].id
        )
        fields = self._times(row)
        fields |= {
            each: table.get(row, each) if table.text(row, each) else None for each in ("stage", "family", "setup_from")
        }
        fields["step"] = columns["step"].read(row, _step) if "step" in columns else None
        if name is None or machine is None:
            return []
        fields["machine"], entries = self._machines.get(machine) or machine, []
        if fields["machine"] in self._machines.names:
            fields["stage"] = None  # the machine tells it, and may have been edited
        is_list = "start" not in columns and not self._jobs.get(name)
        for job, step in (
            job_and_step(each, self._jobs.names) for each in (is_list and read_list(name, self._jobs)) or [name]
        ):
            job = self._jobs.get(job) or job
            share = self._share_left(row, job) if fields["time_left"] is None else None
            own: dict[str, Any] = {"job": job, "step": step or fields["step"], "share_left": share}
            entries.append(Entry(**fields | own))
        return entries

    def _times(self, row: Row) -> dict[str, Any]:
        table = self._table
        held = fold(table.text(row, "actual_start")) in _NOT_STARTED
        fields: dict[str, Any] = {"not_started": held}
        for field in ("start", "end", "setup_start", "actual_start", "actual_end"):
            shown = None if held and field == "actual_start" else table.get(row, field)
            fields[field] = None if shown is None else self._exact(row, f"exact_{field.removeprefix('actual_')}", shown)
        return fields | {field: table.get(row, field) for field in ("planned_setup", "time_left", "duration")}

    def _exact(self, row: Row, field: str, shown: float) -> float:
        """Dates are shown to the second. The exact time beside one counts for as long as the date is left alone."""
        exact: float | None = self._table.get(row, field)
        timeline = self._table.context.timeline
        if exact is None or (moment := timeline.on_the_wall(exact)) is None:
            return shown
        return exact if abs(timeline.of_moment(moment) - shown) * timeline.unit_seconds < 0.5 else shown

    def _share_left(self, row: Row, job: str) -> float | None:
        def share(column: Column, cell: Cell) -> float | None:
            if cell in DASHES or job not in self._jobs.names:
                return None
            if not (left := values.number(column, cell)):
                return left
            texts = (text for name, text in self._labels.get(job, {}).items() if has_quantity(name))
            number = next(filter(None, map(_LEADING_NUMBER.match, texts)), None)
            if not (whole := number and _label_number(number[0].strip(), column)):
                cure = "Give the time left instead."
                raise CellError(f'job {quoted(job)} has no label "Quantity" to set this against. {cure}')
            return left / whole

        column = self._table.fields.get("quantity_left")
        found: float | None = column.read(row, share) if column else None
        return found


def _step(column: Column, cell: Cell) -> int | None:
    step = values.number(column, cell)
    if step is not None and (step % 1 or not 1 <= step <= MAX_STEPS):
        raise CellError(f"{quoted(text_of(cell))} is no step. Count a job's steps 1, 2, 3.")
    return None if step is None else int(step)


def _label_number(text: str, column: Column) -> float | None:
    """A label that was a number is written with a point."""
    try:
        return float(text)
    except ValueError:
        return values.bare_number(column, text)
