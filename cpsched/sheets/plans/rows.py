"""The rows of a plan, one for each operation."""

import math
import re
from datetime import datetime, time, timedelta
from fractions import Fraction
from functools import partial
from typing import Any

from pydantic import TypeAdapter, ValidationError

from cpsched.data.calendars import OpenTime
from cpsched.data.decimals import Exact, simplest
from cpsched.data.entries import Entry, Plan, job_and_step
from cpsched.data.fields import Name, State
from cpsched.data.problem import SECONDS_PER_UNIT, Machine, Problem
from cpsched.data.routes import Routes
from cpsched.errors import quoted
from cpsched.limits import MAX_STEPS
from cpsched.sheets.cells.names import Lookup, fold, read_list
from cpsched.sheets.cells.notation import CellError, time_of_day
from cpsched.sheets.cells.sheet import DASHES, Cell, Row, text_of
from cpsched.sheets.mapping import values
from cpsched.sheets.mapping.context import Convert, samples
from cpsched.sheets.mapping.fields import Kind
from cpsched.sheets.mapping.headings import quantity_named
from cpsched.sheets.mapping.table import Column, Table
from cpsched.sheets.plans.decisions import Decisions
from cpsched.sheets.plans.fields import PLAN
from cpsched.views.parts import QUANTITY

_NOT_STARTED = ("notstarted", "notbegun", "notyet", "no")
_STATES, _NAMES = TypeAdapter(dict[Name, State]), TypeAdapter(dict[Name, Name])
_AROUND_A_SHIFT = timedelta(hours=3)  # in which work may really have been done
_LEADING_NUMBER = re.compile(r"\d[\d.,' ]*")


