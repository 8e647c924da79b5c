"""The rows of a plan, one for each operation."""

import re
from datetime import datetime
from typing import Any

from cpsched.data.entries import Entry, job_and_step
from cpsched.data.problem import Problem
from cpsched.errors import quoted
from cpsched.limits import MAX_STEPS
from cpsched.sheets.cells.headings import PLAN
from cpsched.sheets.cells.names import Lookup, fold, read_list
from cpsched.sheets.cells.notation import CellError
from cpsched.sheets.cells.sheet import Cell
from cpsched.sheets.cells.table import DASHES, Row, Table, text_of
from cpsched.sheets.cells.units import split_unit

FURTHER_HEADINGS = {
    **dict.fromkeys(("no", "position", "pos", "sequence", "seq"), "position"),
    "step": "step",
    "setupstart": "setup_start",
    "exactchangeoverstart": "exact_setup_start",
    **dict.fromkeys(("actualstart", "started"), "actual_start"),
    **dict.fromkeys(("actualend", "actualfinish", "ended", "finished"), "actual_end"),
    **dict.fromkeys(("timeleft", "remainingtime", "timeremaining"), "time_left"),
    "quantityleft": "quantity_left",
    "revisedduration": "duration",
    **dict.fromkeys(("machineleftin", "setupfrom"), "setup_from"),
    **dict.fromkeys(("notes", "why", "weight", "mustfinishby", "changeoverfrom", "tardiness", "deadline"), ""),
    **dict.fromkeys(("violations", "changed"), ""),
}
"""Folded, beside those of PLAN; each with its field, or with none if it is only there to be looked at."""

_NOT_STARTED = ("notstarted", "notbegun", "notyet", "no")
_QUANTITY = re.compile(r"quantit|qty|menge|cantidad|quantidade|^(pieces|pcs|units|lotsize|ordersize|demand)$")
_LEADING_NUMBER = re.compile(r"\d[\d.,' ]*")


def has_quantity(label: str) -> bool:
    """Whether a label of this name says how much an order is for."""
    return _QUANTITY.search(fold(label)) is not None


class PlanRows:
    def __init__(self, table: Table, problem: Problem) -> None:
        self._table, self._problem = table, problem
        self._jobs, self._machines = Lookup(x.id for x in problem.jobs), Lookup(x.id for x in problem.machines)
        self._labels = {job.id: job.labels for job in problem.jobs if job.labels}
        self._claim()

    def _claim(self) -> None:
        table, further = self._table, dict[str, int]()
        for column, text in table.free_columns():
            if (name := FURTHER_HEADINGS.get(fold(split_unit(text)[0]))) is not None:
                table.claimed.add(column)
                if name and further.setdefault(name, column) != column:
                    table.repeated_heading(column, further[name])
        table.claim(PLAN)
        table.columns |= further
        labels = {fold(name) for each in self._labels.values() for name in each} | {"startdate", "enddate"}
        table.claimed.update(
            column for column, text in table.free_columns() if {fold(text), fold(text).removeprefix("label")} & labels
        )
        table.note_ignored()

    def entries(self) -> list[Entry]:
        table, columns = self._table, self._table.columns
        if "machine" not in columns and self._machines.names.keys() - {self._problem.machines[0].id}:
            table.context.findings.fault(
                f"{table.sheet.place}, row {table.header[0]}", 'there is no column "Machine". Add it.'
            )
            return []
        rows = table.rows
        if "position" in columns and not any(row[1][columns["start"]] != "" for row in rows if "start" in columns):
            places = [table.require(row, columns["position"], table.number, "its place in the order") for row in rows]
            rows = [row for _, row in sorted(zip(places, rows, strict=True), key=lambda each: each[0] or 0)]
        elif "start" not in columns and any(isinstance(cell, datetime) for _, cells in rows[:50] for cell in cells):
            note = 'there is no column "Start", so the jobs are timed in the order of the rows.'
            table.context.findings.note(f"{table.sheet.place}: {note}")
        return [entry for row in rows for entry in self._entries(row)]

    def _entries(self, row: Row) -> list[Entry]:
        table, columns = self._table, self._table.columns
        name = table.require(row, columns["job"], table.name, "the job")
        machine: str | None = self._problem.machines[0].id
        if "machine" in columns:
            machine = table.require(row, columns["machine"], table.name, "the machine")
        fields = self._times(row)
        for field, convert in (
            ("stage", table.name),
            ("family", table.name),
            ("setup_from", table.name),
            ("step", self._step),
        ):
            fields[field] = (
                None
                if field not in columns or table.is_empty(row, columns[field])
                else table.read(row, columns[field], convert)
            )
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
        table, columns = self._table, self._table.columns
        held = "actual_start" in columns and fold(text_of(row[1][columns["actual_start"]])) in _NOT_STARTED
        fields: dict[str, Any] = {"not_started": held}
        for field in ("start", "end", "setup_start", "actual_start", "actual_end"):
            shown = None if held and field == "actual_start" else table.read(row, columns.get(field), table.moment)
            fields[field] = None if shown is None else self._exact(row, f"exact_{field.removeprefix('actual_')}", shown)
        for field, heading in (("planned_setup", "setup"), ("time_left", "time_left"), ("duration", "duration")):
            fields[field] = table.read(row, columns.get(heading), table.duration)
        return fields

    def _exact(self, row: Row, field: str, shown: float) -> float:
        """Dates are shown to the second. The exact time beside one counts for as long as the date is left alone."""
        table = self._table
        if (exact := table.read(row, table.columns.get(field), table.number)) is None:
            return shown
        timeline = table.context.timeline
        moment = timeline.on_the_wall(exact)
        return exact if moment and abs(timeline.of_moment(moment) - shown) * timeline.unit_seconds < 0.5 else shown

    def _step(self, cell: Cell, column: int) -> int | None:
        step = self._table.number(cell, column)
        if step is not None and (step % 1 or not 1 <= step <= MAX_STEPS):
            raise CellError(f"{quoted(text_of(cell))} is no step. Count a job's steps 1, 2, 3.")
        return None if step is None else int(step)

    def _share_left(self, row: Row, job: str) -> float | None:
        def share(cell: Cell, column: int) -> float | None:
            if cell in DASHES or job not in self._jobs.names:
                return None
            if not (left := self._table.number(cell, column)):
                return left
            texts = (text for name, text in self._labels.get(job, {}).items() if has_quantity(name))
            number = next(filter(None, map(_LEADING_NUMBER.match, texts)), None)
            if not (whole := number and _label_number(number[0].strip(), self._table)):
                raise CellError(
                    f'job {quoted(job)} has no label "Quantity" to set this against. Give the time left instead.'
                )
            return left / whole

        return self._table.read(row, self._table.columns.get("quantity_left"), share)


def _label_number(text: str, table: Table) -> float | None:
    """A label that was a number is written with a point."""
    try:
        return float(text)
    except ValueError:
        return table.context.notation.number(text)