def has_quantity(label: str) -> bool:
    """Whether a label of this name says how much an order is for."""
    return bool(QUANTITY.search(fold(label)) or quantity_named(label))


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
    def __init__(self, table: Table, problem: Problem, summary: Table | None = None) -> None:
        self._table, self._problem, self._facts = claim_plan(table), problem, summary or table
        self._routes = Routes(problem)
        # The plan may count in another unit, and from another start, than today's problem.
        unit = table.fields["planned_setup"].unit if "planned_setup" in table.fields and problem.known_unit else None
        for column in (*table.fields.values(), *self._facts.fields.values()):
            if column.field and column.field.kind is Kind.MOMENT:
                column.unit = column.unit or unit
        self._factor = Fraction(SECONDS_PER_UNIT[unit], problem.unit_seconds) if unit else 1
        origin = (summary and problem.start and summary.get(summary.rows[0], "start")) or 0
        self._origin = Fraction(round(origin * problem.unit_seconds), problem.unit_seconds)
        self._jobs, self._machines = Lookup(x.id for x in problem.jobs), Lookup(x.id for x in problem.machines)
        self._decisions = Decisions(table, problem, lambda time: float(simplest(time) * self._factor + self._origin))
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

    def plan(self) -> Plan:
        plan = Plan(self._rows(), self._fact("now"), self._decisions.overtime())
        plan.left_in = self._fact("left_in", partial(_map, _STATES)) or {}
        plan.tools_at = self._fact("tools_at", partial(_map, _NAMES)) or {}
        return plan

    def _fact(self, name: str, convert: Convert | None = None) -> Any:
        column = self._facts.fields.get(name)
        found = (column.read(row, convert) for row in self._facts.rows) if column else ()
        return next((each for each in found if each is not None), None)

    def _rows(self) -> list[Entry]:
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
        fields = self._times(row, self._routes.machines.get(self._machines.get(machine or "") or ""))
        fields |= {
            each: table.get(row, each) if table.text(row, each) else None for each in ("stage", "family", "setup_from")
        }
        for each in ("setup_from", "tools_from", "attributes"):
            if table.text(row, each).startswith("{"):
                fields[each] = columns[each].read(row, partial(_map, _NAMES))
        fields["step"] = columns["step"].read(row, _step) if "step" in columns else None
        fields |= self._decisions.of(row)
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

    def _times(self, row: Row, machine: Machine | None) -> dict[str, Any]:
        table = self._table
        held = fold(table.text(row, "actual_start")) in _NOT_STARTED
        fields: dict[str, Any] = {"not_started": held}
        for field in ("start", "end", "setup_start", "actual_start", "actual_end"):
            if field.startswith("actual") and (clock := self._time_of_day(row, field)) is not None:
                fields[field] = table.fields[field].read(row, partial(self._on_its_day, clock, fields, machine))
                continue
            shown = None if held and field == "actual_start" else table.get(row, field)
            fields[field] = None if shown is None else self._exact(row, f"exact_{field.removeprefix('actual_')}", shown)
        return fields | {field: table.get(row, field) for field in ("planned_setup", "time_left", "duration")}

    def _time_of_day(self, row: Row, field: str) -> timedelta | None:
        """In a plan with dates. A plain number stays one."""
        if (column := self._table.fields.get(field)) is None or self._problem.start is None:
            return None
        if isinstance(cell := column.cell(row), datetime) and cell.year <= 1900:  # typed into a cell for dates
            return time_of_day(cell.time())
        return time_of_day(cell) if values.bare_number(column, cell) is None else None

    def _on_its_day(
        self, clock: timedelta, times: dict[str, Any], machine: Machine | None, column: Column, cell: Cell
    ) -> float:
        """The day that brings it nearest to the plan, in open time. Work is more often late than early."""
        timeline, is_end = column.context.timeline, column is self._table.fields.get("actual_end")
        began = times["start"] if times.get("actual_start") is None else times["actual_start"]
        planned = times["end"] if is_end and times["end"] is not None else times["start"]
        if is_end and began is not None:
            planned = began if planned is None or times["start"] is None else planned + began - times["start"]
        if planned is None or (moment := timeline.on_the_wall(planned)) is None:
            raise CellError(
                f"{quoted(text_of(cell))} is a time of day, and the row has no start to tell the day. Add it."
            )
        midnight, margin = datetime.combine(moment, time()), timeline.of_span(_AROUND_A_SHIFT)
        hours = self._routes.calendars.of(machine) if machine else OpenTime([])

        def distance(candidate: float) -> tuple[bool, bool, Exact, float]:
            is_closed = hours.begin(simplest(max(0, candidate - margin))) > candidate + margin
            is_too_early = candidate < 0 <= planned or (is_end and candidate < (times.get("actual_start") or -math.inf))
            delay = hours.between(simplest(max(0, planned)), simplest(max(0, candidate)))
            return is_too_early, is_closed, max(delay, -2 * delay), abs(candidate - planned)

        return min((timeline.of_moment(midnight + timedelta(days) + clock) for days in range(-3, 4)), key=distance)

    def _exact(self, row: Row, field: str, shown: float) -> float:
        """Dates are shown to the second. The exact time beside one counts for as long as the date is left alone."""
        exact: float | None = self._table.get(row, field)
        timeline = self._table.context.timeline
        if exact is not None and (self._origin or self._factor != 1):
            exact = float(simplest(exact) * self._factor + self._origin)
        if exact is None or (moment := timeline.on_the_wall(exact)) is None:
            return shown
        return exact if abs(timeline.of_moment(moment) - shown) * timeline.unit_seconds < 0.5 else shown

    def _share_left(self, row: Row, job: str) -> float | None:
        def share(column: Column, cell: Cell) -> float | None:
            if cell in DASHES or job not in self._jobs.names:
                return None
            if not (left := values.number(column, cell)):
                return left
            labels = self._labels.get(job, {})
            # The job's time is that of what is open.
            names = sorted(filter(has_quantity, labels), key=lambda name: quantity_named(name) != "open_quantity")
            texts = map(labels.__getitem__, names)
            number = next(filter(None, map(_LEADING_NUMBER.match, texts)), None)
            if not (whole := number and _label_number(number[0].strip(), column)):
                cure = "Give the time left instead."
                raise CellError(f'job {quoted(job)} has no label "Quantity" to set this against. {cure}')
            return left / whole

        column = self._table.fields.get("quantity_left")
        found: float | None = column.read(row, share) if column else None
        return found


def _map(kind: TypeAdapter[Any], column: Column, cell: Cell) -> Any:
    try:
        return kind.validate_json(text_of(cell))
    except ValidationError:
        raise CellError("it has been altered. Put it back as cpsched wrote it, or empty the cell.") from None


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
